import numpy as np
import pandas as pd
import pytest

from benchmarks import findings_cases as cases
from benchmarks.field_records import pvdaq_1403
from pvmon.physics.desoto import DeSoto
from pvmon.simulation import PAPER, Ageing, simulate
from pvmon.trends.prediction import predict
from pvmon.vocabulary import CIRCUIT_PARAMETERS
from tests.support import public_data
from tests.trends.plants import weather

NAMES = (*CIRCUIT_PARAMETERS, "cells_in_series", "alpha_sc")
MODULE = DeSoto(**{name: getattr(PAPER, name) for name in NAMES})
NONE = Ageing(**dict.fromkeys((*CIRCUIT_PARAMETERS, "photocurrent_swing"), 0))


@pytest.mark.parametrize("given", [["module_temperature"], ["temp_air", "wind_speed"]])
def test_the_true_parameters_give_pvlib_s_output(given):
    truth = simulate(weather(5), ageing=NONE)
    found = predict(MODULE, truth.array, truth.readings[["poa", *given]])
    np.testing.assert_allclose(
        found[["v_mp", "i_mp"]], truth.readings[["voltage", "current"]], 1e-6
    )


def test_night_gives_zero_and_a_missing_value_nothing():
    rows = pd.DataFrame(
        {"poa": [-2, np.nan, 500, np.inf], "module_temperature": [np.nan, 9, np.nan, 9]}
    )
    found = predict(MODULE, simulate(weather(5)).array, rows)
    np.testing.assert_equal(found["p_mp"].to_numpy(), [0, np.nan, np.nan, np.nan])


@pytest.mark.parametrize("module", cases.MODULES)
def test_a_week_ahead_is_within_half_a_percent(module):
    sky = weather(500, "15min")
    plant = cases.dirty_plant(sky, module)
    fitted, _ = cases.forecast_errors(plant, simulate(sky, module).readings, plant.run())
    assert fitted < 0.5


def test_it_beats_the_nameplate_on_real_data():
    plant = cases.Plant(**pvdaq_1403(public_data("field").parent))
    plant = plant._replace(readings=plant.readings.loc["2016":])
    fitted, nameplate = cases.forecast_errors(plant, cases.working_hours(plant), plant.run())
    assert fitted < 0.7 * nameplate
