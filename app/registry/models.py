"""Pools, owners, DERs, keys and the audit log."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, Index, Text, UniqueConstraint
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import Mapped, mapped_column

from app.engine.choices import HoldingCost, Kind, Role, Side
from app.mail.kinds import NoticeKind
from app.platform.tables import APPEND_ONLY, Base, Id, Json, Serial
from app.registry.access import KeyRole
from app.registry.der_review import REVIEWED, changes_between, revision_of, warnings_about
from app.registry.person_models import Person
from app.registry.schemas.ders import DerStatus, PausedBy
from app.registry.schemas.pools import DEFAULT_DISPLAY_TIMEZONE, PoolMode, PoolSettings


class Pool(Base):
    __tablename__ = "pools"

    id: Mapped[Id]
    serial: Mapped[Serial]
    name: Mapped[str]
    mode: Mapped[PoolMode] = mapped_column(Text)
    # No setting, since settings are frozen with a bid, and this one bears on none.
    display_timezone: Mapped[str] = mapped_column(server_default=DEFAULT_DISPLAY_TIMEZONE)
    stored_settings: Mapped[Json] = mapped_column("settings")
    generated: Mapped[bool] = mapped_column(default=False)  # its data is made up, as in the demo
    created_at: Mapped[datetime]

    @property
    def settings(self) -> PoolSettings:
        return PoolSettings.model_validate(self.stored_settings)


class Owner(Base):
    __tablename__ = "owners"

    id: Mapped[Id]
    serial: Mapped[Serial]
    name: Mapped[str]
    email: Mapped[str | None]
    email_changed_at: Mapped[datetime | None]
    muted_mail: Mapped[list[NoticeKind]] = mapped_column(ARRAY(Text), server_default="{}")
    business_id: Mapped[str | None]
    iban: Mapped[str | None]
    iban_changed_at: Mapped[datetime | None]
    iban_changed_by: Mapped[str | None]
    created_at: Mapped[datetime]

    @property
    def iban_ending(self) -> str | None:
        return self.iban and self.iban[-4:]


class Invite(Base):
    __tablename__ = "invites"

    id: Mapped[Id]
    serial: Mapped[Serial]
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"), index=True)
    code_hash: Mapped[str] = mapped_column(unique=True)
    note: Mapped[str | None]
    email: Mapped[str | None]
    uses_left: Mapped[int]
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime]


class Membership(Base):
    """An owner may register DERs in this pool."""

    __tablename__ = "memberships"

    owner_id: Mapped[UUID] = mapped_column(ForeignKey("owners.id"), primary_key=True)
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"), primary_key=True, index=True)
    created_at: Mapped[datetime]


class Der(Base):
    __tablename__ = "ders"
    __table_args__ = (UniqueConstraint("pool_id", "meter_id"),)

    id: Mapped[Id]
    serial: Mapped[Serial]  # the order of registration, which is the order of the coalition bits
    pool_id: Mapped[UUID] = mapped_column(ForeignKey("pools.id"), index=True)
    owner_id: Mapped[UUID] = mapped_column(ForeignKey("owners.id"), index=True)
    name: Mapped[str]
    kind: Mapped[Kind] = mapped_column(Text)
    rated_power_mw: Mapped[float]
    energy_mwh: Mapped[float | None]
    time_constant_s: Mapped[float]
    firm_share: Mapped[float]
    role: Mapped[Role | None] = mapped_column(Text)
    meter_id: Mapped[str | None]
    holding_cost: Mapped[HoldingCost] = mapped_column(JSONB)
    sides: Mapped[list[Side]] = mapped_column(JSONB)
    # `rated_power_mw` and `energy_mwh` as they were `until` each change. Days that were bid then keep them.
    former_ratings: Mapped[list[Json]] = mapped_column(server_default="[]")
    status: Mapped[DerStatus] = mapped_column(Text)
    paused_by: Mapped[PausedBy | None] = mapped_column(Text)  # kept while it waits for a new approval
    created_at: Mapped[datetime]
    approved_at: Mapped[datetime | None]
    approved_data: Mapped[Json | None]  # `reviewed_data` as it last stood approved

    @property
    def reviewed_data(self) -> Json:
        return {name: getattr(self, name) for name in REVIEWED}

    @property
    def revision(self) -> str:
        return revision_of(self.reviewed_data)

    @property
    def unapproved_changes(self) -> list[str]:
        waits = self.status == "pending"
        return changes_between(self.approved_data, self.reviewed_data) if waits and self.approved_data else []

    @property
    def warnings(self) -> list[str]:
        return warnings_about(self.kind, self.rated_power_mw, self.energy_mwh, self.time_constant_s)


class ApiKey(Base):
    __tablename__ = "api_keys"
    __table_args__ = (CheckConstraint("(role = 'owner') = (owner_id IS NOT NULL)", name="owner_has_owner"),)

    id: Mapped[Id]
    serial: Mapped[Serial]
    name: Mapped[str]
    role: Mapped[KeyRole] = mapped_column(Text)
    owner_id: Mapped[UUID | None] = mapped_column(ForeignKey("owners.id"), index=True)
    key_hash: Mapped[str] = mapped_column(unique=True)
    hint: Mapped[str]  # the key's first characters, to tell keys apart
    created_at: Mapped[datetime]
    revoked_at: Mapped[datetime | None]


class FailedAttempts(Base):
    """Wrong keys and invitation codes from one address, in a window that began with the first."""

    __tablename__ = "failed_attempts"

    address: Mapped[str] = mapped_column(primary_key=True)
    failures: Mapped[int]
    expires_at: Mapped[datetime] = mapped_column(index=True)


class AuditEntry(Base):
    __tablename__ = "audit_entries"
    __table_args__ = (Index(None, "subject_id", "at"), {"info": APPEND_ONLY})

    id: Mapped[Id]
    serial: Mapped[Serial]
    at: Mapped[datetime] = mapped_column(index=True)
    actor: Mapped[str]
    role: Mapped[KeyRole] = mapped_column(Text)
    key_id: Mapped[UUID | None] = mapped_column(ForeignKey("api_keys.id"))
    person_id: Mapped[UUID | None] = mapped_column(ForeignKey(Person.id), index=True)
    action: Mapped[str]
    subject_id: Mapped[UUID]
    detail: Mapped[Json]
