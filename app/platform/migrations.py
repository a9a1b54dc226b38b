"""Brings a database to this release's schema."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from psycopg.errors import InsufficientPrivilege
from sqlalchemy import Connection, Engine, text
from sqlalchemy.exc import ProgrammingError

from app.platform.database import first_line
from app.platform.errors import Conflict, Unavailable

LOCK_ID = 0x64767070  # "dvpp"


def alembic_config() -> Config:
    package = Path(__file__).parents[1]
    in_wheel = package / "_alembic"
    config = Config()
    location = in_wheel if in_wheel.is_dir() else package.parent / "alembic"
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config


def is_ours(name: str | None, type_: str, _parents: object) -> bool:
    """Alembic's filter: procrastinate's tables have no models."""
    return not (type_ == "table" and name is not None and name.startswith("procrastinate_"))


@cache
def known_revisions() -> tuple[str, ...]:
    """Newest first."""
    return tuple(script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions())


def current_revision(connection: Connection) -> str | None:
    if connection.scalar(text("SELECT to_regclass('alembic_version')")) is None:
        return None
    revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Within the connection's transaction if it has one, else in one for each migration."""
    config = alembic_config()
    config.attributes["connection"] = connection
    try:
        command.upgrade(config, revision)
    except (ProgrammingError, InsufficientPrivilege) as error:
        raise Unavailable(
            f"The schema cannot be set up: {first_line(error)}. dvpp needs a database that its user owns."
        ) from None


def migrate(engine: Engine, revision: str = "head") -> None:
    """Safe to run from several processes at once."""
    with engine.connect() as connection:
        connection.execute(text("SELECT pg_advisory_lock(:id)"), {"id": LOCK_ID})
        try:
            current = current_revision(connection)
            connection.commit()
            if current is not None and current not in known_revisions():
                raise Conflict(
                    f"The database has schema {current}, from a later release. Upgrade dvpp first."
                )
            if current != known_revisions()[0]:
                upgrade(connection, revision)
        finally:
            # Closing the connection for good frees the lock.
            connection.invalidate()
