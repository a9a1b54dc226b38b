"""Keeps a large hour's best partitions for a few days.

They take most of the time of an exact game, and the bids, the forecast and the evaluation all need the same.
Without them, a game finds them again.
"""

import zlib
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import TYPE_CHECKING
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.bidding.games import HourGame
from app.bidding.models import KeptPartitions
from app.engine.choices import MAX_EXACT_DERS, MAX_TABLE_DERS
from app.engine.hour import Hour
from app.platform.expiry import delete_expired

if TYPE_CHECKING:
    from app.engine.play import PlayedHour

KEPT_FOR = timedelta(days=4)


def worth_keeping(hour: Hour) -> bool:
    return hour.market.penalty_basis == "whole_bid" and MAX_TABLE_DERS < len(hour.units) <= MAX_EXACT_DERS


def packed(played: "PlayedHour") -> bytes:
    """Each coalition's remainder after its first DVPP, which is mostly 0."""
    first_dvpps = played.first_dvpps
    return zlib.compress((first_dvpps ^ np.arange(len(first_dvpps))).astype("<u4").tobytes(), level=1)


def keep(session: Session, bid_hour_id: UUID, by_side: Mapping[str, bytes], now: datetime) -> None:
    for side, content in by_side.items():
        row = {"key": f"{bid_hour_id}/{side}", "content": content, "expires_at": now + KEPT_FOR}
        session.execute(insert(KeptPartitions).values(row).on_conflict_do_nothing())
        delete_expired(session, KeptPartitions.key, KeptPartitions.expires_at, now)


def played_hour(session: Session, game: HourGame) -> "PlayedHour":
    """Ready to play, with its partitions if they were kept."""
    from app.engine.play import PlayedHour

    played, offered = PlayedHour(game.hour), game.plan.offer(game.side)
    if worth_keeping(game.hour) and (game.offer.mix, game.game.players) == (
        offered.mix,
        offered.steps[0].members,
    ):
        kept = select(KeptPartitions.content).filter_by(key=f"{game.plan.row.id}/{game.side}")
        if content := session.scalar(kept):
            remainders = np.frombuffer(zlib.decompress(content), dtype="<u4")
            played.first_dvpps = remainders ^ np.arange(len(remainders))
    return played
