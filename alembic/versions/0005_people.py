"""People, owners' details, terms and e-mail."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0005"
down_revision = "0004"

INSTANT = sa.DateTime(timezone=True)


def upgrade() -> None:
    _owners()
    _people()
    _terms()
    _mail()


def _owners() -> None:
    for name in ("email", "business_id", "iban", "iban_changed_by"):
        op.add_column("owners", sa.Column(name, sa.Text()))
    for name in ("email_changed_at", "iban_changed_at"):
        op.add_column("owners", sa.Column(name, INSTANT))
    op.add_column("owners", _muted_mail())
    op.add_column("invites", sa.Column("email", sa.Text()))


def _people() -> None:
    _create(
        "people",
        sa.Column("id", sa.Uuid(), primary_key=True),
        _serial(),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("email", sa.Text(), nullable=False, index=True),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("owner_id", sa.Uuid(), index=True),
        _muted_mail(),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("signed_in_at", INSTANT),
        sa.Column("removed_at", INSTANT),
    )
    _refer("people", "owner_id", "owners")
    has_owner = "(role = 'owner') = (owner_id IS NOT NULL)"
    op.create_check_constraint(op.f("ck_people_owner_has_owner"), "people", has_owner)
    op.add_column("audit_entries", sa.Column("person_id", sa.Uuid(), index=True))
    op.create_index("ix_audit_entries_at", "audit_entries", ["at"])
    op.create_index("ix_audit_entries_subject_id_at", "audit_entries", ["subject_id", "at"])
    op.drop_index("ix_audit_entries_subject_id")
    op.add_column("browser_sessions", sa.Column("person_id", sa.Uuid()))
    op.alter_column("browser_sessions", "key_id", nullable=True)
    has_holder = "(key_id IS NULL) <> (person_id IS NULL)"
    op.create_check_constraint(op.f("ck_browser_sessions_key_or_person"), "browser_sessions", has_holder)
    for table in ("audit_entries", "browser_sessions"):
        _refer(table, "person_id", "people")


def _terms() -> None:
    _create(
        "terms_changes",
        sa.Column("pool_id", sa.Uuid(), primary_key=True),
        sa.Column("version", sa.Integer(), primary_key=True),
        sa.Column("before", postgresql.JSONB(), nullable=False),
        sa.Column("after", postgresql.JSONB(), nullable=False),
        sa.Column("changed_at", INSTANT, nullable=False),
    )
    _create(
        "terms_acceptances",
        sa.Column("pool_id", sa.Uuid(), primary_key=True),
        sa.Column("owner_id", sa.Uuid(), primary_key=True),
        sa.Column("version", sa.Integer(), primary_key=True),
        _serial(),
        sa.Column("clauses", postgresql.JSONB(), nullable=False),
        sa.Column("accepted_by", sa.Text(), nullable=False),
        sa.Column("accepted_at", INSTANT, nullable=False),
    )
    _refer("terms_acceptances", "owner_id", "owners")
    for table in ("terms_changes", "terms_acceptances"):
        _refer(table, "pool_id", "pools")
        op.execute(
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )


def _mail() -> None:
    _create(
        "mail_messages",
        sa.Column("id", sa.Uuid(), primary_key=True),
        _serial(),
        sa.Column("recipient_id", sa.Uuid(), nullable=False, index=True),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("kind", "address", "subject", "body")),
        sa.Column("link", postgresql.JSONB()),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("due_at", INSTANT, index=True),
        sa.Column("refusals", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text()),
        sa.Column("sent_at", INSTANT),
    )
    _create(
        "link_tokens",
        sa.Column("token_hash", sa.Text(), primary_key=True),
        sa.Column("subject_id", sa.Uuid(), nullable=False),
        sa.Column("shown_to_id", sa.Uuid()),
        sa.Column("expires_at", INSTANT, nullable=False, index=True),
    )
    _create(
        "noticed_causes",
        sa.Column("cause", sa.Text(), primary_key=True),
        sa.Column("expires_at", INSTANT, nullable=False, index=True),
    )


def _create(table: str, *columns: sa.Column) -> None:
    """With the constraints' names as the models give them."""
    keys = [column.name for column in columns if column.primary_key]
    constraints: list[sa.Constraint] = [sa.PrimaryKeyConstraint(*keys, name=f"pk_{table}")]
    if any(column.name == "serial" for column in columns):
        constraints.append(sa.UniqueConstraint("serial", name=f"uq_{table}_serial"))
    op.create_table(table, *columns, *constraints)


def _refer(table: str, column: str, target: str) -> None:
    op.create_foreign_key(f"fk_{table}_{column}", table, target, [column], ["id"])


def _serial() -> sa.Column[int]:
    return sa.Column("serial", sa.BigInteger(), sa.Identity(), nullable=False)


def _muted_mail() -> sa.Column[list[str]]:
    return sa.Column("muted_mail", postgresql.ARRAY(sa.Text()), server_default="{}", nullable=False)
