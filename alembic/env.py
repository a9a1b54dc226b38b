"""Runs migrations on the connection that app.platform.migrations passes, or on the settings' database."""

from alembic import context
from sqlalchemy import Connection

from app.platform.migrations import is_ours


def run(connection: Connection, **options: object) -> None:
    context.configure(connection=connection, transaction_per_migration=True, include_name=is_ours, **options)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:  # the `alembic` command, as used to draft a migration
    from app.api.tables import metadata
    from app.platform.database import get_engine
    from app.platform.startup import open_database

    with open_database(upgrade=False), get_engine().connect() as own_connection:
        run(own_connection, target_metadata=metadata)
