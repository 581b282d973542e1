import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pvmon.curves import fit_curve
from pvmon.errors import InputError
from tests.curves.truth import CELLS, sweep

V, I = sweep(noise=0.001)  # noqa: E741
NOISE = np.random.default_rng(0).normal(size=V.size)


def fit(voltage, current, cells=CELLS, temp_cell=25, **options):
    return fit_curve(voltage, current, cells_in_series=cells, temp_cell=temp_cell, **options)


@given(
    order=st.permutations(range(V.size)),
    repeats=st.lists(st.integers(0, V.size - 1)),
    volts=st.sampled_from([1, -1]),
    amps=st.sampled_from([1, -1]),
)
def test_order_repeats_and_signs_do_not_matter(order, repeats, volts, amps):
    rows = [*order, *repeats]
    assert fit(volts * V[rows], amps * I[rows]).parameters == fit(V, I).parameters


@pytest.mark.parametrize(
    ("voltage", "current", "note"),
    [
        ([0, 0, 0], [0, 0, 0], ""),
        ([np.nan, 12.0], [3.0, np.inf], "without two numbers: 2"),
        ([-9999, 15.2], [4.0, 9999], "far off the curve: 2"),
        ([15.2], [2.0], "far off the curve: 1"),
        ([-0.5], [14.0], "far off the curve: 1"),
    ],
    ids=["padding", "gaps", "sentinels", "dropout", "inrush"],
)
def test_points_that_are_no_measurement_are_left_out_and_counted(voltage, current, note):
    result = fit([*V, *voltage], [*I, *current])
    assert result.parameters == fit(V, I).parameters
    assert note in result.row()["message"]


def test_zeros_past_open_circuit_do_not_bend_the_fit():
    voltage, current = sweep()
    result = fit([*voltage, *np.linspace(39, 45, 12)], [*current, *np.zeros(12)])
    assert result.parameters == pytest.approx(fit(voltage, current).parameters, rel=1e-4)


@pytest.mark.parametrize(
    ("voltage", "current", "message"),
    [
        ([], [], "too few points: 0"),
        (V[::20], I[::20], "too few points: 4"),
        (np.tile(V[::20], 9), np.tile(I[::20], 9), "too few points: 4"),
        (V, I[1:], "80 voltages and 79 currents"),
        (V, 0 * I, "dark"),
        (V, 0.002 * NOISE, "dark"),
        (V, I - 9, "dark"),
        (V, 1e-7 * I, "dark"),
        (V, 5 + 0 * I, "flat"),
        (V, 5 + 0.01 * NOISE, "flat"),
        (V[:50], I[:50], "flat"),
        (30 + 0 * V, I, "flat"),
        (V[-10:], I[-10:], "does not pass through the maximum power point"),
        (V, 9 - V / 4.2, "straight line"),
        (np.arange(1_000_001), np.arange(1_000_001), "limit is 1,000,000"),
    ],
)
def test_a_trace_that_cannot_be_fitted_says_why(voltage, current, message):
    with pytest.raises(InputError, match=message):
        fit(voltage, current)


@pytest.mark.parametrize("cells", [1, 600])
def test_an_impossible_cell_count_is_refused_with_a_likely_one(cells):
    with pytest.raises(InputError, match=r"cell count contradicts the voltage.*about 64 cells"):
        fit(V, I, cells)


def test_a_half_cut_modules_count_is_doubted():
    assert "half their cells in series: 60" in fit(V, I, 120).row()["message"]


def test_kelvin_is_not_taken_for_celsius():
    with pytest.raises(InputError, match="kelvin"):
        fit(V, I, temp_cell=298.15)


def test_a_sweep_that_stops_early_says_what_is_extrapolated():
    assert "v_oc is extrapolated" in fit(V[:-4], I[:-4]).row()["message"]


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(
    edits=st.lists(st.tuples(st.integers(0, 19), st.floats(), st.floats()), max_size=20),
    first=st.integers(0, 15),
    model=st.sampled_from(["3p", "5p"]),
)
def test_any_damage_gives_a_finite_fit_or_a_message(edits, first, model):
    voltage, current = sweep(points=20)
    for row, v, i in edits:
        voltage[row], current[row] = v, i
    with contextlib.suppress(InputError):
        assert np.isfinite(fit(voltage[first:], current[first:], model=model).row()["rmse"])
