"""De Soto parameters from a datasheet, or from an operating point alone."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache

from pvlib.ivtools.sdm import fit_desoto

from pvmon.physics.desoto import TEMP_REF, DeSoto
from pvmon.physics.diode import BOLTZMANN, ZERO_CELSIUS, thermal_voltage
from pvmon.plant import TECHNOLOGIES, Module

# Shares of the power that real modules lose in each resistance. Rounded datasheets often imply
# less than nothing.
_SERIES_LOSS = (0.01, 0.3)
_SHUNT_LOSS = (0.003, 0.2)
_TYPICAL_CELL_V_MP = 0.53  # V, crystalline silicon


@lru_cache(maxsize=256)
def from_datasheet(module: Module) -> DeSoto:
    """Solve De Soto's five equations; where they have no physical solution, approximate one."""
    rough = _approximate(module)
    start = rough.to_pvlib()
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            solved, _ = fit_desoto(
                *(module.v_mp, module.i_mp, module.v_oc, module.i_sc),
                *(module.alpha_sc, module.beta_voc, module.cells_in_series),
                EgRef=rough.band_gap,
                dEgdT=rough.band_gap_slope,
                init_guess={
                    "IL_0": start["I_L_ref"],
                    "Io_0": start["I_o_ref"],
                    "Rs_0": start["R_s"],
                    "Rsh_0": start["R_sh_ref"],
                    "a_0": start["a_ref"],
                },
                root_kwargs={"method": "lm"},
            )
    except RuntimeError:
        return rough
    load = module.v_mp / module.i_mp
    if not (
        solved["I_o_ref"] > 0
        and _SERIES_LOSS[0] <= solved["R_s"] / load <= _SERIES_LOSS[1]
        and _SHUNT_LOSS[0] <= load / solved["R_sh_ref"] <= _SHUNT_LOSS[1]
    ):
        return rough
    exact = replace(
        rough,
        photocurrent=float(solved["I_L_ref"]),
        saturation_current=float(solved["I_o_ref"]),
        resistance_series=float(solved["R_s"]),
        resistance_shunt=float(solved["R_sh_ref"]),
        diode_factor=float(solved["a_ref"]) / thermal_voltage(1, module.cells_in_series, TEMP_REF),
    )
    found = exact.iv_parameters()
    agrees = all(
        math.isclose(found[name], getattr(module, name), rel_tol=0.003)
        for name in ("v_mp", "i_mp", "v_oc")
    )
    return exact if agrees else rough


def from_operating_point(v_mp: float, i_mp: float) -> DeSoto:
    """Return a typical silicon module that runs at this voltage [V] and current [A]."""
    cells = max(1, round(v_mp / _TYPICAL_CELL_V_MP))
    v_oc, i_sc = 1.22 * _TYPICAL_CELL_V_MP * cells, 1.06 * i_mp
    typical = Module(
        cells_in_series=cells,
        v_mp=_TYPICAL_CELL_V_MP * cells,
        i_mp=i_mp,
        v_oc=v_oc,
        i_sc=i_sc,
        alpha_sc=4e-4 * i_sc,
        beta_voc=-0.0032 * v_oc,
    )
    return _approximate(typical).scaled(voltage=v_mp / typical.v_mp)


def _approximate(module: Module) -> DeSoto:
    """Solve the equations to first order in the two resistances."""
    technology = TECHNOLOGIES[module.technology]
    kelvin = TEMP_REF + ZERO_CELSIUS
    # Differentiating v_oc = a·ln(photocurrent / saturation_current) by temperature gives a.
    gap_at_zero = technology.band_gap * (1 - technology.band_gap_slope * kelvin)
    thermal = (module.v_oc - kelvin * module.beta_voc) / (
        gap_at_zero / (BOLTZMANN * kelvin) + 3 - kelvin * module.alpha_sc / module.i_sc
    )
    knee = thermal * math.log1p(module.v_mp / thermal)
    series_loss = _within((module.v_oc - module.v_mp - knee) / module.v_mp, _SERIES_LOSS)
    diode_loss = thermal / (module.v_mp * (1 - series_loss))
    shunt_loss = _within(module.i_sc / module.i_mp - 1 - diode_loss, _SHUNT_LOSS)
    load = module.v_mp / module.i_mp
    return DeSoto(
        photocurrent=module.i_sc * (1 + series_loss * shunt_loss),
        saturation_current=module.i_sc * (1 - shunt_loss) * math.exp(-module.v_oc / thermal),
        resistance_series=series_loss * load,
        resistance_shunt=load / shunt_loss,
        diode_factor=thermal / thermal_voltage(1, module.cells_in_series, TEMP_REF),
        cells_in_series=module.cells_in_series,
        alpha_sc=module.alpha_sc,
        band_gap=technology.band_gap,
        band_gap_slope=technology.band_gap_slope,
    )


def _within(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])
