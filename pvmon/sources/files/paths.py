"""The files that a source's paths and patterns name."""

import glob
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from pvmon.errors import InputError
from pvmon.sources.files import limits

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".dat", ".xlsx", ".xlsm", ".parquet", ".pq")


def expand(patterns: Iterable[str]) -> list[Path]:
    """Return the files in order, each once. A folder stands for the tables in and below it."""
    files: dict[Path, Path] = {}
    for pattern in patterns:
        found = list(islice(_matches(pattern), limits.MAX_FILES + 1))
        if not found:
            raise InputError(f"{pattern}: no file is there. Check the path.")
        if len(files) + len(found) > limits.MAX_FILES:
            raise InputError(
                f"{pattern}: that is more than the limit of {limits.MAX_FILES:,} files. "
                "Join them into larger ones, or load them into a database."
            )
        for path in sorted(found):
            files.setdefault(path.resolve(), path)
    return list(files.values())


def _matches(pattern: str) -> Iterator[Path]:
    literal = Path(pattern)
    if literal.is_file():
        yield literal
        return
    is_folder = literal.is_dir()
    if is_folder:
        pattern = f"{glob.escape(pattern)}/**/*"
    for path in map(Path, glob.iglob(pattern, recursive=True)):  # noqa: PTH207
        # While a workbook is open, Excel keeps a lock file named ~$... beside it.
        is_table = not is_folder or path.suffix.lower() in SUFFIXES
        if is_table and path.is_file() and not path.name.startswith("~$"):
            yield path
