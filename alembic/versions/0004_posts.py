"""Withdrawn posts, uploads for many DERs, and holding costs by the hour."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("posted_forecasts", sa.Column("holding_cost_eur_per_mw", sa.Double(), nullable=True))
    op.add_column("series_posts", sa.Column("upload_id", sa.Uuid(), nullable=True))
    op.create_index(op.f("ix_series_posts_upload_id"), "series_posts", ["upload_id"])
    op.create_table(
        "remembered_options",
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.Column("series", sa.Text(), nullable=False),
        sa.Column("options", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("subject_id", "series", name=op.f("pk_remembered_options")),
    )
    op.create_table(
        "post_withdrawals",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("post_serial", sa.BigInteger(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("der_id", sa.Uuid(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("posted_by", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(["der_id"], ["ders.id"], name=op.f("fk_post_withdrawals_der_id")),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_post_withdrawals_key_id")),
        sa.ForeignKeyConstraint(
            ["post_serial"], ["series_posts.serial"], name=op.f("fk_post_withdrawals_post_serial")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_post_withdrawals")),
        sa.UniqueConstraint("post_serial", name=op.f("uq_post_withdrawals_post_serial")),
        sa.UniqueConstraint("serial", name=op.f("uq_post_withdrawals_serial")),
    )
    op.create_index(op.f("ix_post_withdrawals_der_id_serial"), "post_withdrawals", ["der_id", "serial"])
    op.execute(
        "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON post_withdrawals "
        "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
    )
