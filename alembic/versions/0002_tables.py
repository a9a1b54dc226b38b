"""The service's tables, and the guards of those that are append-only."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0002"
down_revision = "0001"

APPEND_ONLY = [
    "activations",
    "actual_hours",
    "audit_entries",
    "bid_hours",
    "bid_runs",
    "closed_months",
    "der_sites",
    "evaluated_hours",
    "forecast_hours",
    "ledger_entries",
    "market_documents",
    "planned_hours",
    "posted_actuals",
    "posted_forecasts",
    "prices",
    "series_posts",
    "settlement_hours",
    "settlements",
    "standing_availabilities",
]


def upgrade() -> None:
    op.create_table(
        "alert_webhooks",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=True),
        sa.Column("set_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alert_webhooks")),
    )
    op.create_table(
        "failed_attempts",
        sa.Column("address", sa.Text(), nullable=False),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("address", name=op.f("pk_failed_attempts")),
    )
    op.create_index(op.f("ix_failed_attempts_expires_at"), "failed_attempts", ["expires_at"], unique=False)
    op.create_table(
        "owners",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_owners")),
        sa.UniqueConstraint("serial", name=op.f("uq_owners_serial")),
    )
    op.create_table(
        "pools",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("mode", sa.Text(), nullable=False),
        sa.Column("settings", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("generated", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_pools")),
        sa.UniqueConstraint("serial", name=op.f("uq_pools_serial")),
    )
    op.create_table(
        "stored_replies",
        sa.Column("lookup_hash", sa.LargeBinary(), nullable=False),
        sa.Column("request_hash", sa.LargeBinary(), nullable=False),
        sa.Column("status_code", sa.Integer(), nullable=False),
        sa.Column("sealed_body", sa.LargeBinary(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("lookup_hash", name=op.f("pk_stored_replies")),
    )
    op.create_index(op.f("ix_stored_replies_expires_at"), "stored_replies", ["expires_at"], unique=False)
    op.create_table(
        "alerts",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=True),
        sa.Column("day", sa.Date(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("raised_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("resolved_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("dismissed_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("webhook_status", sa.Text(), nullable=True),
        sa.Column("webhook_due_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("webhook_attempts", sa.Integer(), nullable=False),
        sa.Column("webhook_error", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_alerts_pool_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_alerts")),
        sa.UniqueConstraint("serial", name=op.f("uq_alerts_serial")),
    )
    op.create_index(
        op.f("ix_alerts_cause"),
        "alerts",
        ["cause"],
        unique=True,
        postgresql_where=sa.text("resolved_at IS NULL"),
    )
    op.create_index(op.f("ix_alerts_pool_id_day"), "alerts", ["pool_id", "day"], unique=False)
    op.create_index(op.f("ix_alerts_webhook_due_at"), "alerts", ["webhook_due_at"], unique=False)
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("owner_id", sa.Uuid(), nullable=True),
        sa.Column("key_hash", sa.Text(), nullable=False),
        sa.Column("hint", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint(
            "(role = 'owner') = (owner_id IS NOT NULL)", name=op.f("ck_api_keys_owner_has_owner")
        ),
        sa.ForeignKeyConstraint(["owner_id"], ["owners.id"], name=op.f("fk_api_keys_owner_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_api_keys")),
        sa.UniqueConstraint("key_hash", name=op.f("uq_api_keys_key_hash")),
        sa.UniqueConstraint("serial", name=op.f("uq_api_keys_serial")),
    )
    op.create_index(op.f("ix_api_keys_owner_id"), "api_keys", ["owner_id"], unique=False)
    op.create_table(
        "closed_months",
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("names", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("closed_by", sa.Text(), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_closed_months_pool_id")),
        sa.PrimaryKeyConstraint("pool_id", "month", name=op.f("pk_closed_months")),
    )
    op.create_table(
        "ders",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("owner_id", sa.Uuid(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("rated_power_mw", sa.Double(), nullable=False),
        sa.Column("energy_mwh", sa.Double(), nullable=True),
        sa.Column("time_constant_s", sa.Double(), nullable=False),
        sa.Column("firm_share", sa.Double(), nullable=False),
        sa.Column("role", sa.Text(), nullable=True),
        sa.Column("former_ratings", postgresql.JSONB(none_as_null=True), server_default="[]", nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("approved_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["owner_id"], ["owners.id"], name=op.f("fk_ders_owner_id")),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_ders_pool_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_ders")),
        sa.UniqueConstraint("serial", name=op.f("uq_ders_serial")),
    )
    op.create_index(op.f("ix_ders_owner_id"), "ders", ["owner_id"], unique=False)
    op.create_index(op.f("ix_ders_pool_id"), "ders", ["pool_id"], unique=False)
    op.create_table(
        "disputes",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("owner_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("answer", sa.Text(), nullable=True),
        sa.Column("upheld", sa.Boolean(), nullable=True),
        sa.Column("answered_by", sa.Text(), nullable=True),
        sa.Column("answered_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["owner_id"], ["owners.id"], name=op.f("fk_disputes_owner_id")),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_disputes_pool_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_disputes")),
        sa.UniqueConstraint("serial", name=op.f("uq_disputes_serial")),
    )
    op.create_index(op.f("ix_disputes_owner_id"), "disputes", ["owner_id"], unique=False)
    op.create_index(op.f("ix_disputes_pool_id"), "disputes", ["pool_id"], unique=False)
    op.create_table(
        "invites",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("code_hash", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("uses_left", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_invites_pool_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_invites")),
        sa.UniqueConstraint("code_hash", name=op.f("uq_invites_code_hash")),
        sa.UniqueConstraint("serial", name=op.f("uq_invites_serial")),
    )
    op.create_index(op.f("ix_invites_pool_id"), "invites", ["pool_id"], unique=False)
    op.create_table(
        "memberships",
        sa.Column("owner_id", sa.Uuid(), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["owner_id"], ["owners.id"], name=op.f("fk_memberships_owner_id")),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_memberships_pool_id")),
        sa.PrimaryKeyConstraint("owner_id", "pool_id", name=op.f("pk_memberships")),
    )
    op.create_index(op.f("ix_memberships_pool_id"), "memberships", ["pool_id"], unique=False)
    op.create_table(
        "pool_days",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("run_number", sa.Integer(), nullable=True),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_pool_days_pool_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_pool_days")),
        sa.UniqueConstraint("pool_id", "day", name=op.f("uq_pool_days_pool_id_day")),
    )
    op.create_table(
        "audit_entries",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.Column("detail", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_audit_entries_key_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_audit_entries")),
        sa.UniqueConstraint("serial", name=op.f("uq_audit_entries_serial")),
    )
    op.create_index(op.f("ix_audit_entries_subject_id"), "audit_entries", ["subject_id"], unique=False)
    op.create_table(
        "bid_runs",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("pool_day_id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("settings", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("ders", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("engine_version", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["pool_day_id"], ["pool_days.id"], name=op.f("fk_bid_runs_pool_day_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_bid_runs")),
        sa.UniqueConstraint("pool_day_id", "number", name=op.f("uq_bid_runs_pool_day_id_number")),
    )
    op.create_table(
        "browser_sessions",
        sa.Column("token_hash", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=True),
        sa.Column("notice", postgresql.JSONB(none_as_null=True), nullable=True),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_browser_sessions_key_id")),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_browser_sessions_pool_id")),
        sa.PrimaryKeyConstraint("token_hash", name=op.f("pk_browser_sessions")),
    )
    op.create_index(op.f("ix_browser_sessions_expires_at"), "browser_sessions", ["expires_at"], unique=False)
    op.create_table(
        "day_checks",
        sa.Column("pool_day_id", sa.Uuid(), nullable=False),
        sa.Column("mark", sa.Text(), nullable=False),
        sa.Column("evaluations", sa.Integer(), nullable=False),
        sa.Column("recheck_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["pool_day_id"], ["pool_days.id"], name=op.f("fk_day_checks_pool_day_id")),
        sa.PrimaryKeyConstraint("pool_day_id", name=op.f("pk_day_checks")),
    )
    op.create_table(
        "der_sites",
        sa.Column("site", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("der_id", sa.Uuid(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("posted_by", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(["der_id"], ["ders.id"], name=op.f("fk_der_sites_der_id")),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_der_sites_key_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_der_sites")),
        sa.UniqueConstraint("serial", name=op.f("uq_der_sites_serial")),
    )
    op.create_index(op.f("ix_der_sites_der_id_serial"), "der_sites", ["der_id", "serial"], unique=False)
    op.create_table(
        "prices",
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("price_eur_per_mw", sa.Double(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_prices_key_id")),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_prices_pool_id")),
        sa.PrimaryKeyConstraint("serial", name=op.f("pk_prices")),
    )
    op.create_index(
        op.f("ix_prices_pool_id_kind_start"), "prices", ["pool_id", "kind", "start"], unique=False
    )
    op.create_table(
        "series_posts",
        sa.Column("series", sa.Text(), nullable=False),
        sa.Column("form", sa.Text(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("quantile_levels", sa.ARRAY(sa.Double()), nullable=True),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("end", sa.DateTime(timezone=True), nullable=False),
        sa.Column("hours", sa.Integer(), nullable=False),
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("der_id", sa.Uuid(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("posted_by", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(["der_id"], ["ders.id"], name=op.f("fk_series_posts_der_id")),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_series_posts_key_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_series_posts")),
        sa.UniqueConstraint("serial", name=op.f("uq_series_posts_serial")),
    )
    op.create_index(op.f("ix_series_posts_der_id_serial"), "series_posts", ["der_id", "serial"], unique=False)
    op.create_table(
        "standing_availabilities",
        sa.Column("terms", postgresql.JSONB(none_as_null=True), nullable=True),
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("der_id", sa.Uuid(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("posted_by", sa.Text(), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(["der_id"], ["ders.id"], name=op.f("fk_standing_availabilities_der_id")),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_standing_availabilities_key_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_standing_availabilities")),
        sa.UniqueConstraint("serial", name=op.f("uq_standing_availabilities_serial")),
    )
    op.create_index(
        op.f("ix_standing_availabilities_der_id_serial"),
        "standing_availabilities",
        ["der_id", "serial"],
        unique=False,
    )
    op.create_table(
        "bid_hours",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("run_id", sa.Uuid(), nullable=False),
        sa.Column("hour", sa.Integer(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("power_mw", sa.LargeBinary(), nullable=False),
        sa.Column("energy_mwh", sa.LargeBinary(), nullable=False),
        sa.Column("without_forecast", postgresql.ARRAY(sa.Integer()), nullable=False),
        sa.Column("expected_prices_eur_per_mw", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["run_id"], ["bid_runs.id"], name=op.f("fk_bid_hours_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_bid_hours")),
        sa.UniqueConstraint("run_id", "hour", name=op.f("uq_bid_hours_run_id_hour")),
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("options", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("requested_by", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("run_id", sa.Uuid(), nullable=True),
        sa.Column("step", sa.Text(), nullable=True),
        sa.Column("awaited", postgresql.ARRAY(sa.Uuid()), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("submitted_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_jobs_pool_id")),
        sa.ForeignKeyConstraint(["run_id"], ["bid_runs.id"], name=op.f("fk_jobs_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_jobs")),
        sa.UniqueConstraint("serial", name=op.f("uq_jobs_serial")),
    )
    op.create_index(op.f("ix_jobs_pool_id_day"), "jobs", ["pool_id", "day"], unique=False)
    op.create_index(op.f("ix_jobs_status"), "jobs", ["status"], unique=False)
    op.create_table(
        "market_documents",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("direction", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("gateway", sa.Text(), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=True),
        sa.Column("day", sa.Date(), nullable=True),
        sa.Column("product", sa.Text(), nullable=True),
        sa.Column("mrid", sa.Text(), nullable=True),
        sa.Column("provider_eic", sa.Text(), nullable=True),
        sa.Column("run_id", sa.Uuid(), nullable=True),
        sa.Column("answers_id", sa.Uuid(), nullable=True),
        sa.Column("set_aside_reason", sa.Text(), nullable=True),
        sa.Column("file_name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["answers_id"], ["market_documents.id"], name=op.f("fk_market_documents_answers_id")
        ),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_market_documents_pool_id")),
        sa.ForeignKeyConstraint(["run_id"], ["bid_runs.id"], name=op.f("fk_market_documents_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_market_documents")),
        sa.UniqueConstraint("serial", name=op.f("uq_market_documents_serial")),
    )
    op.create_index(op.f("ix_market_documents_mrid"), "market_documents", ["mrid"], unique=False)
    op.create_index(
        op.f("ix_market_documents_pool_id_day"), "market_documents", ["pool_id", "day"], unique=False
    )
    op.create_index(
        op.f("ix_market_documents_provider_eic_day"),
        "market_documents",
        ["provider_eic", "day"],
        unique=False,
    )
    op.create_table(
        "posted_actuals",
        sa.Column("der_id", sa.Uuid(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("post_serial", sa.BigInteger(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("power_mw", sa.Double(), nullable=False),
        sa.Column("energy_mwh", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["post_serial"], ["series_posts.serial"], name=op.f("fk_posted_actuals_post_serial")
        ),
        sa.PrimaryKeyConstraint("der_id", "start", "post_serial", name=op.f("pk_posted_actuals")),
    )
    op.create_table(
        "posted_forecasts",
        sa.Column("der_id", sa.Uuid(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("post_serial", sa.BigInteger(), nullable=False),
        sa.Column("before_gate", sa.Boolean(), nullable=False),
        sa.Column("spread_mw", sa.ARRAY(sa.Double()), nullable=True),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("power_mw", sa.Double(), nullable=False),
        sa.Column("energy_mwh", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["post_serial"], ["series_posts.serial"], name=op.f("fk_posted_forecasts_post_serial")
        ),
        sa.PrimaryKeyConstraint("der_id", "start", "post_serial", name=op.f("pk_posted_forecasts")),
    )
    op.create_table(
        "settlements",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("run_id", sa.Uuid(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("total_cents", sa.BigInteger(), nullable=False),
        sa.Column("changes", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("assumed_zero", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("engine_version", sa.Text(), nullable=False),
        sa.Column("created_by", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_settlements_pool_id")),
        sa.ForeignKeyConstraint(["run_id"], ["bid_runs.id"], name=op.f("fk_settlements_run_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_settlements")),
        sa.UniqueConstraint("pool_id", "day", "version", name=op.f("uq_settlements_pool_id_day_version")),
        sa.UniqueConstraint("serial", name=op.f("uq_settlements_serial")),
    )
    op.create_table(
        "ledger_entries",
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("settlement_id", sa.Uuid(), nullable=False),
        sa.Column("pool_id", sa.Uuid(), nullable=False),
        sa.Column("owner_id", sa.Uuid(), nullable=False),
        sa.Column("der_id", sa.Uuid(), nullable=False),
        sa.Column("day", sa.Date(), nullable=False),
        sa.Column("month", sa.Date(), nullable=False),
        sa.Column("payoff_cents", sa.BigInteger(), nullable=False),
        sa.Column("sanction_cents", sa.BigInteger(), nullable=False),
        sa.Column("standalone_cents", sa.BigInteger(), nullable=False),
        sa.Column("fee_cents", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(["der_id"], ["ders.id"], name=op.f("fk_ledger_entries_der_id")),
        sa.ForeignKeyConstraint(["owner_id"], ["owners.id"], name=op.f("fk_ledger_entries_owner_id")),
        sa.ForeignKeyConstraint(["pool_id"], ["pools.id"], name=op.f("fk_ledger_entries_pool_id")),
        sa.ForeignKeyConstraint(
            ["settlement_id"], ["settlements.id"], name=op.f("fk_ledger_entries_settlement_id")
        ),
        sa.PrimaryKeyConstraint("serial", name=op.f("pk_ledger_entries")),
        sa.UniqueConstraint("settlement_id", "der_id", name=op.f("uq_ledger_entries_settlement_id_der_id")),
    )
    op.create_index(op.f("ix_ledger_entries_der_id_day"), "ledger_entries", ["der_id", "day"], unique=False)
    op.create_index(
        op.f("ix_ledger_entries_owner_id_day"), "ledger_entries", ["owner_id", "day"], unique=False
    )
    op.create_index(op.f("ix_ledger_entries_pool_id_day"), "ledger_entries", ["pool_id", "day"], unique=False)
    op.create_index(
        op.f("ix_ledger_entries_pool_id_month"), "ledger_entries", ["pool_id", "month"], unique=False
    )
    op.create_table(
        "outbox_entries",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("deadline", sa.DateTime(timezone=True), nullable=True),
        sa.Column("sent_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["id"], ["market_documents.id"], name=op.f("fk_outbox_entries_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outbox_entries")),
    )
    op.create_index(op.f("ix_outbox_entries_state"), "outbox_entries", ["state"], unique=False)
    op.create_table(
        "planned_hours",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("mix", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("dvpps", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["id"], ["bid_hours.id"], name=op.f("fk_planned_hours_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_planned_hours")),
    )
    op.create_table(
        "activations",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("serial", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("bid_hour_id", sa.Uuid(), nullable=False),
        sa.Column("start", sa.DateTime(timezone=True), nullable=False),
        sa.Column("dvpp", sa.Integer(), nullable=True),
        sa.Column("bid_mw", sa.Double(), nullable=False),
        sa.Column("mix", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("accepted_share", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("time_s", sa.LargeBinary(), nullable=False),
        sa.Column("power_mw", sa.LargeBinary(), nullable=False),
        sa.Column("samples", sa.Integer(), nullable=False),
        sa.Column("passed", sa.Boolean(), nullable=False),
        sa.Column("margin_mw", sa.Double(), nullable=False),
        sa.Column("worst_time_s", sa.Double(), nullable=False),
        sa.Column("tolerance_mw", sa.Double(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("notes", postgresql.ARRAY(sa.Text()), nullable=False),
        sa.Column("key_id", sa.Uuid(), nullable=True),
        sa.Column("recorded_by", sa.Text(), nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["bid_hour_id"], ["planned_hours.id"], name=op.f("fk_activations_bid_hour_id")
        ),
        sa.ForeignKeyConstraint(["key_id"], ["api_keys.id"], name=op.f("fk_activations_key_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_activations")),
        sa.UniqueConstraint("serial", name=op.f("uq_activations_serial")),
    )
    op.create_index(op.f("ix_activations_bid_hour_id"), "activations", ["bid_hour_id"], unique=False)
    op.create_table(
        "actual_hours",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("bid_hour_id", sa.Uuid(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("power_mw", sa.LargeBinary(), nullable=False),
        sa.Column("energy_mwh", sa.LargeBinary(), nullable=False),
        sa.Column("accepted_share", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["bid_hour_id"], ["planned_hours.id"], name=op.f("fk_actual_hours_bid_hour_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_actual_hours")),
        sa.UniqueConstraint(
            "bid_hour_id", "fingerprint", name=op.f("uq_actual_hours_bid_hour_id_fingerprint")
        ),
    )
    op.create_table(
        "forecast_hours",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("outcome", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("values_mw", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["id"], ["planned_hours.id"], name=op.f("fk_forecast_hours_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_forecast_hours")),
    )
    op.create_table(
        "evaluated_hours",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("deliveries", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("outcome", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("values_mw", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["id"], ["actual_hours.id"], name=op.f("fk_evaluated_hours_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_evaluated_hours")),
    )
    op.create_table(
        "settlement_hours",
        sa.Column("settlement_id", sa.Uuid(), nullable=False),
        sa.Column("hour", sa.Integer(), nullable=False),
        sa.Column("evaluated_hour_id", sa.Uuid(), nullable=False),
        sa.Column("prices_eur_per_mw", postgresql.JSONB(none_as_null=True), nullable=False),
        sa.Column("price_eur_per_mw", sa.Double(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("passed", sa.Boolean(), nullable=True),
        sa.Column("total_cents", sa.BigInteger(), nullable=False),
        sa.Column("payoff_cents", postgresql.ARRAY(sa.BigInteger()), nullable=False),
        sa.Column("standalone_cents", postgresql.ARRAY(sa.BigInteger()), nullable=False),
        sa.ForeignKeyConstraint(
            ["evaluated_hour_id"], ["evaluated_hours.id"], name=op.f("fk_settlement_hours_evaluated_hour_id")
        ),
        sa.ForeignKeyConstraint(
            ["settlement_id"], ["settlements.id"], name=op.f("fk_settlement_hours_settlement_id")
        ),
        sa.PrimaryKeyConstraint("settlement_id", "hour", name=op.f("pk_settlement_hours")),
    )
    op.execute("""
        CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN
            RAISE EXCEPTION '% is append-only', TG_TABLE_NAME USING ERRCODE = 'restrict_violation';
        END $$
    """)
    for table in APPEND_ONLY:
        op.execute(
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
