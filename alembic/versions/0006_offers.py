"""Sides, price steps and holding costs. An hour may have several games; each hour so far had one."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

revision = "0006"
down_revision = "0005"

# With its hour's id, so that the rows that refer to the hour now refer to the game.
_GAMES = """
    INSERT INTO games (id, bid_hour_id, side, step, mix, players, dvpps)
    SELECT planned.id, planned.id, 'up', 0, planned.mix,
        ARRAY(SELECT generate_series(0, jsonb_array_length(run.ders) - 1)), planned.dvpps
    FROM planned_hours planned
    JOIN bid_hours hour ON hour.id = planned.id
    JOIN bid_runs run ON run.id = hour.run_id
"""


def upgrade() -> None:
    _add_offers()
    _add_games()
    _add_money()
    op.add_column("pool_days", sa.Column("first_gate", sa.DateTime(timezone=True)))
    op.add_column("market_documents", _required("part", sa.Integer(), "0"))
    op.add_column("activations", _required("paired", sa.Boolean(), "false"))


def _required(name: str, kind: sa.types.TypeEngine, default: str) -> sa.Column:
    return sa.Column(name, kind, nullable=False, server_default=default)


def _add_offers() -> None:
    op.add_column("bid_runs", sa.Column("renews_id", sa.Uuid()))
    op.create_foreign_key(op.f("fk_bid_runs_renews_id"), "bid_runs", "bid_runs", ["renews_id"], ["id"])
    op.add_column("bid_hours", sa.Column("outlook", JSONB()))
    op.add_column("bid_hours", _required("holding_costs_eur_per_mw", JSONB(), "{}"))
    op.add_column("planned_hours", sa.Column("offers", JSONB()))
    op.alter_column("planned_hours", "mix", nullable=True)
    op.alter_column("planned_hours", "dvpps", nullable=True)
    op.create_table(
        "kept_partitions",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_kept_partitions")),
    )
    op.create_index(op.f("ix_kept_partitions_expires_at"), "kept_partitions", ["expires_at"])


def _add_games() -> None:
    op.create_table(
        "games",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("bid_hour_id", sa.Uuid(), nullable=False),
        sa.Column("side", sa.Text(), nullable=False),
        sa.Column("step", sa.Integer(), nullable=False),
        sa.Column("mix", JSONB(), nullable=False),
        sa.Column("players", ARRAY(sa.Integer()), nullable=False),
        sa.Column("dvpps", JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["bid_hour_id"], ["planned_hours.id"], name=op.f("fk_games_bid_hour_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_games")),
    )
    op.create_index(op.f("ix_games_bid_hour_id"), "games", ["bid_hour_id"])
    op.execute(_GAMES)
    op.execute(
        "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON games "
        "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
    )
    op.drop_constraint(op.f("fk_forecast_hours_id"), "forecast_hours")
    op.create_foreign_key(op.f("fk_forecast_hours_id"), "forecast_hours", "games", ["id"], ["id"])
    op.drop_constraint(op.f("fk_actual_hours_bid_hour_id"), "actual_hours")
    op.drop_constraint(op.f("uq_actual_hours_bid_hour_id_fingerprint"), "actual_hours")
    op.alter_column("actual_hours", "bid_hour_id", new_column_name="game_id")
    op.create_foreign_key(op.f("fk_actual_hours_game_id"), "actual_hours", "games", ["game_id"], ["id"])
    op.create_unique_constraint(
        op.f("uq_actual_hours_game_id_fingerprint"), "actual_hours", ["game_id", "fingerprint"]
    )
    op.add_column("evaluated_hours", _required("engine_version", sa.Text(), "1.0.0"))


def _add_money() -> None:
    op.add_column("settlements", _required("other_ders", JSONB(), "[]"))
    op.add_column("settlement_hours", _required("game", sa.Integer(), "0"))
    op.add_column("settlement_hours", _required("side", sa.Text(), "up"))
    op.drop_constraint(op.f("pk_settlement_hours"), "settlement_hours")
    op.create_primary_key(op.f("pk_settlement_hours"), "settlement_hours", ["settlement_id", "hour", "game"])
    for name in ("holding_cost_cents", "standalone_cost_cents"):
        op.add_column("settlement_hours", sa.Column(name, ARRAY(sa.BigInteger())))
        op.add_column("ledger_entries", _required(name, sa.BigInteger(), "0"))
