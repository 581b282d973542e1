"""Alembic's entry point. `pvmon run` and `pvmon db upgrade` hand it an open connection."""

from alembic import context

given = context.config.attributes
context.configure(
    connection=given["connection"],
    version_table=given["version_table"],
    version_table_schema=given["schema"],
)
with context.begin_transaction():
    context.run_migrations(prefix=given["prefix"], schema=given["schema"])
