"""One side of an hour, with its DVPPs and games, for staff."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.bids import present_bid, prospect_of
from app.bidding.frozen import FrozenDer
from app.bidding.games import HourGame, find_games, idle_game
from app.bidding.models import ForecastHour, StoredOutcome
from app.bidding.prices import day_prices
from app.bidding.runs import get_plan
from app.bidding.stored import outcome_from_json
from app.engine.arrays import Floats
from app.engine.choices import Side
from app.engine.hour import Outcome
from app.engine.money import hour_cents
from app.platform.errors import Invalid, NotFound
from app.platform.schemas import euros
from app.registry.access import Caller
from app.settlement.reading import SettledGame, get_hour, latest_settlement
from app.settlement.schemas.hours import CoalitionOut, DvppOut, GameOut, GameShare, HourOut


@dataclass(frozen=True)
class KnownGame:
    """A game as it was settled, or else as it is expected."""

    played: HourGame
    settled: SettledGame | None
    price_eur_per_mw: float | None
    price_basis: str


def known_games(
    session: Session, caller: Caller, pool_id: UUID, day: date, hour: int, side: Side
) -> list[KnownGame]:
    """At least one. There are more only where the market took DVPPs' bids unequally."""
    caller.require_staff()
    if latest_settlement(session, pool_id, day):
        settled = get_hour(session, caller, pool_id, day, hour)
        games = [
            KnownGame(one.played, one, one.money.price_eur_per_mw, "settled") for one in settled.on(side)
        ]
        return games or [KnownGame(idle_game(settled.plan, side), None, 0.0, "settled")]
    plan = get_plan(session, caller, pool_id, day).plan(hour)
    prospect = prospect_of(plan, side, day_prices(session, pool_id, day)[hour])
    return [KnownGame(prospect.game, None, prospect.price_eur_per_mw, prospect.basis)]


def describe_hour(
    session: Session, caller: Caller, pool_id: UUID, day: date, hour: int, side: Side = "up", game: int = 0
) -> HourOut:
    games = known_games(session, caller, pool_id, day, hour, side)
    if game >= len(games):
        raise NotFound(f"This side of the hour has {len(games)} games, numbered from 0.")
    known, dvpps = games[game], list[DvppOut]()
    for number, each in enumerate(games):
        for place, dvpp in enumerate(each.played.game.dvpps):
            result = each.settled.deliveries[place] if each.settled else None
            dvpps.append(
                DvppOut(**dict(present_bid(each.played, dvpp, len(dvpps))), game=number, result=result)
            )
    played, price = known.played, known.price_eur_per_mw
    (game_id,) = find_games(session, [played])
    forecast = session.get(ForecastHour, game_id) if game_id else None
    return HourOut.model_validate(
        {
            "hour": hour,
            "start": played.plan.start,
            "side": side,
            "sides": [offer.side for offer in played.plan.offers],
            "games": len(games),
            "price_eur_per_mw": price,
            "price_basis": known.price_basis,
            "accepted_share": played.game.accepted_share if known.price_basis == "settled" else None,
            "dvpps": dvpps,
            "forecast": _present_game(forecast, played.ders, price),
            "realized": _present_game(
                known.settled.evaluated_row if known.settled else None, played.ders, price
            ),
        }
    )


def game_with(games: Sequence[KnownGame], der_ids: Sequence[UUID]) -> tuple[KnownGame, list[int]]:
    """The game in which all of these DERs play, and their places in it."""
    for known in games:
        if all(der_id in known.played.place_of for der_id in der_ids):
            return known, sorted({known.played.place_of[der_id] for der_id in der_ids})
    for der_id in der_ids:
        if not any(der_id in known.played.place_of for known in games):
            raise Invalid(f"The DER {der_id} took no part on this side of the hour.", field="der_id")
    raise Invalid("These DERs played in different games, as their bids were taken unequally.", field="der_id")


def value_coalition(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    day: date,
    hour: int,
    der_ids: Sequence[UUID],
    side: Side = "up",
) -> CoalitionOut:
    """v_F and v_R of any coalition, played again from the frozen inputs, so that it needs no stored table."""
    from app.engine.delivery import deliver
    from app.engine.play import plan_bids

    known, members = game_with(known_games(session, caller, pool_id, day, hour, side), der_ids)
    played, price = known.played, known.price_eur_per_mw
    alone = replace(played.hour.of(members), force_estimates=played.hour.estimated)
    dvpps = played.game.dvpps if len(members) == len(played.game.players) else plan_bids(alone)
    forecast_mw = sum(dvpp.expected_mw for dvpp in dvpps)
    realized_eur = None
    if known.settled:
        actual, share = known.settled.actual.of(members), played.game.accepted_share
        realized_mw = sum(deliver(alone, dvpp, actual, share).reward_mw for dvpp in dvpps)
        realized_eur = realized_mw * known.settled.money.price_eur_per_mw
    return CoalitionOut(
        der_ids=[played.ders[member].id for member in members],
        bids_mw=[dvpp.bid_mw for dvpp in dvpps],
        forecast_mw=forecast_mw,
        forecast_eur=None if price is None else forecast_mw * price,
        realized_eur=realized_eur,
    )


def _present_game(
    row: StoredOutcome | None, ders: Sequence[FrozenDer], price_eur_per_mw: float | None
) -> GameOut | None:
    if row is None or price_eur_per_mw is None or not ders:
        return None
    outcome = outcome_from_json(row.outcome, row.values_mw)
    allocation, nucleolus_mw = outcome.allocation, _nucleolus_mw(outcome)
    total_cents, payoff_cents, standalone_cents = hour_cents(outcome, price_eur_per_mw)

    def valued(values_mw: Floats | None, index: int) -> float | None:
        return None if values_mw is None else float(values_mw[index] * price_eur_per_mw)

    return GameOut(
        total_eur=euros(total_cents),
        rule=allocation.rule,
        reason=allocation.reason,
        convex=allocation.convex,
        in_core=allocation.in_core,
        estimated=allocation.half_interval is not None,
        min_excess_eur=allocation.min_excess * price_eur_per_mw,
        min_excess_der_ids=[ders[member].id for member in allocation.min_excess_members],
        values_eur=None if outcome.values_mw is None else (outcome.values_mw[1:] * price_eur_per_mw).tolist(),
        payoffs=[
            GameShare(
                der_id=der.id,
                name=der.name,
                payoff_eur=euros(payoff_cents[index]),
                standalone_eur=euros(standalone_cents[index]),
                shapley_eur=float(allocation.shapley[index] * price_eur_per_mw),
                nucleolus_eur=valued(nucleolus_mw, index),
                half_interval_eur=valued(allocation.half_interval, index),
            )
            for index, der in enumerate(ders)
        ],
    )


def _nucleolus_mw(outcome: Outcome) -> Floats | None:
    from app.engine.allocation import allocate

    if outcome.allocation.rule in ("nucleolus", "prenucleolus"):
        return outcome.allocation.payoffs
    # After charges by cause, the payoffs come from a raised game that the stored table does not show.
    if outcome.values_mw is None or (outcome.cause_charges_mw is not None and outcome.cause_charges_mw.any()):
        return None
    return allocate(outcome.values_mw, "nucleolus").payoffs
