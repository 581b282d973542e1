"""Engines that cannot write, and that give up on a server that does not answer."""

import sqlite3
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from pvmon.errors import ConfigError, PvmonError
from pvmon.sources.table import SettingMismatchError

_EXTRAS = {"psycopg": "postgres", "pymysql": "mysql"}


class Timeouts(NamedTuple):
    connect: int  # s, for a connection or a locked file
    query: int  # s; a stricter limit that the server's administrator has set stays in force


def parse_url(text: str) -> sa.URL:
    try:
        return sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise ConfigError(
            'url is not of the form "postgresql://user:${PASSWORD}@host:5432/database".'
        ) from None


def read_only_engine(url: sa.URL, timeouts: Timeouts) -> sa.Engine:
    """Return an engine whose server ends a long query itself, and so stops working on it."""
    makers = {"sqlite": _sqlite, "postgresql": _postgresql, "mysql": _mysql, "mariadb": _mysql}
    try:
        return makers.get(url.get_backend_name(), _engine)(url, timeouts)
    except ImportError as error:
        extra = _EXTRAS.get(url.get_driver_name())
        advice = (
            f'Install it with: pip install "pvmon[{extra}]"'
            if extra
            else 'Install it, or start the url with "postgresql://" (extra pvmon[postgres]) or '
            '"mysql://" (extra pvmon[mysql]).'
        )
        driver = error.name or url.get_driver_name()
        raise ConfigError(f"the driver {driver} is not installed. {advice}") from None
    except sa.exc.NoSuchModuleError:
        raise ConfigError(
            f'"{url.drivername}" is no kind of database that SQLAlchemy knows here. Start the '
            'url with "sqlite:///", "postgresql://" or "mysql://".'
        ) from None
    except PvmonError:
        raise
    except (ValueError, sa.exc.ArgumentError):
        raise ConfigError('an option after the "?" in url has an impossible value.') from None


def _engine(url: sa.URL, timeouts: Timeouts, **options: Any) -> sa.Engine:
    return sa.create_engine(url, pool_pre_ping=True, hide_parameters=True, **options)


def _sqlite(url: sa.URL, timeouts: Timeouts) -> sa.Engine:
    path = Path((url.database or "").removeprefix("file:")).absolute()
    if not path.is_file():
        raise SettingMismatchError(f"there is no file {path}. Correct the path.", "url")

    def connect() -> sqlite3.Connection:
        return sqlite3.connect(
            f"{path.as_uri()}?mode=ro", uri=True, timeout=timeouts.connect, check_same_thread=False
        )

    return sa.create_engine("sqlite://", creator=connect, poolclass=sa.QueuePool)


def _postgresql(url: sa.URL, timeouts: Timeouts) -> sa.Engine:
    wanted = {
        "connect_timeout": timeouts.connect,
        "application_name": "pvmon",
        # Notice within two minutes that the server has vanished in the middle of a query.
        "keepalives_idle": 60,
        "keepalives_interval": 10,
        "keepalives_count": 6,
    }
    arguments = _unless_given(wanted, url) if "psycopg" in url.get_driver_name() else {}
    options = {"postgresql_readonly": True}
    engine = _engine(url, timeouts, connect_args=arguments, execution_options=options)
    # For one transaction only: a pooler would hand a session's setting on to other clients.
    limit = (
        f"SELECT set_config('statement_timeout', '{timeouts.query}s', true) "
        "WHERE CAST(current_setting('statement_timeout') AS interval) "
        f"NOT BETWEEN '1ms' AND '{timeouts.query}s'"
    )
    sa.event.listen(engine, "engine_connect", lambda connection: connection.exec_driver_sql(limit))
    return engine


def _mysql(url: sa.URL, timeouts: Timeouts) -> sa.Engine:
    pymysql = url.get_driver_name() == "pymysql"
    # connect_timeout ends with the TCP handshake; read_timeout covers the greeting and login.
    wanted = {"connect_timeout": timeouts.connect}
    if pymysql:
        wanted["read_timeout"] = timeouts.connect
    engine = _engine(url, timeouts, connect_args=_unless_given(wanted, url))

    @sa.event.listens_for(engine, "connect")
    def restrict(connection: Any, _record: Any) -> None:
        with connection.cursor() as cursor:
            cursor.execute("SET SESSION TRANSACTION READ ONLY")
            cursor.execute("SELECT VERSION()")
            name, limit = "max_execution_time", 1000 * timeouts.query
            if "mariadb" in cursor.fetchone()[0].lower():
                name, limit = "max_statement_time", timeouts.query
            cursor.execute(f"SET SESSION {name} = IF(@@{name}, LEAST(@@{name}, {limit}), {limit})")
        if pymysql and "read_timeout" not in url.query:
            # PyMySQL has no keep-alive, so only this ends a query whose server has vanished.
            connection._read_timeout = timeouts.query + timeouts.connect

    return engine


def _unless_given(wanted: dict[str, Any], url: sa.URL) -> dict[str, Any]:
    return {key: value for key, value in wanted.items() if key not in url.query}
