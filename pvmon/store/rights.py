"""Whether a run could write to a store, found without writing."""

import os

import sqlalchemy as sa

from pvmon.store.database import Database


def lacking_right(database: Database) -> str | None:
    """Say what to grant, if anything. MariaDB has no way to ask, and so always passes."""
    if database.path:
        existing = next(path for path in (database.path, *database.path.parents) if path.exists())
        needed = {existing, existing.parent} if existing == database.path else {existing}
        denied = [path for path in sorted(needed) if not os.access(path, os.W_OK)]
        return f"write access to {denied[0]}" if denied else None
    if database.kind != "postgresql":
        return None
    with database.explained(), database.connect(write=False) as connection:
        return _lacking_in_postgresql(database, connection)


def _lacking_in_postgresql(database: Database, connection: sa.Connection) -> str | None:
    def holds(test: sa.ColumnElement[bool]) -> bool:
        return bool(connection.scalar(sa.select(test)))

    schema = database.schema or connection.dialect.default_schema_name
    if schema is None:
        return "USAGE and CREATE on a schema, named in store.schema"
    if not sa.inspect(connection).has_schema(schema):
        may_create = holds(sa.func.has_database_privilege(sa.func.current_database(), "CREATE"))
        return None if may_create else f'a schema "{schema}", or CREATE on the database'
    if database.revision(connection) is None:
        for right in ("USAGE", "CREATE"):
            if not holds(sa.func.has_schema_privilege(schema, right)):
                return f'{right} on the schema "{schema}"'
        return None
    runs = connection.dialect.identifier_preparer.format_table(database.tables.runs)
    return None if holds(sa.func.has_table_privilege(runs, "INSERT")) else "INSERT on its tables"
