"""The whole configuration."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pvmon.config.arrays import PLACEHOLDER, ArrayConfig
from pvmon.config.modules import ModuleConfig
from pvmon.config.section import place
from pvmon.config.service import (
    AlertsConfig,
    AnalysisConfig,
    ScheduleConfig,
    StatusConfig,
    StoreConfig,
)
from pvmon.config.sources import SourceConfig
from pvmon.config.stations import StationConfig


@dataclass(frozen=True, kw_only=True)
class Config:
    """A plant's settings.

    `arrays` holds those that the file names or lists. `patterns` holds the blocks whose devices
    only the source knows: `pvmon.sources.Sources.arrays` gives both kinds together.
    """

    path: Path
    store: StoreConfig
    sources: Mapping[str, SourceConfig]
    stations: Mapping[str, StationConfig]
    modules: Mapping[str, ModuleConfig]
    arrays: Mapping[str, ArrayConfig]
    patterns: tuple[ArrayConfig, ...]
    analysis: AnalysisConfig
    schedule: ScheduleConfig
    status: StatusConfig
    alerts: AlertsConfig

    def array(self, name: str) -> ArrayConfig | None:
        """Return the settings for an array's name, patterns included, without asking a source."""
        if name in self.arrays:
            return self.arrays[name]
        for pattern in self.patterns:
            device = device_in(name, pattern.name)
            if device and pattern.matches(device) and pattern.for_device(device).name == name:
                return pattern.for_device(device)
        return None

    def place(self, *key: str) -> str:
        """Return the start of a message about a setting, such as ``pvmon.toml: store.url``."""
        return place(self.path, *key)


def device_in(name: str, template: str) -> str | None:
    """Return what stands in `name` where `template` has its placeholder, if the rest agrees."""
    first, *rest = map(re.escape, template.split(PLACEHOLDER))
    found = re.fullmatch(first + "(?P<device>.+)" + "(?P=device)".join(rest), name, re.I)
    return found["device"] if found and rest else None
