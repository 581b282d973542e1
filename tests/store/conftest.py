import pytest

from pvmon.store import Store, lock
from tests.servers import SERVERS, fresh_database, unique_name


@pytest.fixture(scope="session")
def server_urls():
    """One database a server, made on first use. Tests keep apart in it by their prefixes."""
    opened = {}

    def url(server):
        if server not in opened:
            database = fresh_database(server)
            opened[server] = database, database.__enter__()
        return opened[server][1]

    yield url
    for database, _ in opened.values():
        database.__exit__(None, None, None)


def _store(kind, server_urls, tmp_path):
    if kind == "sqlite":
        return Store(f"sqlite:///{tmp_path / 'results.db'}")
    return Store(server_urls(kind), prefix=f"{unique_name()}_")


@pytest.fixture(params=["sqlite", *SERVERS])
def store(request, server_urls, tmp_path):
    """A store that does not exist yet, once on each database."""
    with _store(request.param, server_urls, tmp_path) as store:
        yield store


@pytest.fixture(params=list(SERVERS))
def server_store(request, server_urls, tmp_path):
    with _store(request.param, server_urls, tmp_path) as store:
        yield store


@pytest.fixture
def file_store(tmp_path):
    with _store("sqlite", None, tmp_path) as store:
        yield store


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.1)
