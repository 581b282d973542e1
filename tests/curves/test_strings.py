import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pvlib import pvsystem

from pvmon.curves import string_curve
from pvmon.errors import ConfigError
from pvmon.physics.diode import Circuit
from tests.curves.truth import elements

LIGHT, DARK, SERIES, SHUNT, THERMAL = elements()
MODULE = Circuit(LIGHT, DARK, SERIES, 1 / SHUNT, THERMAL)


def swept_voltage(shares, current):
    """Add up pvlib's voltages of the groups, each clamped by its diode."""
    voltages = {}
    for share in set(shares):
        group = LIGHT * share, DARK, SERIES / 3, SHUNT / 3 / max(share, 1e-9), THERMAL / 3
        voltages[share] = np.maximum(pvsystem.v_from_i(current, *group), -0.5)
    return sum(voltages[share] for share in shares)


@given(st.lists(st.integers(0, 20), min_size=2, max_size=11))
def test_every_maximum_of_a_dense_sweep_is_found_and_no_other(twentieths):
    shares = [1.0] * (3 - len(twentieths) % 3) + [each / 20 for each in twentieths]
    current = np.linspace(0, 1.01 * LIGHT, 30_000)
    power = current * swept_voltage(shares, current)
    peaks = np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] > power[2:]))[::-1] + 1
    string = string_curve(MODULE, shares)
    assert string.i_mp == pytest.approx(current[peaks], abs=1e-3)
    assert string.p_mp == pytest.approx(power[peaks], rel=1e-4)
    assert string.p_mp[string.best] == pytest.approx(power.max(), rel=1e-4)


def test_the_curve_runs_from_short_to_open_circuit_through_the_swept_points():
    shares = [1, 1, 0.6, 0.6, 0.2, 1]
    string = string_curve(MODULE, shares)
    assert string.voltage == pytest.approx(swept_voltage(shares, string.current), abs=1e-6)
    assert (string.voltage[0], string.current[-1]) == pytest.approx((0, 0), abs=1e-6)
    assert 0 <= np.diff(string.voltage).min() <= np.diff(string.voltage).max() < 1


def test_even_light_gives_the_modules_own_power():
    power = pvsystem.singlediode(*elements())["p_mp"]
    assert string_curve(MODULE, [1] * 30).p_mp == pytest.approx([10 * power])


@pytest.mark.parametrize(
    ("light", "message"),
    [([1, 1], "Give 3 for each module"), ([1000, 400, 400], "W/m²"), ([0, 0, 0], "no power")],
)
def test_impossible_light_is_refused(light, message):
    with pytest.raises(ConfigError, match=message):
        string_curve(MODULE, light)
