"""What passes between the store and the worker that analyses one array: plain, picklable rows."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pvmon.vocabulary import EVENT_COLUMNS, LOSS_COLUMNS, RATE_COLUMNS, WINDOW_COLUMNS

Values = tuple[Any, ...]  # one row, in the order of its columns in the vocabulary

COLUMNS = {
    "windows": WINDOW_COLUMNS,
    "losses": LOSS_COLUMNS,
    "rates": RATE_COLUMNS,
    "events": EVENT_COLUMNS,
}


@dataclass(frozen=True)
class Stored:
    """One array as the store holds it: its row in `arrays`, in `memos`, and its results."""

    array: dict[str, Any]
    memos: dict[str, str]
    rows: dict[str, list[Values]]


class WindowChanges(NamedTuple):
    """The starts of the windows whose rows must go, and the rows that must come."""

    stale: list[Any]
    fresh: list[Values]


@dataclass(frozen=True)
class Changes:
    """What differs from the store. Rates and events are None if they are as stored, else whole."""

    is_first: bool
    array: dict[str, Any]
    memos: dict[str, str]
    windows: WindowChanges
    losses: WindowChanges
    rates: list[Values] | None
    events: list[Values] | None
