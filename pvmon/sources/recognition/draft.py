"""From samples of sources to the blocks of a first configuration."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from pvmon.errors import InputError
from pvmon.sources.files.names import listed
from pvmon.sources.files.stamps import UTC_IN_NAME
from pvmon.sources.recognition.arrays import Pair, find_pairs
from pvmon.sources.recognition.columns import Column, Inventory, signal_setting, take_inventory
from pvmon.sources.recognition.names import HORIZONTAL
from pvmon.sources.recognition.sample import Sample, Setting

_STATION = "site"
_SLOWEST_STEP = 3 * 3600  # s; rows further apart are totals, not readings
_AVERAGED_STEP = 600  # s; from here on, which end of an interval a time marks begins to matter


class Block(NamedTuple):
    """A heading such as ``("arrays", "east")`` and the lines below it."""

    heading: tuple[str, ...]
    settings: list[Setting]


def draft(samples: Sequence[Sample]) -> tuple[list[Block], list[str]]:
    """Return sources, a station and arrays, and what was passed over.

    Raises InputError if no source can hold an array.
    """
    inventories = [take_inventory(sample) for sample in samples]
    fast = [each for each in inventories if (each.sample.step or 0) <= _SLOWEST_STEP]
    paired = list(_without_copies([(each, find_pairs(each)) for each in fast]))
    if not paired:
        paired = [(_cryptic(fast, inventories), [])]
    electrical = [inventory for inventory, _ in paired]
    weather = max([*electrical, *fast], key=_weather_merit)
    used = electrical + [weather] * all(weather is not each for each in electrical)
    names = dict(zip(map(id, used), _unique(_slug(each.sample.name) for each in used), strict=True))
    arrays = [
        block
        for inventory, pairs in paired
        for block in _arrays(inventory, pairs, names[id(inventory)], len(paired) > 1)
    ]
    unique = _unique(block.heading[1] for block in arrays)
    blocks = [
        *(Block(("sources", names[id(each)]), _source(each.sample)) for each in used),
        Block(("stations", _STATION), _station(weather, names[id(weather)])),
        *(Block(("arrays", name), b.settings) for name, b in zip(unique, arrays, strict=True)),
    ]
    unused = [
        f"{each.sample.title}: it adds no array and no better weather readings."
        for each in inventories
        if id(each) not in names
    ]
    return blocks, [*(note for each in paired for note in _idle(*each)), *unused]


def _idle(inventory: Inventory, pairs: list[Pair]) -> Iterator[str]:
    """A dead string looks like an unused input, so the owner is told of both."""
    taken = {current.name for pair in pairs for current in pair.currents}
    rank = pairs[0].currents[0].meaning.rank if pairs else None
    columns = [
        column.name
        for column in inventory.of("current")
        if column.is_idle and column.meaning.rank == rank and column.name not in taken
    ]
    using = {device for pair in pairs for device in pair.devices}
    devices = [device for device in inventory.devices if device and device not in using]
    for kind, idle in (("columns", columns), ("devices", devices)):
        if pairs and idle:
            title = inventory.sample.title
            yield f"the {kind} of {title} that show no current: {listed(idle, most=6)}."


def _without_copies(
    found: list[tuple[Inventory, list[Pair]]],
) -> Iterator[tuple[Inventory, list[Pair]]]:
    """Pass over a view or a second export that shows the same readings again."""
    seen = set()
    for inventory, pairs in found:
        if pairs:
            levels = (pairs[0].voltage.level, pairs[0].currents[0].level)
            if levels not in seen or not pairs[0].voltage.working:
                yield inventory, pairs
            seen.add(levels)


def _cryptic(fast: list[Inventory], inventories: list[Inventory]) -> Inventory:
    """Return a source whose names hide what they hold, so that its owner can point them out."""
    best = max(fast, key=lambda each: len(_unexplained(each)), default=None)
    if best and len(_unexplained(best)) >= 2:
        return best
    first = max(inventories, key=lambda each: len(each.meanings))
    lacking = " or ".join(key for key in ("voltage", "current") if not first.of(key))
    causes = [f"no DC {lacking}"] if lacking else []
    if all(first is not each for each in fast):
        causes.append(f"only one row every {(first.sample.step or 0) / 3600:.0f} hours")
    raise InputError(
        f"{first.sample.title}: it holds {', and '.join(causes)}. Its columns are "
        f"{listed(list(first.meanings))}. pvmon needs each array's DC voltage and current, at "
        "least every hour; power or energy cannot stand in for them. Export the inverter's "
        "detailed readings, often called string, MPPT or PV input data."
    )


def _unexplained(inventory: Inventory) -> list[str]:
    return [
        name
        for name, found in inventory.meanings.items()
        if found is None or found.signal in ("voltage", "current")
    ]


def _source(sample: Sample) -> list[Setting]:
    settings = list(sample.settings)
    time = next((str(each.value) for each in settings if each.key == "time"), "")
    if not sample.zoned and UTC_IN_NAME.search(time):
        settings.append(Setting("timezone", "UTC", guess="by the time column's name"))
    elif not sample.zoned:
        ask = 'the logger\'s zone, as "Europe/Rome", or as "UTC-5" if it ignores daylight saving'
        settings.append(Setting("timezone", "AREA/CITY", ask=ask))
    if (sample.step or 0) >= _AVERAGED_STEP:
        ask = 'if the rows are averages, whether a time marks their "start" or "end"'
        settings.append(Setting("label", "instant", ask=ask, needed=False))
    return settings


def _best(inventory: Inventory, signal: str) -> list[Column]:
    return sorted(inventory.of(signal), key=lambda column: (column.is_idle, -column.meaning.rank))


def _weather_merit(inventory: Inventory) -> tuple[int, ...]:
    poa, module, air = (
        max((c.meaning.rank for c in inventory.of(signal) if not c.is_idle), default=0)
        for signal in ("poa", "module_temperature", "temp_air")
    )
    return bool(poa and (module or air)), bool(poa), module, poa, air


def _station(inventory: Inventory, source: str) -> list[Setting]:
    found = {key: _best(inventory, key) for key in ("poa", "module_temperature", "temp_air")}
    if found["temp_air"] and all(column.is_idle for column in found["module_temperature"]):
        found = {**found, "module_temperature": [], "wind_speed": _best(inventory, "wind_speed")}
    elif found["module_temperature"]:
        del found["temp_air"]
    settings = [Setting("source", source)]
    working = found["poa"][0].working if found["poa"] else None
    if working and working != inventory.devices:
        settings.append(Setting("device", working[0], guess="it logs the irradiance"))
    settings += [
        Setting("latitude", "DEGREES", ask="a number such as 41.9; south is negative"),
        Setting("longitude", "DEGREES", ask="a number such as -105.2; west is negative"),
        Setting("tilt", "DEGREES", ask='from level; or tracker = "single-axis"', needed=False),
        Setting("azimuth", "DEGREES", ask="goes with tilt; east is 90 and south 180", needed=False),
        *(_sensor(key, columns) for key, columns in found.items() if columns),
    ]
    elsewhere = "if another file or table has it, run init on both"
    if not found["poa"]:
        level = [n for n, each in inventory.meanings.items() if each and each.signal == HORIZONTAL]
        ask = f"irradiance in the modules' plane was not found; {elsewhere}"
        ask += f'; "{level[0]}" is horizontal, and will do only for level modules' if level else ""
        settings.append(Setting("poa", "COLUMN", ask=ask))
    if not (found["module_temperature"] or found["temp_air"]):
        ask = f"neither this nor temp_air was found; {elsewhere}"
        settings.append(Setting("module_temperature", "COLUMN", ask=ask))
    return settings


def _sensor(key: str, columns: list[Column]) -> Setting:
    remarks = []
    if columns[0].meaning.rank == 1 and key != "wind_speed":
        place = {"poa": "lies in the modules' plane", "temp_air": "is in the air"}
        remarks.append(f"check that the sensor {place.get(key, 'is on a module')}")
    if others := [column.name for column in columns[1:] if not column.is_idle]:
        remarks.append(f"or {listed(others, most=3)}")
    return signal_setting(key, columns[:1], "; ".join(remarks))


def _arrays(
    inventory: Inventory, pairs: list[Pair], source: str, prefixed: bool
) -> Iterator[Block]:
    shared = inventory.devices != [None]
    common = [Setting("source", source), Setting("station", _STATION)]
    if not pairs:
        ask = f"which of {listed(_unexplained(inventory))} holds it"
        devices = [Setting("devices", "*")] if shared else []
        unknown = [Setting(key, "COLUMN", ask=ask) for key in ("voltage", "current")]
        yield Block(("arrays", "{device}" if shared else "array"), common + devices + unknown)
    for pair in pairs:
        label = _slug("-".join(pair.voltage.meaning.label), "") if len(pairs) > 1 else ""
        if len(pairs) > 1 and not re.search(r"[^\d-]", label):
            label = f"input-{label or 1}"
        parts = [source * prefixed, "{device}" * shared, label]
        devices = []
        if shared and pair.devices == inventory.devices:
            devices = [Setting("devices", "*", guess="one array for each device")]
        elif shared:
            devices = [Setting("devices", pair.devices, guess="these use this input")]
        signals = [
            signal_setting("voltage", [pair.voltage]),
            signal_setting("current", pair.currents),
        ]
        name = "-".join(filter(None, parts)) or "array"
        yield Block(("arrays", name), common + devices + signals)


def _slug(text: str, otherwise: str = "readings") -> str:
    return re.sub(r"[\W_]+", "-", text.lower())[:60].strip("-") or otherwise


def _unique(names: Iterable[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        tries = (name if count == 1 else f"{name}-{count}" for count in range(1, len(taken) + 2))
        taken[next(each for each in tries if each not in taken)] = None
    return list(taken)
