"""Keeping an event's identity, and with it its acknowledgement, from one night to the next."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any

import sqlalchemy as sa

from pvmon.store.changes import Values
from pvmon.vocabulary import EVENT_COLUMNS

Event = Mapping[str, Any]

SLACK_DAYS = 31  # more data can move an event by two windows, clear of where it was


def match(known: Sequence[Event], found: Sequence[Event]) -> dict[int, Event]:
    """Pair found events, by position, with the known events that they continue.

    A pair is of one kind and overlaps, or nearly does; the nearest starts are paired first. An
    event that begins after a known one has ended is a relapse, unless it is that one, moved.
    """
    candidates = []
    for position, new in enumerate(found):
        for old in known:
            shift = abs((new["start"] - old["start"]).days)
            overlaps = max(new["start"], old["start"]) < min(_end(new), _end(old))
            # Something that still lasts is news, however close to an event that was over.
            relapse = new["end"] is None and old["end"] is not None
            moved = shift <= SLACK_DAYS and not relapse
            if new["kind"] == old["kind"] and (overlaps or moved):
                rank = (not overlaps, shift, old["withdrawn_at"] is not None, old["id"])
                candidates.append((rank, position, old))
    pairs: dict[int, Event] = {}
    taken = set()
    for _, position, old in sorted(candidates, key=lambda candidate: candidate[:2]):
        if position not in pairs and old["id"] not in taken:
            pairs[position] = old
            taken.add(old["id"])
    return pairs


def _end(event: Event) -> date:
    """Return the day an event ended. One withdrawn while open lasted until about then."""
    if event["end"] is not None:
        return event["end"]
    withdrawn = event.get("withdrawn_at")
    return withdrawn.date() if withdrawn else date.max


def save(
    connection: sa.Connection, table: sa.Table, array_id: int, rows: list[Values], as_of: datetime
) -> list[dict[str, Any]]:
    """Make `rows` the array's events, and return those never seen before, with their ids.

    An event that is no longer found is withdrawn, not deleted, since it may return.
    """
    query = sa.select(table).where(table.c.array_id == array_id)
    known = [dict(row) for row in connection.execute(query).mappings()]
    found = [dict(zip(EVENT_COLUMNS, row, strict=True)) for row in rows]
    pairs = match(known, found)

    def update(event: Event, values: Event) -> None:
        if any(event[key] != value for key, value in values.items()):
            connection.execute(sa.update(table).where(table.c.id == event["id"]).values(values))

    kept = {event["id"] for event in pairs.values()}
    for event in known:
        if event["id"] not in kept:
            update(event, {"withdrawn_at": event["withdrawn_at"] or as_of})
    new = []
    for position, event in enumerate(found):
        values = {**event, "ordinal": position, "withdrawn_at": None}
        if position in pairs:
            update(pairs[position], values)
        else:
            insert = sa.insert(table).values(array_id=array_id, found_at=as_of, **values)
            new.append({"id": inserted_id(connection, insert), **event})
    return new


def inserted_id(connection: sa.Connection, insert: sa.Insert) -> int:
    key = connection.execute(insert).inserted_primary_key
    assert key is not None
    return key[0]
