"""Fixtures that give a test an empty database of its own, as a URL in text.

Import the ones you use: ``from tests.servers import postgres_url  # noqa: F401``.
PVMON_TEST_POSTGRES and PVMON_TEST_MARIADB name the servers, with a user who may create
databases and users.
"""

import os
import uuid
from contextlib import contextmanager, suppress

import pytest
import sqlalchemy as sa

from tests.support import unavailable

SERVERS = {
    "postgres": os.environ.get(
        "PVMON_TEST_POSTGRES", "postgresql+psycopg://postgres@127.0.0.1:5432/postgres"
    ),
    "mariadb": os.environ.get("PVMON_TEST_MARIADB", "mysql+pymysql://root@127.0.0.1:3306/"),
}


def unique_name():
    return f"pvmon_test_{uuid.uuid4().hex[:12]}"


def execute(url, *statements):
    """Run statements, each committed by itself, and return the rows of the last."""
    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with engine.connect() as connection:
        for statement in statements:
            result = connection.execution_options(no_parameters=True).exec_driver_sql(statement)
        return result.fetchall() if result.returns_rows else None


@contextmanager
def fresh_database(server):
    """Create a database on "postgres" or "mariadb", yield its URL, and drop it."""
    admin, name = SERVERS[server], unique_name()
    try:
        execute(admin, "SELECT 1")
    except (sa.exc.OperationalError, ImportError):
        unavailable(f"no {server} server answers: set PVMON_TEST_{server.upper()} to its URL")
    execute(admin, f"CREATE DATABASE {name}")
    try:
        yield sa.make_url(admin).set(database=name).render_as_string(hide_password=False)
    finally:
        _drop(server, name)


def _drop(server, name):
    admin = SERVERS[server]
    if server == "postgres":
        execute(admin, f"DROP DATABASE {name} WITH (FORCE)")
        return
    # A connection that a test left in a transaction would make the drop wait for ever.
    lingering = f"SELECT id FROM information_schema.processlist WHERE db = '{name}'"
    for (connection,) in execute(admin, lingering):
        with suppress(sa.exc.DBAPIError):
            execute(admin, f"KILL {connection}")
    execute(admin, f"DROP DATABASE {name}")


@pytest.fixture
def postgres_url():
    with fresh_database("postgres") as url:
        yield url


@pytest.fixture
def mariadb_url():
    with fresh_database("mariadb") as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres", "mariadb"])
def database_url(request, tmp_path):
    """Run a test once on each of the three databases."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'test.db'}"
    else:
        with fresh_database(request.param) as url:
            yield url
