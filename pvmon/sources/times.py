"""From the times that loggers write to UTC."""

from collections import Counter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pvmon.sources.table import SKIPPED_HOUR, LostTime, SettingMismatchError

# Times outside these years are a reset clock or no time at all.
EARLIEST = pd.Timestamp("1980-01-01")
LATEST = pd.Timestamp("2200-01-01")
EVER = EARLIEST.tz_localize("UTC"), LATEST.tz_localize("UTC")
EPOCH_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}  # counts in a second

_LEAD_IN = np.timedelta64(2, "h")  # how old a reading may be and still tell two passes apart


def from_epoch(numbers: ArrayLike) -> pd.DatetimeIndex:
    """Read seconds, milliseconds or finer since 1970, each by its size; NaT for anything else."""
    values = np.asarray(numbers, dtype=float)
    micros = np.full(len(values), np.iinfo(np.int64).min)
    for per_second in EPOCH_UNITS.values():
        seconds = values / per_second
        fits = (seconds >= EARLIEST.timestamp()) & (seconds < LATEST.timestamp())
        micros[fits] = np.round(seconds[fits] * 1e3).astype(np.int64) * 1000
    return pd.DatetimeIndex(micros.view("datetime64[us]")).tz_localize("UTC")


def localize(rows: pd.DataFrame, zone: str | None) -> tuple[pd.DataFrame, Counter[LostTime]]:
    """Put one device's float columns, indexed by local clock time, on a UTC index.

    Rows in the hour that daylight saving skips are dropped, and returned as a count. In the hour
    that it repeats, a clock time that occurs once is taken for the first pass. Where it occurs
    twice, the value nearer to the one before goes to the first pass and the other to the second,
    so the order of the rows plays no part. For the result to be the same whatever range was read,
    pass a few hours more than are needed on either side.
    """
    clock = pd.DatetimeIndex(rows.index).as_unit("us")
    if clock.tz is not None:
        return rows.set_axis(clock.tz_convert("UTC")), Counter()
    if zone is None and len(clock):
        raise SettingMismatchError(
            "the times carry no zone. Set timezone to that of the logger's clock, such as "
            '"Europe/Rome", "UTC", or "UTC-5" for one that ignores daylight saving.',
            "timezone",
        )
    utc = _utc(clock, zone or "UTC", "NaT")
    unclear = np.flatnonzero(np.isnat(utc) & clock.notna())
    skipped: Counter[LostTime] = Counter()
    if len(unclear) and zone:
        # Where daylight saving is negative, as in Ireland, the summer pass is not the first.
        passes = [_utc(clock[unclear], zone, np.full(len(unclear), dst)) for dst in (True, False)]
        first, second = np.minimum(*passes), np.maximum(*passes)
        absent = np.isnat(first)
        skipped.update(LostTime(SKIPPED_HOUR, str(time)) for time in clock[unclear[absent]])
        utc[unclear] = first
        repeated = unclear[~absent]
        rows, later = _split_passes(rows, clock.to_numpy(), repeated)
        utc[repeated[later]] = second[~absent][later]
    rows = rows.set_axis(pd.DatetimeIndex(utc).tz_localize("UTC"))
    return (rows[rows.index.notna()] if rows.index.hasnans else rows), skipped


def _utc(clock: pd.DatetimeIndex, zone: str, ambiguous: str | np.ndarray) -> np.ndarray:
    local = clock.tz_localize(zone, ambiguous=ambiguous, nonexistent="NaT")
    return local.tz_convert(None).to_numpy(copy=True)


def _split_passes(
    rows: pd.DataFrame, clock: np.ndarray, repeated: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """Order the values at each repeated clock time, and mark which of `repeated` come second.

    Each column is ordered by itself, so that it reads the same whichever others are read with it.
    """
    later = np.zeros(len(repeated), dtype=bool)
    times, counts = np.unique(clock[repeated], return_counts=True)
    if not (counts > 1).any():
        return rows, later
    values = rows.to_numpy(dtype=float, copy=True)
    previous_time = None
    for time in times:
        if previous_time is None or time - previous_time > _LEAD_IN:
            previous = _values_before(values, clock, time)
        among = np.flatnonzero(clock[repeated] == time)
        group = np.sort(values[repeated[among]], axis=0)
        nearest = np.argsort(np.abs(group - previous), axis=0, kind="stable")
        group = np.take_along_axis(group, nearest, axis=0)
        values[repeated[among]] = group
        later[among[(len(among) + 1) // 2 :]] = True
        previous, previous_time = np.where(np.isfinite(group[0]), group[0], previous), time
    return pd.DataFrame(values, columns=rows.columns), later


def _values_before(values: np.ndarray, clock: np.ndarray, time: np.datetime64) -> np.ndarray:
    before = (clock < time) & (clock >= time - _LEAD_IN)
    if not before.any():
        return np.zeros(values.shape[1])
    last = np.sort(values[clock == clock[before].max()], axis=0)[0]
    return np.where(np.isfinite(last), last, 0.0)
