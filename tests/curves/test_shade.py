import numpy as np
import pytest
from pvlib import pvsystem

from pvmon.curves import Trace, shaded_cell
from pvmon.errors import InputError
from tests.curves.truth import CELLS, cell_elements, elements, real_shaded, shaded_sweep

BETA = pvsystem.v_from_i(0, *elements(1000, 46)) / pvsystem.v_from_i(0, *elements(1000, 45)) - 1


def analyse(light, poa=1000, temp_cell=45, told=True, cells=CELLS, **sweep):
    clear = Trace(*shaded_sweep(1, 1000, 45, cells, **sweep), poa=1000, temp_cell=45)
    conditions = {"poa": poa, "temp_cell": temp_cell} if told else {}
    shaded = Trace(*shaded_sweep(light, poa, temp_cell, cells, **sweep), **conditions)
    return shaded_cell(clear, shaded, cells_in_series=cells, beta=BETA)


@pytest.mark.parametrize("light", [0.1, 0.5, 0.8])
@pytest.mark.parametrize(
    ("poa", "temp_cell", "told"), [(1000, 45, True), (960, 47, True), (1040, 43, False)]
)
def test_the_cells_circuit_is_recovered_across_a_change_of_weather(light, poa, temp_cell, told):
    cell = analyse(light, poa, temp_cell, told)
    truth = cell_elements(light, poa, temp_cell)
    found = cell.fit.parameters
    assert found["photocurrent"] == pytest.approx(truth[0], rel=0.002)
    assert found["resistance_shunt"] == pytest.approx(truth[3], rel=0.02)
    assert found["resistance_series"] == pytest.approx(truth[2], rel=0.06)
    assert found["diode_factor"] == pytest.approx(1.1, rel=0.06)
    assert cell.light == pytest.approx(light, abs=0.003)
    assert cell.warming == pytest.approx(temp_cell - 45, abs=0.1)
    own = cell.fit.curve
    assert own.voltage == pytest.approx(pvsystem.v_from_i(own.current, *truth), abs=0.25)


def test_in_steady_weather_the_subtraction_is_the_cells_true_curve():
    cell = analyse(0.4)
    truth = pvsystem.v_from_i(cell.current, *cell_elements(0.4, 1000, 45))
    assert cell.voltage[1:] == pytest.approx(truth[1:], abs=0.003)
    assert cell.voltage.min() < -10  # as far as the bypass diode lets it go


def test_the_papers_four_cell_module_without_a_bypass_diode():
    cell = analyse(0.5, told=False, cells=4, group=0, points=100, noise=0.001)
    assert cell.light == pytest.approx(0.5, abs=0.002)
    assert cell.fit.parameters["diode_factor"] == pytest.approx(1.1, rel=0.1)
    assert "taken to have had the same light" in cell.notes[0]


def test_noise_that_hides_the_knee_is_admitted_and_leaves_light_and_shunt_right():
    cell = analyse(0.5, points=100, noise=0.003)
    assert "not measured" in cell.notes[-1]
    assert np.isnan(cell.fit.standard_errors["diode_factor"])
    assert cell.light == pytest.approx(0.5, abs=0.005)
    assert cell.fit.parameters["resistance_shunt"] == pytest.approx(400 / CELLS, rel=0.05)


def test_a_thermometer_that_the_voltages_contradict_is_overruled():
    clear = Trace(*shaded_sweep(1, 1000, 45), temp_cell=45)
    shaded = Trace(*shaded_sweep(0.5, 1000, 45), temp_cell=48)
    cell = shaded_cell(clear, shaded, cells_in_series=CELLS, beta=BETA)
    assert cell.warming == pytest.approx(0, abs=0.05)
    assert "temperatures differ by +3.0 K" in " ".join(cell.notes)


@pytest.mark.parametrize(
    ("shaded", "neighbours"), [(68, [69]), (70, [69, 71]), (72, [71, 73]), (74, [73])]
)
def test_a_real_cells_photocurrent_is_the_tread_of_its_step(shaded, neighbours):
    voltage, current = np.array(real_shaded(shaded))
    steep = (current > 0.1) & (current < 5)
    tread = current[steep][np.abs(np.gradient(current[steep], voltage[steep])).argmin()]
    for clear in neighbours:
        cell = shaded_cell(
            Trace(*real_shaded(clear), temp_cell=45), Trace(voltage, current), cells_in_series=96
        )
        assert cell.fit.parameters["photocurrent"] == pytest.approx(tread, abs=0.03)
        assert 0.55 < cell.voltage.max() < 0.75
        assert 4 < cell.power_loss_pct < 7


@pytest.mark.parametrize(
    ("clear", "shaded", "points", "message"),
    [
        (0.5, 1, 200, "swapped"),
        (1, 1, 200, "none is shaded enough"),
        (1, 0, 200, "the shaded cell is dark"),
        (1, 0.1, 40, "too few points"),
    ],
)
def test_a_pair_that_shows_no_cell_says_why(clear, shaded, points, message):
    pair = (Trace(*shaded_sweep(light, points=points), temp_cell=25) for light in (clear, shaded))
    with pytest.raises(InputError, match=message):
        shaded_cell(*pair, cells_in_series=CELLS)


@pytest.mark.parametrize(("first", "second"), [(61, 40), (80, 17), (96, 77), (32, 92), (69, 71)])
def test_two_clear_traces_from_different_hours_show_no_shaded_cell(first, second):
    pair = Trace(*real_shaded(first), temp_cell=45), Trace(*real_shaded(second))
    with pytest.raises(InputError, match=r"not by one shaded cell|none is shaded"):
        shaded_cell(*pair, cells_in_series=96)
