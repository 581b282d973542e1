"""Groups of cells in series, each behind a bypass diode of fixed forward voltage.

A `Circuit` here holds one value a group in each element.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq
from scipy.special import wrightomega

from pvmon.physics.diode import Circuit, Floats, Values, current_at

_LEAST_CONDUCTANCE = 1e-12  # S: the explicit form divides by the conductance


def voltage_at(circuit: Circuit, current: Values) -> Values:
    """Return the voltage [V] at a current [A], negative where the current is forced through."""
    light, dark, series, shunt, thermal = circuit
    leak = np.maximum(shunt, _LEAST_CONDUCTANCE) * thermal
    supply, offset = (light + dark - current) / leak, np.log(dark / leak)
    omega = wrightomega(offset + supply)
    # The two forms are equal. Each avoids the other's subtraction of large, close numbers.
    inner = np.where(omega > 1, np.log(np.maximum(omega, 1)) - offset, supply - omega)
    return inner * thermal - current * series


def string_voltage(groups: Circuit, current: Values, bypass_voltage: float) -> Values:
    """Return the voltage [V] over all groups at each current [A]."""
    voltages = voltage_at(groups, np.asarray(current)[..., np.newaxis])
    return np.maximum(voltages, -bypass_voltage).sum(axis=-1)


def power_maxima(groups: Circuit, bypass_voltage: float) -> tuple[Floats, Floats]:
    """Return voltage [V] and current [A] of every local maximum of power, by rising voltage.

    Between the currents at which two bypass diodes open, power is concave in current. Each such
    stretch therefore has one maximum or none, and the signs of the slope at its ends say which.
    """
    opening = current_at(groups, -bypass_voltage)

    def slope(current: float, working: Values) -> float:
        voltage = np.maximum(voltage_at(groups, current), -bypass_voltage)
        inner = (voltage + current * groups.resistance_series) / groups.thermal_voltage
        conductance = groups.saturation_current * np.exp(inner) / groups.thermal_voltage
        resistance = groups.resistance_series + 1 / (conductance + groups.conductance_shunt)
        return voltage.sum() - current * resistance[working].sum()

    found = []
    for low, high in pairwise([0.0, *np.unique(opening)]):
        working = opening >= high
        if slope(low, working) > 0 > slope(high, working):
            found.append(brentq(slope, low, high, args=(working,)))
    currents = np.array(found[::-1])
    return string_voltage(groups, currents, bypass_voltage), currents
