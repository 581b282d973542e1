"""The two-diode equation: the single-diode circuit with a second diode beside the first."""

from typing import NamedTuple

import numpy as np

from pvmon.physics import diode
from pvmon.physics.diode import Circuit, Values

_MAX_NEWTON_STEPS = 50
_LAST_STEP = 1e-7  # of the photocurrent; Newton's error is about the square of its last step


class TwoDiodes(NamedTuple):
    """The elements of `Circuit`, then the second diode's; in A, Ω, S and V."""

    photocurrent: Values
    saturation_current: Values
    resistance_series: Values
    conductance_shunt: Values
    thermal_voltage: Values
    saturation_current_2: Values
    thermal_voltage_2: Values


def current_at(circuit: TwoDiodes, voltage: Values) -> Values:
    """Return the current [A] at a terminal voltage [V]. Arguments broadcast."""
    light, dark_1, series, shunt, thermal_1, dark_2, thermal_2 = circuit
    # Either diode alone passes more current than both, and from above Newton cannot overshoot.
    current = np.minimum(
        diode.current_at(Circuit(light, dark_1, series, shunt, thermal_1), voltage),
        diode.current_at(Circuit(light, dark_2, series, shunt, thermal_2), voltage),
    )
    for _ in range(_MAX_NEWTON_STEPS):
        inner = voltage + current * series
        first, second = dark_1 * np.exp(inner / thermal_1), dark_2 * np.exp(inner / thermal_2)
        excess = light + dark_1 + dark_2 - first - second - inner * shunt - current
        step = excess / (1 + series * (first / thermal_1 + second / thermal_2 + shunt))
        current = current + step
        if not np.any(np.abs(step) > _LAST_STEP * light):
            break
    return current
