"""The way into a store."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Self

import sqlalchemy as sa

from pvmon.errors import ConfigError
from pvmon.store.database import Database
from pvmon.store.snapshot import Snapshot
from pvmon.store.tables import storable

if TYPE_CHECKING:
    from pvmon.config import Config

MAX_EVENT_ID = 2**31 - 1


class Store:
    """A results database. Making one opens nothing; threads may share it."""

    def __init__(self, url: str, prefix: str = "pvmon_", schema: str | None = None) -> None:
        self.database = Database(url, prefix, schema)

    @classmethod
    def of(cls, config: "Config") -> Self:
        return cls(config.store.url, config.store.prefix, config.store.schema_name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    @contextmanager
    def snapshot(self) -> Iterator[Snapshot]:
        """Read the store as it is now. Raises `NoResultsError` before the first run."""
        with self.database.transaction(write=False) as connection:
            yield Snapshot(self.database, connection)

    def acknowledge(self, event_ids: Iterable[int], by: str | None, note: str | None) -> None:
        """Record who has seen these events, or with `by` None take that back. All or none."""
        events = self.database.tables.events
        now = None if by is None else datetime.now(UTC)
        change = sa.update(events).values(acknowledged_at=now, acknowledged_by=by and storable(by))
        if note is not None or by is None:
            change = change.values(note=note and storable(note))
        with self.database.transaction(write=True) as connection:
            for event_id in event_ids:
                one = change.where(events.c.id == event_id, events.c.withdrawn_at.is_(None))
                if not (0 < event_id <= MAX_EVENT_ID and connection.execute(one).rowcount):
                    raise ConfigError(
                        f"there is no event {event_id}. `pvmon events` lists their ids."
                    )
