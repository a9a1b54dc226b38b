"""Brings a database to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Engine, text

from app.platform.errors import Conflict

_LOCK_ID = 0x64767070  # "dvpp"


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


def migrate(engine: Engine, revision: str = "head") -> None:
    """Safe to run from several processes at once."""
    config = alembic_config()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with engine.connect() as connection:
        connection.execute(text("SELECT pg_advisory_lock(:id)"), {"id": _LOCK_ID})
        try:
            current = MigrationContext.configure(connection).get_current_revision()
            connection.commit()
            if current is not None and current not in known:
                raise Conflict(
                    f"The database has schema {current}, from a later release. Upgrade dvpp first."
                )
            config.attributes["connection"] = connection
            command.upgrade(config, revision)
        finally:
            # Closing the connection for good frees the lock.
            connection.invalidate()
