"""A file's table: named columns whose cells are still as the file wrote them."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa


@dataclass
class Sheet:
    """Columns are text, except in Parquet, where they keep their types.

    `rows` numbers the rows as a spreadsheet would. `overlong` numbers those that were left out
    for having more cells than the header has names. `index` names a Parquet file's time index.
    """

    place: str
    columns: dict[str, pa.ChunkedArray]
    rows: np.ndarray
    row_word: str = "row"
    units: dict[str, str] = field(default_factory=dict)
    delimiter: str | None = None
    date_format: str = ""
    overlong: list[int] = field(default_factory=list)
    index: str | None = None

    def cell(self, name: str, position: int) -> str:
        """Point to a cell, to start a message."""
        text = str(self.columns[name][position].as_py())[:60]
        return f'{self.place}: {self.row_word} {self.rows[position]}: "{text}" in column "{name}"'
