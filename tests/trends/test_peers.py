from datetime import date

import pytest

from pvmon.trends.peers import compare
from tests.trends.test_ranking import rate

FIRST, DAY = date(2020, 1, 1), date(2021, 5, 3)


def judged(stations, events=(), nameplates=None, recent=None):
    """`stations` gives each one's rates of photocurrent; its arrays are called a0, a1 and so on."""
    arrays, rates = [], []
    for station, values in stations.items():
        for number, value in enumerate(values):
            name = f"{station}{number}"
            arrays.append(
                {
                    "array_name": name,
                    "station": station,
                    "nameplate_p_mp": (nameplates or {}).get(station, 270.0),
                    "first_window": FIRST,
                    "newest_window": date(2023, 1, 1),
                }
            )
            lately = value if recent is None else recent
            rates.append(rate(name, value, parameter="photocurrent"))
            rates.append(rate(name, lately, parameter="photocurrent", period="recent"))
    return compare(arrays, rates, events)


def event(name, kind="current_drop", size=5.0):
    fixed = {"start": DAY, "end": None, "message": ""}
    return {"array_name": name, "kind": kind, "size_pct": size, **fixed}


def test_a_station_whose_arrays_gain_on_the_others_has_a_failing_sensor():
    found = judged({"a": [0.9, 1.0], "b": [-0.6, -0.5]})
    assert set(found) == {"a0", "a1"}
    (drift,) = found["a0"].events
    assert (drift["kind"], drift["start"], drift["end"]) == ("sensor_drift", FIRST, None)
    assert drift["size_pct"] == pytest.approx(-4.5, abs=0.1)
    assert found["a0"].taints_rates


def test_slower_ageing_is_blamed_on_the_sensor_only_among_like_modules():
    fleet = {"a": [-0.3, -0.4], "b": [-1.8, -1.9], "c": [-1.7, -1.8]}
    assert set(judged(fleet)) == {"a0", "a1"}
    assert judged(fleet, nameplates={"a": 400.0}) == {}
    assert judged({"a": fleet["a"], "b": fleet["b"]}) == {}


def test_sound_stations_and_a_lone_one_are_left_alone():
    assert judged({"a": [-0.3, -0.5], "b": [-0.8], "c": [-2.5, -2.4]}) == {}
    assert judged({"a": [1.0, 1.1]}, [event("a0"), event("a1")]) == {}
    assert judged({}) == {}


def test_a_sensor_put_right_leaves_only_the_warning():
    assert judged({"a": [1.0], "b": [-0.5]}, recent=-0.5) == {"a0": ((), True)}


def test_an_array_that_has_found_the_drift_itself_is_not_told_twice():
    assert set(judged({"a": [0.9, 1.0], "b": [-0.6]}, [event("a0", "sensor_drift")])) == {"a1"}


def test_a_drop_shared_by_one_station_alone_points_to_its_sensor():
    fleet = {"a": [-0.5] * 3, "b": [-0.5] * 3}
    drops = [event(f"a{number}") for number in range(3)]
    found = judged(fleet, drops)
    assert [(name, one.events[0]["start"]) for name, one in found.items()] == [
        *(("a0", DAY), ("a1", DAY), ("a2", DAY))
    ]
    assert judged(fleet, drops[:2]) == {}
    assert judged(fleet, [*drops[:2], event("a2", size=20.0)]) == {}
    assert judged(fleet, drops + [event(f"b{number}") for number in range(3)]) == {}  # a dust storm
