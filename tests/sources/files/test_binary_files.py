"""Workbooks and Parquet."""

import zipfile
from datetime import date, datetime, time
from math import nan

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pvmon.errors import InputError
from pvmon.sources.files import read_table, table_times

NOON = datetime(2024, 3, 4, 12)
TABLE = [["time", "v"], [NOON, 1.234], [NOON, 2.345]]


def test_typed_cells_and_text_cells_read_alike(workbook):
    rows = [["Report"], [], ["time", "typed", "text"], [NOON, 1.234, "1,5"], [NOON, "-", "1,234"]]
    frame = read_table(workbook(Data=rows))
    assert_array_equal(frame[["typed", "text"]], [[1.234, 1.5], [nan, 1.234]])
    assert list(table_times(frame)) == [NOON, NOON]


def test_a_date_cell_and_a_time_cell_make_a_time(workbook):
    frame = read_table(workbook(Data=[["Date", "Time", "v"], [date(2024, 3, 4), time(12), 1]]))
    assert list(table_times(frame)) == [NOON]


def test_a_number_that_names_a_device_keeps_its_spelling(workbook, source):
    workbook(Data=[["time", "string", "v"], [NOON, 1.1, 5], [NOON, 2, 5]])
    assert source("log.xlsx", device="string").devices() == ["1.1", "2"]


def test_a_cover_sheet_is_passed_over(workbook):
    path = workbook(Cover=[["Plant", "Roof"], ["Exported", NOON]], Data=TABLE)
    assert read_table(path)["v"].tolist() == [1.234, 2.345]


def test_between_sheets_of_readings_the_user_chooses(workbook):
    path = workbook(East=TABLE, West=[["time", "v"], [NOON, 7]])
    with pytest.raises(InputError, match=r'"East", "West".*sheet = '):
        read_table(path)
    assert read_table(path, sheet="west")["v"][0] == read_table(path, sheet=2)["v"][0] == 7
    with pytest.raises(InputError, match='Did you mean "West"'):
        read_table(path, sheet="Wset")


def test_content_decides_and_not_the_extension(workbook, write):
    assert read_table(write(workbook(Data=TABLE).read_bytes(), "log.csv"))["v"][0] == 1.234
    assert read_table(write("a,b\n1,2\n", "text.xlsx"))["b"][0] == 2


def test_an_archive_is_not_taken_for_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("log.csv", "a,b\n1,2\n")
    with pytest.raises(InputError, match="Unpack it"):
        read_table(tmp_path / "logs.zip")


@pytest.mark.parametrize("name", [None, "stamp"])
def test_a_parquet_index_is_the_time_and_keeps_its_zone(tmp_path, source, name):
    index = pd.DatetimeIndex([NOON], name=name).tz_localize("America/Denver")
    columns = {"v": [3], "text": ["1,5"], "unit": pd.Categorical(["A"]), "made": [NOON]}
    pd.DataFrame(columns, index=index).to_parquet(tmp_path / "log.parquet")
    table = source("log.parquet", device="unit")
    frame = table.read("A", ["v", "text"], index[0], index[0] + pd.Timedelta("1s"))
    assert frame.to_dict("index") == {pd.Timestamp("2024-03-04 19:00Z"): {"v": 3, "text": 1.5}}
