"""A pool's places are limited, and no owner can take them all without the aggregator's word."""

from collections import Counter
from datetime import datetime
from uuid import UUID

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.platform.errors import Conflict
from app.registry.models import Der, Pool
from app.registry.pools import check_size
from app.registry.schemas.ders import MAX_DERS_PER_POOL


class Places:
    """Of a locked pool. An active or paused DER has one. A pending DER has none, so it is in nobody's way."""

    def __init__(self, session: Session, pool: Pool) -> None:
        self._settings = pool.settings
        self._taken: Counter[UUID] = Counter()  # by owner
        self._pending: Counter[UUID] = Counter()
        self._active = 0
        keys = (Der.owner_id, Der.status)
        counts = select(*keys, func.count()).where(Der.pool_id == pool.id, Der.status != "retired")
        for owner_id, status, count in session.execute(counts.group_by(*keys)):
            (self._pending if status == "pending" else self._taken)[owner_id] += count
            self._active += count * (status == "active")

    def apply(self, der: Der, now: datetime, *, by_aggregator: bool) -> None:
        """For a new DER. Its owner cannot ask for more places than are free."""
        taken, pending = self._taken.total(), self._pending[der.owner_id]
        if taken + pending >= MAX_DERS_PER_POOL:
            waiting = f", and {pending} of this owner's await approval" * bool(pending)
            raise Conflict(f"A pool takes at most {MAX_DERS_PER_POOL} DERs. It has {taken}{waiting}.")
        self._pending[der.owner_id] += 1
        if self._settings.auto_approve and (by_aggregator or self._open_to(der.owner_id)):
            self.admit(der, now)

    def admit(self, der: Der, now: datetime) -> None:
        """For a pending DER. A pause that it had stays."""
        if self._taken.total() >= MAX_DERS_PER_POOL:
            raise Conflict(f"A pool takes at most {MAX_DERS_PER_POOL} DERs.")
        if not der.paused_by:
            check_size(self._settings, self._active + 1)
            self._active += 1
        self._pending[der.owner_id] -= 1
        self._taken[der.owner_id] += 1
        der.status = "paused" if der.paused_by else "active"
        der.approved_at, der.approved_data = now, der.reviewed_data

    def _open_to(self, owner_id: UUID) -> bool:
        """Whether `auto_approve` goes for one more of this owner's. If not, the aggregator decides.

        An owner never takes more places than it leaves. One who finds a small pool filled by others waits
        for the aggregator to make room, while one who filled it goes on to be refused, with the reason.
        """
        own, taken = self._taken[owner_id], self._taken.total()
        if own >= MAX_DERS_PER_POOL - taken:
            return False
        try:
            check_size(self._settings, self._active + 1)
        except Conflict:
            return 2 * own > taken
        return True
