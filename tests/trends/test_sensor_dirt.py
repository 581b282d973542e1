from datetime import date

import numpy as np

from pvmon.simulation import Fault
from tests.trends.plants import assert_events, plant_of, power_rate, weather


def dirty_each_summer(days):
    """The sensor loses 7% from April until it is washed on the 300th day of each year."""
    plant, day = plant_of(days), np.arange(len(weather(days))) / 24 % 365
    plant.readings["poa"] *= np.where(day < 300, np.interp(day, (100, 300), (1.0, 0.93)), 1.0)
    return plant


def test_washing_a_dirty_sensor_is_no_fault_of_the_array():
    history = dirty_each_summer(1096).run()
    washings = history.events.dropna(subset="end")
    assert set(history.events["kind"]) == {"sensor_drift"}
    assert washings["end"].dt.month.tolist() == [10, 10, 10]
    assert "Dirt builds up on the irradiance sensor" in power_rate(history)["warning"]


def test_the_first_washing_cannot_be_told_from_a_fault_and_says_so():
    history = dirty_each_summer(400).run(date(2020, 12, 15))
    assert_events(history, ("current_drop", "2020-10-27", None))
    assert "cleaned the sensor" in history.events["message"][0]


def test_a_fault_at_the_height_of_the_season_is_no_washing():
    season = 1 - 0.025 * np.cos(2 * np.pi * np.arange(len(weather(640))) / 24 / 365)
    history = plant_of(640, Fault(start="2021-07-01", photocurrent=0.95), light=season).run()
    assert_events(history, ("current_drop", "2021-07-01", None))
