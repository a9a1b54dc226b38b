"""People, owners' details and e-mail."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for name in ("email", "business_id", "iban", "iban_changed_by"):
        op.add_column("owners", sa.Column(name, sa.Text()))
    op.add_column("owners", sa.Column("iban_changed_at", sa.DateTime(timezone=True)))
