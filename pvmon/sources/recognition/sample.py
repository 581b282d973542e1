"""What files and databases alike hand over to be recognised."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

# Some values of each column, by device. The one device is None where a source has no such column.
Values = dict[str | None, dict[str, np.ndarray]]


class Setting(NamedTuple):
    """A line of the TOML file.

    `guess` says what a guessed value rests on. `ask` says what only the user knows, and makes
    `value` a placeholder. Without an answer pvmon cannot run if `needed`.
    """

    key: str
    value: Any
    guess: str = ""
    ask: str = ""
    needed: bool = True


@dataclass
class Sample:
    """One source. `units` has every column or tag that may be a signal, with its stated unit.

    `values` may leave out columns that would take too long to fetch. `zoned` says that the
    times need no timezone. `step` is the usual time between rows in seconds, if known.
    """

    name: str
    title: str
    settings: list[Setting]
    units: Mapping[str, str]
    values: Callable[[Sequence[str]], Values]
    zoned: bool
    step: float | None = None


def usual_step(times: np.ndarray) -> float | None:
    distinct = np.unique(times[~np.isnat(times)])
    if len(distinct) < 2:
        return None
    return float(np.median(np.diff(distinct) / np.timedelta64(1, "s")))
