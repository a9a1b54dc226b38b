"""The job queue's tables, from procrastinate's own migration files."""

import re
from importlib.resources import files

from alembic import op

revision = "0001"
down_revision = None

# Fixed, so that this migration does the same under a later procrastinate.
LAST_FILE = "03.04.00_50_post_add_retry_failed_job_procedure.sql"

# Before Postgres 17, a value that is added to an enum cannot be used in the same transaction.
# So the enums are made whole at once, in place of the files' statements that make and extend them.
ENUMS = """
    CREATE TYPE procrastinate_job_status AS ENUM (
        'todo', 'doing', 'succeeded', 'failed', 'cancelled', 'aborting', 'aborted'
    );
    CREATE TYPE procrastinate_job_event_type AS ENUM (
        'deferred', 'started', 'deferred_for_retry', 'failed', 'succeeded', 'cancelled',
        'abort_requested', 'aborted', 'scheduled', 'retried'
    )
"""
ENUM_STATEMENT = re.compile(r"^(CREATE TYPE \w+ AS ENUM|ALTER TYPE \w+ ADD VALUE) [^;]+;", re.MULTILINE)


def upgrade() -> None:
    scripts = sorted(files("procrastinate.sql.migrations").iterdir(), key=lambda script: script.name)
    connection = op.get_bind().connection.driver_connection
    connection.execute(ENUMS)
    for script in scripts:
        if script.name.endswith(".sql") and script.name <= LAST_FILE:
            connection.execute(ENUM_STATEMENT.sub("", script.read_text(encoding="utf-8")))
