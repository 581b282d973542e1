"""Any series of nightly runs leaves what one run over the whole history leaves."""

import shutil
import tempfile
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.service.plant import Plant

DAYS = 800  # long enough for a rate
END = date(2020, 1, 1) + timedelta(days=DAYS)
TABLES = ("windows", "rates", "events", "losses")


def results(plant):
    history = plant.history("b")
    return {table: getattr(history, table) for table in TABLES}, history.warnings


def in_one_run(plant):
    """Return what an empty store gets from the plant's historian and settings as they are now."""
    with tempfile.TemporaryDirectory() as folder:
        fresh = plant.copy_to(folder)
        fresh.run(until=END)
        return results(fresh)


def assert_equal(found, expected):
    for table in TABLES:
        pd.testing.assert_frame_equal(found[0][table], expected[0][table], check_exact=True)
    assert found[1] == expected[1]


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    plant = Plant(tmp_path_factory.mktemp("analysed"), "b", days=DAYS)
    plant.run(until=END)
    return plant


@pytest.fixture
def plant(analysed, tmp_path):
    return analysed.copy_to(tmp_path, "results.db")


NIGHTS = st.tuples(
    st.integers(20, DAYS - 1),  # the day of a run
    st.sampled_from(["readings", "weather"]),  # whose newest rows are wrong that night
    st.sampled_from(["late", "corrected", "fine"]),
    st.integers(1, 40),  # for how many days back
)


@settings(max_examples=5, phases=[Phase.generate])
@given(st.lists(NIGHTS, min_size=2, max_size=3, unique_by=lambda night: night[0]))
def test_nights_with_late_and_corrected_rows_equal_one_run(analysed, nights):
    with tempfile.TemporaryDirectory() as folder:
        plant = analysed.copy_to(folder)
        for day, table, trouble, days_back in sorted(nights):
            until = date(2020, 1, 1) + timedelta(days=day)
            newest = f"WHERE time >= '{until - timedelta(days=min(days_back, day - 10))}'"
            column = {"readings": "current", "weather": "poa"}[table]
            if trouble == "late":
                plant.alter(f"DELETE FROM {table} {newest}")
            elif trouble == "corrected":
                plant.alter(f"UPDATE {table} SET {column} = 0.9 * {column} {newest}")
            plant.run(until=until)
            shutil.copy(analysed.folder / "historian.db", plant.folder)
            plant.run(until=until + timedelta(days=1))
        plant.run(until=END)
        assert_equal(results(plant), results(analysed))


@pytest.mark.parametrize("option", [["--since", "2020-05-01"], ["--full"]])
def test_an_old_correction_needs_since_or_full(analysed, plant, option):
    plant.alter("UPDATE readings SET current = 0.97 * current WHERE time LIKE '2020-05-%'")
    plant.run(until=END)
    assert_equal(results(plant), results(analysed))
    plant.run(*option, until=END)
    assert not results(plant)[0]["windows"].equals(results(analysed)[0]["windows"])
    assert_equal(results(plant), in_one_run(plant))


@pytest.mark.parametrize(
    "setting",
    [
        'exclude = [["2020-08-01", "2020-08-20"]]',
        'changes = [{ date = "2021-03-10", strings = 4 }]',
        'voltage = { column = "voltage", scale = 1.02 }',
        "[analysis]\nwindow_days = 28",
    ],
)
def test_a_changed_setting_reaches_back_by_itself(analysed, plant, setting):
    plant.configure("b", setting)
    plant.run(until=END)
    assert not results(plant)[0]["windows"].equals(results(analysed)[0]["windows"])
    assert_equal(results(plant), in_one_run(plant))


def test_going_back_in_time_and_forward_again_loses_nothing(analysed, plant):
    plant.run(until="2020-10-01")
    plant.run(until=END)
    assert_equal(results(plant), results(analysed))
