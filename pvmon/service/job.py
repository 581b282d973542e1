"""What a run hands to a worker, and what it gets back."""

import traceback
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from pvmon.config import ArrayConfig, Config
from pvmon.errors import ConfigError, PvmonError, UnreachableError
from pvmon.service.workers import Handler
from pvmon.store.changes import Changes, Stored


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


def make_analyst(config: Config) -> Handler:
    """Return what does the jobs. A run that leaves them to others need not load the analysis."""
    from pvmon.service.analyst import Analyst

    return Analyst(config)
