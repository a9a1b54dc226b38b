"""Withdrawing posts. They stay on record, but what they had replaced is in effect again."""

from datetime import datetime
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.fingrid.calendar import HOUR
from app.forecasts.in_effect import stands
from app.forecasts.models import Post, PostedForecast, PostWithdrawal
from app.forecasts.posting import POSTERS
from app.forecasts.schemas.replies import Withdrawn
from app.forecasts.views import post_out, posts_with_withdrawals
from app.platform.errors import Conflict, NotFound
from app.registry import audit
from app.registry.access import Caller
from app.registry.ders import get_der, visible_ders
from app.registry.late_changes import standing_bid_notices
from app.registry.models import Der, Pool
from app.registry.pools import get_pool


def withdraw_post(
    session: Session, caller: Caller, der_id: UUID, post_id: UUID, reason: str | None, now: datetime
) -> Withdrawn:
    caller.require("owner", "meter", "aggregator")
    der = get_der(session, caller, der_id)
    which = (Post.der_id == der.id) & (Post.id == post_id)
    return _withdraw(session, caller, session.get_one(Pool, der.pool_id), which, reason, now)


def withdraw_upload(
    session: Session, caller: Caller, pool_id: UUID, upload_id: UUID, reason: str | None, now: datetime
) -> Withdrawn:
    """Every post of an upload for many DERs, as far as they are the caller's."""
    caller.require("owner", "meter", "aggregator")
    pool = get_pool(session, caller, pool_id)
    ders = visible_ders(caller).where(Der.pool_id == pool.id).with_only_columns(Der.id)
    return _withdraw(
        session, caller, pool, Post.der_id.in_(ders) & (Post.upload_id == upload_id), reason, now
    )


def _withdraw(
    session: Session,
    caller: Caller,
    pool: Pool,
    which: ColumnElement[bool],
    reason: str | None,
    now: datetime,
) -> Withdrawn:
    """Doing it again changes nothing."""
    posts = {post.serial: post for post in session.scalars(select(Post).where(which).order_by(Post.serial))}
    if not posts:
        raise NotFound("There is no such post.")
    series = next(iter(posts.values())).series
    caller.require(*POSTERS[series])
    if caller.role == "owner" and pool.mode == "live":
        _refuse_hiding_errors(session, which, now)
    shared = {"reason": reason, "recorded_at": now, "posted_by": caller.name, "key_id": caller.key_id}
    rows = [
        shared | {"id": uuid4(), "post_serial": serial, "der_id": p.der_id} for serial, p in posts.items()
    ]
    added = insert(PostWithdrawal).on_conflict_do_nothing().returning(PostWithdrawal.post_serial)
    action = "der.withdraw_forecast" if series == "forecast" else "der.withdraw_actuals"
    for serial in session.scalars(added, rows).all():
        audit.record(
            session, caller, action, posts[serial].der_id, now, post_id=posts[serial].id, reason=reason
        )
    start, end = min(post.start for post in posts.values()), max(post.end for post in posts.values())
    listed = session.execute(posts_with_withdrawals().where(which).order_by(Post.serial))
    return Withdrawn(
        posts=[post_out(*row) for row in listed],
        notes=standing_bid_notices(session, pool.id, now, start, end) if series == "forecast" else [],
    )


def _refuse_hiding_errors(session: Session, which: ColumnElement[bool], now: datetime) -> None:
    """Bids are made safe by a DER's past errors, and the others bear it if those are made to look small."""
    was_tested = exists().where(
        which,
        stands(Post.serial),
        PostedForecast.der_id == Post.der_id,
        PostedForecast.post_serial == Post.serial,
        PostedForecast.before_gate,
        PostedForecast.start <= now - HOUR,
    )
    if session.scalar(select(was_tested)):
        raise Conflict(
            "This forecast stood at the gate for hours that have ended, so it is part of the DER's record. "
            "Post a new forecast for the hours to come, or ask the aggregator to withdraw this one."
        )
