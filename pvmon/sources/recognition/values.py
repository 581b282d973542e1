"""What a column's values tell: whether the sensor is there, and its unit."""

from typing import NamedTuple

import numpy as np

from pvmon.config.signals import QUANTITIES, UNITS
from pvmon.sources.signals import SENTINELS

# In pvmon's units: what the high values of a working sensor lie between.
_WORKING = {
    "voltage": (5, 1700),
    "current": (0.1, 10_000),
    "irradiance": (20, 1800),
    "temperature": (-40, 110),
    "speed": (0.1, 60),
}
_HOTTEST_AIR = 52  # °C
_HOTTEST_MODULE = 88  # °C
_STRONGEST_WIND = 18  # m/s: a gale, which hardly any site has for 2% of the time
_GRID_VOLTAGES = (120, 208, 230, 277, 400, 480)


class Level(NamedTuple):
    """The 2nd, 50th and 98th percentiles, which a few wild values do not move."""

    low: float
    middle: float
    high: float


class Scale(NamedTuple):
    """A unit and a factor as the TOML file takes them, and why, if the values chose them."""

    unit: str = ""
    factor: float = 1
    reason: str = ""


def level(values: np.ndarray) -> Level | None:
    values = values[np.isfinite(values) & ~np.isin(values, SENTINELS)]
    return Level(*np.percentile(values, (2, 50, 98))) if len(values) else None


def scale_of(signal: str, stated: str, seen: Level | None) -> Scale:
    """Take the stated unit. Without one, choose that which makes the values possible."""
    if seen is None:
        return Scale(stated)
    quantity = QUANTITIES[signal]
    if quantity in ("voltage", "current") and -seen.low > max(10 * seen.high, 0.5):
        unsigned = scale_of(signal, stated, Level(-seen.high, -seen.middle, -seen.low))
        return Scale(unsigned.unit, -unsigned.factor, f"its values go down to {seen.low:.4g}")
    if stated:
        return Scale(stated)
    reason = f"its values reach {seen.high:.4g}"
    if quantity == "voltage" and seen.high > _WORKING["voltage"][1]:
        return Scale("mV", 1, reason) if seen.high > 15_000 else Scale("", 0.1, reason)
    if quantity == "current" and seen.high > 2_500:  # few inverters take more amperes
        return Scale("mA", 1, reason)
    if quantity == "irradiance" and 0.2 < seen.high < 1.8 and seen.low > -0.05:
        return Scale("kW/m2", 1, reason)
    if quantity == "temperature" and 230 < seen.low <= seen.high < 370:
        return Scale("K", 1, reason)
    if quantity == "speed" and seen.high > _STRONGEST_WIND:
        return Scale("km/h", 1, reason)
    hottest = _HOTTEST_AIR if signal == "temp_air" else _HOTTEST_MODULE
    if quantity == "temperature" and seen.high > hottest:
        return Scale("degF", 1, reason)
    return Scale()


def converted(signal: str, scale: Scale, seen: Level) -> Level:
    units = UNITS[QUANTITIES[signal]]
    unit = units[scale.unit or next(iter(units))]
    return Level(*sorted(value * scale.factor * unit.scale + unit.offset for value in seen))


def is_working(signal: str, scale: Scale, seen: Level | None) -> bool:
    """Tell a sensor from an unused input, which logs nothing, zeros or one constant."""
    if seen is None or seen.low == seen.high:
        return False
    lowest, highest = _WORKING[QUANTITIES[signal]]
    return lowest <= converted(signal, scale, seen).high <= highest


def is_as_cool_as_air(seen: Level) -> bool:
    return seen.high < _HOTTEST_AIR - 7


def is_grid_voltage(values: np.ndarray) -> bool:
    """The grid holds within a few percent of its rating, where an array follows the weather."""
    seen = level(values[values > 50])
    return seen is not None and any(
        0.93 * rating < seen.low and seen.high < 1.09 * rating for rating in _GRID_VOLTAGES
    )
