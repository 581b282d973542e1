import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvmon.sources.times import from_epoch, localize

# Ireland's daylight saving is negative, Lord Howe's is half an hour, and Chile's ends at midnight.
FALL_BACK = {
    "America/Denver": "2021-11-07 08:00",
    "Europe/Dublin": "2021-10-31 01:00",
    "Australia/Lord_Howe": "2021-04-03 15:00",
    "America/Santiago": "2021-04-04 03:00",
}


def around(zone):
    moment = pd.Timestamp(FALL_BACK[zone], tz="UTC")
    return pd.date_range(moment - pd.Timedelta("4h"), periods=48, freq="10min", unit="us")


def by_the_clock(rows, zone):
    return rows.set_axis(rows.index.tz_convert(zone).tz_localize(None))


@pytest.mark.parametrize("zone", FALL_BACK)
def test_both_passes_of_the_repeated_hour_are_recovered_from_shuffled_rows(zone):
    truth = pd.DataFrame({"up": np.arange(48.0), "down": 9 - np.arange(48.0)}, around(zone))
    found, lost = localize(by_the_clock(truth, zone).sample(frac=1, random_state=1), zone)
    pd.testing.assert_frame_equal(found.sort_index(), truth, check_freq=False)
    assert not lost


@given(st.sampled_from(list(FALL_BACK)), st.integers(0, 10**6))
def test_neither_the_order_of_rows_nor_other_columns_change_a_reading(zone, seed):
    random = np.random.default_rng(seed)
    values = random.choice([0, 1, 2, 3, np.nan, np.inf], (48, 2))
    rows = by_the_clock(pd.DataFrame(values, around(zone), ["a", "b"]), zone)
    rows = rows.sample(70, replace=True, random_state=random)

    def column(rows):
        found = localize(rows, zone)[0]["a"].rename_axis("time").reset_index()
        return found.sort_values(["time", "a"], ignore_index=True)

    pd.testing.assert_frame_equal(
        column(rows), column(rows[["a"]].sample(frac=1, random_state=random))
    )


def test_the_skipped_hour_is_counted_and_a_lone_repeated_time_is_the_first_pass():
    clock = pd.DatetimeIndex(["2021-03-14 02:30", "2021-03-14 03:00", "2021-11-07 01:30"])
    found, lost = localize(pd.DataFrame({"a": [1.0, 2, 3]}, clock), "America/Denver")
    assert found["a"].to_dict() == {
        pd.Timestamp("2021-03-14 09:00Z"): 2,
        pd.Timestamp("2021-11-07 07:30Z"): 3,
    }
    assert lost == {("skipped_hour", "2021-03-14 02:30:00"): 1}


def test_an_epoch_shows_its_unit_by_its_size():
    times = from_epoch([1622548800, 1622548800e3, 1622548800e6, 1622548800e9, 0, -1, np.nan])
    assert (times[:4] == pd.Timestamp("2021-06-01 12:00Z")).all()
    assert times[4:].isna().all()
