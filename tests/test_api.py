import subprocess
import sys

import numpy as np
import pandas as pd
import pvlib
import pytest

import pvmon
from pvmon.simulation import Sensors, simulate
from tests.climates import generated


@pytest.fixture(scope="module")
def plant():
    return simulate(generated(56))


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, pvmon; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_public_name_loads():
    assert all(callable(getattr(pvmon, name)) for name in pvmon.__all__)


def test_readings_alone_give_the_whole_arrays_power(plant):
    windows = pvmon.analyze(plant.readings.tz_convert("America/Los_Angeles")).windows
    assert windows["window_start"].dt.day.tolist() == [1, 15, 29, 12]
    np.testing.assert_allclose(windows["p_mp"], 50 * plant.truth_over(windows)["p_mp"], rtol=0.005)


def test_the_callers_frame_is_left_as_it_was(plant):
    readings = plant.readings.copy()
    readings.iloc[50, 0] = -9999
    before = readings.copy()
    pvmon.analyze(readings, plant.array)
    pd.testing.assert_frame_equal(readings, before)


def test_a_window_gives_pvlib_the_same_power(plant):
    window = pvmon.analyze(Sensors().measure(plant.readings), plant.array).windows.iloc[1]
    elements = pvlib.pvsystem.calcparams_desoto(1000, 25, **pvmon.to_pvlib(window))
    assert pvlib.pvsystem.singlediode(*elements)["p_mp"] == pytest.approx(window["p_mp"], rel=1e-6)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.tz_localize(None), "tz_localize"),
        (lambda frame: frame.reset_index(), "index of times"),
        (lambda frame: frame.rename(columns={"poa": "POA"}), 'no column "poa". Did you mean "POA"'),
        (lambda frame: frame[["voltage", "current", "poa"]], "add module_temperature"),
        (lambda frame: frame[:0], "no rows"),
    ],
)
def test_a_frame_that_cannot_be_analysed_says_why(plant, spoil, message):
    with pytest.raises(pvmon.PvmonError, match=message):
        pvmon.analyze(spoil(plant.readings))
