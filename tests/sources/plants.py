"""Small tables, and configurations that read them."""

import json

import numpy as np
import pandas as pd
import sqlalchemy as sa

from pvmon.config import load_config
from pvmon.sources import Sources

BLOCKS = {
    "sources.db": {"table": "readings", "time": "t", "timezone": "UTC"},
    "stations.roof": {"latitude": 40, "longitude": -105, "poa": "g", "module_temperature": "tm"},
    "arrays.a": {"voltage": "v", "current": "i"},
}
NARROW = {"tag": "tag", "value": "value"}


def utc(text):
    return pd.Timestamp(text, tz="UTC")


EVER = utc("2000-01-01"), utc("2040-01-01")


def readings(start="2021-06-01", periods=96, freq="15min"):
    """Rows on a UTC index, in which no two values of a column are alike."""
    index = pd.date_range(start, periods=periods, freq=freq, tz="UTC", unit="us")
    n = np.arange(periods)
    return pd.DataFrame({"v": 400 + n / 8, "i": 1 + n / 64, "g": 100 + n / 4, "tm": n / 16}, index)


def write(url, rows, table="readings", **types):
    engine = sa.create_engine(url, poolclass=sa.NullPool)
    rows.to_sql(table, engine, index=False, if_exists="append", dtype=types)


def write_wide(url, rows, table="readings", **columns):
    write(url, rows.assign(t=rows.index.tz_localize(None), **columns), table)


def narrow(rows):
    """One row for each tag and time, with times in epoch milliseconds."""
    wide = rows.assign(t=rows.index.as_unit("ms").asi8)
    return wide.melt("t", var_name="tag").dropna()


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)


def configure(folder, url, source=(), station=(), array=(), more=()):
    """Write a configuration: the usual one with some settings added, or removed by None."""
    changes = {"url": url, **dict(source)}, dict(station), dict(array)
    blocks = {key: usual | new for (key, usual), new in zip(BLOCKS.items(), changes, strict=True)}
    lines = []
    for heading, settings in (blocks | dict(more)).items():
        if settings is not None:
            lines.append(f"[{heading}]")
            lines += [f"{k} = {_toml(v)}" for k, v in settings.items() if v is not None]
    path = folder / "pvmon.toml"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def read(path, start=EVER[0], end=EVER[1], name="a"):
    """Return an array's four signals in one sorted frame, and its record."""
    with Sources(load_config(path)) as sources:
        record = sources.record(sources.arrays()[name])
        return joined(record.read(start, end)), record


def joined(streams):
    frames = [frame.sort_index(kind="stable") for frame in (streams.electrical, streams.weather)]
    short = {"voltage": "v", "current": "i", "poa": "g", "module_temperature": "tm"}
    return pd.concat(frames, axis="columns", sort=True).rename(columns=short)


def span(path, start=None, end=None):
    with Sources(load_config(path)) as sources:
        return sources.record(sources.arrays()["a"]).span(start, end)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False, check_names=False, rtol=1e-12)
