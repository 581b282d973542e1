"""One sheet of an xlsx workbook as a grid."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from pvmon.errors import InputError, did_you_mean
from pvmon.sources.files import limits, names
from pvmon.sources.files.cells import Kind, kind
from pvmon.sources.files.grid import Block, Grid, assemble, block_of

_BLOCK_ROWS = 5_000
_SAMPLE_ROWS = 100
_SHEET_ROWS = 1_048_576  # the format's own limit
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, SyntaxError, TypeError, IndexError, EOFError)


def read_workbook(path: Path, sheet: str | int | None) -> Grid:
    import openpyxl  # slow to import, and most files are not workbooks

    place = str(path)
    try:
        _check_archive(path)
        # Given a stream, openpyxl does not judge the file by its extension.
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and extensions
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
            sheets = {each.title: each for each in book.worksheets}
            title = _data_sheet(sheets, place) if sheet is None else _named(sheets, sheet, place)
            return assemble(place, _blocks(sheets[title], place))
    except InputError:
        raise
    except (*_DAMAGE, ValueError, RuntimeError) as error:
        raise InputError(
            f"{place}: the workbook is damaged or incomplete ({error}). Export it again."
        ) from None


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/workbook.xml") for member in members):
        raise InputError(
            f"{path}: it is an archive or a document, and no xlsx workbook. "
            "Unpack it, or save the table as xlsx or CSV."
        )
    size = sum(member.file_size for member in members)
    limits.check_bytes(str(path), "unpacked, the workbook", size, limits.MAX_UNPACKED_BYTES)


def _named(sheets: dict[str, Any], wanted: str | int, place: str) -> str:
    titles = list(sheets)
    if found := names.matches(str(wanted), titles):
        return found[0]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
        return titles[int(wanted) - 1]
    raise InputError(
        f'{place}: there is no sheet "{wanted}". Its sheets are {names.listed(titles)}.'
        + did_you_mean(str(wanted), titles)
    )


def _data_sheet(sheets: dict[str, Any], place: str) -> str:
    """Pass over covers and notes. Where several sheets hold readings, the user must choose."""
    visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    counts = {title: _rows_of_values(sheets[title]) for title in visible or sheets}
    most = max(counts.values())
    tables = [title for title, count in counts.items() if count > most / 10]
    if len(tables) > 1:
        raise InputError(
            f"{place}: several sheets hold a table: {names.listed(tables)}. "
            f'Choose one with the setting sheet = "{tables[0]}".'
        )
    return max(counts, key=counts.__getitem__)


def _rows_of_values(sheet: Any) -> int:
    return sum(
        sum(kind(cell) in (Kind.NUMBER, Kind.TIME) for cell in row) > 1
        for row in islice(_rows(sheet), _SAMPLE_ROWS)
    )


def _blocks(sheet: Any, place: str) -> Iterator[Block]:
    rows = _rows(sheet)
    for _ in range(_SHEET_ROWS // _BLOCK_ROWS + 2):
        if not (batch := list(islice(rows, _BLOCK_ROWS))):
            return
        yield block_of(place, batch)
    raise InputError(f"{place}: it has more than the {_SHEET_ROWS:,} rows that a sheet can hold.")


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # portals declare a size of one cell
    for cells in sheet.iter_rows(values_only=True):
        row = [_text(value) for value in cells]
        while row and not row[-1]:
            row.pop()
        yield row


def _text(value: Any) -> str:
    if isinstance(value, float):
        # The exponent keeps a true 1.234 from being taken for text with a thousands mark.
        text = repr(value).removesuffix(".0")
        return f"{text}e0" if "." in text and "e" not in text else text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)
