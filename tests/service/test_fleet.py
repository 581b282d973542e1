"""Two stations under a sky that grows brighter, which hides that one's sensor is failing."""

import sqlite3
from contextlib import closing

import pytest

from pvmon.simulation import BERKELEY
from pvmon.trends.peers import OPENING
from tests.service.plant import Plant

END = "2022-02-15"
SECOND_STATION = f"""station = "shed"
warranty_rate = 0.5

[sources.shed]
url = "sqlite:///historian.db"
table = "shed"
time = "time"
timezone = "UTC"

[stations.shed]
source = "shed"
latitude = {BERKELEY.latitude}
longitude = {BERKELEY.longitude}
poa = "poa"
module_temperature = "module_temperature"
"""


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("fleet"), "ac", days=780, extra=SECOND_STATION)
    brighter = "(1 + 0.016 * (julianday(time) - julianday('2020-01-01')) / 365)"
    plant.alter(
        "CREATE TABLE shed AS SELECT * FROM weather",
        f"UPDATE weather SET poa = poa * {brighter}",
        f"UPDATE readings SET current = current * {brighter}",
    )
    return plant


@pytest.fixture(scope="module")
def analysed(fresh, tmp_path_factory):
    plant = fresh.copy_to(tmp_path_factory.mktemp("analysed"))
    plant.run(until=END)
    return plant


def results(plant):
    events = [{**event, "id": None} for event in plant.read("events")]
    return events, plant.read("rates")


def test_the_other_station_gives_the_sensor_away(analysed):
    (event,) = analysed.read("events")
    assert (event["array_name"], event["kind"]) == ("c", "sensor_drift")
    assert event["message"].startswith(OPENING)
    assert event["size_pct"] == pytest.approx(-1.6 * 2.1, abs=0.6)
    warned = {
        (row["array_name"], row["parameter"])
        for row in analysed.read("rates")
        if OPENING in (row["warning"] or "")
    }
    assert warned == {("c", name) for name in ("photocurrent", "i_sc", "i_mp", "p_mp")}


def test_nights_end_where_one_run_does_and_keep_the_event(fresh, analysed, tmp_path):
    plant = fresh.copy_to(tmp_path)
    plant.run(until="2021-12-01")
    assert plant.read("events") == []
    plant.run(until="2022-01-25")
    (event,) = plant.read("events")
    plant.run("--array", "c", until=END)
    plant.run("--array", "a", until=END)
    assert results(plant) == results(analysed)
    assert plant.read("events")[0]["id"] == event["id"]


def test_a_night_with_nothing_new_writes_no_result(analysed, tmp_path):
    plant = analysed.copy_to(tmp_path, "results.db")
    with closing(sqlite3.connect(tmp_path / "results.db")) as store, store:
        for table in ("rates", "events"):
            for action in ("INSERT", "UPDATE", "DELETE"):
                store.execute(
                    f"CREATE TRIGGER no_{action}_{table} BEFORE {action} ON pvmon_{table} "
                    "BEGIN SELECT RAISE(ABORT, 'written'); END"
                )
    plant.run(until=END)
    assert results(plant) == results(analysed)


def test_the_verdict_goes_with_its_witness(analysed, tmp_path):
    plant = analysed.copy_to(tmp_path, "results.db")
    plant.configure("c", SECOND_STATION)
    plant.run(until=END)
    assert plant.read("events") == []
    assert not any(OPENING in (row["warning"] or "") for row in plant.read("rates"))


def test_rank_lists_the_fastest_first_and_passes_on_warnings(analysed):
    first, second = analysed.rows("rank")
    assert (first["rank"], first["array_name"], first["faster_than_warranty"]) == (1, "a", None)
    assert (second["array_name"], second["faster_than_warranty"]) == ("c", False)
    assert OPENING in analysed.pvmon("rank").stderr


def test_a_loose_thermometer_does_not_hide_the_verdict(analysed, tmp_path):
    plant = analysed.copy_to(tmp_path)
    plant.alter(
        "UPDATE shed SET module_temperature = module_temperature - poa * 0.025"
        " WHERE time > '2021-09-01'"
    )
    plant.run("--full", until=END)
    found = [(e["kind"], e["size_pct"] is None) for e in plant.read("events")]
    assert found == [("sensor_drift", False), ("sensor_drift", True)]
