"""One array's work: read, analyse, compare. It may run on any machine, and never sees the store."""

import time
import traceback
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from pvmon.analysis import update
from pvmon.analysis.chunks import midnight
from pvmon.config import ArrayConfig, Config
from pvmon.errors import ConfigError, PvmonError, UnreachableError
from pvmon.sources import Sources
from pvmon.store.changes import Changes, Stored
from pvmon.store.histories import to_changes, to_history


@dataclass(frozen=True)
class Job:
    array: ArrayConfig
    stored: Stored | None
    until: datetime | date  # a day begins at the array's own midnight
    since: date | None
    full: bool


@dataclass(frozen=True)
class Failure:
    """Why an array or a whole run failed."""

    message: str
    unreachable: bool = False  # trying again later may work
    misconfigured: bool = False
    traceback: str | None = None  # only of what no user can have caused

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, PvmonError):
            return cls(
                str(error),
                unreachable=isinstance(error, UnreachableError),
                misconfigured=isinstance(error, ConfigError),
            )
        if isinstance(error, MemoryError):
            return cls("ran out of memory. Try fewer --workers.")
        frames = traceback.extract_tb(error.__traceback__)
        place = f" in {Path(frames[-1].filename).name}:{frames[-1].lineno}" if frames else ""
        return cls(
            f"unexpected {type(error).__name__}{place}: {error}. This is a fault in pvmon; "
            "`pvmon run --verbose` shows the details for a report.",
            traceback="".join(traceback.format_exception(error)),
        )


@dataclass(frozen=True)
class Outcome:
    result: Changes | Failure
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()


def analysis_settings(config: Config) -> dict[str, Any]:
    return config.analysis.model_dump()


class Analyst:
    """Does jobs one after another, keeping connections and a station's weather between them."""

    def __init__(self, config: Config) -> None:
        self._settings = analysis_settings(config)
        self._stack = ExitStack()
        self._stack.enter_context(threadpool_limits(1))  # threads only slow these small problems
        self._sources = self._stack.enter_context(Sources(config))

    def __call__(self, job: Job) -> Outcome:
        started = time.perf_counter()
        try:
            changes, warnings = self._analyse(job)
        except Exception as error:  # whatever it is, it concerns this array alone
            return Outcome(Failure.of(error), time.perf_counter() - started)
        return Outcome(changes, time.perf_counter() - started, warnings)

    def close(self) -> None:
        self._stack.close()

    def _analyse(self, job: Job) -> tuple[Changes, tuple[str, ...]]:
        array = self._sources.describe(job.array)
        record = self._sources.record(job.array)
        until = job.until if isinstance(job.until, datetime) else midnight(job.until, array)
        history = update(
            to_history(job.stored) if job.stored else None,
            record,
            array,
            until=pd.Timestamp(until),
            since=midnight(job.since, array) if job.since else None,
            full=job.full,
            source_key=self._sources.key(job.array),
            **self._settings,
        )
        # These counts are of what this run read, so they are logged and not stored.
        dropped = (
            f"rows left out ({reason.replace('_', ' ')}): {count:,}."
            for reason, count in record.dropped.items()
            if count
        )
        return to_changes(job.stored, history, array, self._settings), (*history.warnings, *dropped)
