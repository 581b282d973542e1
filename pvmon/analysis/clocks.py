"""A station's undeclared clock shifts, from the windows' summaries."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from pvmon.analysis.chunks import day_from
from pvmon.cleaning.clock import clock_offsets


def station_offsets(
    starts: Sequence[date], summaries: Sequence[Mapping[str, Any]], known: Mapping[str, list[int]]
) -> tuple[list[tuple[date, float]], dict[str, list[int]]]:
    """Return each day from which the station's clock is so many seconds ahead, and the memo.

    `starts` and `summaries` are those of the windows, in order.
    """
    minutes = np.array([noon for summary in summaries for noon in summary["noon"]], dtype=float)
    lengths = np.array([len(summary["noon"]) for summary in summaries])
    firsts = np.array(starts, dtype="datetime64[D]").astype(np.int64)
    days = np.repeat(firsts - (np.cumsum(lengths) - lengths), lengths) + np.arange(len(minutes))
    offsets, searches = clock_offsets(days, minutes / 60, known)
    return [(day_from(day), offset) for day, offset in offsets], searches
