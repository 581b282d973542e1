import numpy as np
import pandas as pd
import pytest

from pvmon.config import load_config
from pvmon.errors import InputError
from pvmon.sources import Sources
from tests.servers import execute
from tests.sources.plants import (
    NARROW,
    assert_same,
    configure,
    narrow,
    read,
    readings,
    span,
    utc,
    write,
)


def test_tags_logged_together_read_like_a_wide_table(database_url, tmp_path):
    rows = readings(periods=400)
    tags = narrow(rows).assign(q="Good")
    tags.loc[(tags.tag == "v") & (tags.value == 401), "q"] = "Bad"
    tags = tags[~((tags.tag == "i") & (tags.value == 2))]
    write(database_url, tags.sample(frac=1, random_state=0))
    path = configure(tmp_path, database_url, NARROW | {"quality": "q", "good_quality": "good"})
    expected = rows.assign(v=rows.v.replace(401, np.inf), i=rows.i.replace(2, np.nan))
    assert_same(read(path)[0], expected)
    assert span(path) == (rows.index[0], rows.index[-1])


def test_aveva_times_are_local_and_its_good_quality_is_zero(tmp_path):
    url, rows = f"sqlite:///{tmp_path}/x.db", readings("2021-10-28", periods=6 * 96)
    tags = narrow(rows)
    clock = pd.to_datetime(tags.t, unit="ms", utc=True).dt.tz_convert("Europe/Rome")
    write(url, tags.assign(t=clock.dt.tz_localize(None), Quality=0))
    source = NARROW | {"timezone": "Europe/Rome", "quality": "Quality", "good_quality": 0}
    assert_same(read(configure(tmp_path, url, source))[0], rows)


def test_tags_may_be_numbers_and_belong_to_devices(database_url, tmp_path):
    rows = readings()
    for device, factor in (("A", 1), ("B", 2)):
        numbered = (rows * factor).set_axis([1, 2, 3, 4], axis="columns")
        write(database_url, narrow(numbered).astype({"tag": int}).assign(inv=device))
    station, array = {"poa": 3, "module_temperature": 4}, {"voltage": 1, "current": 2}
    source = NARROW | {"device": "inv"}
    path = configure(tmp_path, database_url, source, station, array | {"device": "B"})
    assert_same(read(path)[0], 2 * rows)


def test_values_stored_on_change_are_noticed_and_held_but_not_through_an_outage(tmp_path):
    url, rows = f"sqlite:///{tmp_path}/x.db", readings(periods=5 * 288, freq="5min")
    rows["v"] = 400.0 + np.arange(len(rows)) // 6  # changes every half hour
    rows["tm"] = 20.0 + np.arange(len(rows)) // 6
    tags = narrow(rows).drop_duplicates(["tag", "value"])
    tags["t"] += tags.tag.map({"v": -3000, "i": 2000, "g": 500, "tm": -40_000})
    down, up = utc("2021-06-03 10:00"), utc("2021-06-03 10:30")
    write(
        url, tags[~tags.t.between(1000 * down.timestamp() - 60_000, 1000 * up.timestamp() - 60_000)]
    )
    path = configure(tmp_path, url, NARROW)
    expected = rows[(rows.index < down) | (rows.index >= up)]
    assert_same(read(path)[0], expected)
    assert span(path) == (rows.index[0], rows.index[-1])
    start, end = utc("2021-06-02 00:20"), utc("2021-06-04 00:10")
    assert_same(read(path, start, end)[0], expected[start : end - pd.Timedelta("1s")])


def test_an_unknown_tag_is_named_with_its_near_miss(tmp_path):
    url = f"sqlite:///{tmp_path}/x.db"
    write(url, narrow(readings().rename(columns={"v": "INV1/Vdc"})))
    with pytest.raises(InputError, match=r'voltage: .* no tag "INV1/Vd". Did you mean "INV1/Vdc"'):
        read(configure(tmp_path, url, NARROW, array={"voltage": "INV1/Vd"}))
    assert_same(
        read(configure(tmp_path, url, NARROW, array={"voltage": "inv1/vdc"}))[0], readings()
    )


IGNITION = {"historian": "ignition", "table": None, "time": None, "timezone": None}
PATHS = {"voltage": "[default]PV/{device}/Vdc", "current": "PV/{device}/Idc"}
WEATHER = {"poa": "Met/POA", "module_temperature": "Met/Tmod"}


def ignition(url, rows):
    """Fill Ignition's tables. The voltage tag was an integer under another id in May."""
    may, june, july = (int(1000 * utc(f"2021-{m}-01").timestamp()) for m in ("05", "06", "07"))
    execute(
        url,
        "CREATE TABLE sqlth_drv (id int, name varchar(50), provider varchar(50))",
        "INSERT INTO sqlth_drv VALUES (1, 'gw', 'default'), (2, 'gw', 'test')",
        "CREATE TABLE sqlth_scinfo (id int, drvid int)",
        "INSERT INTO sqlth_scinfo VALUES (1, 1), (2, 2)",
        "CREATE TABLE sqlth_te (id int, tagpath varchar(255), scid int, retired bigint)",
        f"""INSERT INTO sqlth_te VALUES (1, 'pv/inv1/vdc', 1, {june}), (5, 'pv/inv1/vdc', 1, NULL),
            (2, 'pv/inv1/idc', 1, NULL), (3, 'met/poa', 1, NULL), (4, 'met/tmod', 1, NULL),
            (6, 'pv/inv1/vdc', 2, NULL)""",
        "CREATE TABLE sqlth_partitions"
        " (pname varchar(255), start_time bigint, end_time bigint, blocksize int)",
        f"""INSERT INTO sqlth_partitions VALUES ('sqlt_data_1_2021_06', {june}, {july}, 0),
            ('sqlt_data_1_2021_05', {may}, {june}, 0), ('sqlt_data_1_2021_05', {may}, {june}, 0),
            ('sqlt_data_1_2021_04', 0, {may}, 0), ('sqlt_data_1_2021_06_60', {june}, {july}, 60)""",
    )
    tags = narrow(rows.assign(other=7.0))
    old = (tags.tag == "v") & (tags.t < june)
    data = pd.DataFrame(
        {
            "tagid": tags.tag.map({"v": 5, "i": 2, "g": 3, "tm": 4, "other": 6}).mask(old, 1),
            "intvalue": tags.value.where(old).astype("Int64"),
            "floatvalue": tags.value.mask(old),
            "dataintegrity": np.where((tags.tag == "g") & (tags.value == 101), 600, 192),
            "t_stamp": tags.t,
        }
    )
    write(url, data[data.t_stamp < june], "sqlt_data_1_2021_05")
    write(url, data[data.t_stamp >= june], "sqlt_data_1_2021_06")
    write(url, data.assign(floatvalue=0.0), "sqlt_data_1_2021_06_60")


def test_ignition_is_read_across_partitions_and_retired_ids(database_url, tmp_path):
    rows = readings("2021-05-29", periods=6 * 24, freq="h")
    rows["v"] = 400.0 + np.arange(len(rows))
    ignition(database_url, rows)
    path = configure(tmp_path, database_url, IGNITION, WEATHER, PATHS | {"devices": "INV*"})
    found, record = read(path, name="a-inv1")
    assert_same(found, rows.assign(g=rows.g.replace(101, np.inf)))
    with Sources(load_config(path)) as sources:
        record = sources.record(sources.arrays()["a-inv1"])
        assert record.span(None, None) == (rows.index[0], rows.index[-1])


def test_a_path_under_two_providers_must_name_one(tmp_path):
    url = f"sqlite:///{tmp_path}/x.db"
    ignition(url, readings("2021-05-31", periods=48, freq="h").round())
    array = {"voltage": "PV/INV1/Vdc", "current": "PV/INV1/Idc"}
    with pytest.raises(InputError, match=r'arrays.a.voltage: .*Write "\[default\]PV/INV1/Vdc" or'):
        read(configure(tmp_path, url, IGNITION, WEATHER, array))


def test_another_database_is_not_taken_for_ignitions(tmp_path):
    url = f"sqlite:///{tmp_path}/x.db"
    write(url, narrow(readings()))
    with pytest.raises(InputError, match=r'sources.db.historian: .* no table "sqlth_te"'):
        read(configure(tmp_path, url, IGNITION))
