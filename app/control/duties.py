"""What a DER must do in each hour of a day. Nothing here names another DER, or the pool's bid."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.bidding.asks import describe_ask
from app.bidding.games import HourGame
from app.bidding.runs import load_scenarios
from app.control.owed import OwedDay, get_owed_day
from app.control.schemas import DutySides, HourDuty, curve
from app.delivery.holding import as_only_scenario, held_for_full_pay_mw, least_held
from app.engine.choices import SIDES, Side
from app.engine.products import PRODUCTS
from app.platform.paging import Page
from app.registry.access import Caller
from app.registry.ders import get_der


@dataclass(frozen=True)
class Holding:
    start: datetime
    side: Side
    power_mw: float
    power_for_full_pay_mw: float
    duration_s: float


def list_duties(
    session: Session, caller: Caller, der_id: UUID, day: date, now: datetime, side: DutySides = "up"
) -> Page[HourDuty]:
    der = get_der(session, caller, der_id)
    owed = get_owed_day(session, caller, der.pool_id, day, now)
    load_scenarios(session, (game.plan for games in owed.games for game in games))
    items = []
    for hour, plan in enumerate(owed.planned.hours):
        sold = {"up", side, *(offer.side for offer in plan.offers), *(game.side for game in owed.games[hour])}
        duties = [_duty(owed, hour, each, der.id) for each in SIDES if each in sold]
        for duty in duties:
            duty.has_duty_on_other_side = any(other.power_mw for other in duties if other is not duty)
        items += [duty for duty in duties if side in (duty.side, "both")]
    return Page(items=items)


def day_holdings(session: Session, owed: OwedDay) -> dict[UUID, list[Holding]]:
    """What each DER must hold, for all of them at once and without curves."""
    games = [game for of_hour in owed.games for game in of_hour if game.game.sold]
    load_scenarios(session, (game.plan for game in games))
    holdings = defaultdict(list)
    for game in games:
        ders, duration_s = game.ders, _duration_s(_products(game, undecided=owed.provisional))
        for dvpp in game.game.dvpps:
            least = least_held(game, dvpp)
            levels_mw = np.column_stack([least.power_mw, held_for_full_pay_mw(game, least)]).tolist()
            for place in dvpp.members:
                least_mw, full_pay_mw = levels_mw[place]
                if least_mw:
                    holding = Holding(game.plan.start, game.side, least_mw, full_pay_mw, duration_s)
                    holdings[ders[place].id].append(holding)
    return dict(holdings)


def _duty(owed: OwedDay, hour: int, side: Side, der_id: UUID) -> HourDuty:
    game = next((game for game in owed.sold(hour, side) if der_id in game.place_of), None)
    plan = game.plan if game else owed.planned.hours[hour]
    ask = describe_ask(plan, side, der_id)
    undecided = owed.provisional and game is not None
    idle = HourDuty(
        **dict(ask),
        hour=hour,
        start=plan.start,
        side=side,
        provisional=owed.provisional,
        taken=None if undecided else game is not None,
    )
    return idle if game is None else idle.model_copy(update=_to_hold(game, game.place_of[der_id], undecided))


def _to_hold(game: HourGame, place: int, undecided: bool) -> dict[str, object]:
    from app.engine.control.duty import duty_of

    if (dvpp := game.dvpp_of(place)) is None:
        return {}
    least = least_held(game, dvpp)
    duty = duty_of(as_only_scenario(game.hour, least), dvpp, place, game.game.accepted_share)
    if duty.power_mw == 0:
        return {}
    products = _products(game, undecided=undecided)
    return {
        "products": products,
        "duration_s": _duration_s(products),
        "role": duty.role,
        "power_mw": duty.power_mw,
        "power_for_full_pay_mw": float(held_for_full_pay_mw(game, least)[place]),
        "power_share": game.offer.positions[game.game.players[place]].power_share,
        "energy_mwh": duty.energy_mwh if math.isfinite(duty.energy_mwh) else None,
        "time_s": curve(duty.time_s),
        "reference_mw": curve(duty.reference_mw),
    }


def _products(game: HourGame, *, undecided: bool) -> list[str]:
    """Until the auction, a pair may still be sold as either product."""
    return list(dict.fromkeys([*game.taken_products, *(game.offer.pairs.values() if undecided else ())]))


def _duration_s(products: list[str]) -> float:
    return max(PRODUCTS[product].duration_s for product in products)
