"""A source's files as one table of readings."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from pvmon.config.sources import SourceConfig
from pvmon.errors import InputError
from pvmon.sources.files.collection import Collection
from pvmon.sources.files.day_order import settle
from pvmon.sources.files.options import Options
from pvmon.sources.files.paths import expand
from pvmon.sources.files.sheet import Sheet
from pvmon.sources.files.stamps import Stamps, read_stamps
from pvmon.sources.files.time_columns import time_columns
from pvmon.sources.files.timeline import to_utc
from pvmon.sources.files.zones import apply_zones
from pvmon.sources.table import UNREADABLE_TIME, LostTime, Span

_LOST_SPELLINGS = 100  # kept for each file; further rows are counted under one entry


class _Rows(NamedTuple):
    """One device's rows in order of time: their UTC times, and their places in the collection."""

    times: np.ndarray
    positions: np.ndarray
    lost: Counter[LostTime]


class FileTable:
    """Implements `pvmon.sources.table.Table`. The files are read once, when first needed."""

    def __init__(self, source: SourceConfig) -> None:
        self._source = source
        self._failure: InputError | None = None
        self._by_device: dict[str | None, _Rows] = {}
        self.dropped: Counter[LostTime] = Counter()

    def names(self) -> list[str]:
        return self._files.names()

    def units(self) -> dict[str, str]:
        """Return the units that the files state, as they write them."""
        return self._files.units()

    def devices(self) -> list[str]:
        if not self._source.device:
            return []
        return sorted(set(self._device_column.dictionary.to_pylist()) - {""})

    def span(
        self,
        device: str | None,
        names: Sequence[str],
        start: pd.Timestamp | None,
        end: pd.Timestamp | None,
    ) -> Span | None:
        """Rows count where they hold one of `names`, since the rest may be another array's."""
        times, positions = self._select(device, names, start, end)
        empty = np.ones(len(times), bool)
        for name in names:
            empty &= np.isnan(self._files.numbers(name)[positions])
        times = times[~empty]
        if not len(times):
            return None
        return pd.Timestamp(times[0], tz="UTC"), pd.Timestamp(times[-1], tz="UTC")

    def read(
        self, device: str | None, names: Sequence[str], start: pd.Timestamp, end: pd.Timestamp
    ) -> pd.DataFrame:
        times, positions = self._select(device, names, start, end)
        self.dropped = self._rows(device).lost.copy()
        return pd.DataFrame(
            {name: self._files.numbers(name)[positions] for name in names},
            index=pd.DatetimeIndex(times).tz_localize("UTC"),
        )

    def _select(
        self,
        device: str | None,
        names: Sequence[str],
        start: pd.Timestamp | None,
        end: pd.Timestamp | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        rows = self._rows(device)
        first, last = (
            None if bound is None else np.searchsorted(rows.times, bound.as_unit("us").asm8)
            for bound in (start, end)
        )
        times, positions = rows.times[first:last], rows.positions[first:last]
        present = self._files.has_any(names, positions)
        return (times, positions) if present is None else (times[present], positions[present])

    def _rows(self, device: str | None) -> _Rows:
        if device not in self._by_device:
            times, in_utc = self._times
            positions = np.arange(len(times), dtype=np.int32)
            if device is not None:
                column = self._device_column
                code = column.dictionary.index(device).as_py()
                positions = positions[column.indices.to_numpy() == code]
            unreadable = self._unreadable(positions[np.isnat(times[positions])])
            utc, skipped = to_utc(times[positions], in_utc[positions], self._source.timezone)
            order = np.argsort(utc, kind="stable")[: np.count_nonzero(~np.isnat(utc))]
            self._by_device[device] = _Rows(utc[order], positions[order], unreadable + skipped)
        return self._by_device[device]

    def _unreadable(self, positions: np.ndarray) -> Counter[LostTime]:
        """Count the rows without a time, and those that could not be matched to columns."""
        lost: Counter[LostTime] = Counter()
        for sheet, rows in self._files.locate(positions):
            if len(rows):
                texts = self._written(sheet, rows[:_LOST_SPELLINGS].tolist())
                lost.update(LostTime(UNREADABLE_TIME, text) for text in texts)
                lost[LostTime(UNREADABLE_TIME, texts[-1])] += len(rows) - len(texts)
            for number in sheet.overlong:
                lost[LostTime(UNREADABLE_TIME, f"{sheet.place}: row {number}, too many cells")] = 1
        return lost

    def _written(self, sheet: Sheet, rows: Sequence[int]) -> list[str]:
        columns = [sheet.columns[name] for name in time_columns(sheet, self._source.time)]
        return [" ".join(str(each[row].as_py() or "")[:60] for each in columns) for row in rows]

    @cached_property
    def _files(self) -> Collection:
        if self._failure:  # every array of the source asks, and the answer stays the same
            raise self._failure
        source = self._source
        options = Options(
            decimal=source.decimal,
            encoding=source.encoding,
            sheet=source.sheet,
            header_row=source.header_row,
        )
        try:
            return Collection(expand(source.paths), options)
        except InputError as error:
            self._failure = error
            raise

    @cached_property
    def _times(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's time, and whether that is in UTC already."""
        source = self._source
        stamps = [self._stamps(sheet) for sheet in self._files.sheets]
        if all(each.dates_only for each in stamps):
            raise InputError(
                f"{stamps[0].cell(stamps[0].readable)} is a date without a time of day. pvmon "
                "needs readings at least every hour. If the time has a column of its own, name "
                'both: time = ["date", "time"].'
            )
        placed = [
            apply_zones(each, times, source.timezone)
            for each, times in zip(stamps, settle(stamps, source.day_first), strict=True)
        ]
        return np.concatenate([t for t, _ in placed]), np.concatenate([u for _, u in placed])

    def _stamps(self, sheet: Sheet) -> Stamps:
        stamps = read_stamps(sheet, time_columns(sheet, self._source.time))
        # One line is let pass, since that is all a file may hold while a logger begins it.
        if not stamps.readable.any() and (len(sheet.rows) > 1 or len(self._files.sheets) == 1):
            raise InputError(
                f"{sheet.cell(stamps.column, 0)} is not a date and time, nor is any other row's. "
                "Check the setting time."
            )
        return stamps

    @cached_property
    def _device_column(self) -> pa.DictionaryArray:
        return self._files.labels(str(self._source.device))
