import numpy as np
import pandas as pd
import pytest

import pvmon
from pvmon.cleaning.clock import clock_offsets
from pvmon.simulation import Sensors, simulate
from pvmon.simulation.dirt import on_local_clock, troubled_operation
from tests.climates import generated

ELECTRICAL = ["voltage", "current"]


@pytest.fixture(scope="module")
def plant():
    return simulate(generated(366))


def share_on_time(found, truth):
    """The share of daylight readings whose corrected time carries their true current."""
    lit = found[found["current"] > 1].set_index("time")["current"]
    return np.isclose(lit, truth["current"].reindex(lit.index)).mean()


@pytest.mark.parametrize("hours", [-8, -1, 0.5, 2])
def test_an_inverter_in_another_zone_is_moved_to_its_station(plant, hours):
    log = Sensors().measure(plant.readings[: 96 * 42])
    inverter = log[ELECTRICAL].shift(freq=pd.Timedelta(hours=hours))
    found = pvmon.label_readings(inverter, plant.array, weather=log.drop(columns=ELECTRICAL))
    assert share_on_time(found, log) > 0.99


def test_shade_snow_and_clipping_are_no_clock_shift():
    weather = generated(366)
    plant = simulate(
        weather, operation=troubled_operation(weather, simulate(weather[:99]).array.site, 10_800)
    )
    log = Sensors().measure(plant.readings)
    assert share_on_time(pvmon.label_readings(log, plant.array), log) == 1


@pytest.mark.parametrize("follows", ["inverter", "station", "both"])
def test_undeclared_daylight_saving_is_undone(plant, follows):
    log = Sensors().measure(plant.readings)
    secret = on_local_clock(log, "America/Los_Angeles")
    inverter = (log if follows == "station" else secret)[ELECTRICAL]
    station = (log if follows == "inverter" else secret).drop(columns=ELECTRICAL)
    assert share_on_time(pvmon.label_readings(inverter, plant.array, weather=station), log) > 0.995


def test_shifts_are_dated_to_the_day_and_not_searched_for_twice():
    days = np.arange(18_000, 18_400)
    errors = np.random.default_rng(1).normal(0.1, 0.1, 400) + (days < 18_100) - (days >= 18_300) * 2
    errors[::11] = np.nan
    offsets, searches = clock_offsets(days, errors, {})
    assert offsets == [(18_000, 3600.0), (18_100, 0.0), (18_300, -7200.0)]
    # An answer planted in the memo is believed, so no solver ran.
    assert clock_offsets(days, errors, {key: [] for key in searches})[0] == []
