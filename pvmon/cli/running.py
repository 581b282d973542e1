"""What commands that run a plant share: their options, logs, progress bar and way of stopping."""

import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from pvmon.cli.output import say
from pvmon.errors import PvmonError

if TYPE_CHECKING:
    from rich.progress import Progress

log = logging.getLogger("pvmon")


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


LogFormatOption = Annotated[
    LogFormat,
    typer.Option("--log-format", envvar="PVMON_LOG_FORMAT", help="json gives one object a line."),
]
VerboseOption = Annotated[
    bool, typer.Option("--verbose", "-v", help="Show tracebacks and libraries' warnings.")
]
QuietOption = Annotated[bool, typer.Option("--quiet", "-q", help="Log only warnings and errors.")]
WorkersOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=1024, help="Processes to use.", show_default="one a core"),
]
DaskOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
]

_STANDARD_FIELDS = {*logging.makeLogRecord({}).__dict__, "message", "asctime"}
_STYLES = {"warning": "yellow", "error": "red"}
_bars: list["Progress"] = []  # on the screen now; each steps aside for a line of the log


class _Lines(logging.Handler):
    def __init__(self, form: LogFormat, verbose: bool) -> None:
        super().__init__()
        self._form, self._verbose = form, verbose

    def emit(self, record: logging.LogRecord) -> None:
        if not (self._verbose or record.name.partition(".")[0] == "pvmon"):
            return
        try:
            self._write(record, record.levelname.lower())
        except OSError:  # a log on a full disk must not end the run
            self.handleError(record)

    def _write(self, record: logging.LogRecord, level: str) -> None:
        facts = {
            key: value
            for key, value in record.__dict__.items()
            if key not in _STANDARD_FIELDS and value is not None
        }
        if self._form is LogFormat.JSON:
            time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
            line = {"time": time, "level": level, "message": record.getMessage(), **facts}
            print(json.dumps(line, default=str), file=sys.stderr, flush=True)
            return
        label = f"{level}: " if level in _STYLES else ""
        for bar in _bars:
            bar.stop()
        say(label + record.getMessage(), _STYLES.get(level, ""))
        if self._verbose and "traceback" in facts:
            say(facts["traceback"])
        for bar in _bars:
            bar.start()


@contextmanager
def service_logs(
    form: LogFormat = LogFormat.TEXT, *, verbose: bool = False, quiet: bool = False
) -> Iterator[None]:
    """Send logs to stderr, an ending error included, and let SIGTERM act like Ctrl-C."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # read when NumPy loads, here and in the workers
    handler, root, level = _Lines(form, verbose), logging.getLogger(), log.level
    root.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    logging.captureWarnings(True)
    try:
        with _stopped_by_sigterm():
            yield
    except PvmonError as error:
        log.error("%s", error)
        raise typer.Exit(error.exit_status) from None
    finally:
        logging.captureWarnings(False)
        log.setLevel(level)
        root.removeHandler(handler)


@contextmanager
def _stopped_by_sigterm() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def progress_bar(wanted: bool = True) -> Iterator[Callable[[int, int], None] | None]:
    """Yield what `run_plant` takes as `progress`, if stderr is a terminal."""
    if not (wanted and sys.stderr.isatty()):
        yield None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.SpinnerColumn(),
        "Analysing arrays",
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("", total=None)
        _bars.append(bar)
        try:
            yield lambda done, total: bar.update(task, completed=done, total=total)
        finally:
            _bars.remove(bar)
