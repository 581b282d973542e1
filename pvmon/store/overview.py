"""Questions about the whole fleet, at a cost that does not grow with its history."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa

from pvmon.store.snapshot import EVENT_KEYS, LOSS_KEYS, Rows, Snapshot
from pvmon.store.store import Store


class Overview(Snapshot):
    """A snapshot with the queries that only the pages need."""

    def newest_losses(self) -> Rows:
        """Return `LOSS_KEYS` and `provisional` for each array's newest fitted window."""
        arrays, losses, windows = self._tables.arrays, self._tables.losses, self._tables.windows
        query = sa.select(*losses.c["array_id", *LOSS_KEYS[1:]], windows.c.provisional)
        for table in (losses, windows):
            own, newest = (
                table.c.array_id == arrays.c.id,
                table.c.window_start == arrays.c.newest_fit,
            )
            query = query.join_from(arrays, table, own & newest)
        return self._by_array(query, (*LOSS_KEYS, "provisional"), None)

    def count_events(self, *, only_open: bool, kind: str | None) -> int:
        """Count the events of the arrays in service."""
        return self._connection.scalar(self._events([sa.func.count()], only_open, kind)) or 0

    def newest_events(self, *, only_open: bool, kind: str | None, skip: int, limit: int) -> Rows:
        """Return `EVENT_KEYS` for some events of the arrays in service, the latest start first."""
        events = self._tables.events
        columns = [self._tables.arrays.c.name, *events.c[EVENT_KEYS[1:]]]
        query = self._events(columns, only_open, kind)
        query = query.order_by(events.c.start.desc(), events.c.id).offset(skip).limit(limit)
        return [dict(zip(EVENT_KEYS, row, strict=True)) for row in self._connection.execute(query)]

    def _events(self, columns: list[Any], only_open: bool, kind: str | None) -> sa.Select[Any]:
        arrays, events = self._tables.arrays, self._tables.events
        query = sa.select(*columns).join_from(events, arrays)
        query = query.where(events.c.withdrawn_at.is_(None), ~arrays.c.retired)
        if only_open:
            query = query.where(events.c.end.is_(None))
        return query if kind is None else query.where(events.c.kind == kind)


@contextmanager
def overview(store: Store) -> Iterator[Overview]:
    """Read the store as `Store.snapshot` does."""
    with store.database.transaction(write=False) as connection:
        yield Overview(store.database, connection)
