"""One colour for each DER, from its place in its pool's order of registration."""

import colorsys
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.registry.models import Der

_FIRST = ("#dd9a26", "#3b82c4", "#1f9485", "#8b6bb8", "#d9739a", "#7a9a3a", "#a0714f", "#4bafca")
_GOLDEN_TURN = 0.381966  # no two multiples of it fall on the same hue


class DerColours:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._places: dict[UUID, int] = {}

    def of(self, der_id: UUID | str) -> str:
        der_id = UUID(str(der_id))
        if der_id not in self._places:
            pool_id = select(Der.pool_id).where(Der.id == der_id).correlate(None).scalar_subquery()
            ids = self._session.scalars(select(Der.id).where(Der.pool_id == pool_id).order_by(Der.serial))
            self._places |= {id_: place for place, id_ in enumerate(ids)}
        return colour_at(self._places[der_id])


def colour_at(place: int) -> str:
    if place < len(_FIRST):
        return _FIRST[place]
    channels = colorsys.hls_to_rgb(
        place * _GOLDEN_TURN % 1, 0.36 + 0.06 * (place % 5), 0.4 + 0.08 * (place % 3)
    )
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
