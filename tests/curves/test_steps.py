import numpy as np
import pytest

from pvmon.curves import compare_circuits, fit_curve
from tests.curves.truth import CELLS, real_shaded, shaded_sweep, sweep


def fit(points, cells=CELLS):
    return fit_curve(*points, cells_in_series=cells, temp_cell=45)


@pytest.mark.parametrize(
    ("row", "steps"), [(68, 1), (69, 0), (70, 1), (71, 0), (72, 1), (73, 0), (74, 1)]
)
def test_real_traces_have_a_step_where_a_cell_was_shaded(row, steps):
    assert len(fit(real_shaded(row), cells=96).steps) == steps


@pytest.mark.parametrize("light", [0.1, 0.4, 0.7])
def test_a_shaded_cell_makes_one_step_and_the_row_has_no_parameters(light):
    result = fit(shaded_sweep(light, noise=0.002))
    assert len(result.steps) == 1
    row = result.row()
    assert row["status"] == "steps"
    assert "no single diode describes it" in row["message"]
    assert "resistance_series" not in row


def test_steps_under_one_stretch_of_the_envelope_are_each_found_at_their_current():
    corners = [(0, 9), (20, 8.95), (21, 6), (25, 5.99), (26, 4), (30, 3.99), (31, 3), (37, 2.99)]
    voltage = np.linspace(0, 38, 200)
    current = np.interp(voltage, *zip(*corners, (38, 0), strict=True))
    levels = [step.current for step in fit((voltage, current)).steps]
    assert levels == pytest.approx([6, 4, 3], abs=0.02)


def test_noise_in_current_and_voltage_is_not_taken_for_a_step():
    for seed in range(60):
        voltage, current = sweep(points=(30, 100, 1000)[seed % 3], noise=0.01, seed=seed)
        jitter = np.random.default_rng(seed + 99).normal(0, 0.1, voltage.size)
        assert not fit((voltage + jitter, current)).steps


def test_a_curve_with_steps_supports_no_circuit():
    best, fits = compare_circuits(*shaded_sweep(0.4), cells_in_series=CELLS, temp_cell=25)
    assert best is None
    assert {each.status for each in fits} == {"steps"}
