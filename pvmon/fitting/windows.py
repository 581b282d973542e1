"""The calendar of windows.

Each year's windows start on the same months and days, beginning on 1 January, and the last takes
up the remainder. Every window so has a partner exactly one year later, and all arrays share one
calendar.
"""

from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from pvmon.errors import ConfigError

SHORTEST, LONGEST = 7, 60  # days


class Window(NamedTuple):
    start: date
    end: date  # exclusive

    @property
    def days(self) -> int:
        return (self.end - self.start).days


def windows_per_year(window_days: int) -> int:
    if not SHORTEST <= window_days <= LONGEST:
        raise ConfigError(f"window_days must be from {SHORTEST} to {LONGEST}, not {window_days}.")
    return round(365 / window_days)


def windows_over(
    first: date, last: date, window_days: int, cuts: Iterable[date] = ()
) -> list[Window]:
    """Return the windows from that of day `first` to that of day `last`, split at `cuts`."""
    common_year = [
        date(2001, 1, 1) + timedelta(days=slot * window_days)
        for slot in range(windows_per_year(window_days))
    ]
    years = range(first.year, last.year + 2)
    edges = sorted({day.replace(year=year) for year in years for day in common_year} | set(cuts))
    return [Window(start, end) for start, end in pairwise(edges) if end > first and start <= last]
