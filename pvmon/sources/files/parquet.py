"""A Parquet file as a sheet."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from pvmon.errors import InputError
from pvmon.sources.files import limits, names
from pvmon.sources.files.sheet import Sheet


def read_parquet(path: Path) -> Sheet:
    place = str(path)
    try:
        with path.open("rb") as stream, pq.ParquetFile(stream) as file:
            about = file.metadata
            limits.check_shape(place, about.num_rows, about.num_columns)
            size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            limits.check_bytes(place, "unpacked, it", size, limits.MAX_FILE_BYTES)
            table = file.read(use_threads=False)
        indexes = (table.schema.pandas_metadata or {}).get("index_columns", [])
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(
            f"{place}: the Parquet file is damaged or incomplete ({error}). Write it again."
        ) from None
    given = ["index" if name.startswith("__index_level_") else name for name in table.column_names]
    columns = dict(zip(names.unique(given), map(_plain, table.columns), strict=True))
    time_indexes = (
        name
        for name, stored in zip(columns, table.column_names, strict=True)
        if stored in indexes and pa.types.is_timestamp(columns[name].type)
    )
    rows = np.arange(1, len(table) + 1, dtype=np.int32)
    return Sheet(place, columns, rows, index=next(time_indexes, None))


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Give every kind of text the one form that it has in other files."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    textual = (pa.types.is_string, pa.types.is_large_string, pa.types.is_string_view)
    if any(test(column.type) for test in (*textual, pa.types.is_date, pa.types.is_time)):
        return pc.utf8_trim_whitespace(pc.fill_null(column.cast(pa.string()), ""))
    return column
