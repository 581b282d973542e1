import math
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pvmon.plant import Array, Change
from pvmon.store.writer import Writer
from tests.servers import execute
from tests.store.support import (
    ARRAY,
    assert_same,
    contents,
    event,
    load,
    made_up_history,
    save,
    url_of,
)


def test_awkward_values_come_back_exactly(store):
    history = made_up_history(
        8, [event("2020-03-01"), event("2020-01-15", "2020-02-01", "no_data")]
    )
    history.windows["saturation_current"] = [
        *(0.1 + 0.2, 1.2345678901234567e-11, 5e-324, sys.float_info.max),
        *(math.inf, -math.inf, math.nan, 3.0),
    ]
    history.windows.loc[1, "summary"] = "Ω🌞'\"\\%s:x" * 20_000
    history.windows.loc[2, "not_identifiable"] = ""
    history.windows.loc[3, "provisional"] = True
    history.rates.loc[4, ["ci_high", "ready_on"]] = math.inf, np.datetime64("2022-01-01")
    history = replace(
        history,
        warnings=("looks like °F", "<b>"),
        newest_reading=pd.Timestamp("2020-04-20 12:34:56.789012", tz="UTC"),
        memo={"long": [0.1 * n for n in range(20_000)], "none": None, "é": math.inf},
    )
    save(store, {"a": history})
    assert_same(load(store, "a"), history)


def test_a_history_without_windows_is_kept(store):
    history = made_up_history(0)
    save(store, {"a": history})
    assert_same(load(store, "a"), history)


def test_names_that_differ_in_case_accent_or_padding_are_different_arrays(store):
    names = ["e", "E", "é", "e ", "🌞", "🌝", "a/b'--", "<script>", "100%", "x" * 255]
    histories = {name: made_up_history(1, seed=seed) for seed, name in enumerate(names)}
    save(store, histories)
    with store.snapshot() as results:
        assert results.names() == sorted(names)
        for name, history in histories.items():
            assert [row["p_mp"] for row in results.windows([name])] == [history.windows.p_mp[0]]


def test_saving_the_same_history_again_writes_no_result(store):
    history = made_up_history(events=[event("2020-02-01")])
    save(store, {"a": history})
    before = contents(store)
    changes = save(store, {"a": history})["a"]
    assert changes.windows == changes.losses == ([], [])
    assert (changes.array, changes.memos, changes.rates, changes.events) == ({}, {}, None, None)
    assert contents(store) == before


def test_only_new_and_altered_windows_are_written(store):
    save(store, {"a": made_up_history(6)})
    later = made_up_history(7)
    later.windows.loc[5, "p_mp"] = np.nextafter(later.windows.p_mp[5], 2)
    changes = save(store, {"a": later})["a"]
    assert changes.windows.stale == [date(2020, 3, 11)]
    assert [row[0] for row in changes.windows.fresh] == [date(2020, 3, 11), date(2020, 3, 25)]
    assert_same(load(store, "a"), later)


STARTS = st.lists(st.dates(date(2020, 1, 1), date(2020, 6, 1)), max_size=3)


@settings(max_examples=10, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(windows=st.integers(0, 6), seed=st.integers(0, 1), starts=STARTS)
def test_whatever_was_stored_before_the_newest_history_comes_back(store, windows, seed, starts):
    history = made_up_history(windows, [event(str(start)) for start in starts], seed)
    save(store, {"a": history})
    assert_same(load(store, "a"), history)


def test_the_description_comes_back_and_the_layout_is_todays(file_store):
    changes = (Change(date=date(2020, 2, 1), note="restrung", strings=3, module=ARRAY.module),)
    array = replace(ARRAY, changes=changes, exclude=((date(2020, 1, 2), date(2020, 1, 5)),))
    save(file_store, {"a": made_up_history()}, array)
    save(file_store, {"bare": made_up_history()}, Array())
    with file_store.snapshot() as results:
        assert results.description("a") == array
        assert results.description("bare") == Array()
        assert [row["strings"] for row in results.arrays()] == [3, 1]


def test_deleting_a_memo_starts_the_array_afresh(file_store):
    save(file_store, {"a": made_up_history(6, [event("2020-02-01")])})
    execute(url_of(file_store), "DELETE FROM pvmon_memos")
    save(file_store, {"a": made_up_history(3, seed=1)})
    assert_same(load(file_store, "a"), made_up_history(3, seed=1))


def test_an_error_of_any_characters_is_stored(store):
    save(store, {"a": made_up_history(1)})
    with Writer(store) as writer:
        writer.begin_run("a test", pd.Timestamp.now("UTC").to_pydatetime(), {})
        writer.enrol([], complete=False)
        writer.fail("a", "no column a\0b in caf\udce9.csv")
    with store.snapshot() as results:
        assert results.arrays()[0]["error"] == "no column a\ufffdb in caf?.csv"
