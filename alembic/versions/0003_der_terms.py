"""DERs' meter ids, terms, pauses and approved data; pools' display zones; simulated money kept apart."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0003"
down_revision = "0002"

# No owner has agreed to sell downward, so every DER starts with the upward side alone.
# Of one that waits for a new approval, we know that it was approved before, but not with which data.
_TERMS = """
    UPDATE ders SET
        sides = '["up"]',
        holding_cost = CASE WHEN kind IN ('wind', 'pv') THEN '"spot"' ELSE '0' END::jsonb,
        approved_data = CASE WHEN approved_at IS NOT NULL THEN jsonb_build_object(
            'kind', kind, 'rated_power_mw', rated_power_mw, 'energy_mwh', energy_mwh,
            'time_constant_s', time_constant_s, 'firm_share', firm_share, 'role', role, 'meter_id', NULL
        ) WHEN EXISTS (SELECT FROM audit_entries WHERE subject_id = ders.id AND action = 'der.approve')
        THEN '{}' END
"""
# The audit log knows who paused a DER since it last took part. The aggregator's pause outranks the owner's.
_PAUSES = """
    UPDATE ders SET paused_by = coalesce((
        SELECT min(pause.role) FROM audit_entries pause
        WHERE pause.subject_id = ders.id AND pause.action = 'der.pause' AND NOT EXISTS (
            SELECT FROM audit_entries later
            WHERE later.subject_id = ders.id AND later.serial > pause.serial
                AND later.action IN ('der.resume', 'der.approve')
        )
    ), CASE WHEN status = 'paused' THEN 'aggregator' END)
    WHERE status IN ('paused', 'pending')
"""


def upgrade() -> None:
    # A month that is closed already keeps its simulated money in its sums.
    op.add_column(
        "closed_months", sa.Column("simulated_apart", sa.Boolean(), server_default="false", nullable=False)
    )
    op.add_column(
        "pools", sa.Column("display_timezone", sa.Text(), server_default="Europe/Helsinki", nullable=False)
    )
    op.add_column("ders", sa.Column("meter_id", sa.Text()))
    op.add_column("ders", sa.Column("holding_cost", JSONB()))
    op.add_column("ders", sa.Column("sides", JSONB()))
    op.add_column("ders", sa.Column("paused_by", sa.Text()))
    op.add_column("ders", sa.Column("approved_data", JSONB()))
    op.execute(_TERMS)
    op.execute(_PAUSES)
    op.alter_column("ders", "holding_cost", nullable=False)
    op.alter_column("ders", "sides", nullable=False)
    op.create_unique_constraint(op.f("uq_ders_pool_id_meter_id"), "ders", ["pool_id", "meter_id"])
