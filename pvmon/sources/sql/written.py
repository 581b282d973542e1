"""Times written for people, such as 31.12.2021 or 12/31/21 1:00 PM, as a CSV import leaves them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import sqlalchemy as sa

from pvmon.config import SourceConfig
from pvmon.errors import InputError
from pvmon.sources.files.day_order import settle
from pvmon.sources.files.sheet import Sheet
from pvmon.sources.files.stamps import read_stamps
from pvmon.sources.files.zones import apply_zones
from pvmon.sources.sql.clocks import MARGIN, Clock
from pvmon.sources.sql.relation import Column, Condition, Relation
from pvmon.sources.sql.stamps import Stamps
from pvmon.sources.table import SettingMismatchError


class WrittenClock(Clock):
    """SQL cannot order such text, so every distinct time is read once, as it would be in a file."""

    sortable = False

    def __init__(self, relation: Relation, source: SourceConfig) -> None:
        columns: list[Column] = [
            sa.cast(relation.column(name, "time"), sa.String) for name in source.time
        ]
        super().__init__(columns[0], columns, "free text (slow: SQL can filter it only by year)")
        self._relation = relation
        self._source = source
        self._learn()

    def read(self, cells: Sequence[Sequence[Any]]) -> Stamps:
        texts = _joined(cells)
        if not texts.isin(self._texts).all():  # rows have arrived since
            self._learn()
        rows = self._texts.get_indexer(texts)
        times = np.where(rows < 0, np.datetime64("NaT"), self._stamps.times[rows])
        return Stamps(times, self._stamps.zoned[rows])

    def around(self, start: pd.Timestamp, end: pd.Timestamp) -> Condition:
        """Select by the last two digits of the year, which every way of writing a date holds."""
        years = range((start - MARGIN).year, (end + MARGIN).year + 1)
        if len(years) > 3 or self._numbers:
            return sa.true()
        return sa.or_(
            *(column.like(f"%{year % 100:02}%") for year in years for column in self.columns)
        )

    def strays(self) -> list[Condition]:
        return []

    def _learn(self) -> None:
        names = self._source.time
        statement = self._relation.select(*self.columns).distinct()
        chunks = self._relation.database.stream(statement, _as_arrow)
        columns = {
            name: pa.chunked_array([chunk[number] for chunk in chunks], pa.string())
            for number, name in enumerate(names)
        }
        texts = _joined([column.to_pylist() for column in columns.values()])
        sheet = Sheet(self._relation.title, columns, np.arange(len(texts)) + 1, "distinct time")
        try:
            stamps = read_stamps(sheet, names)
            if stamps.readable.mean() < 0.5 or stamps.dates_only:
                raise InputError(
                    f"{sheet.cell(names[0], int(np.argmin(stamps.readable)))} is not a date with "
                    'a time of day. Name the right column, or two: time = ["date", "time"].'
                )
            times = settle([stamps], self._source.day_first)[0]
            times, zoned = apply_zones(stamps, times, self._source.timezone)
        except InputError as error:
            raise SettingMismatchError(str(error), "time") from None
        first = ~texts.duplicated()
        self._texts, self._stamps = texts[first], Stamps(times[first], zoned[first])
        # A spreadsheet's count of days shows no year.
        self._numbers = bool(self._texts.str.match(r"\d+(?:\.\d+)?(?:\x1f|$)").any())


def _as_arrow(cells: Sequence[Sequence[Any]]) -> list[pa.Array]:
    return [pa.array([(cell or "").strip() for cell in column], pa.string()) for column in cells]


def _joined(cells: Sequence[Sequence[Any]]) -> pd.Index:
    rows = zip(*cells, strict=True)
    return pd.Index(["\x1f".join((cell or "").strip() for cell in row) for row in rows], object)
