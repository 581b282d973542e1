"""What an array was doing, as far as one reading can tell (Li et al. 2023, section 2.1.2)."""

from typing import NamedTuple

import numpy as np

from pvmon.cleaning.ranges import Mask
from pvmon.cleaning.stream import quantile
from pvmon.physics.diode import Floats

LOW_LIGHT = 150.0  # W/m²: below this, offsets and reflection outweigh what the circuit does
FEWEST_POINTS = 15

_IDLE = 0.015  # share of rated current: above the offset of a current sensor
LIT = 50.0  # W/m²: enough for any inverter to start
_VOLTAGE_RANGE = (0.55, 1.45)  # of the expected; wide enough for lost modules and for v_oc


class Rating(NamedTuple):
    """A whole array's voltage [V] and current [A] at maximum power, 1000 W/m² and 25 °C."""

    v_mp: float
    i_mp: float


def expected_voltage(poa: Floats, temp_cell: Floats) -> Floats:
    """Return a typical module's voltage at maximum power, as a share of its rating."""
    suns = np.maximum(poa, 10.0) / 1000
    return (1 - 0.0039 * (temp_cell - 25)) * (1 + 0.045 * np.log(suns) - 0.05 * (suns - 1))


def observed_rating(
    voltage: Floats, current: Floats, poa: Floats, temp_cell: Floats
) -> Rating | None:
    """Estimate the rating from valid readings, or return None if the array did not work in them."""
    lit = (poa > LOW_LIGHT) & (voltage > 0)
    if lit.sum() < FEWEST_POINTS:
        return None
    per_sun = current[lit] / poa[lit] * 1000
    good = quantile(per_sun, 0.8)
    working = np.flatnonzero(lit)[np.abs(per_sun - good) < 0.15 * good]
    if len(working) < FEWEST_POINTS:
        return None
    # An idle sensor's offset is level, or noise: it does not rise with the light.
    drawn, seen = current - current.mean(), poa - poa.mean()
    if drawn @ seen <= 0.5 * np.sqrt((drawn @ drawn) * (seen @ seen)) or np.ptp(current) == 0:
        return None
    rated = voltage[working] / expected_voltage(poa[working], temp_cell[working])
    return Rating(quantile(rated, 0.5), quantile(current[working] / poa[working], 0.5) * 1000)


def is_idle(current: Floats, rating: Rating) -> Mask:
    return np.abs(current) < _IDLE * rating.i_mp


def is_open_circuit(voltage: Floats, current: Floats, poa: Floats, rating: Rating) -> Mask:
    """Mark readings where the array is lit and has its voltage, but the inverter draws nothing."""
    return is_idle(current, rating) & ~(poa < LIT) & (voltage > 0.8 * rating.v_mp)


def is_anomaly(
    voltage: Floats, current: Floats, poa: Floats, temp_cell: Floats, rating: Rating
) -> Mask:
    """Mark working points that the array cannot have in this weather."""
    relative = voltage / (rating.v_mp * expected_voltage(poa, temp_cell))
    odd_voltage = (relative < _VOLTAGE_RANGE[0]) | (relative > _VOLTAGE_RANGE[1])
    too_much = current > rating.i_mp * (0.1 + 2.5 * poa / 1000)
    return (odd_voltage & (poa >= LIT)) | too_much | (current < 0)
