"""The steps from an empty installation to a first settled day."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import exists, select

from app.bidding.prices import day_prices
from app.dashboard.formats import long_day
from app.dashboard.urls import url
from app.dashboard.visit import Visit
from app.fingrid.calendar import DAY, day_of
from app.forecasts.day_inputs import day_actuals
from app.forecasts.in_effect import stands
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


@dataclass(frozen=True)
class _Progress:
    day: date | None = None  # the one that is most likely meant
    has_owner: bool = False
    has_der: bool = False
    has_forecast: bool = False
    needs_spot: bool = False
    has_spot: bool = False
    is_bid: bool = False
    has_actuals: bool = False
    has_prices: bool = False


def first_steps(visit: Visit, pool: Pool | None, next_gate_day: date) -> list[Step]:
    """For staff."""
    made = _progress(visit, pool, next_gate_day) if pool else _Progress()
    home, when = url("pools", pool.id) if pool else "", f" of {long_day(made.day)}" if made.day else ""
    ders, prices, day = f"{home}/ders", f"{home}/prices", f"{home}/days/{made.day}"
    live = pool is not None and pool.mode == "live"
    spot = Step(
        "Upload spot prices",
        f"The energy prices{when}. Without them, wind and PV are not offered upward. Add the reserve "
        "prices of the week before, by which the pool chooses what to sell.",
        "Upload prices",
        prices,
        made.has_spot or made.is_bid,
    )
    return [
        Step(
            "Create a pool",
            "A replay pool lets you try any past day on the simulated market.",
            "Create a pool",
            url("pools", "new"),
            pool is not None,
        ),
        Step(
            "Bring in an owner",
            "Send an invitation link, or add the owner yourself.",
            "Go to owners",
            f"{home}/owners",
            made.has_owner,
        ),
        Step(
            "Register and approve a DER",
            "Owners register their own, or you do it for them.",
            "Go to DERs",
            ders,
            made.has_der,
        ),
        Step(
            "Get forecasts",
            "Upload them as a file. A battery or a load can state a standing availability instead.",
            "Upload forecasts",
            ders,
            made.has_forecast,
        ),
        *([spot] if made.needs_spot else []),
        Step(
            "Bid a day",
            "The scheduler bids before each gate. You can also bid now."
            if live
            else "Choose a day that the forecasts cover. Under Days, you can bid and settle many at once.",
            "Open the day",
            day,
            made.is_bid,
        ),
        Step(
            "Upload actuals",
            f"What each DER really had in each hour{when}: its possible power where it held reserve upward, "
            "and its metered output where it held it downward.",
            "Choose a DER",
            ders,
            made.has_actuals,
        ),
        Step(
            "Upload prices", f"The reserves' clearing prices{when}.", "Upload prices", prices, made.has_prices
        ),
        Step(
            "Evaluate the day",
            "The scheduler does so once the day is over."
            if live
            else "This tests each bid, and shares the money.",
            "Open the day",
            day,
            False,
        ),
    ]


def _progress(visit: Visit, pool: Pool, next_gate_day: date) -> _Progress:
    session = visit.session
    ders = active_ders(session, pool.id)
    der_ids = [der.id for der in ders]
    forecasts = select(Post).where(Post.der_id.in_(der_ids), Post.series == "forecast", stands(Post.serial))
    post = session.scalar(forecasts.order_by(Post.serial.desc()).limit(1))
    bid = session.scalar(
        select(PoolDay.day).filter_by(pool_id=pool.id, state="bid").order_by(PoolDay.day).limit(1)
    )
    # The day around the middle of a post's first 24 hours, since a file's days may be UTC or Finnish ones.
    posted = day_of(post.start + min(post.end - post.start, DAY) / 2) if post else day_of(visit.now) - DAY
    day = bid or (next_gate_day if pool.mode == "live" else posted)
    priced = {product for hour in day_prices(session, pool.id, day) for product in hour}
    return _Progress(
        day,
        has_owner=bool(session.scalar(select(exists().where(Membership.pool_id == pool.id)))),
        has_der=bool(der_ids),
        has_forecast=post is not None or bool(standing_of(session, der_ids)),
        needs_spot=pool.settings.market.priced_by_cost and any(der.holding_cost == "spot" for der in ders),
        has_spot="spot" in priced,
        is_bid=bid is not None,
        has_actuals=bid is not None
        and bool((day_actuals(session, der_ids, day).power_mw >= 0).any(axis=0).all()),
        has_prices=bool(priced - {"spot"}),
    )
