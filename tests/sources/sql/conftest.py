from tests.servers import database_url, mariadb_url, postgres_url  # noqa: F401
