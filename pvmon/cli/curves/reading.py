"""Tracers' files as traces: a row a point, a pair of columns a curve, or a row a curve."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pvmon.cli.curves import columns, sweeps
from pvmon.cli.curves.columns import CURRENT, VOLTAGE, Found, Quantity
from pvmon.cli.output import say
from pvmon.curves import Trace
from pvmon.errors import ConfigError, InputError, did_you_mean
from pvmon.physics.desoto import IRRADIANCE_REF
from pvmon.physics.diode import Floats
from pvmon.sources.files import read_table
from pvmon.sources.files.options import given_as_flags
from pvmon.sources.files.paths import expand
from pvmon.sources.signals import SENTINELS

_CELL_OVER_BACK = 3.0  # K at 1000 W/m², for an open rack (King et al. 2004)
_FILE_NAME = re.compile(r"(?:.*[/\\])?(.*)\.(?:csv|tsv|txt|dat|xlsx|parquet)$", re.IGNORECASE)
_CONDITIONS = {
    "poa": columns.POA,
    "poa_end": columns.POA_END,
    "temp_cell": columns.TEMP_CELL,
    "temp_module": columns.TEMP_MODULE,
    "temperature": columns.TEMPERATURE,
    "wind_speed": columns.WIND_SPEED,
}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What the user says about the files. `options` are those of `read_table`."""

    voltage: str | None
    current: str | None
    curve: str | None
    conditions: str | Path | None
    options: dict[str, Any]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Layout":
        """Gather the options on reading from all that a command was given."""
        return cls(
            voltage=given["voltage_column"],
            current=given["current_column"],
            curve=given["curve_column"],
            conditions=given.get("conditions"),
            options={key: given[key] for key in ("decimal", "encoding", "sheet", "header_row")},
        )


def read_files(paths: Sequence[Path], layout: Layout) -> tuple[list[Trace], int]:
    """Return the traces of all files, and how many of several files could not be read."""
    paths = [found for path in paths for found in _files_at(path, layout.conditions)]
    traces, failed = [], 0
    for path in paths:
        try:
            found = list(_traces_in(_read(path, layout.options), layout))
        except InputError as error:
            if len(paths) == 1:
                raise
            say(f"error: {error}", style="red")
            failed += 1
            continue
        alike = sum(other.stem == path.stem for other in paths) > 1
        stem = str(path) if alike else path.stem
        for trace in found:
            own = trace.name if len(paths) == 1 else f"{stem} {trace.name}".strip()
            traces.append(replace(trace, name=own or stem))
    if not traces:
        raise InputError("none of the files holds a curve.")
    if layout.conditions is not None:
        text = {key: layout.options[key] for key in ("decimal", "encoding")}
        traces = _with_conditions(traces, _read(layout.conditions, text), layout)
    return traces, failed


def choose(traces: Sequence[Trace], wanted: str) -> int:
    """Return the position of the trace with this name, or else at this position from 0."""
    names = [trace.name for trace in traces]
    if wanted in names:
        return names.index(wanted)
    if wanted.isdecimal() and len(wanted) < 10 and int(wanted) < len(traces):
        return int(wanted)
    raise ConfigError(
        f'there is no curve "{wanted}".{did_you_mean(wanted, names)} Give a name, such as '
        f'"{names[0]}", or a position from 0 to {len(traces) - 1}.'
    )


def _files_at(path: Path, conditions: str | Path | None) -> list[Path]:
    """Return a folder's tables, or the matches of a pattern that no shell has expanded."""
    if not path.is_dir() and (path.exists() or not re.search(r"[*?]", str(path))):
        return [path]
    table = conditions and Path(conditions).resolve()
    return [each for each in expand([str(path)]) if each.resolve() != table]


def _read(path: str | Path, options: Mapping[str, Any]) -> pd.DataFrame:
    with given_as_flags():
        frame = read_table(path, **options)
    frame.attrs["path"] = str(path)  # for messages
    return frame


def _traces_in(frame: pd.DataFrame, layout: Layout) -> Iterator[Trace]:
    pairs = _pairs(frame, layout)
    for volts, amps in pairs:
        conditions = _conditions(frame, amps.number if len(pairs) > 1 else "")
        label = amps.name if len(pairs) > 1 else ""
        if _holds_lists(frame[volts.name]):
            yield from _listed_traces(frame, volts, amps, conditions, layout)
            continue
        v, i = columns.numbers(frame, volts, VOLTAGE), columns.numbers(frame, amps, CURRENT)
        for name, rows in sweeps.split(frame, v, i, layout.curve).items():
            name = f"{label} {name}".strip()
            yield Trace(v[rows], i[rows], name, **_conditions_at(conditions, rows))


def _pairs(frame: pd.DataFrame, layout: Layout) -> list[tuple[Found, Found]]:
    """Return the columns of voltage and current, several where curves stand side by side."""
    place = frame.attrs["path"]
    volts = columns.find(frame, VOLTAGE, layout.voltage) or columns.find_by_unit(frame, VOLTAGE)
    amps = columns.find(frame, CURRENT, layout.current) or columns.find_by_unit(frame, CURRENT)
    filled = [name for name in frame if frame[name].notna().any()]
    nameless = len(filled) == 2 and all(re.fullmatch(r"column \d+", name) for name in filled)
    if nameless and not (volts or amps):
        say(f"{place}: it has no header, so its columns are taken as volts and then amperes.")
        return [(Found(filled[0], ""), Found(filled[1], ""))]
    for title, found in (("voltage", volts), ("current", amps)):
        if not found or len({column.number for column in found}) < len(found):
            problem = f"several columns could be the {title}" if found else f"no {title} column"
            raise InputError(
                f"{place}: {problem} among {columns.listed(frame)}. Name it with --{title}-column."
            )
    if len(volts) not in (1, len(amps)):
        raise InputError(
            f"{place}: it has {len(volts)} columns of voltage and {len(amps)} of current. "
            "Name one pair with --voltage-column and --current-column."
        )
    by_number = {column.number: column for column in volts}
    return [(by_number.get(a.number, volts[n % len(volts)]), a) for n, a in enumerate(amps)]


def _holds_lists(column: pd.Series) -> bool:
    cells = column.dropna().head(20) if column.dtype.kind != "f" else []
    return any(not isinstance(cell, str) or cell.lstrip().startswith("[") for cell in cells)


def _listed_traces(
    frame: pd.DataFrame, volts: Found, amps: Found, conditions: dict[str, Floats], layout: Layout
) -> Iterator[Trace]:
    naming = sweeps.naming_columns(frame, layout.curve)
    names = sweeps.labels(frame, naming) if naming else map(str, range(len(frame)))
    to_volts = columns.conversion(frame, volts, VOLTAGE)[0]
    to_amps = columns.conversion(frame, amps, CURRENT)[0]
    for row, (name, v, i) in enumerate(
        zip(names, frame[volts.name], frame[amps.name], strict=True)
    ):
        at = _conditions_at(conditions, np.array([row]))
        yield Trace(_list_in(v) * to_volts, _list_in(i) * to_amps, name, **at)


def _list_in(cell: Any) -> Floats:
    """Read ``[1, 2]`` or a Parquet list. What is not a number becomes NaN."""
    if isinstance(cell, str):
        cell = re.split(r"\s*[,;]\s*|\s+", cell.strip("[] \t\r\n"))
    return np.asarray(pd.to_numeric(np.ravel(cell).astype(object), errors="coerce"), dtype=float)


def _conditions(frame: pd.DataFrame, number: str = "") -> dict[str, Floats]:
    """Return the weather. Beside a curve's V2 and I2, `number` picks its G2 and not G1."""
    found = {
        key: [each for each in columns.find(frame, quantity) if _is_logged(frame[each.name])]
        for key, quantity in _CONDITIONS.items()
    }
    # Beside a cell's or a module's, a plain "temperature" is the air's or the tracer's own.
    if found["temp_cell"] or found["temp_module"]:
        del found["temperature"]
    return {
        key.replace("temperature", "temp_cell"): _sensor(frame, each, number, _CONDITIONS[key])
        for key, each in found.items()
        if each
    }


def _is_logged(column: pd.Series) -> bool:
    return column.dtype.kind == "f" and bool(column.notna().any())


def _sensor(frame: pd.DataFrame, found: list[Found], number: str, quantity: Quantity) -> Floats:
    first, *rest = [each for each in found if each.number == number] or found
    if rest:
        say(
            f'{frame.attrs["path"]}: "{first.name}" is taken as the {quantity.title}, and not '
            f'"{rest[0].name}". If that is wrong, rename it.',
            style="yellow",
        )
    return np.where(
        frame[first.name].isin(SENTINELS), np.nan, columns.numbers(frame, first, quantity)
    )


def _conditions_at(conditions: dict[str, Floats], rows: np.ndarray) -> dict[str, float]:
    """Return one sweep's conditions, where the file may give them anew with every point."""
    at = {}
    for key, values in conditions.items():
        known = values[rows][np.isfinite(values[rows])]
        if known.size and key == "poa":
            at["poa"], at["poa_end"] = float(known[0]), float(known[-1])
        elif known.size:
            at[key] = float(np.median(known))
    back = at.pop("temp_module", math.nan)
    if "temp_cell" not in at and not math.isnan(back):
        at["temp_cell"] = back + _CELL_OVER_BACK * at.get("poa", 0.0) / IRRADIANCE_REF
    return at


def _with_conditions(traces: list[Trace], frame: pd.DataFrame, layout: Layout) -> list[Trace]:
    """Give each trace the conditions in the row that has its name."""
    place, conditions = frame.attrs["path"], _conditions(frame)
    if not conditions:
        raise InputError(
            f"{place}: it has no column poa or temp_cell. Its columns are {columns.listed(frame)}."
        )
    naming = sweeps.naming_columns(frame, layout.curve)
    # A log of the campaign may give a date and a module beside the name that the curve goes by.
    tries = (_rows_by_name(frame, each) for each in (naming, *([n] for n in naming)) if each)
    rows = max(tries, key=lambda each: sum(trace.name in each for trace in traces), default={})
    if not any(trace.name in rows for trace in traces):
        raise InputError(
            f'{place}: no row is named for a curve. It needs a column "curve" with names such as '
            f'"{traces[0].name}".'
        )
    if twice := [name for name, places in rows.items() if _differ(conditions, places)]:
        raise InputError(f'{place}: curve "{twice[0]}" has rows that disagree. Keep one.')
    return [
        replace(trace, **_conditions_at(conditions, rows[trace.name]))  # type: ignore[arg-type]
        if trace.name in rows
        else trace
        for trace in traces
    ]


def _rows_by_name(frame: pd.DataFrame, naming: list[str]) -> dict[str, np.ndarray]:
    names = sweeps.labels(frame, naming).map(lambda name: _FILE_NAME.sub(r"\1", name))
    return names.groupby(names).indices


def _differ(conditions: dict[str, Floats], rows: np.ndarray) -> bool:
    return rows.size > 1 and any(np.ptp(values[rows]) > 0 for values in conditions.values())
