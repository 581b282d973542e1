"""Everything that looks across windows."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from pvmon.analysis.clocks import station_offsets
from pvmon.analysis.contradictions import Contradiction
from pvmon.plant import Array
from pvmon.tables import table_of
from pvmon.trends.rates import rates
from pvmon.vocabulary import EVENT_COLUMNS, LOSS_COLUMNS, PARAMETERS


class Findings(NamedTuple):
    rates: pd.DataFrame
    events: pd.DataFrame
    losses: pd.DataFrame
    memo: dict[str, Any]  # JSON that saves the next call work, and never changes its result


def find(
    windows: pd.DataFrame,
    array: Array,
    *,
    window_days: int,
    contradictions: Sequence[Contradiction],
    newest: pd.Timestamp,
    until: pd.Timestamp,
    memo: dict[str, Any],
) -> Findings:
    """Return the rates, events and losses of an array's consecutive windows."""
    summaries = [json.loads(text) for text in windows["summary"]]
    _, searches = station_offsets(
        windows["window_start"].to_numpy(), summaries, memo.get("clock", {})
    )
    taints = " ".join(found.message for found in contradictions if found.taints_rates)
    return Findings(
        rates(windows, window_days, warnings=dict.fromkeys(PARAMETERS, taints) if taints else None),
        table_of([], EVENT_COLUMNS),
        table_of([], LOSS_COLUMNS),
        {"clock": searches},
    )
