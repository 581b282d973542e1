"""Opening a file of any kind, going by its content and not its extension."""

from pathlib import Path

from pvmon.errors import InputError
from pvmon.sources.files import limits, names
from pvmon.sources.files.body import cut_sheet
from pvmon.sources.files.delimited import read_delimited
from pvmon.sources.files.options import Options
from pvmon.sources.files.parquet import read_parquet
from pvmon.sources.files.sheet import Sheet
from pvmon.sources.files.workbook import read_workbook

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old (xls) or password-protected workbook. Save it as xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF. Export the table as CSV or xlsx",
    b"SQLite format 3": "a SQLite database. Give it as a URL that starts with sqlite:///",
    b'"TOB': "a binary Campbell table. Convert it to TOA5 with CardConvert",
}


def load_sheet(path: Path, options: Options) -> Sheet:
    """Read a file's table. An empty file gives a sheet with no columns."""
    try:
        sheet = _load(path, options)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror or error}.") from None
    except UnicodeError as error:
        raise InputError(f"{path}: {error}. Check the setting encoding.") from None
    for name in sheet.columns:
        if unit := names.split_unit(name)[1]:
            sheet.units.setdefault(name, unit)
    return sheet


def _load(path: Path, options: Options) -> Sheet:
    if path.exists() and not path.is_file():
        what = "a folder" if path.is_dir() else "a pipe or a device"
        raise InputError(f"{path}: it is {what}. Name a file.")
    limits.check_bytes(str(path), "it", path.stat().st_size, limits.MAX_FILE_BYTES)
    with path.open("rb") as stream:
        start = stream.read(16)
    for signature, advice in _UNREADABLE.items():
        if start.startswith(signature):
            raise InputError(f"{path}: it is {advice}.")
    if start.startswith(b"PAR1\x15"):
        return read_parquet(path)
    if start.startswith(b"PK\x03\x04"):
        return cut_sheet(read_workbook(path, options.sheet), options.header_row)
    return cut_sheet(read_delimited(path, options.encoding), options.header_row)
