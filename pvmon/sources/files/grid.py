"""A file's cells as text, before anything is known about what they mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

import pyarrow as pa
import pyarrow.compute as pc

from pvmon.sources.files import limits

Block = list[pa.Array]  # columns of equal length


@dataclass(frozen=True)
class Grid:
    """Trimmed text with "" for an empty cell. Row i is row i + 1 of the file."""

    place: str
    cells: pa.Table
    delimiter: str | None = None  # None in a workbook

    def rows(self, start: int, count: int) -> list[tuple[str, ...]]:
        return as_rows(self.cells.slice(start, count))


def as_rows(cells: pa.Table) -> list[tuple[str, ...]]:
    return list(zip(*(column.to_pylist() for column in cells.columns), strict=True))


def block_of(place: str, rows: Sequence[Sequence[str]]) -> Block:
    """Turn rows of any lengths into columns."""
    limits.check_shape(place, len(rows), max(map(len, rows), default=0))
    columns = list(zip_longest(*rows, fillvalue="")) or [("",) * len(rows)]
    return [pa.array(column, pa.string()) for column in columns]


def assemble(place: str, blocks: Iterable[Block], delimiter: str | None = None) -> Grid:
    """Stack blocks of rows, stopping as soon as they pass a limit."""
    kept: list[Block] = []
    height, width = 0, 1
    for block in blocks:
        while len(block) > 1 and not pc.max(pc.binary_length(block[-1])).as_py():
            block.pop()
        height, width = height + len(block[0]), max(width, len(block))
        limits.check_shape(place, height, width)
        kept.append([pc.utf8_trim_whitespace(column) for column in block])
    for block in kept:
        block.extend([pa.repeat("", len(block[0]))] * (width - len(block)))
    columns = {
        str(i): pa.chunked_array([block[i] for block in kept], pa.string()) for i in range(width)
    }
    return Grid(place, pa.table(columns), delimiter)
