import pytest

from pvmon.errors import InputError
from tests.sources.plants import assert_same, configure, read, readings, span, utc, write


def test_times_imported_from_a_csv_read_as_they_would_in_the_file(database_url, tmp_path):
    rows = readings("2021-12-29", periods=6 * 24, freq="h")
    forms = {"t": "%d.%m.%Y %H:%M", "us": "%m/%d/%y %I:%M %p", "day": "%d/%m/%Y", "clock": "%H:%M"}
    write(database_url, rows.assign(**{name: rows.index.strftime(f) for name, f in forms.items()}))
    start, end = utc("2022-01-02 05:00"), utc("2022-01-03")  # 2 January, or 1 February?
    for time in ("t", "us", ["day", "clock"]):
        path = configure(tmp_path, database_url, {"time": time})
        assert_same(read(path, start, end)[0], rows["2022-01-02 05:00":"2022-01-02 23:00"])
        assert span(path) == (rows.index[0], rows.index[-1])


def test_an_open_order_of_day_and_month_needs_the_setting(tmp_path):
    url, rows = f"sqlite:///{tmp_path}/x.db", readings("2021-06-01")
    write(url, rows.assign(t=rows.index.strftime("%d/%m/%Y %H:%M")))
    with pytest.raises(InputError, match=r"sources.db.time: .*1 June or 6 January.*day_first"):
        read(configure(tmp_path, url))
    assert_same(read(configure(tmp_path, url, {"day_first": True}))[0], rows)


def test_rows_that_arrive_during_a_run_are_read(tmp_path):
    url, rows = f"sqlite:///{tmp_path}/x.db", readings("2021-06-20")
    written = rows.assign(t=rows.index.strftime("%d/%m/%Y %H:%M"))
    write(url, written[:50])
    _, record = read(configure(tmp_path, url))
    write(url, written[50:])
    assert len(record.read(utc("2021-06-01"), utc("2021-07-01")).electrical) == len(rows)
    assert not record.dropped
