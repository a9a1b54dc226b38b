"""The process's connection to Postgres."""

import hashlib
import json
import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.errors import DiskFull, InsufficientPrivilege, ReadOnlySqlTransaction
from sqlalchemy import Connection, Engine, create_engine, event, func, select
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import OperationalError, ProgrammingError, TimeoutError
from sqlalchemy.orm import Session

from app.platform.errors import Invalid

APPLICATION_NAME = "dvpp"
# Every connection shares this lock, whatever name it goes by. A restore needs it alone.
IN_USE_LOCK_ID = 0x64767070_01  # "dvpp"

# Trying again will help, once the database is back or takes writes again. A full disk is an OperationalError.
OUTAGES = (OperationalError, TimeoutError, psycopg.OperationalError, ReadOnlySqlTransaction)

# A peer that vanishes without a word, as in a power cut, is noticed within a minute and not in two hours.
_CLIENT_DEFAULTS: dict[str, str | int | None] = {
    "application_name": APPLICATION_NAME,
    "connect_timeout": 5,
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 4,
    "tcp_user_timeout": 60_000,
}
# Instants come back in UTC whatever the server's zone. JIT only slows queries as short as ours.
# The rest frees the locks of a client that has vanished or hangs.
_SESSION_SETUP = """
    SET TIME ZONE 'UTC'; SET DateStyle = 'ISO'; SET jit = off;
    SET tcp_keepalives_idle = 15; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 4;
    SET idle_in_transaction_session_timeout = '10min'
"""
# Pages that are already there take changes on a full disk, so only a new file tells.
_NEW_FILE = "CREATE TEMPORARY TABLE dvpp_probe ON COMMIT DROP AS SELECT generate_series(1, 2000)"
IS_READ_ONLY = "SELECT current_setting('transaction_read_only')::boolean"

_had_room_at_s = -math.inf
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
        json_serializer=partial(json.dumps, ensure_ascii=False),  # a SQL_ASCII database refuses \u escapes
    )
    event.listen(engine, "handle_error", _as_outage)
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


def stay_connected() -> None:
    """Call it now and then: a process without a connection would not be noticed by a restore."""
    with suppress(*OUTAGES):
        get_engine().connect().close()


def check_writable(connection: Connection, room_every_s: float) -> None:
    """Raises one of `OUTAGES` if the database is read-only or has no room. It changes nothing."""
    global _had_room_at_s
    read_only = connection.exec_driver_sql(IS_READ_ONLY).scalar()
    if read_only or time.monotonic() >= _had_room_at_s + room_every_s:
        try:
            connection.exec_driver_sql(_NEW_FILE)
        except ProgrammingError as error:
            if not isinstance(error.orig, InsufficientPrivilege):  # no right to temporary tables
                raise
        _had_room_at_s = time.monotonic()
    connection.rollback()


def lock(session: Session, *name: object) -> None:
    """Wait for the lock of this name, and hold it until the transaction ends."""
    digest = hashlib.sha256("/".join(map(str, name)).encode()).digest()
    session.execute(select(func.pg_advisory_xact_lock(int.from_bytes(digest[:8], signed=True))))


def first_line(error: BaseException) -> str:
    """What the driver said, without the statement."""
    return str(error.__cause__ or error).partition("\n")[0]


def outage_in_words(error: BaseException) -> str:
    """Fit for any caller, unlike the driver's words, which name hosts and files."""
    cause = getattr(error, "orig", error)
    if isinstance(cause, ReadOnlySqlTransaction):
        return "The database is read-only"
    return "The database's disk is full" if isinstance(cause, DiskFull) else "The database cannot be reached"


def _as_outage(context: ExceptionContext) -> OperationalError | None:
    """Some lost connections come as errors of other kinds, which would fail a job for good."""
    error = context.original_exception
    if isinstance(error, ReadOnlySqlTransaction):
        context.is_disconnect = True  # after a failover, only new connections reach the new primary
    if context.is_disconnect and not context.is_pre_ping and isinstance(error, psycopg.Error):
        return OperationalError(None, None, error, connection_invalidated=True)
    return None


def _to_conninfo(url: str) -> str:
    url = url.replace("postgresql+psycopg://", "postgresql://", 1)
    try:
        given = conninfo_to_dict(url)
    except psycopg.ProgrammingError:
        raise Invalid("DVPP_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/DATABASE") from None
    host, port = str(given.get("host", "")), str(given.get("port", ""))
    # Part of such a password is taken for the host or port, and would be quoted in errors.
    if ("@" in host and not host.startswith(("/", "@"))) or not re.fullmatch(r"[\d,]*", port):
        raise Invalid(
            "DVPP_DATABASE_URL has no valid host and port. In a password, write @ as %40 and / as %2F."
        )
    return make_conninfo("", **_CLIENT_DEFAULTS | given | {"client_encoding": "UTF8"})


def _connect(conninfo: str) -> psycopg.Connection:
    connection = psycopg.connect(conninfo)
    connection.execute(_SESSION_SETUP)
    if connection.execute("SELECT pg_try_advisory_lock_shared(%s)", [IN_USE_LOCK_ID]).fetchone() != (True,):
        connection.close()
        raise psycopg.OperationalError("a backup is being restored into it")
    connection.commit()
    return connection
