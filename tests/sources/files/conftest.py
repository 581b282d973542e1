import openpyxl
import pytest

from pvmon.config.sources import SourceConfig
from pvmon.sources.files import FileTable


@pytest.fixture
def write(tmp_path):
    def write(content, name="log.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "log.xlsx")
        return tmp_path / "log.xlsx"

    return workbook


@pytest.fixture
def source(tmp_path):
    def source(path="*.csv", **settings):
        paths = [str(tmp_path / each) for each in (path if isinstance(path, list) else [path])]
        return FileTable(SourceConfig(path=paths, **{"timezone": "UTC"} | settings))

    return source
