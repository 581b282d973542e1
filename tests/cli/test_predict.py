import pandas as pd
import pytest

from pvmon.simulation import generate_weather, simulate
from tests.service.plant import Plant

HEADER = "time,poa,module_temperature\n"
NOON = "2020-04-15 12:00,800,45\n"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("predict"))
    plant.run()
    return plant


def predict(plant, text, *options, array="a", exits=0):
    path = plant.folder / "weather.csv"
    path.write_text(text, encoding="utf-8")
    return plant.pvmon("predict", "--array", array, "--weather", path, *options, exits=exits)


def table(plant, text, *options):
    lines = predict(plant, text, "--format", "csv", *options).stdout.splitlines()
    assert lines[0] == "time,v_mp,i_mp,p_mp"
    return [line.split(",") for line in lines[1:]]


def test_the_next_week_is_predicted_for_the_whole_array(plant):
    week = simulate(generate_weather(days=98, interval="1h")).readings.tail(7 * 24)
    rows = table(plant, week[["poa", "module_temperature"]].to_csv())
    assert [pd.Timestamp(row[0]) for row in rows] == week.index.tolist()
    true = week["voltage"] * week["current"]
    assert [float(row[3]) for row in rows] == pytest.approx(true.tolist(), rel=0.01, abs=10)


def test_units_in_the_header_are_converted(plant):
    text = "Time;POA [kW/m²];Module Temperature (°F)\n2020-04-15 12:00;0,8;113\n"
    (plain,), (converted,) = table(plant, HEADER + NOON), table(plant, text)
    assert float(converted[3]) == pytest.approx(float(plain[3]))


def test_a_zone_turns_local_times_into_utc(plant):
    (row,) = table(plant, HEADER + NOON, "--timezone", "America/Los_Angeles")
    assert row[0] == "2020-04-15T19:00:00+00:00"


def test_unusable_rows_stay_empty_and_are_counted(plant):
    text = HEADER + NOON + "2020-04-15 13:00,-9999,45\n2020-04-15 14:00,700,\n"
    assert [bool(row[3]) for row in table(plant, text)] == [True, False, False]
    assert "2 of 3 rows are left empty" in predict(plant, text).stderr


def test_irradiance_in_kilowatts_is_pointed_out(plant):
    assert "kW/m²" in predict(plant, HEADER + "2020-04-15 12:00,0.8,45\n").stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,ghi,temp_air\n" + NOON, 'no column "poa"'),
        ("time,poa,wind_speed\n" + NOON, '"module_temperature" or "temp_air"'),
        ("time,poa [Wh],temp_air\n" + NOON, 'is in "Wh"'),
        (HEADER, "no rows"),
    ],
)
def test_a_wrong_file_gets_a_message(plant, text, words):
    assert words in predict(plant, text, exits=1).stderr


def test_an_array_without_a_fit_gets_a_message(tmp_path):
    young = Plant(tmp_path)
    young.run(until="2020-01-02")
    assert "no fitted window" in predict(young, HEADER + NOON, exits=1).stderr
