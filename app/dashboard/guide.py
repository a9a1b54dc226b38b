"""The steps from an empty installation to a first settled day."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import exists, select

from app.bidding.prices import prices_in_effect
from app.dashboard.formats import long_day
from app.dashboard.urls import url
from app.dashboard.visit import Visit
from app.fingrid.calendar import DAY, day_end, day_of, day_start
from app.forecasts.day_inputs import day_actuals
from app.forecasts.models import Post
from app.forecasts.standing import standing_of
from app.registry.day_models import PoolDay
from app.registry.ders import active_ders
from app.registry.models import Membership, Pool


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    action: str
    address: str
    done: bool


def first_steps(visit: Visit, pool: Pool | None, next_gate_day: date) -> list[Step]:
    """For staff."""
    done, day = _progress(visit, pool, next_gate_day) if pool else ([False] * 8, None)
    home, when = url("pools", pool.id) if pool else "", f" of {long_day(day)}" if day else ""
    live = pool is not None and pool.mode == "live"
    steps = [
        (
            "Create a pool",
            "A replay pool lets you try any past day on the simulated market.",
            "Create a pool",
            url("pools", "new"),
        ),
        (
            "Bring in an owner",
            "Send an invitation link, or add the owner yourself.",
            "Go to owners",
            f"{home}/owners",
        ),
        (
            "Register and approve a DER",
            "Owners register their own, or you do it for them.",
            "Go to DERs",
            f"{home}/ders",
        ),
        (
            "Get forecasts",
            "A file for each DER. A battery or a load can state a standing availability instead.",
            "Upload forecasts",
            f"{home}/ders",
        ),
        (
            "Bid a day",
            "The scheduler bids before each gate. You can also bid now."
            if live
            else "Choose a day that the forecasts cover.",
            "Open the day",
            f"{home}/days/{day}",
        ),
        (
            "Upload actuals",
            f"What each DER really had available in each hour{when}.",
            "Choose a DER",
            f"{home}/ders",
        ),
        ("Upload prices", f"The clearing prices{when}.", "Upload prices", f"{home}/prices"),
        (
            "Evaluate the day",
            "The scheduler does so once the day is over."
            if live
            else "This tests each bid, and shares the money.",
            "Open the day",
            f"{home}/days/{day}",
        ),
    ]
    return [Step(*words, is_done) for words, is_done in zip(steps, done, strict=True)]


def _progress(visit: Visit, pool: Pool, next_gate_day: date) -> tuple[list[bool], date]:
    """Which steps are done, and the day that is most likely meant."""
    session = visit.session
    der_ids = [der.id for der in active_ders(session, pool.id)]
    forecasts = select(Post).where(Post.der_id.in_(der_ids), Post.series == "forecast")
    post = session.scalar(forecasts.order_by(Post.serial.desc()).limit(1))
    bid = session.scalar(
        select(PoolDay.day).filter_by(pool_id=pool.id, state="bid").order_by(PoolDay.day).limit(1)
    )
    # The day around the middle of a post's first 24 hours, since a file's days may be UTC or Finnish ones.
    posted = day_of(post.start + min(post.end - post.start, DAY) / 2) if post else day_of(visit.now) - DAY
    day = bid or (next_gate_day if pool.mode == "live" else posted)
    done = [
        True,
        bool(session.scalar(select(exists().where(Membership.pool_id == pool.id)))),
        bool(der_ids),
        post is not None or bool(standing_of(session, der_ids)),
        bid is not None,
        bid is not None and bool((day_actuals(session, der_ids, day).power_mw >= 0).any(axis=0).all()),
        bool(prices_in_effect(session, pool.id, "clearing", day_start(day), day_end(day))),
        False,
    ]
    return done, day
