"""A real Postgres for the whole run, a fresh database for each test, and the service on a real port."""

import itertools
import os
import threading

import psycopg
import pytest

from app.platform import clock
from app.platform.database import connected, transaction
from app.platform.embedded import EmbeddedPostgres
from app.platform.migrations import migrate
from app.platform.settings import get_settings
from tests.support.client import Api, open_http

_database_numbers = itertools.count()
_drops = []  # one function for each database that has been made


def pytest_configure():
    # Tests must never reach the database, the market or the folders of whoever runs them.
    for name in [name for name in os.environ if name.startswith("DVPP_")]:
        del os.environ[name]


@pytest.fixture(autouse=True)
def _fresh_settings():
    get_settings.cache_clear()


@pytest.fixture(autouse=True)
def _drop_own_databases():
    """Those of wider fixtures are made before this one starts, and stay."""
    kept = len(_drops)
    yield
    while len(_drops) > kept:
        _drops.pop()()


@pytest.fixture
def set_settings(monkeypatch):
    """`set_settings(log_level="debug")` sets DVPP_LOG_LEVEL for this test."""

    def set_all(**values):
        for name, value in values.items():
            monkeypatch.setenv(f"DVPP_{name.upper()}", str(value))
        get_settings.cache_clear()

    return set_all


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    """A function that makes a database from a template, and returns its URL."""
    with (
        EmbeddedPostgres(tmp_path_factory.mktemp("postgres")).running() as url,
        psycopg.connect(url, autocommit=True) as admin,
    ):
        admin.execute("ALTER SYSTEM SET fsync = off")
        admin.execute("SELECT pg_reload_conf()")

        def create_database(template="migrated", name=None):
            name = name or f"test_{next(_database_numbers)}"
            admin.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
            _drops.append(lambda: admin.execute(f"DROP DATABASE {name} WITH (FORCE)"))
            return url.replace("/postgres?", f"/{name}?")

        with connected(create_database("template0", "migrated")) as engine:
            migrate(engine)
        yield create_database


@pytest.fixture
def database(postgres):
    """The URL of an empty, migrated database, to which this process is connected."""
    url = postgres()
    with connected(url):
        yield url


@pytest.fixture(scope="session")
def site_url():
    """The API and the dashboard on loopback. They use whichever database the process is connected to."""
    from app.cli.server import address_of, create_site, listen, make_server

    server = make_server(create_site())
    with listen("127.0.0.1", 0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield address_of(listener)
        server.should_exit = True
        thread.join()


@pytest.fixture(scope="session")
def http(site_url):
    with open_http(site_url) as client:
        yield client


@pytest.fixture
def api(database, http):
    """The aggregator's client. Jobs wait until the test calls `work_until_idle`."""
    from app.registry.access import COMMAND_LINE
    from app.registry.keys import create_key
    from app.registry.schemas.keys import KeyCreate

    with transaction() as session:
        key = create_key(session, COMMAND_LINE, KeyCreate(role="aggregator"), clock.now())
    http.cookies.clear()
    return Api(http, key.api_key)
