# ruff: noqa: E501
import datetime as dt
import pickle
import re
import subprocess
import sys
import tomllib
from zoneinfo import ZoneInfo

import pydantic
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pvmon.errors import ConfigError
from tests.config.samples import PLANT, edited, load


def test_a_plant_loads_with_its_defaults(tmp_path):
    config = load(tmp_path)
    array = config.arrays["süd"]
    assert (array.name, array.source, array.station) == ("süd", "historian", "roof")
    assert array.exclude == ((dt.date(2021, 3, 1), dt.date(2021, 3, 20)),)
    assert config.stations["roof"].module_temperature.unit == "degF"
    assert config.store.url == f"sqlite:///{tmp_path}/results.db"
    assert (config.analysis.window_days, config.analysis.lookback_days) == (14, 45)
    assert (config.schedule.time, config.schedule.timezone) == (dt.time(2), "America/Denver")
    assert pickle.loads(pickle.dumps(config)) == config
    with pytest.raises(pydantic.ValidationError):
        array.strings = 3


@pytest.mark.parametrize(
    "text, expected",
    [
        ("0.05 %/K", 0.00459),
        ("+0,05%/°C", 0.00459),
        ("4.2 mA/K", 0.0042),
        ("0.0042 A/degC", 0.0042),
    ],
)
def test_a_coefficient_takes_the_datasheets_unit(tmp_path, text, expected):
    module = load(tmp_path, edited("0.05 %/K", text)).modules["acme"].datasheet()
    assert module.alpha_sc == pytest.approx(expected)


@pytest.mark.parametrize("name, hours", [("UTC-5", -5), ("+02:00", 2), ("europe/rome", 1)])
def test_zones_mean_what_they_say(tmp_path, name, hours):
    zone = load(tmp_path, edited("America/Denver", name)).sources["historian"].timezone
    assert dt.datetime(2021, 1, 1, tzinfo=ZoneInfo(zone)).utcoffset() == dt.timedelta(hours=hours)


MISTAKES = [
    ("[stations.roof]", "[station.roof]", 'station: there is no such setting. Did you mean "stations"'),
    ("voltage =", "voltge =", 'arrays.süd.voltge: there is no such setting. Did you mean "voltage"'),
    ("{ column =", "{ colum =", "stations.roof.module_temperature.colum: there is no such"),
    ('voltage = "v"', "", "arrays.süd.voltage: is missing"),
    ('voltage = "v"', 'voltage = ["a", "b"]', "arrays.süd.voltage: write several columns as"),
    (', combine = "sum"', "", "arrays.süd.current.combine: say how to join"),
    ('unit = "°F"', 'unit = "V"', 'stations.roof.module_temperature.unit: "V" is not a unit of temp'),
    ("America/Denver", "Denver", 'sources.historian.timezone: "Denver" is not a time zone. Did you mean "America/Denver"'),
    ("America/Denver", "PST", 'sources.historian.timezone: "PST" is not a time zone. Use a name such as'),
    ("America/Denver", "GMT+5:30", 'sources.historian.timezone: "GMT+5:30" is not a time zone. Use a name such as'),
    ("America/Denver", "../x", 'sources.historian.timezone: "../x" is not a time zone'),
    ('module = "acme"', 'module = "acne"', 'arrays.süd.module: there is no [modules.acne]. Did you mean "acme"'),
    ("strings = 2", 'module = "x"', "arrays.süd.changes[1].module: there is no [modules.x]"),
    ("strings = 2", "strings = 0", "arrays.süd.changes[1].strings: must be at least 1"),
    ("modules_per_string = 12", "", "arrays.süd.modules_per_string: is needed with module"),
    ("= 12", "= 12.5", "arrays.süd.modules_per_string: must be a whole number"),
    ("= 12", "= true", "arrays.süd.modules_per_string: must be a number"),
    ("2021-03-01", "01/03/2021", 'arrays.süd.exclude[1][1]: "01/03/2021" is not a day'),
    ("2021-03-01", "2022-03-01", "arrays.süd.exclude: 2022-03-01 to 2021-03-20 ends before"),
    ("v_mp = 31.0", "v_mp = 41.0", "modules.acme.v_mp: 41 V must be below v_oc"),
    ("v_mp = 31.0", "v_mp = 0", "modules.acme.v_mp: must be above zero"),
    ("v_mp = 31.0", "v_mp = 38.0", "modules.acme: v_mp, i_mp, v_oc and i_sc give a fill factor of 0.94"),
    ("v_mp = 31.0", "v_mp = nan", "modules.acme.v_mp: must be a finite number"),
    ("series = 60", "series = 120", "modules.acme.v_oc: 38.4 V over cells_in_series (120)"),
    ("-0.1367", "0.1367", "modules.acme.beta_voc: 0.1367 V/K is"),
    ("0.05 %/K", "0.05 mV/K", 'modules.acme.alpha_sc: "0.05 mV/K" is not a number in %/K, A/K'),
    ("39.74", "139.74", "stations.roof.latitude: 139.74 is not within"),
    ('device = "inverter_id"', "", "arrays.süd.device: sources.historian does not say which column"),
    ('voltage = "v"', 'voltage = "i2"', 'arrays.süd.current: "i2" is given as the voltage too'),
    ('table = "readings"', "", "sources.historian: give either table or query"),
    ('table = "readings"', 'table = "x"\ntag = "t"', "sources.historian.value: is missing"),
    ('table = "readings"', 'table = "x"\nquality = "q"', "sources.historian.good_quality: is missing"),
    ('table = "readings"', 'table = "x"\nsheet = 1', "sources.historian.sheet: applies to files"),
    ("[modules.acme]", "[modules]", "modules.cells_in_series: must stand under a heading"),
    ("[modules.acme]", "[analysis]\nwindow_days = 5\n[modules.acme]", "analysis.window_days: must be at least 7"),
    ("[modules.acme]", '[schedule]\ntime = "25:00"\n[modules.acme]', 'schedule.time: "25:00" is not a time'),
    ("[modules.acme]", '[store]\nprefix = "a;b"\n[modules.acme]', "store.prefix: must be up to"),
    ("[modules.acme]", "[defaults]\nstrings = 0\n[modules.acme]", "defaults.strings: must be at least 1"),
    ("[modules.acme]", '[alerts.email]\nhost = "h"\nsender = "a@b"\nto = "c"\n[modules.acme]', "alerts.email.to: 'c' is not one email"),
]  # fmt: skip


@pytest.mark.parametrize("old, new, message", MISTAKES)
def test_a_mistake_is_named_by_file_and_key(tmp_path, old, new, message):
    with pytest.raises(ConfigError) as raised:
        load(tmp_path, edited(old, new))
    assert str(raised.value).startswith(f"{tmp_path}/pvmon.toml: {message}")


VALUES = ['""', '"x"', "0", "-1", "1e400", "9" * 400, "true", "[]", "[[]]", "[1, 2, 3]", "{}", "{ a = 1 }",
          "[{}]", "2021-01-01", "02:00:00", '"${"', '"{device}"', '"\\u0000"']  # fmt: skip


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(re.findall(r"(?m)^\w+ = .*$", PLANT)), st.sampled_from(VALUES))
def test_any_value_for_any_setting_loads_or_gets_one_line(tmp_path, line, value):
    text = PLANT.replace(line, f"{line.split()[0]} = {value}")
    tomllib.loads(text)
    try:
        load(tmp_path, text)
    except ConfigError as error:
        assert re.fullmatch(r"\S+pvmon.toml: [a-z]+\S*: .+", str(error))


def test_loading_needs_no_heavy_library(tmp_path):
    load(tmp_path)
    script = (
        "import sys; from pvmon.config import load_config; load_config(sys.argv[1]);"
        "print(*{'numpy', 'pandas', 'sqlalchemy'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, tmp_path / "pvmon.toml"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "\n"
