"""The manual lists every setting, and its examples are valid."""

import re
import tomllib

import pytest

from pvmon.config import (
    AlertsConfig,
    ArrayConfig,
    EmailConfig,
    ModuleConfig,
    ScheduleConfig,
    Signal,
    SourceConfig,
    StationConfig,
    StoreConfig,
)
from pvmon.config.arrays import ChangeConfig
from pvmon.config.load import SECTIONS
from pvmon.config.section import Section
from pvmon.config.service import AnalysisConfig, StatusConfig
from pvmon.config.signals import UNITS
from tests.config.samples import load
from tests.support import ROOT

MANUAL = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
HISTORIANS = (ROOT / "docs" / "historians.md").read_text(encoding="utf-8")
HEADINGS = {
    SourceConfig: "`[sources.NAME]`",
    Signal: "Signals",
    StationConfig: "`[stations.NAME]`",
    ModuleConfig: "`[modules.NAME]`",
    ArrayConfig: "`[arrays.NAME]`",
    ChangeConfig: "`changes`",
    StoreConfig: "`[store]`",
    AnalysisConfig: "`[analysis]`",
    ScheduleConfig: "`[schedule]`",
    StatusConfig: "`[status]`",
    AlertsConfig: "`[alerts]`",
    EmailConfig: "`[alerts.email]`",
}


def examples(page):
    return re.findall(r"```toml\n(.*?)```", page, re.DOTALL)


@pytest.mark.parametrize("section", Section.__subclasses__())
def test_a_section_lists_exactly_its_settings(section):
    text = MANUAL.split(f"# {HEADINGS[section]}\n")[1].split("\n#")[0]
    assert sorted(re.findall(r"(?m)^\| `(\w+)` \|", text)) == sorted(section.settings())


def test_every_section_and_unit_is_named():
    assert [name for name in SECTIONS if f"`[{name}" not in MANUAL] == []
    assert [unit for units in UNITS.values() for unit in units if f"`{unit}`" not in MANUAL] == []


def test_the_first_example_loads_alone_and_with_the_fleet(tmp_path):
    first, *_, fleet = examples(MANUAL)
    assert list(load(tmp_path, first).arrays) == ["inverter-1"]
    arrays = load(tmp_path, first + fleet).arrays
    assert (len(arrays), arrays["south-S007"].strings, arrays["south-S008"].strings) == (
        252,
        12,
        16,
    )


@pytest.mark.parametrize("example", examples(HISTORIANS), ids=lambda text: text.split("]")[0][1:])
def test_each_historians_example_loads(tmp_path, example):
    rest = "[stations.s]\nlatitude = 0\nlongitude = 0\n"
    if "arrays" not in tomllib.loads(example):
        rest += '[arrays.a]\ndevices = "*"\nvoltage = "v"\ncurrent = "i"'
    assert load(tmp_path, example + rest).patterns
