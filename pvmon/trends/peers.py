"""An irradiance sensor seen against the arrays of other stations. Standard library only.

A sensor's error is common to all the arrays that it serves, and to no others.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from math import hypot, sqrt
from statistics import median
from typing import Any, NamedTuple

from pvmon.trends.ranking import spread, standard_error

Row = Mapping[str, Any]

# The rates that follow the light on the cells, as the sensor reports it.
LIGHT_PARAMETERS = ("photocurrent", "i_sc", "i_mp", "p_mp")
OPENING = "Beside the other stations, "  # of every message made here
WARNING = (
    f"{OPENING}this array's irradiance sensor seems to lose sensitivity, so the array ages "
    "faster than this rate says."
)

_SMALLEST_EXCESS = 0.8  # %/yr: sound arrays of one type differ by less
_SIGMAS = 3.0
_FEWEST_ARRAYS = 2
_MOST = 0.8  # share of a station's arrays
_SAME_DAYS = 3
_SAME_SIZE = 1.5  # percentage points


class Suspicion(NamedTuple):
    events: tuple[dict[str, Any], ...] = ()  # rows of `pvmon.vocabulary.EVENT_COLUMNS`
    taints_rates: bool = False


class _Station(NamedTuple):
    """The rate of photocurrent [%/yr] that a station's arrays share."""

    rate: float
    error: float
    arrays: int
    nameplate: float | None  # W: what tells one type of module from another


def compare(
    arrays: Iterable[Row], rates: Iterable[Row], events: Iterable[Row]
) -> dict[str, Suspicion]:
    """Return what the other stations say of each array's sensor, where they say anything.

    `arrays` have `array_name`, `station`, `nameplate_p_mp`, `first_window` and `newest_window`.
    `rates` and `events` are rows of the exports. What an earlier comparison added is ignored.
    """
    by_name = {row["array_name"]: row for row in arrays if row["first_window"]}
    members: dict[str, list[Row]] = defaultdict(list)
    for row in by_name.values():
        members[row["station"]].append(row)
    own = [e for e in events if e["array_name"] in by_name and not e["message"].startswith(OPENING)]
    known = {event["array_name"] for event in own if _is_open_drift(event)}
    photocurrent = {
        (row["array_name"], row["period"]): row
        for row in rates
        if row["parameter"] == "photocurrent" and row["status"] == "ok"
    }
    lifetime, recent = (_stations(members, photocurrent, p) for p in ("lifetime", "recent"))
    drifting, lately = _excesses(lifetime), _excesses(recent)
    swaps = _common_drops(members, by_name, own)

    found = {}
    for name, row in by_name.items():
        station = row["station"]
        if name in known or not (station in drifting or name in swaps):
            continue
        made = swaps.get(name, [])
        # A sensor that has been put right still taints the lifetime rate.
        if station in drifting and (station in lately or station not in recent):
            made.append(_drift(row, drifting[station]))
        found[name] = Suspicion(tuple(made), station in drifting)
    return found


def _is_open_drift(event: Row) -> bool:
    """A thermometer's event has no size."""
    return event["kind"] == "sensor_drift" and event["end"] is None and bool(event["size_pct"])


def _stations(
    members: Mapping[str, Sequence[Row]], rates: Mapping[tuple[str, str], Row], period: str
) -> dict[str, _Station]:
    stations = {}
    for station, arrays in members.items():
        own = [rates[key] for row in arrays if (key := (row["array_name"], period)) in rates]
        if own:
            values = [row["rate_pct_per_year"] for row in own]
            # The arrays share the sensor's noise, so more of them do not shrink its part.
            error = hypot(median(map(standard_error, own)), spread(values) / sqrt(len(own)))
            types = {row["nameplate_p_mp"] for row in arrays}
            nameplate = types.pop() if len(types) == 1 else None
            stations[station] = _Station(median(values), error, len(own), nameplate)
    return stations


def _excesses(stations: Mapping[str, _Station]) -> dict[str, float]:
    """Return by how much [%/yr] the arrays of each suspect station seem to age less than others."""
    excesses = {}
    usual = median([station.rate for station in stations.values()] or [0.0])
    for name, station in stations.items():
        if station.rate - usual < _SMALLEST_EXCESS / 2:
            continue
        others = [other for key, other in stations.items() if key != name]
        # Arrays do not gain. Short of that, only like modules that agree can outvote a station.
        if station.rate < 2 * station.error:
            others = [o for o in others if o.nameplate and o.nameplate == station.nameplate]
            if len(others) < 2 or station.arrays < _FEWEST_ARRAYS:
                continue
        values = [other.rate for other in others]
        doubt = max(median(other.error for other in others), spread(values))
        excess = station.rate - median(values)
        if excess > max(_SMALLEST_EXCESS, _SIGMAS * hypot(station.error, doubt)):
            excesses[name] = excess
    return excesses


def _drift(array: Row, excess: float) -> dict[str, Any]:
    years = (array["newest_window"] - array["first_window"]).days / 365.25
    message = (
        f"{OPENING}the arrays of this one seem to gain {excess:.1f}% of current a year, so its "
        "irradiance sensor is probably losing that much. Clean it and have it calibrated; list "
        "a new sensor under changes."
    )
    return _event(array["first_window"], None, -excess * years, message)


def _common_drops(
    members: Mapping[str, Sequence[Row]], arrays: Mapping[str, Row], events: Sequence[Row]
) -> dict[str, list[dict[str, Any]]]:
    """Find drops in current that a whole station shares, while the other stations show none."""
    drops: dict[str, list[Row]] = defaultdict(list)
    by_day: dict[int, list[Row]] = defaultdict(list)
    for event in events:
        if event["kind"] in ("current_drop", "string_lost"):
            drops[arrays[event["array_name"]]["station"]].append(event)
            by_day[event["start"].toordinal()].append(event)
    found: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for station, own in drops.items():
        needed = max(_FEWEST_ARRAYS, _MOST * len(members[station]))
        for day in sorted({event["start"] for event in own}) if len(own) >= needed else ():
            near = range(day.toordinal() - _SAME_DAYS, day.toordinal() + _SAME_DAYS + 1)
            around = [event for ordinal in near for event in by_day.get(ordinal, ())]
            here = [e for e in around if arrays[e["array_name"]]["station"] == station]
            size = median(event["size_pct"] for event in here)
            alike = [event for event in here if abs(event["size_pct"] - size) < _SAME_SIZE]
            if len(alike) < needed:
                continue
            watching = sum(
                row["station"] != station and row["first_window"] < day < row["newest_window"]
                for row in arrays.values()
            )
            if len(around) - len(here) < (1 - _MOST) * watching:
                for event in alike:
                    if event["start"] == day:
                        found[event["array_name"]].append(_swap(event, len(alike)))
    return found


def _swap(drop: Row, count: int) -> dict[str, Any]:
    message = (
        f"{OPENING}{count} arrays of this one lost the same share of their current at once. Its "
        "irradiance sensor was probably swapped, moved or cleaned. Check that before the arrays."
    )
    size = 100 * drop["size_pct"] / (100 - drop["size_pct"])
    return _event(drop["start"], drop["end"], size, message)


def _event(start: date, end: date | None, size: float, message: str) -> dict[str, Any]:
    return {
        "kind": "sensor_drift",
        "start": start,
        "end": end,
        "size_pct": size,
        "energy_lost_kwh": None,
        "message": message,
    }
