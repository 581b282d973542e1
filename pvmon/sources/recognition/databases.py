"""Sampling a database's tables, which may be wide, narrow or Ignition's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import sqlalchemy as sa

from pvmon.config import SourceConfig
from pvmon.errors import InputError
from pvmon.sources.files.names import listed
from pvmon.sources.files.sheet import Sheet
from pvmon.sources.files.stamps import stamps_in_cells
from pvmon.sources.files.time_columns import candidates
from pvmon.sources.recognition.sample import Sample, Setting, Values, usual_step
from pvmon.sources.recognition.shape import find_device, find_quality, find_tags, may_name_devices
from pvmon.sources.sql.cells import as_numbers, as_text
from pvmon.sources.sql.database import Database
from pvmon.sources.sql.ignition import IgnitionTable
from pvmon.sources.sql.relation import Condition, Relation

# A historian is in production, so these bound what init asks of it.
_MOST_TABLES = 100
_MOST_DEVICES = 50
_MOST_TAGS = 60
_ROWS = 5_000


def sample_database(
    database: Database, url: str, tables: Sequence[str]
) -> tuple[list[Sample], list[str]]:
    """Return a sample of the named tables, or of all, and why any were passed over.

    `url` is only written into the settings.
    """
    if not tables and database.has_table("sqlth_te", None):
        return [_ignition(database, url)], []
    names = list(tables) or [
        each for each in database.tables(None) if not each.startswith("pvmon_")
    ]
    if not names:
        raise InputError("the database shows no table. Name one with --table SCHEMA.TABLE.")
    if len(names) > _MOST_TABLES:
        raise InputError(f"the database has {listed(names)}. Name those to read with --table.")
    samples, failures = [], []
    for name in names:
        try:
            samples.append(_table(Relation.of_table(database, name, None), name, url))
        except InputError as error:
            if tables:
                raise
            failures.append(str(error))
    if not samples:
        raise InputError(" ".join(failures[:3]))
    return samples, failures


def _table(relation: Relation, name: str, url: str) -> Sample:
    sheet = _first_rows(relation)
    choices = candidates(sheet) if len(sheet.rows) else []
    if not choices:
        raise InputError(f"{relation.title} has no rows with a date and time.")
    time = choices[0]
    stamps = stamps_in_cells(sheet, time)
    times = np.fmin(stamps.day_first, stamps.month_first)
    settings = [
        Setting("url", url),
        Setting("table", name),
        Setting("time", time if len(time) > 1 else time[0], guess="it holds times"),
    ]
    moments, taken = times, list(time)
    if tags := find_tags(sheet, taken):
        settings.append(Setting("tag", tags[0], guess="it names signals"))
        settings.append(Setting("value", tags[1], guess="it holds their values"))
        moments, taken = times.astype(str) + sheet.labels(tags[0]).to_numpy(), [*taken, *tags]
    if quality := find_quality(sheet):
        settings.append(Setting("quality", quality[0], guess="by its name"))
        settings.append(Setting("good_quality", [quality[1]], guess="the commonest code"))
        taken.append(quality[0])
    device = find_device(sheet, moments, taken) or _late_device(relation, sheet, taken)
    if device:
        settings.append(Setting("device", device, guess="it tells the rows of one time apart"))
    signals = relation.distinct(relation.column(tags[0])) if tags else relation.names
    return Sample(
        name=name,
        title=relation.title,
        settings=settings,
        units={each: "" for each in signals if tags or each not in (*taken, device)},
        values=lambda wanted: _values(relation, wanted, device, tags),
        zoned=bool(stamps.zones),
        step=None if tags else usual_step(times),
    )


def _first_rows(relation: Relation) -> Sheet:
    """Fetch rows as text, in which form the file reader's rules find the time columns."""
    statement = relation.select(*map(relation.column, relation.names)).limit(_ROWS)
    rows = relation.database.rows(statement)
    columns = {
        name: pa.chunked_array([[_text(row[i]) for row in rows]], pa.string())
        for i, name in enumerate(relation.names)
    }
    return Sheet(relation.title, columns, np.arange(1, len(rows) + 1))


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell % 1:
        return f"{cell:.15e}"
    return "" if cell is None else as_text(cell).strip()


def _late_device(relation: Relation, sheet: Sheet, taken: list[str]) -> str | None:
    """A table loaded one device after another shows only the first in its first rows."""
    for name in sheet.columns:
        first = sheet.labels(name).unique().to_pylist()
        if name not in taken and len(first) == 1 and first != [""] and may_name_devices(name):
            column = relation.column(name)
            other = relation.select(column).where(~relation.among(column, first)).limit(1)
            if relation.database.rows(other):
                return name
    return None


def _values(
    relation: Relation, names: Sequence[str], device: str | None, tags: tuple[str, str] | None
) -> Values:
    owners: dict[str | None, Condition] = {None: sa.true()}
    if device:
        column = relation.column(device)
        owners = {each: relation.among(column, [each]) for each in relation.distinct(column)}

    def fetch(where: Condition, columns: Sequence[str]) -> list[np.ndarray]:
        statement = relation.select(*map(relation.column, columns)).where(where).limit(_ROWS)
        rows = relation.database.rows(statement) if columns else []
        return [as_numbers([row[i] for row in rows]) for i in range(len(columns))]

    def of(where: Condition) -> dict[str, np.ndarray]:
        if tags is None:
            return dict(zip(names, fetch(where, names), strict=True))
        tag = relation.column(tags[0])
        return {
            name: fetch(where & relation.among(tag, [name]), tags[1:])[0]
            for name in names[:_MOST_TAGS]
        }

    return {
        owner: of(where) if count < _MOST_DEVICES else {}
        for count, (owner, where) in enumerate(owners.items())
    }


def _ignition(database: Database, url: str) -> Sample:
    settings = [Setting("url", url), Setting("historian", "ignition", guess="by its tables")]
    table = IgnitionTable(database, SourceConfig.model_validate({s.key: s.value for s in settings}))

    def first_days(name: str) -> np.ndarray:
        span = table.span(None, [name], None, None)
        if span is None:
            return np.empty(0)
        return table.read(None, [name], span[0], span[0] + pd.Timedelta(days=3))[name].to_numpy()

    return Sample(
        name="historian",
        title=table.title,
        settings=settings,
        units=dict.fromkeys(table.names(), ""),
        values=lambda names: {None: {name: first_days(name) for name in names[:_MOST_TAGS]}},
        zoned=True,
    )
