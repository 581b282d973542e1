"""Alerts wait in the store, written with their cause, until a receiver has taken them."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from pvmon.store.session import Session
from pvmon.store.tables import id_list


class Alert(NamedTuple):
    channel: str
    payload: dict[str, Any]


def add(connection: sa.Connection, outbox: sa.Table, alerts: Sequence[Alert]) -> None:
    for channel, payload in alerts:
        insert = sa.insert(outbox).values(
            channel=channel, payload=json.dumps(payload), created_at=datetime.now(UTC), attempts=0
        )
        connection.execute(insert)


class Outbox(Session):
    """The sender's side. Its lock keeps two processes from sending the same alert."""

    purpose = "alerts"

    def waiting(self, channel: str) -> dict[int, dict[str, Any]]:
        """Return a channel's unsent payloads by id, oldest first."""
        outbox = self._tables.outbox
        query = (
            sa.select(outbox.c.id, outbox.c.payload)
            .where(outbox.c.channel == channel, outbox.c.sent_at.is_(None))
            .order_by(outbox.c.id)
        )
        rows = self._transact(lambda connection: connection.execute(query).all())
        return {alert_id: json.loads(payload) for alert_id, payload in rows}

    def record(self, alert_ids: Sequence[int], error: str | None) -> None:
        """Record an attempt to send these alerts: with no error, they are never sent again."""
        outbox = self._tables.outbox
        update = (
            sa.update(outbox)
            .where(outbox.c.id.in_(id_list(alert_ids)))
            .values(
                attempts=outbox.c.attempts + 1,
                error=error,
                sent_at=datetime.now(UTC) if error is None else None,
            )
        )
        self._transact(lambda connection: connection.execute(update).close())
