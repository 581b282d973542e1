"""The signals of one array or station, bound to a source's columns and one of its devices."""

from collections import Counter
from collections.abc import Hashable, Mapping
from copy import copy

import pandas as pd

from pvmon.config import Signal
from pvmon.errors import InputError
from pvmon.sources.signals import to_signals
from pvmon.sources.source import Source
from pvmon.sources.sql.wide import WideTable
from pvmon.sources.table import LostTime, Span, no_such


class Channel:
    """`block` is the key of the array or station, such as ``("stations", "roof")``."""

    def __init__(
        self,
        source: Source,
        device: str | None,
        signals: Mapping[str, Signal],
        block: tuple[str, str],
    ) -> None:
        self.source = source
        self.device = device if source.config.device else None
        self.block = block
        self.signals = {
            name: signal.model_copy(
                update={
                    "columns": tuple(source.find(each, *block, name) for each in signal.columns)
                }
            )
            for name, signal in signals.items()
        }

    @property
    def columns(self) -> list[str]:
        return _columns(self.signals)

    @property
    def key(self) -> Hashable:
        return self.source.name, self.device, tuple(self.signals.items())

    def of_device(self, device: str | None) -> "Channel":
        other = copy(self)
        other.device = device
        return other

    def shares_rows_with(self, other: "Channel") -> bool:
        """Say whether one query gives both what each would get by itself."""
        same = self.source is other.source and self.device == other.device
        return same and isinstance(self.source.table, WideTable)

    def span(self, start: pd.Timestamp | None, end: pd.Timestamp | None) -> Span | None:
        with self.source.blamed():
            return self.source.table.span(self.device, self.columns, start, end)

    def read(
        self, start: pd.Timestamp, end: pd.Timestamp, also: "Channel | None" = None
    ) -> tuple[pd.DataFrame, Counter[LostTime]]:
        signals = self.signals | (also.signals if also else {})
        table = self.source.table
        with self.source.blamed():
            rows = table.read(self.device, _columns(signals), start, end)
        return to_signals(rows, signals, self.source.config.sentinels), table.dropped.copy()

    def require_rows(self) -> None:
        """Raise the reason, if there is no row at any time."""
        if self.span(None, None):
            return
        source, device = self.source, self.device
        if device is not None and device not in source.devices:
            with source.blamed(*self.block, "device"):
                raise InputError(f"{source.title} {no_such('device', device, source.devices)}")
        columns = " or ".join(f'"{column}"' for column in self.columns)
        whose = "" if device is None else f' for device "{device}"'
        with source.blamed(*self.block):
            raise InputError(
                f"{source.title} has no readings of {columns}{whose}. "
                "Check the names, or wait for the first readings."
            )


def _columns(signals: Mapping[str, Signal]) -> list[str]:
    return list(dict.fromkeys(column for signal in signals.values() for column in signal.columns))
