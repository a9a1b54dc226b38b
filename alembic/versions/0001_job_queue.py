"""The job queue's tables, from procrastinate's own migration files."""

from importlib.resources import files

from alembic import op

revision = "0001"
down_revision = None

# Fixed, so that this migration does the same under a later procrastinate.
LAST_FILE = "03.04.00_50_post_add_retry_failed_job_procedure.sql"


def upgrade() -> None:
    scripts = sorted(files("procrastinate.sql.migrations").iterdir(), key=lambda script: script.name)
    connection = op.get_bind().connection.driver_connection
    for script in scripts:
        if script.name.endswith(".sql") and script.name <= LAST_FILE:
            connection.execute(script.read_text(encoding="utf-8"))
