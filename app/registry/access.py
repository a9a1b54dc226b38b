"""Who is calling, and what their role allows."""

from dataclasses import dataclass
from typing import Literal
from uuid import UUID

from app.platform.errors import Forbidden

KeyRole = Literal["aggregator", "meter", "viewer", "owner"]
STAFF: tuple[KeyRole, ...] = ("aggregator", "meter", "viewer")


@dataclass(frozen=True)
class Caller:
    role: KeyRole
    name: str
    key_id: UUID | None = None  # None for a person, and for the service itself and its commands
    owner_id: UUID | None = None
    person_id: UUID | None = None

    @property
    def is_staff(self) -> bool:
        return self.role in STAFF

    def require(self, *roles: KeyRole) -> None:
        if self.role not in roles:
            holder = "you have" if self.person_id else "your key has"
            raise Forbidden(f"This needs the role {' or '.join(roles)}; {holder} the role {self.role}.")

    def require_staff(self) -> None:
        self.require(*STAFF)


SCHEDULER = Caller("aggregator", "scheduler")
COMMAND_LINE = Caller("aggregator", "command line")
