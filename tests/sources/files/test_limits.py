import zipfile

import pandas as pd
import pytest

from pvmon.errors import InputError
from pvmon.sources.files import limits, read_table


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "log.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit is 4,000 MB"):
        read_table(tmp_path / "log.csv")


def test_too_many_columns(write):
    with pytest.raises(InputError, match="5,001 columns"):
        read_table(write(",".join(["a"] * 5001) + "\n" + ",".join(["1"] * 5001)))


def test_an_endless_line(write):
    with pytest.raises(InputError, match="a line is longer"):
        read_table(write("1," * limits.MAX_LINE_CHARACTERS))


@pytest.mark.parametrize(("limit", "words"), [("MAX_ROWS", "9 rows"), ("MAX_CELLS", "9 cells")])
@pytest.mark.parametrize("writer", ["to_csv", "to_parquet", "to_excel"])
def test_too_many_rows_or_cells(tmp_path, monkeypatch, writer, limit, words):
    path = tmp_path / "log.xlsx"
    getattr(pd.DataFrame({"a": range(10), "b": 1}), writer)(path)
    monkeypatch.setattr(limits, limit, 9)
    with pytest.raises(InputError, match=f"limit of {words}"):
        read_table(path)


def test_a_workbook_is_judged_by_its_unpacked_size(workbook, monkeypatch):
    path = workbook(Data=[["a", "b"], [1, 2]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/filler.xml", " " * 3_000_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 2_000_000)
    with pytest.raises(InputError, match="unpacked, the workbook is 3 MB"):
        read_table(path)


@pytest.mark.parametrize(("limit", "value"), [("MAX_FILES", 2), ("MAX_CELLS", 5)])
def test_the_files_of_a_source_count_together(write, source, monkeypatch, limit, value):
    for day in "123":
        write(f"time,v\n2024-03-0{day} 10:00,1\n", f"{day}.csv")
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"limit of {value} "):
        source().names()
