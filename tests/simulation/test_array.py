import numpy as np
import pytest

from pvmon.simulation import Fault, Operation, simulate
from tests.climates import generated


def test_the_papers_case_starts_at_its_published_ratings_and_ages_as_stated():
    plant = simulate(generated(1461))
    table_1 = {"v_mp": 38.3, "i_mp": 5.65, "v_oc": 45.89, "p_mp": 216}
    assert plant.truth.iloc[0][list(table_1)].to_dict() == pytest.approx(table_1, rel=2e-3)
    table_2 = {"v_mp": -0.64, "v_oc": -0.37, "p_mp": -1.564}
    assert plant.true_rates()[list(table_2)].to_dict() == pytest.approx(table_2, rel=0.03)


def test_a_lost_string_takes_current_and_a_lost_module_voltage():
    weather = generated(3)
    whole = simulate(weather).readings
    lit = whole["poa"] > 200
    for fault, shares in (({"strings_lost": 1}, (1, 0.8)), ({"modules_lost": 1}, (0.9, 1))):
        faulty = simulate(weather, faults=[Fault(start="2020-01-01", **fault)]).readings
        ratios = (faulty / whole)[lit][["voltage", "current"]]
        np.testing.assert_allclose(ratios, np.broadcast_to(shares, ratios.shape), rtol=1e-3)


def test_a_limited_inverter_raises_the_voltage_to_hold_its_power():
    weather = generated(3)
    free = simulate(weather).readings
    held = simulate(weather, operation=Operation(power_limit=2000)).readings
    over = free["voltage"] * free["current"] > 2000
    assert over.any()
    np.testing.assert_allclose((held["voltage"] * held["current"])[over], 2000, rtol=1e-5)
    assert (held["voltage"] > free["voltage"])[over].all()
