"""Everything that a run writes. Each method is one transaction under the run lock."""

import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from pvmon import __version__
from pvmon.errors import PvmonError
from pvmon.store import events, migrate, outbox, roster
from pvmon.store.changes import COLUMNS, Changes, Stored, Values, WindowChanges
from pvmon.store.errors import LockedError
from pvmon.store.outbox import Alert
from pvmon.store.session import Session
from pvmon.store.snapshot import ABANDONED
from pvmon.store.store import Store
from pvmon.store.tables import storable

AlertsAbout = Callable[[dict[str, Any]], Sequence[Alert]]


def _no_alerts(_: dict[str, Any]) -> Sequence[Alert]:
    return ()


class Writer(Session):
    """Call `upgrade`, `begin_run` and `enrol`; then `save` or `fail` each array; then `end_run`."""

    purpose = "run"

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._run_id: int | None = None
        self._as_of = datetime.now(UTC)
        self._ids: dict[str, int] = {}

    def upgrade(self) -> str | None:
        """Create or upgrade the store. Return the revision it had."""
        return self._transact(lambda connection: migrate.upgrade(self._database, connection))

    def begin_run(
        self,
        holder: str,
        as_of: datetime,
        settings: Mapping[str, Any],
        *,
        whole_plant: bool = True,
        alerts: AlertsAbout = _no_alerts,
    ) -> int:
        """Record a run's start, and close those that died. `alerts` is asked about each of them."""
        runs = self._tables.runs

        def begin(connection: sa.Connection) -> int:
            dead = connection.execute(sa.select(runs).where(runs.c.status == "running"))
            for run in dead.mappings().all():
                end = {"status": "interrupted", "error": ABANDONED}
                connection.execute(sa.update(runs).where(runs.c.id == run["id"]).values(end))
                outbox.add(connection, self._tables.outbox, alerts(dict(run) | end))
            insert = sa.insert(runs).values(
                status="running",
                started_at=datetime.now(UTC),
                as_of=as_of,
                whole_plant=whole_plant,
                holder=storable(holder),
                version=__version__,
                settings=json.dumps(settings),
            )
            return events.inserted_id(connection, insert)

        self._run_id, self._as_of = self._transact(begin), as_of
        return self._run_id

    def enrol(self, entries: Sequence[roster.Entry], *, complete: bool = True) -> list[str]:
        """Add, rename and retire arrays, and say what was done.

        If the entries are `complete`, stored arrays that they leave out are retired.
        """
        self._ids, notes = self._transact(
            lambda connection: roster.enrol(connection, self._tables.arrays, entries, complete)
        )
        return notes

    def load(self, name: str) -> Stored | None:
        """Return what is stored for an array, or None if it has never been analysed."""
        tables, array_id = self._tables, self._ids[name]

        def load(connection: sa.Connection) -> Stored | None:
            def rows(table: sa.Table, order: str, *only: Any) -> list[Values]:
                columns = COLUMNS[table.name.removeprefix(self._database.prefix)]
                query = sa.select(*table.c[tuple(columns)]).order_by(table.c[order])
                query = query.where(table.c.array_id == array_id, *only)
                return list(map(tuple, connection.execute(query).all()))

            query = sa.select(tables.memos).where(tables.memos.c.array_id == array_id)
            memos = connection.execute(query).mappings().first()
            if memos is None:
                return None
            query = sa.select(tables.arrays).where(tables.arrays.c.id == array_id)
            return Stored(
                array=dict(connection.execute(query).mappings().one()),
                memos=dict(memos),
                rows={
                    "windows": rows(tables.windows, "window_start"),
                    "losses": rows(tables.losses, "window_start"),
                    "rates": rows(tables.rates, "ordinal"),
                    "events": rows(
                        tables.events, "ordinal", tables.events.c.withdrawn_at.is_(None)
                    ),
                },
            )

        return self._transact(load)

    def save(
        self, name: str, changes: Changes, seconds: float = 0.0, alerts: AlertsAbout = _no_alerts
    ) -> None:
        """Write an array's changes, its outcome, and what `alerts` makes of each new event."""
        tables, array_id = self._tables, self._ids[name]

        def save(connection: sa.Connection) -> None:
            if self._has_outcome(connection, array_id):
                return
            if changes.array:
                self._update_array(connection, array_id, changes.array)
            if changes.is_first:
                self._clear(connection, array_id)
                connection.execute(sa.insert(tables.memos), {"array_id": array_id, **changes.memos})
            elif changes.memos:
                update = sa.update(tables.memos).where(tables.memos.c.array_id == array_id)
                connection.execute(update, changes.memos)
            _replace(connection, tables.windows, COLUMNS["windows"], array_id, changes.windows)
            _replace(connection, tables.losses, COLUMNS["losses"], array_id, changes.losses)
            if changes.rates is not None:
                self._save_rates(connection, array_id, changes.rates)
            if changes.events is not None or changes.is_first:
                self._save_events(connection, array_id, changes.events or [], alerts)
            self._add_outcome(connection, array_id, seconds, len(changes.windows.fresh), None)

        self._transact(save)

    def amend(
        self, name: str, rates: list[Values], events: list[Values], alerts: AlertsAbout = _no_alerts
    ) -> None:
        """Replace an array's rates and events with what a comparison of all arrays made of them."""
        array_id = self._ids[name]

        def amend(connection: sa.Connection) -> None:
            self._save_rates(connection, array_id, rates)
            self._save_events(connection, array_id, events, alerts)

        self._transact(amend)

    def fail(self, name: str, error: str, seconds: float = 0.0) -> None:
        """Record why an array failed. Its results stay as they were."""
        array_id, error = self._ids[name], storable(error)

        def fail(connection: sa.Connection) -> None:
            if not self._has_outcome(connection, array_id):
                self._update_array(connection, array_id, {"error": error})
                self._add_outcome(connection, array_id, seconds, 0, error)

        self._transact(fail)

    def end_run(
        self,
        status: str,
        arrays_ok: int,
        arrays_failed: int,
        error: str | None = None,
        alerts: Sequence[Alert] = (),
    ) -> None:
        runs = self._tables.runs
        update = (
            sa.update(runs)
            .where(runs.c.id == self._run_id, runs.c.status == "running")
            .values(
                status=status,
                finished_at=datetime.now(UTC),
                arrays_ok=arrays_ok,
                arrays_failed=arrays_failed,
                error=error and storable(error),
            )
        )

        def end(connection: sa.Connection) -> None:
            if connection.execute(update).rowcount:
                outbox.add(connection, self._tables.outbox, alerts)

        self._transact(end)

    def _refusal(self) -> str:
        holder = "another pvmon process that is setting the store up"
        with suppress(PvmonError), self._store.snapshot() as results:
            for run in results.runs():
                if run["status"] == "running" and run["id"] != self._run_id:
                    started = f"{run['started_at']:%Y-%m-%d %H:%M:%S} UTC"
                    holder = f"run {run['id']} ({run['holder']}), started {started}"
        return (
            f"the store {self._database.place} is locked by {holder}. "
            "Wait for it or stop it: the lock frees itself when that process ends."
        )

    def _check_resumed(self, connection: sa.Connection) -> None:
        if self._run_id is None:
            return
        with self._database.explained(), connection.begin():
            newest = connection.scalar(sa.select(sa.func.max(self._tables.runs.c.id)))
        if newest != self._run_id:
            raise LockedError(
                f"lost the connection to the store {self._database.place}, and run {newest} has "
                "taken over since."
            )

    def _update_array(
        self, connection: sa.Connection, array_id: int, values: dict[str, Any]
    ) -> None:
        arrays = self._tables.arrays
        connection.execute(sa.update(arrays).where(arrays.c.id == array_id), values)

    def _clear(self, connection: sa.Connection, array_id: int) -> None:
        """Remove results that outlived their memo, which someone deleted to start afresh."""
        for table in (self._tables.windows, self._tables.losses, self._tables.rates):
            connection.execute(sa.delete(table).where(table.c.array_id == array_id))

    def _save_rates(self, connection: sa.Connection, array_id: int, rows: list[Values]) -> None:
        rates = self._tables.rates
        connection.execute(sa.delete(rates).where(rates.c.array_id == array_id))
        numbered = [(*row, ordinal) for ordinal, row in enumerate(rows)]
        _insert(connection, rates, (*COLUMNS["rates"], "ordinal"), array_id, numbered)

    def _save_events(
        self, connection: sa.Connection, array_id: int, rows: list[Values], alerts: AlertsAbout
    ) -> None:
        table = self._tables.events
        for event in events.save(connection, table, array_id, rows, self._as_of):
            if due := alerts(event):
                outbox.add(connection, self._tables.outbox, due)
                update = sa.update(table).where(table.c.id == event["id"])
                connection.execute(update.values(alerted_at=datetime.now(UTC)))

    def _has_outcome(self, connection: sa.Connection, array_id: int) -> bool:
        """Tell whether a commit whose answer was lost went through after all."""
        outcomes = self._tables.run_arrays
        query = sa.select(outcomes.c.status).where(
            outcomes.c.array_id == array_id, outcomes.c.run_id == self._run_id
        )
        return connection.scalar(query) is not None

    def _add_outcome(
        self,
        connection: sa.Connection,
        array_id: int,
        seconds: float,
        windows_written: int,
        error: str | None,
    ) -> None:
        outcome = {
            "array_id": array_id,
            "run_id": self._run_id,
            "status": "ok" if error is None else "failed",
            "finished_at": datetime.now(UTC),
            "seconds": seconds,
            "windows_written": windows_written,
            "error": error,
        }
        connection.execute(sa.insert(self._tables.run_arrays), outcome)


def _replace(
    connection: sa.Connection,
    table: sa.Table,
    columns: Mapping[str, str],
    array_id: int,
    changes: WindowChanges,
) -> None:
    if changes.stale:
        stale = table.c.window_start.in_(changes.stale)
        connection.execute(sa.delete(table).where(table.c.array_id == array_id, stale))
    _insert(connection, table, tuple(columns), array_id, changes.fresh)


def _insert(
    connection: sa.Connection,
    table: sa.Table,
    columns: Sequence[str],
    array_id: int,
    rows: list[Values],
) -> None:
    if rows:
        values = [dict(zip(columns, row, strict=True), array_id=array_id) for row in rows]
        connection.execute(sa.insert(table), values)
