"""A clear and a shaded trace of one module, brought to common conditions and subtracted."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from pvmon.curves.cleaning import check_temperature, clean_curve
from pvmon.curves.fit import fit_circuit, fit_curve
from pvmon.curves.steps import find_steps
from pvmon.curves.trace import Curve, Trace, fit_line
from pvmon.errors import InputError
from pvmon.physics.bypass import voltage_at
from pvmon.physics.diode import ZERO_CELSIUS, Circuit, open_circuit_voltage

_USABLE_CURRENT = 0.98  # of i_sc: above it the clear curve is too flat to give a voltage
LEAST_CELL_POINTS = 6
_CELLS_TO_REVERSE = 12  # fewer have no bypass diode, nor the voltage to break a cell down
STRAIGHT = 0.002  # of the module's i_sc: how far the reverse branch may bend and be a shunt
SLIGHT_SHADE = 0.92  # share of the light above which the tread merges with the module's knee
_DARK = 0.02  # share of the light below which a tracer puts no point on the cell's knee
_TREAD = 0.5  # of the photocurrent: the most that a cell's shunt takes at open circuit
_ROUND_KNEE = 0.75  # of the clear trace's thermal voltage
LARGE_CORRECTION = (0.2, 10.0)  # share of irradiance and K, beyond which equations 6 and 7 fail


class Coefficients(NamedTuple):
    alpha: float
    beta: float
    kappa: float | None


class Pair:
    """The two traces, cleaned, with the clear one's circuit."""

    def __init__(self, clear: Trace, shaded: Trace, cells: int, coefficients: Coefficients) -> None:
        if cells < 2:
            raise InputError("a module with one shaded cell needs 2 cells or more.")
        which = "clear"
        try:
            fit = fit_curve(
                clear.voltage, clear.current, cells_in_series=cells, temp_cell=clear.temp_cell
            )
            if fit.steps:
                raise InputError("it has a step. Are the clear and the shaded trace swapped?")
            which = "shaded"
            self.shaded = clean_curve(shaded.voltage, shaded.current)
            if not math.isnan(shaded.temp_cell):
                check_temperature(shaded.temp_cell)
        except InputError as error:
            name = clear.name if which == "clear" else shaded.name
            place = f'the {which} trace "{name}"' if name else f"the {which} trace"
            raise InputError(f"{place}: {error}") from None
        self.clear, self.circuit = fit.curve, Circuit(*fit.circuit[:5])
        self.cells, self.coefficients = cells, coefficients
        self.kelvin = clear.temp_cell + ZERO_CELSIUS

    def irradiance_ratio(self, measured: float) -> tuple[float, list[str]]:
        """Return the light on the second trace over that on the first, with a note if inferred."""
        if 0 < measured < math.inf:
            return measured, []
        if not self._reaches_lit_current():
            self._refuse_even_dimming()
            return 1.0, ["Without irradiances, both traces are taken to have had the same light."]
        ratio = self.shaded.i_sc / self.clear.i_sc
        return ratio, [
            f"The change of irradiance, {100 * (ratio - 1):+.1f}%, is taken from the "
            "short-circuit currents."
        ]

    def corrected(self, ratio: float, warming: float) -> Curve:
        """Move the clear curve to other conditions by equations 6 and 7."""
        clear, (alpha, beta, kappa) = self.clear, self.coefficients
        gain = clear.i_sc * (ratio - 1 + alpha * warming)
        # More light lifts the curve off the axis, so the fit carries it on past open circuit.
        beyond = clear.current.min() - np.linspace(0.1, 1, 10) * (abs(gain) + 0.02 * clear.i_sc)
        offset = clear.v_oc - voltage_at(self.circuit, 0.0)
        current = np.concatenate([clear.current, beyond]) + gain
        voltage = np.concatenate([clear.voltage, voltage_at(self.circuit, beyond) + offset])
        if kappa is None:  # the knee widens with the thermal voltage
            headroom = np.maximum(1 - current / (clear.i_sc + gain), 1 - _USABLE_CURRENT)
            shape = self.circuit.thermal_voltage / self.kelvin * np.log(headroom)
        else:
            shape = -kappa * current
        voltage += (beta * clear.v_oc + shape) * warming
        return Curve(voltage - self.circuit.resistance_series * gain, current)

    def subtract(self, ratio: float, warming: float) -> Curve:
        """Return the shaded trace less the voltage of the lit cells at each current."""
        clear = self.corrected(ratio, warming)
        rising = isotonic_regression(clear.current, increasing=False)
        starts, sizes = rising.blocks[:-1], np.diff(rising.blocks)
        voltages = np.add.reduceat(clear.voltage, starts) / sizes
        currents, first = np.unique(rising.x[starts], return_index=True)
        usable = (self.shaded.current < _USABLE_CURRENT * clear.i_sc) & (
            self.shaded.current >= currents[0]
        )
        current = self.shaded.current[usable]
        lit = PchipInterpolator(currents, voltages[first])(current) * (1 - 1 / self.cells)
        voltage = self.shaded.voltage[usable] - lit
        if voltage.size < LEAST_CELL_POINTS:
            raise too_coarse()
        # From its most negative voltage on, the current may take the bypass diode, not the cell.
        own = np.arange(min(voltage.argmin() + 1, voltage.size - 1), voltage.size)
        order = own[np.argsort(voltage[own])]
        return Curve(voltage[order], current[order])

    def matching_warming(self, ratio: float) -> float:
        """Return the change of temperature that gives the cell the v_oc its light should."""
        clear = self.corrected(ratio, 0.0)
        lit_share, per_kelvin = 1 - 1 / self.cells, self.coefficients.beta * self.clear.v_oc
        gain = self.coefficients.alpha * self.circuit.thermal_voltage / ratio
        warming = (self.shaded.v_oc - clear.v_oc) / (per_kelvin + gain)
        for _ in range(3):
            cell = self.subtract(ratio, warming)
            light, slope = self.plateau(cell)[1]
            whole = self.circuit._replace(
                photocurrent=light, conductance_shunt=max(-slope, 0.0) / self.cells
            )
            dimmed = open_circuit_voltage(whole) + per_kelvin * warming
            lit = self.corrected(ratio, warming).v_oc * lit_share
            warming += (self.shaded.v_oc - lit - dimmed / self.cells) / (per_kelvin + gain)
        return float(warming)

    def _reaches_lit_current(self) -> bool:
        """Say whether the lit cells, and not the shaded one, set the current at short circuit."""
        shaded = self.shaded
        if find_steps(shaded):
            return True
        start = slice(max(int(np.searchsorted(shaded.voltage, 0.15 * shaded.v_oc)), 3))
        slope = -fit_line(shaded.voltage[start], shaded.current[start])[1]
        level = 4 * self.circuit.conductance_shunt + 20 * shaded.noise / shaded.v_oc
        near = shaded.i_sc > (1 - LARGE_CORRECTION[0]) * self.clear.i_sc
        return self.cells >= _CELLS_TO_REVERSE and near and slope < level

    def _refuse_even_dimming(self) -> None:
        """One cell that limits the current gives a sharp knee; less light on all keeps it round."""
        knee = fit_circuit(self.shaded, ideal_thermal=1.0).circuit.thermal_voltage
        dimmer = self.shaded.i_sc < SLIGHT_SHADE * self.clear.i_sc
        if dimmer and knee > _ROUND_KNEE * self.circuit.thermal_voltage:
            raise not_one_cell()

    def plateau(self, cell: Curve) -> tuple[float, tuple[float, float]]:
        """Return the lowest voltage down to which the cell is a shunt, and that line."""
        v_oc = self.clear.v_oc / self.cells
        below = cell.voltage < 0.55 * v_oc
        voltage, current = cell.voltage[below][::-1], cell.current[below][::-1]
        if voltage.size < 2 or voltage[-1] > 0.25 * v_oc:
            raise too_slight()
        if voltage[0] < -2 * v_oc:
            raise too_coarse()
        tolerance = max(STRAIGHT * self.clear.i_sc, 4 * self.shaded.noise)
        count = max(int(np.count_nonzero(voltage > -v_oc)), 2)
        while count < voltage.size:
            level, slope = fit_line(voltage[:count], current[:count])
            if current[count] - level - slope * voltage[count] > tolerance:
                break
            count += 1 + count // 20
        count = min(count, voltage.size)
        line = fit_line(voltage[:count], current[:count])
        if line[0] < max(4 * tolerance, _DARK * self.clear.i_sc):
            raise InputError(
                "the shaded cell is dark, so it has no curve of its own. Let some light through."
            )
        if -line[1] * v_oc > _TREAD * line[0]:
            raise not_one_cell()
        return float(voltage[count - 1]), line


def not_one_cell() -> InputError:
    return InputError(
        "the traces differ, but not by one shaded cell: what is left is no cell's curve. Was the "
        "light or the temperature very different, or is more than one cell shaded?"
    )


def too_coarse() -> InputError:
    return InputError(
        "too few points of the shaded trace fall on the cell's own knee. Trace it with more "
        "points near open circuit, or shade the cell less."
    )


def too_slight() -> InputError:
    return InputError(
        "no cell stands out in the shaded trace: none is shaded enough. Cover a fifth of one cell "
        "or more, or give both irradiances."
    )
