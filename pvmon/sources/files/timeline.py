"""From the times that files show to UTC."""

from collections import Counter

import numpy as np
import pandas as pd

from pvmon.sources.files.stamps import NO_TIME
from pvmon.sources.table import LostTime
from pvmon.sources.times import localize


def to_utc(
    times: np.ndarray, in_utc: np.ndarray, timezone: str | None
) -> tuple[np.ndarray, Counter[LostTime]]:
    """Convert one device's local times, given in the order of its rows.

    A time in the hour that daylight saving skips becomes NaT, and is counted.
    """
    local = np.flatnonzero(~in_utc & ~np.isnat(times))
    if not len(local):
        return times, Counter()
    # With row numbers for values, the row next to the hour before goes to the first pass of a
    # repeated hour, whether the file runs forwards or backwards.
    numbered = pd.DataFrame({"row": local.astype(float)}, index=times[local])
    placed, skipped = localize(numbered, timezone)
    utc = np.where(in_utc, times, NO_TIME)
    utc[placed["row"].to_numpy(np.int64)] = placed.index.tz_convert(None).to_numpy()
    return utc, skipped
