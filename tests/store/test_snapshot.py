import os
from datetime import UTC, date, datetime

import pytest

from pvmon.errors import ConfigError, UnreachableError
from pvmon.store import (
    ARRAY_KEYS,
    EVENT_KEYS,
    LOSS_KEYS,
    RATE_KEYS,
    WINDOW_KEYS,
    NoResultsError,
    Store,
    StoreError,
    UnknownArrayError,
)
from tests.store.support import cut_connections, event, made_up_history, save


def test_reading_creates_nothing(store, tmp_path):
    for _ in range(2):
        with pytest.raises(NoResultsError, match="pvmon run"), store.snapshot():
            pass
    with pytest.raises(NoResultsError):
        store.acknowledge([1], "on call", None)
    assert list(tmp_path.iterdir()) == []


def test_a_snapshot_does_not_see_what_is_written_meanwhile(store):
    save(store, {"a": made_up_history(2)})
    with store.snapshot() as results:
        save(store, {"a": made_up_history(5, [event("2020-02-01")]), "b": made_up_history(1)})
        assert (results.names(), len(results.windows()), results.events()) == (["a"], 2, [])
    with store.snapshot() as results:
        assert len(results.windows()) == 6


def test_rows_have_their_keys_and_plain_values(store):
    history = made_up_history(4, [event("2020-01-20"), event("2020-01-02", "2020-01-09")])
    history.windows.loc[3, ["status", "p_mp"]] = "no_data", float("nan")
    save(store, {"a": history})
    with store.snapshot() as results:
        for rows, keys in [
            (results.arrays(), ARRAY_KEYS),
            (results.windows(), WINDOW_KEYS),
            (results.rates(), RATE_KEYS),
            (results.events(), EVENT_KEYS),
            (results.losses(), LOSS_KEYS),
        ]:
            assert {tuple(row) for row in rows} == {keys}
        assert results.windows()[3]["p_mp"] is None
        (array,) = results.arrays()
    assert array["newest_reading"] == datetime(2020, 2, 25, tzinfo=UTC)
    assert (array["newest_window"], array["newest_fit"]) == (date(2020, 2, 12), date(2020, 1, 29))
    assert (array["windows"], array["fitted_windows"], array["open_events"]) == (4, 3, 1)
    assert array["p_mp"] == history.windows.p_mp[2]
    assert array["loss_kwh"] == pytest.approx(history.losses.total_kwh.sum())
    assert abs(datetime.now(UTC) - array["checked_at"]).total_seconds() < 600


def test_filters(store):
    events = [event("2020-01-02", "2020-01-09"), event("2020-01-20"), event("2020-03-01")]
    save(store, {"b": made_up_history(4, events), "a": made_up_history(1)})
    period = {"since": date(2020, 1, 15), "until": date(2020, 2, 12)}
    with store.snapshot() as results:
        for rows in (results.windows(**period), results.losses(["b"], **period)):
            assert [str(row["window_start"]) for row in rows] == ["2020-01-15", "2020-01-29"]
        assert [str(row["start"]) for row in results.events(**period)] == ["2020-01-20"]
        assert len(results.events(only_open=True)) == 2
        rates = results.rates(parameters=["p_mp"], period="recent")
        assert [row["array_name"] for row in rates] == ["a", "b"]
        assert results.windows([]) == []
        with pytest.raises(UnknownArrayError, match='Did you mean "b"'):
            results.rates(["B"])


def test_a_reader_outlives_a_restart_of_the_server(server_store):
    save(server_store, {"a": made_up_history(1)})
    for _ in range(2):
        with server_store.snapshot() as results:
            assert results.names() == ["a"]
        cut_connections(server_store)


def test_a_user_who_may_only_read_leaves_no_files(file_store, tmp_path, monkeypatch):
    save(file_store, {"a": made_up_history(1)})
    before = set(tmp_path.iterdir())
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)  # root may do anything
    with file_store.snapshot() as results:
        assert results.names() == ["a"]
        assert set(tmp_path.iterdir()) == before


def test_a_file_that_is_no_database_is_refused_and_left_alone(file_store, tmp_path):
    (tmp_path / "results.db").write_text("time,voltage\n" * 100)
    with pytest.raises(StoreError, match=r"not a database\. Check store\.url"):
        save(file_store, {})
    with pytest.raises(StoreError, match="not a database"), file_store.snapshot():
        pass
    assert (tmp_path / "results.db").read_text() == "time,voltage\n" * 100


def test_a_refused_connection_does_not_show_the_password(server_store):
    url = server_store.database.url.set(database="pvmon_test_absent", password="hunter2")
    store = Store(url.render_as_string(hide_password=False))
    with pytest.raises(UnreachableError, match="cannot connect") as caught, store.snapshot():
        pass
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("url", "schema", "message"),
    [
        ("results.db", None, "not a database URL"),
        ("sqlite://", None, "name a file"),
        ("sqlite:///results.db", "plant", "SQLite has no schemas"),
        ("mssql+pyodbc://localhost/plant", None, "cannot be kept in mssql"),
    ],
)
def test_a_place_that_cannot_hold_a_store_is_refused(url, schema, message):
    with pytest.raises(ConfigError, match=message):
        Store(url, schema=schema)
