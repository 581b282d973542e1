"""Tags, each with times of its own, as the columns of one table."""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvmon.config import SourceConfig

_MINUTE = pd.Timedelta(minutes=1)
_INTERVALS = np.array([1, 2, 5, 10, 15, 20, 30, 60])  # minutes
_SHARED_TIMES = 0.9  # of all times: above this, the tags are taken to be logged together
_DEFAULT_HOLD_MINUTES = 60  # a steady temperature or voltage may go unlogged for this long
_DEFAULT_OUTAGE_MINUTES = 15  # irradiance and current do not stand still for longer by day
_MAX_SCAN = pd.Timedelta(seconds=30)  # how long a logger may take to poll all its tags


class Hold(NamedTuple):
    """A value lasts for `limit`, and not through a silence of all tags longer than `outage`."""

    interval: pd.Timedelta
    limit: pd.Timedelta
    outage: pd.Timedelta


def choose_hold(sample: Sequence[pd.DatetimeIndex], source: SourceConfig) -> Hold | None:
    """Decide from some times of each tag whether values must be held, and for how long."""
    sample = [times.unique().sort_values() for times in sample if len(times)]
    on_change = not _logged_together(sample) if source.on_change is None else source.on_change
    if not on_change:
        return None
    minutes = source.interval_minutes or _usual_interval(sample)
    # One missing scan is an outage, and a late one is not.
    outage = source.outage_minutes or max(_DEFAULT_OUTAGE_MINUTES, 1.5 * minutes)
    limit = source.hold_minutes or max(_DEFAULT_HOLD_MINUTES, outage)
    return Hold(minutes * _MINUTE, limit * _MINUTE, outage * _MINUTE)


def _logged_together(sample: list[pd.DatetimeIndex]) -> bool:
    if len(sample) < 2:
        return True
    end = min(times[-1] for times in sample)
    overlapping = [times[times <= end] for times in sample]
    shared = reduce(pd.Index.intersection, overlapping)
    return len(shared) >= _SHARED_TIMES * len(reduce(pd.Index.union, overlapping))


def _usual_interval(sample: list[pd.DatetimeIndex]) -> int:
    """Return the round number of minutes nearest to the busiest tag's pace."""
    paces = [(times[1:] - times[:-1]).median() / _MINUTE for times in sample if len(times) > 1]
    return int(_INTERVALS[np.abs(np.log(_INTERVALS / min(paces, default=15))).argmin()])


def side_by_side(tags: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Join tags on equal times. A time that a tag repeats stays repeated."""
    columns = {}
    for name, tag in tags.items():
        times, values = _in_order(tag)
        repeat = np.arange(len(times)) - np.searchsorted(times, times)
        columns[name] = times, repeat, values
    layers = []
    for layer in range(max(repeat.max(initial=0) for _, repeat, _ in columns.values()) + 1):
        picked = {name: (t[r == layer], v[r == layer]) for name, (t, r, v) in columns.items()}
        index = reduce(np.union1d, (times for times, _ in picked.values()))
        layers.append(_frame(index, {name: _at(index, *tag) for name, tag in picked.items()}))
    return pd.concat(layers)


def held(
    tags: Mapping[str, pd.Series], hold: Hold, start: pd.Timestamp, end: pd.Timestamp
) -> pd.DataFrame:
    """Return each tag's standing value at the multiples of the interval since 1970.

    Times in an outage, or after the newest row, get no row at all. `tags` must reach
    `hold.limit` before `start` and `hold.outage` after `end`.
    """
    step, limit, outage = (_micros(length) for length in hold)
    scan = min(_micros(_MAX_SCAN), step // 10)
    ordered = {name: _in_order(tag) for name, tag in tags.items()}
    heard = reduce(np.union1d, (times for times, _ in ordered.values()))
    if not len(heard):
        return _frame(heard, dict.fromkeys(tags, np.empty(0)))
    low = max(_micros(start), heard[0] - scan)
    grid = np.arange(-(-low // step) * step, min(_micros(end), heard[-1] + scan + 1), step)

    latest = np.searchsorted(heard, grid + scan, side="right") - 1
    silence_follows = np.append(np.diff(heard) > outage, True)
    alive = (grid - heard[latest] <= scan) | ~silence_follows[latest]
    grid, latest = grid[alive], latest[alive]
    resumed = np.maximum.accumulate(np.where(np.roll(silence_follows, 1), heard, heard[0]))
    oldest = np.maximum(grid - limit, resumed[latest])

    columns = {}
    for name, (times, values) in ordered.items():
        row = np.searchsorted(times, grid + scan, side="right") - 1
        stands = row >= np.searchsorted(times, oldest)
        columns[name] = np.full(len(grid), np.nan)
        columns[name][stands] = values[row[stands]]
    return _frame(grid, columns)


def _micros(time: pd.Timestamp | pd.Timedelta) -> int:
    return time.value // 1000


def _in_order(tag: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Sort by value too, so that the order in which rows came plays no part."""
    times, values = pd.DatetimeIndex(tag.index).as_unit("us").asi8, tag.to_numpy()
    if (np.diff(times) > 0).all():
        return times, values
    order = np.lexsort((values, times))
    return times[order], values[order]


def _at(index: np.ndarray, times: np.ndarray, values: np.ndarray) -> np.ndarray:
    column = np.full(len(index), np.nan)
    column[np.searchsorted(index, times)] = values
    return column


def _frame(micros: np.ndarray, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(columns, pd.DatetimeIndex(micros.astype("datetime64[us]"), tz="UTC"))
