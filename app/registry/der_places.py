"""A pool's places are limited, and no owner can take them all without the aggregator's word."""

from dataclasses import dataclass
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.platform.errors import Conflict
from app.registry.models import Der, Pool
from app.registry.pools import check_size
from app.registry.schemas.ders import MAX_DERS_PER_POOL


@dataclass(frozen=True)
class Places:
    """An active or paused DER has a place. A pending one has none, so it is in nobody's way."""

    taken: int
    active: int
    taken_by_owner: int
    pending_of_owner: int

    def check_room_to_apply(self) -> None:
        """An owner's own pending DERs count, so that it cannot ask for more places than are free."""
        if self.taken + self.pending_of_owner >= MAX_DERS_PER_POOL:
            waiting = f", and {self.pending_of_owner} of this owner's await approval" * bool(
                self.pending_of_owner
            )
            raise Conflict(f"A pool takes at most {MAX_DERS_PER_POOL} DERs. It has {self.taken}{waiting}.")

    def check_free(self, pool: Pool, *, to_take_part: bool) -> None:
        if self.taken >= MAX_DERS_PER_POOL:
            raise Conflict(f"A pool takes at most {MAX_DERS_PER_POOL} DERs.")
        if to_take_part:
            check_size(pool.settings, self.active + 1)

    def open_to_owner(self, pool: Pool) -> bool:
        """Whether `auto_approve` admits one more of this owner's. If not, the aggregator decides.

        An owner never takes more places than it leaves. One who finds a small pool filled by others waits
        for the aggregator to make room, while one who filled it is refused, with the reason.
        """
        if self.taken_by_owner >= MAX_DERS_PER_POOL - self.taken:
            return False
        try:
            check_size(pool.settings, self.active + 1)
        except Conflict:
            return 2 * self.taken_by_owner > self.taken
        return True


def count_places(session: Session, pool: Pool, owner_id: UUID) -> Places:
    """The pool must be locked."""
    placed, owned = Der.status.in_(("active", "paused")), Der.owner_id == owner_id
    conditions = (placed, Der.status == "active", placed & owned, (Der.status == "pending") & owned)
    counts = select(*(func.count().filter(met) for met in conditions)).where(Der.pool_id == pool.id)
    taken, active, taken_by_owner, pending_of_owner = map(int, session.execute(counts).one())
    return Places(taken, active, taken_by_owner, pending_of_owner)
