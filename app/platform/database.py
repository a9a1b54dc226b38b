"""The process's connection to Postgres."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import Engine, create_engine, func, select
from sqlalchemy.orm import Session

from app.platform.errors import Invalid

_engine: Engine | None = None
_conninfo = ""


@contextmanager
def connected(url: str) -> Iterator[Engine]:
    """Point the whole process at this database."""
    global _engine, _conninfo
    conninfo = _to_conninfo(url)
    engine = create_engine(
        "postgresql+psycopg://",
        creator=lambda: _connect(conninfo),
        pool_pre_ping=True,
        pool_size=10,
        max_overflow=10,
        hide_parameters=True,
    )
    before, _engine, _conninfo = (_engine, _conninfo), engine, conninfo
    try:
        yield engine
    finally:
        _engine, _conninfo = before
        engine.dispose()


def get_engine() -> Engine:
    if _engine is None:
        raise RuntimeError("no database is connected")
    return _engine


def get_conninfo() -> str:
    """The connected database, as libpq takes it. May hold a password."""
    return _conninfo


@contextmanager
def transaction() -> Iterator[Session]:
    """A session that commits if its block succeeds. For requests, jobs and commands, never for services."""
    with Session(get_engine(), expire_on_commit=False) as session, session.begin():
        yield session


def lock(session: Session, *name: object) -> None:
    """Wait for the lock of this name, and hold it until the transaction ends."""
    digest = hashlib.sha256("/".join(map(str, name)).encode()).digest()
    session.execute(select(func.pg_advisory_xact_lock(int.from_bytes(digest[:8], signed=True))))


def _to_conninfo(url: str) -> str:
    url = url.replace("postgresql+psycopg://", "postgresql://", 1)
    try:
        given = conninfo_to_dict(url)
    except psycopg.ProgrammingError:
        raise Invalid("DVPP_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE") from None
    return make_conninfo(url, connect_timeout=given.get("connect_timeout", 5))


def _connect(conninfo: str) -> psycopg.Connection:
    connection = psycopg.connect(conninfo)
    # Instants come back in UTC whatever the server's zone. JIT only slows queries as short as ours.
    connection.execute("SET TIME ZONE 'UTC'; SET jit = off")
    connection.commit()
    return connection
