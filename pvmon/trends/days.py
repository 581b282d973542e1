"""An array's record day by day, unpacked from its windows' summaries."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pvmon.physics.diode import Floats
from pvmon.plant import Array

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A summary holds whole numbers of these units. Energies are in hours at its power "kw".
UNITS = {
    "current": 1e-4,
    "voltage": 1e-4,
    "load": 0.01,
    "slope": 1e-3,
    "warming": 1.0,
    "all_day": 0.01,
    "top": 0.01,
    "due": 0.01,
    "held": 0.01,
    "drawn": 0.01,
}
ENERGIES = ("due", "held", "drawn")
YEAR = 365.25  # days

_EPOCH = date(1970, 1, 1)


def date_of(day: int | np.integer) -> date:
    return _EPOCH + timedelta(days=int(day))


def day_of(when: date) -> int:
    return (when - _EPOCH).days


def overlap(starts: Integers, ends: Integers, spans: Iterable[tuple[int, int | None]]) -> Flags:
    """Mark the periods that touch any of the spans. Ends are exclusive, and None is never."""
    touched = np.zeros(len(starts), dtype=bool)
    for first, last in spans:
        touched |= (ends > first) & (starts < (np.inf if last is None else last))
    return touched


def is_excluded(day: Integers, array: Array) -> Flags:
    return overlap(day, day + 1, [(day_of(a), day_of(b) + 1) for a, b in array.exclude])


@dataclass(frozen=True)
class Days:
    """One entry a day, in order; NaN where the day cannot tell. The model is the calibration."""

    day: Integers  # since 1970
    baseline: Integers
    current: Floats  # ln(measured / modelled), in full light at the maximum power point
    voltage: Floats  # the same
    load: Floats  # the mean current of those readings, over the rated
    slope: Floats  # of `voltage` against `load` within the day: resistance makes it fall
    warming: Floats  # K that the module's thermometer rises by per 1000 W/m², within the day
    all_day: Floats  # like `current`, but with the hours of poor light too; on trackers alone
    top: Floats  # the day's high power, over the rated
    due: Floats  # kWh that the model expects
    held: Floats  # kWh of those, while the array was away from its maximum power point
    drawn: Floats  # kWh that it gave in that time
    peak: Floats  # W/m², the mean of the brightest hours
    lag: Floats  # minutes that the inverter's clock is ahead of the station's
    silent: Flags  # no electrical reading
    blind: Flags  # no usable weather
    implausible: Flags  # hardly a working point that the array could have in that weather
    frosty: Flags
    open_circuit: Flags  # for hours in good light

    @classmethod
    def unpack(
        cls, starts: Integers, baselines: Integers, summaries: Sequence[Mapping[str, Any]]
    ) -> "Days":
        """`starts` are the windows' first days, since 1970."""
        lengths = np.array([len(summary["lag"]) for summary in summaries], dtype=np.int64)
        firsts, count = np.cumsum(lengths) - lengths, int(lengths.sum())
        kilowatts = np.repeat([summary.get("kw", 0.0) for summary in summaries], lengths)
        columns: dict[str, Any] = {}
        for name, unit in (UNITS | {"peak": 1.0, "lag": 1.0}).items():
            present = np.array([name in summary for summary in summaries], dtype=bool)
            values = list(chain.from_iterable(summary.get(name, ()) for summary in summaries))
            column = np.full(count, 0.0 if name in ENERGIES else np.nan)
            column[np.repeat(present, lengths)] = np.array(values, dtype=float)
            columns[name] = column * unit * (kilowatts if name in ENERGIES else 1.0)
        for name in ("silent", "blind", "implausible", "frosty", "open_circuit"):
            pairs = zip(firsts.tolist(), summaries, strict=True)
            columns[name] = np.zeros(count, dtype=bool)
            columns[name][[first + day for first, own in pairs for day in own.get(name, ())]] = True
        day = np.repeat(starts - firsts, lengths) + np.arange(count)
        return cls(day, np.repeat(baselines, lengths), **columns)

    @staticmethod
    def drawn_in(summary: Mapping[str, Any]) -> float:
        """Return the energy [kWh] that a window gave away from the maximum power point."""
        return float(sum(summary.get("drawn", ())) * UNITS["drawn"] * summary.get("kw", 0.0))

    @property
    def from_air(self) -> bool:
        """Whether the cells' temperature is modelled, for want of a thermometer on a module."""
        return bool(np.isnan(self.warming).all())

    def __len__(self) -> int:
        return len(self.day)

    def take(self, rows: Flags) -> "Days":
        return Days(*(getattr(self, field.name)[rows] for field in fields(self)))
