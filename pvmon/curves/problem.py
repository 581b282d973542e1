"""A circuit to be fitted to a curve, in the units that make the fit well conditioned.

Voltages are shares of the open-circuit voltage and currents of the short-circuit current. A
diode is given by its current at open circuit and its steepness, 1 / thermal voltage: unlike
saturation current and diode factor, these two hardly trade off. The unknowns are, in order,

    photocurrent, diode current, steepness, series resistance, shunt conductance,
    second diode's current, second steepness

and the circuit with n parameters has the first n of them.
"""

from dataclasses import dataclass, replace

import numpy as np

from pvmon.physics import diode, two_diodes
from pvmon.physics.diode import Circuit, Floats, Values
from pvmon.physics.two_diodes import TwoDiodes

MODELS = {"3p": 3, "4p": 4, "5p": 5, "7p": 7}
LIGHT, DIODE, STEEPNESS, SERIES, SHUNT, DIODE_2, STEEPNESS_2 = range(7)

# Limits that only keep the numbers finite and the elements positive.
LOWER = np.array([0.1, 1e-9, 2.0, 0.0, 1e-6, 1e-9, 2.0])
UPPER = np.array([10.0, 1e3, 150.0, 2.0, 10.0, 1e3, 150.0])


@dataclass(frozen=True, eq=False)
class Problem:
    """Scaled points, each point's weight, and the limits of the unknowns."""

    voltage: Floats
    current: Floats
    lower: Floats
    upper: Floats
    weights: Values = 1.0

    def holding(self, values: dict[int, float]) -> "Problem":
        """Return the problem with some unknowns fixed, by their place."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[list(values)] = upper[list(values)] = list(values.values())
        return replace(self, lower=lower, upper=upper)

    def rmse(self, x: Floats) -> Values:
        """Return the error of one candidate, or of a whole population with one in each column."""
        candidates = x[..., np.newaxis] if x.ndim > 1 else x
        miss = (solve(circuit_of(candidates), self.voltage) - self.current) * self.weights
        return np.sqrt(np.einsum("...i,...i", miss, miss) / self.voltage.size)

    def linearise(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the weighted residuals, and their derivatives with one row an unknown."""
        circuit = circuit_of(x)
        current = solve(circuit, self.voltage)
        inner = self.voltage + current * circuit.resistance_series
        rows = np.empty((max(x.size, 5), current.size))
        rows[LIGHT], rows[SHUNT] = 1.0, -inner
        slope, past_open = circuit.conductance_shunt, inner - 1
        for first in (DIODE, DIODE_2)[: 1 + (x.size > 5)]:
            size, steepness = x[first], x[first + 1]
            growth, floor = np.exp(steepness * past_open), np.exp(-steepness)
            rows[first] = floor - growth
            rows[first + 1] = -size * (growth * past_open + floor)
            slope = slope + size * steepness * growth
        rows[SERIES] = -slope * current
        gain = self.weights / (1 + slope * circuit.resistance_series)
        return (current - self.current) * self.weights, rows[: x.size] * gain


def circuit_of(x: Values, volts: float = 1.0, amps: float = 1.0) -> Circuit | TwoDiodes:
    """Return the circuit for unknowns that are scaled by `volts` and `amps`."""
    count = len(x)
    single = Circuit(
        amps * x[LIGHT],
        amps * x[DIODE] * np.exp(-x[STEEPNESS]),
        volts / amps * x[SERIES] if count > SERIES else 0.0,
        amps / volts * x[SHUNT] if count > SHUNT else 0.0,
        volts / x[STEEPNESS],
    )
    if count <= DIODE_2:
        return single
    return TwoDiodes(*single, amps * x[DIODE_2] * np.exp(-x[STEEPNESS_2]), volts / x[STEEPNESS_2])


def solve(circuit: Circuit | TwoDiodes, voltage: Values) -> Values:
    """Return the current of either kind of circuit at a voltage."""
    if isinstance(circuit, TwoDiodes):
        return two_diodes.current_at(circuit, voltage)
    return diode.current_at(circuit, voltage)
