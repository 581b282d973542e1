"""A table written in a random dialect reads back as it was, or is refused as ambiguous."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from pvmon.errors import InputError
from pvmon.sources.files import read_table, table_times

TIME_FORMATS = (
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p"),
    *("%d/%m/%Y %H:%M", "%d-%b-%Y %H:%M", "%d.%m.%Y|%H:%M", "%m/%d/%Y|%I:%M %p", "%Y%m%d|%H%M%S"),
    "serial",
)
NAMES = ["Spannung Süd", "current", "T [°C]"]

dialects = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        "delimiter": st.sampled_from(",;\t|"),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "marks": st.sampled_from([(".", ""), (",", ""), (".", ","), (",", "."), (",", "\u00a0")]),
        "places": st.integers(0, 4),
        "missing": st.sampled_from(["", "-", "N/A", "NAN"]),
        "time": st.sampled_from(TIME_FORMATS),
        "title": st.lists(st.sampled_from([["Roof, March"], [], ["Serial", "4711"]]), max_size=3),
        **dict.fromkeys(["declared", "units", "repeated", "newest_first"], st.booleans()),
    }
    # Between commas, 1.000 is one unless some other number has a decimal comma.
).filter(lambda d: (d["delimiter"], d["marks"], d["places"]) != (",", (",", "."), 0))
cells = st.none() | st.floats(-99, 99) | st.floats(0, 2e6)
tables = st.lists(st.tuples(st.floats(0, 1500), cells, cells), min_size=2, max_size=12)
starts = st.datetimes(datetime(2005, 1, 1), datetime(2035, 1, 1))


def write_number(value, dialect):
    if value is None:
        return dialect["missing"]
    decimal, thousands = dialect["marks"]
    return f"{value:,.{dialect['places']}f}".translate({ord("."): decimal, ord(","): thousands})


def write_time(time, dialect):
    if dialect["time"] == "serial":
        days = (time - datetime(1899, 12, 30)) / timedelta(days=1)
        return [f"{days:.8f}".replace(".", dialect["marks"][0])]
    return time.strftime(dialect["time"]).split("|")


def write_table(times, table, dialect):
    rows = [
        write_time(time, dialect) + [write_number(value, dialect) for value in values]
        for time, values in zip(times, table, strict=True)
    ]
    clock = ["date", "time"] if "|" in dialect["time"] else ["time"]
    header = [clock + NAMES] + [[""] * len(clock) + ["V", "A", "°C"]] * dialect["units"]
    rows[1:1] = [[], *header] * dialect["repeated"]
    text = io.StringIO(newline="")
    text.write(f"sep={dialect['delimiter']}{dialect['newline']}" * dialect["declared"])
    csv.writer(
        text,
        delimiter=dialect["delimiter"],
        lineterminator=dialect["newline"],
        quoting=dialect["quoting"],
    ).writerows(dialect["title"] + header + rows)
    return text.getvalue().encode(dialect["encoding"])


@settings(max_examples=200)
@given(dialect=dialects, table=tables, start=starts, minutes=st.sampled_from([1, 15, 60, 2000]))
def test_no_dialect_is_misread(tmp_path_factory, dialect, table, start, minutes):
    step = timedelta(minutes=-minutes if dialect["newest_first"] else minutes)
    times = [start.replace(second=0, microsecond=0) + n * step for n in range(len(table))]
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_bytes(write_table(times, table, dialect))

    try:
        frame = read_table(path)
    except InputError as error:
        assert "decimal =" in str(error)
        assert dialect["places"] in (0, 3)
        frame = read_table(path, decimal=dialect["marks"][0])
    try:
        found = table_times(frame)
    except InputError as error:
        assert "day_first =" in str(error)
        assert all(time.day <= 12 for time in times)
        found = table_times(frame, day_first=dialect["time"].startswith("%d"))

    assert list(found) == times
    rounded = [[np.nan if v is None else round(v, dialect["places"]) for v in row] for row in table]
    assert_array_equal(frame[NAMES], rounded)
