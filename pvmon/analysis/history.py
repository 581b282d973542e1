"""Everything that is known about one array."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class History:
    """An array's results. The tables have the columns listed in `pvmon.vocabulary`.

    `warnings` say where the data contradicts the array's description. `memo` is JSON that lets
    the next update skip work (calibrations, fingerprints); its content is not public.
    """

    windows: pd.DataFrame
    rates: pd.DataFrame
    events: pd.DataFrame
    losses: pd.DataFrame
    warnings: tuple[str, ...]
    newest_reading: pd.Timestamp
    memo: dict[str, Any]
