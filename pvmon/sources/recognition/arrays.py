"""Pairing voltages with currents: each pair is an array."""

from collections import defaultdict
from difflib import SequenceMatcher
from typing import NamedTuple

from pvmon.sources.recognition.columns import Column, Inventory

# These say that a column is on the DC side, and not which array it belongs to.
_GENERIC = {"pv", "fv", "solar", "array", "mpp", "mppt", "str", "string", "fotov"}


class Pair(NamedTuple):
    """`devices` are those that use this input; it is [None] where a source has no devices."""

    voltage: Column
    currents: list[Column]
    devices: list[str | None]


def find_pairs(inventory: Inventory) -> list[Pair]:
    """Return the inputs that are in use, or all of them if the sample shows none at work."""
    voltages, currents = (_surest(inventory.of(signal)) for signal in ("voltage", "current"))
    feeding: dict[str, list[Column]] = defaultdict(list)
    by_numbers: dict[tuple[int, ...], list[Column]] = defaultdict(list)
    for voltage in voltages:
        by_numbers[_numbers(voltage)].append(voltage)
    for current in currents:
        if found := _voltage_of(current, by_numbers):
            feeding[found.name].append(current)
    if not feeding and len(voltages) == 1:
        feeding[voltages[0].name] = currents
    pairs = [
        _pair(voltage, feeding[voltage.name], inventory.devices)
        for voltage in voltages
        if feeding[voltage.name]
    ]
    in_use = [pair for pair in pairs if pair.devices]
    return in_use or [pair._replace(devices=inventory.devices) for pair in pairs]


def _surest(columns: list[Column]) -> list[Column]:
    best = max((column.meaning.rank for column in columns), default=0)
    return [column for column in columns if column.meaning.rank == best]


def _numbers(column: Column) -> tuple[int, ...]:
    return tuple(int(word) for word in column.meaning.label if word.isdecimal())


def _words(column: Column) -> set[str]:
    return {word for word in column.meaning.label if not word.isdecimal()} - _GENERIC


def _voltage_of(current: Column, by_numbers: dict[tuple[int, ...], list[Column]]) -> Column | None:
    """Find the voltage whose label begins the current's: "inv 1" for "inv 1 string 2"."""
    numbers = _numbers(current)
    for length in range(len(numbers), -1, -1):
        fitting = [v for v in by_numbers.get(numbers[:length], ()) if _words(v) <= _words(current)]
        if fitting:
            return max(
                fitting,
                key=lambda v: (len(_words(v)), SequenceMatcher(None, v.name, current.name).ratio()),
            )
    return None


def _pair(voltage: Column, currents: list[Column], devices: list[str | None]) -> Pair:
    """Where a total is logged beside its strings, take the total alone."""
    currents = [current for current in currents if not current.is_idle] or currents
    own = _numbers(voltage), _words(voltage)
    totals = [current for current in currents if (_numbers(current), _words(current)) == own]
    currents = totals[:1] or [
        current for current in currents if current.scale[:2] == currents[0].scale[:2]
    ]
    using = [
        device
        for device in devices
        if _works(voltage, device) and any(_works(current, device) for current in currents)
    ]
    return Pair(voltage, currents, using)


def _works(column: Column, device: str | None) -> bool:
    return column.working is None or device in column.working
