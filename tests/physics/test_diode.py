import numpy as np
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvmon.physics import diode
from pvmon.physics.desoto import DeSoto

seeds = st.integers(0, 2**32 - 1)


def random_case(seed, extra=0.0):
    """A module from silicon to thin film, new to badly worn, in 50 kinds of weather."""
    rng = np.random.default_rng(seed)
    cells, light, factor = rng.integers(1, 270), rng.uniform(1, 15), rng.uniform(0.9, 2)
    v_oc = cells * rng.uniform(0.55, 0.9)
    module = DeSoto(
        photocurrent=light,
        saturation_current=light * np.exp(-v_oc / (factor * cells * 0.025693)),
        resistance_series=rng.uniform(0, 0.6) * v_oc / light,
        resistance_shunt=10 ** rng.uniform(0.5, 3.5) * v_oc / light,
        diode_factor=factor,
        cells_in_series=cells,
        alpha_sc=light * 5e-4,
        conductance_extra=extra,
    )
    return module, rng.uniform(5, 1400, 50), rng.uniform(-25, 85, 50)


@given(seeds)
def test_curve_points_agree_with_pvlib(seed):
    module, poa, temp = random_case(seed)
    elements = pvlib.pvsystem.calcparams_desoto(poa, temp, **module.to_pvlib())
    expected = pvlib.pvsystem.singlediode(*elements, method="brentq")
    circuit = module.at(poa, temp)
    v_mp, i_mp = diode.max_power_point(circuit)
    np.testing.assert_allclose(v_mp, expected["v_mp"], rtol=1e-6)
    np.testing.assert_allclose(i_mp, expected["i_mp"], rtol=1e-6)
    np.testing.assert_allclose(diode.open_circuit_voltage(circuit), expected["v_oc"], rtol=1e-6)
    np.testing.assert_allclose(diode.current_at(circuit, 0.0), expected["i_sc"], rtol=1e-6)


@given(seeds)
def test_gradients_agree_with_finite_differences(seed):
    module, poa, temp = random_case(seed, extra=1e-5)
    circuit = module.at(poa, temp)

    def points(circuit):
        return np.array(
            [
                *diode.max_power_point(circuit),
                diode.open_circuit_voltage(circuit),
                diode.current_at(circuit, 0.0),
            ]
        )

    v_mp, i_mp, v_oc, i_sc = values = points(circuit)
    analytic = np.array(
        [
            *diode.max_power_gradient(circuit, v_mp, i_mp),
            diode.open_circuit_gradient(circuit, v_oc),
            diode.short_circuit_gradient(circuit, i_sc),
        ]
    )
    for row, name in enumerate(circuit._fields):
        value = getattr(circuit, name)
        up, down = (points(circuit._replace(**{name: value * np.exp(h)})) for h in (1e-5, -1e-5))
        per_logarithm = analytic[:, row] * (value if row in (2, 3) else 1)
        np.testing.assert_allclose(per_logarithm / values, (up - down) / 2e-5 / values, atol=1e-6)


def test_the_papers_module_has_its_published_ratings():
    module = DeSoto(
        photocurrent=6.0,
        saturation_current=1e-10,
        resistance_series=0.35,
        resistance_shunt=600.0,
        diode_factor=1.2,
        cells_in_series=60,
        alpha_sc=0.001,
    )
    table_1 = {"i_sc": 6.0, "v_oc": 45.89, "i_mp": 5.65, "v_mp": 38.3, "p_mp": 216}
    assert module.iv_parameters() == pytest.approx(table_1, rel=2e-3)
