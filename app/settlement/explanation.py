"""Why a DER got its amount. Nothing here names another DER, or gives its forecast or payoff."""

from datetime import date
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.bidding.asks import describe_ask
from app.bidding.runs import load_scenarios
from app.delivery.holding import held_for_full_pay_mw, least_held
from app.engine.capability import needed_mw
from app.engine.choices import SIDES, Side
from app.engine.money import to_cents
from app.platform.errors import NotFound
from app.platform.paging import Page
from app.platform.schemas import euros
from app.registry.access import Caller
from app.registry.ders import get_der
from app.settlement.explanation_words import hour_in_words, side_in_words
from app.settlement.hour_money import Cents
from app.settlement.models import Settlement
from app.settlement.reading import SettledGame, SettledHour, get_version, load_hours
from app.settlement.schemas.explanations import Cause, Explanation, SideExplanation

_NOISE_MW = 1e-6


def explain(
    session: Session,
    caller: Caller,
    der_id: UUID,
    day: date,
    hour: int | None = None,
    version: int | None = None,
) -> Page[Explanation]:
    der = get_der(session, caller, der_id)
    settlement = get_version(session, caller, der.pool_id, day, version)
    hours = load_hours(session, settlement, hour)
    if der.id not in hours[0].roster.index_of:
        raise NotFound(f"This DER did not take part on {day}.")
    load_scenarios(session, (game.played.plan for settled in hours for game in settled.games))
    return Page(items=[_explain_hour(settlement, settled, der.id) for settled in hours])


def _explain_hour(settlement: Settlement, settled: SettledHour, der_id: UUID) -> Explanation:
    """Amounts cover both sides. The facts that cannot be added up are those of the upward one."""
    index, cents, number = settled.roster.index_of[der_id], settled.cents, settled.plan.row.hour
    own = [game for game in settled.games if der_id in game.played.place_of]
    upward = next((game for game in own if game.played.side == "up"), settled.games[0])
    place = upward.played.place_of.get(der_id)
    dvpp = None if place is None else upward.played.dvpp_of(place)
    sides = [
        _explain_side(settled, side, der_id)
        for side in SIDES
        if settled.on(side) or any(offer.side == side for offer in settled.plan.offers)
    ]
    places = [(game, game.played.place_of[der_id], game.money.price_eur_per_mw) for game in own]
    total_cents = sum(game.money.total_cents for game in settled.games)
    added_cents = sum(
        game.money.total_cents - to_cents(game.realized.without_mw[at] * price) for game, at, price in places
    )
    intervals_eur = [
        float(interval_mw[at] * price)
        for game, at, price in places
        if (interval_mw := game.realized.allocation.half_interval) is not None
    ]
    facts = Explanation(
        **_amounts(cents, index, own, der_id),
        hour=number,
        start=settled.plan.start,
        version=settlement.version,
        pool_eur=euros(total_cents),
        pool_without_eur=euros(total_cents - added_cents),
        half_interval_eur=sum(intervals_eur) if intervals_eur else None,
        rule=upward.realized.allocation.rule,
        reason=upward.realized.allocation.reason,
        bid_mw=dvpp.bid_mw if dvpp else 0.0,
        dvpp_size=len(dvpp.members) if dvpp else 0,
        passed=sides[0].passed,
        price_eur_per_mw=upward.money.price_eur_per_mw,
        accepted_share=upward.played.game.accepted_share,
        had_forecast=any(_had_forecast(game, der_id) for game in own or settled.games),
        actual_mw=next((_actual_mw(game, der_id) for game in own if _was_tested(game, der_id)), None),
        assumed_zero=number in settlement.assumed_zero.get(str(der_id), []),
        sides=sides,
        summary="",
    )
    for side in sides:
        side.summary = side_in_words(side, facts)
    facts.summary = hour_in_words(facts)
    return facts


def _explain_side(settled: SettledHour, side: Side, der_id: UUID) -> SideExplanation:
    games = settled.on(side)
    game = next((game for game in games if game.played.game.sold and der_id in game.played.place_of), None)
    plan = game.played.plan if game else settled.plan
    offer = next((offer for offer in plan.offers if offer.side == side), None)
    cents = Cents.of_row(game.money) if game else Cents([0], [0], [0], [0])
    facts = SideExplanation(
        **dict(describe_ask(plan, side, der_id)),
        **_amounts(cents, settled.roster.index_of[der_id] if game else 0, [game] if game else [], der_id),
        side=side,
        taken=game is not None,
        cause="not_taken" if offer and offer.bids else "no_bid",
        prices_eur_per_mw={
            name: price for one in games for name, price in one.money.prices_eur_per_mw.items()
        },
    )
    if game is None:
        return facts.model_copy(update={"cause": "not_offered"} if facts.not_offered_because else {})
    facts.rule, facts.reason = game.realized.allocation.rule, game.realized.allocation.reason
    return facts.model_copy(update=_as_a_player(game, der_id))


def _as_a_player(game: SettledGame, der_id: UUID) -> dict[str, Any]:
    played, place = game.played, game.played.place_of[der_id]
    if not _had_forecast(game, der_id):
        return {"cause": "no_forecast"}
    actual_mw, actual_mwh = float(game.actual.power_mw[place]), float(game.actual.energy_mwh[place])
    facts: dict[str, Any] = {
        "forecast_mw": float(np.median(played.hour.scenarios.power_mw[:, place])),
        "actual_mw": actual_mw,
        "power_share": played.offer.positions[played.game.players[place]].power_share,
    }
    if (dvpp := played.dvpp_of(place)) is None:
        return facts | {"cause": "in_no_bid"}
    least = least_held(played, dvpp)
    duty_mw, duty_mwh = float(least.power_mw[place]), float(least.energy_mwh[place])
    short_of_energy = duty_mw > 0 and actual_mwh < needed_mw(duty_mwh)
    fell_short = actual_mw < needed_mw(duty_mw) or short_of_energy
    passed = game.deliveries[played.game.dvpps.index(dvpp)].passed
    cause: Cause
    if not passed:
        cause = "own_shortfall" if fell_short else "shortfall_of_others"
    elif game.realized.allocation.payoffs[place] >= game.forecast.allocation.payoffs[place] - _NOISE_MW:
        cause = "delivered"
    elif fell_short:
        cause = "covered_by_others"
    elif game.realized.standalone_mw[place] < game.forecast.standalone_mw[place] - _NOISE_MW:
        cause = "own_bid_would_fail"
    else:
        cause = "smaller_share"
    if cause in ("own_bid_would_fail", "smaller_share"):
        full_pay_mw = float(held_for_full_pay_mw(played, least)[place])
        facts["power_for_full_pay_mw"] = full_pay_mw if actual_mw < needed_mw(full_pay_mw) else None
    energy = {"duty_mwh": duty_mwh, "actual_mwh": actual_mwh} if short_of_energy else {}
    group = {"group_size": len(dvpp.members), "group_sold_mw": round(sum(played.sold_mw(dvpp).values()), 9)}
    return facts | energy | group | {"cause": cause, "duty_mw": duty_mw, "passed": passed}


def _amounts(cents: Cents, index: int, games: list[SettledGame], der_id: UUID) -> dict[str, Any]:
    forecast_cents = charge_cents = 0
    for game in games:
        place, price = game.played.place_of[der_id], game.money.price_eur_per_mw
        forecast_cents += game.forecast_cents[place]
        if (charges_mw := game.realized.cause_charges_mw) is not None:
            charge_cents += to_cents(charges_mw[place] * price)
    return {
        "payoff_eur": euros(cents.payoff_cents[index]),
        "forecast_payoff_eur": euros(forecast_cents),
        "standalone_eur": euros(cents.standalone_cents[index]),
        "cause_charge_eur": euros(charge_cents),
        "holding_cost_eur": euros(cents.holding_cost_cents[index]),
        "surplus_eur": euros(cents.payoff_cents[index] - cents.holding_cost_cents[index]),
    }


def _had_forecast(game: SettledGame, der_id: UUID) -> bool:
    plan = game.played.plan
    return der_id in plan.pool.index_of and plan.pool.index_of[der_id] not in plan.row.without_forecast


def _was_tested(game: SettledGame, der_id: UUID) -> bool:
    return game.played.game.sold and _had_forecast(game, der_id)


def _actual_mw(game: SettledGame, der_id: UUID) -> float:
    return float(game.pool_actual.power_mw[game.played.plan.pool.index_of[der_id]])
