"""Questions about any coalition in an hour that was bid: the test h, and the ceiling."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.games import idle_game
from app.control.schemas import BidTest, Ceiling, ControllerReach
from app.engine.arrays import Floats
from app.engine.capability import capability_mw, needed_mw
from app.engine.choices import MAX_FIXED_FILTER_DERS, Controller, Side
from app.engine.fleet import Availability, Unit
from app.engine.hour import Hour
from app.platform.errors import Conflict, Invalid
from app.registry.access import Caller
from app.settlement.hours import game_with, known_games


@dataclass(frozen=True)
class Question:
    pool_id: UUID
    day: date
    hour: int
    der_ids: Sequence[UUID] = ()  # none: all the players
    scenario: int | None = None  # None: actual availability once settled, and the weakest scenario until then
    side: Side = "up"


@dataclass(frozen=True)
class _Coalition:
    hour: Hour
    units: list[Unit]
    availability: Availability
    accepted_share: dict[str, float]
    scenario: int | None
    capability_by_scenario_mw: Floats


def explain_bid(session: Session, caller: Caller, question: Question, bid_mw: float) -> BidTest:
    from app.engine.control import explain

    asked = _coalition(session, caller, question)
    hour = asked.hour
    verdict = explain.explain_bid(
        hour.market, asked.units, asked.availability, bid_mw, hour.controller, asked.accepted_share
    )
    supporting = asked.capability_by_scenario_mw >= needed_mw(bid_mw)
    return BidTest(
        **vars(verdict),
        bid_mw=bid_mw,
        controller=hour.controller,
        scenario=asked.scenario,
        accepted_share=asked.accepted_share,
        reliability=round(float(hour.probabilities[supporting].sum()), 9),
    )


def get_ceiling(session: Session, caller: Caller, question: Question) -> Ceiling:
    from app.engine.control import fixed_filters
    from app.engine.control.ceiling import ceiling_mw
    from app.engine.control.timeline import Obligation

    asked = _coalition(session, caller, question)
    fleet = (asked.hour.market, asked.units, asked.availability, asked.accepted_share)
    strict_mw = ceiling_mw(*fleet)
    controllers = [_reach("adaptive", float(capability_mw(*fleet)), strict_mw)]
    if len(asked.units) <= MAX_FIXED_FILTER_DERS:
        tolerant_mw = ceiling_mw(*fleet, with_tolerance=True)
        controllers.append(_reach("fixed_filters", fixed_filters.capability_mw(*fleet), tolerant_mw))
    obligation = Obligation(asked.hour.market, asked.accepted_share)
    return Ceiling(
        scenario=asked.scenario,
        accepted_share=asked.accepted_share,
        ceiling_mw=round(strict_mw, 6),
        firm_limit_mw=round(obligation.firm_limit_mw(asked.units, asked.availability), 6),
        controllers=controllers,
    )


def _reach(controller: Controller, reached_mw: float, ceiling_mw: float) -> ControllerReach:
    return ControllerReach(
        controller=controller,
        capability_mw=round(reached_mw, 6),
        ceiling_mw=round(ceiling_mw, 6),
        share_of_ceiling=round(reached_mw / ceiling_mw, 4) if ceiling_mw > 0 else None,
    )


def _coalition(session: Session, caller: Caller, question: Question) -> _Coalition:
    from app.engine.delivery import dvpp_capability_mw

    games = known_games(session, caller, question.pool_id, question.day, question.hour, question.side)
    if games[0].settled is None or question.scenario is not None:  # about the forecast: all that were offered
        games = [replace(games[0], played=idle_game(games[0].played.plan, question.side))]
    known, members = game_with(games, question.der_ids)
    hour, scenario = known.played.hour, question.scenario
    if not (members := members or list(range(len(hour.units)))):
        raise Conflict("No DER was offered on this side of the hour.")
    by_scenario_mw = dvpp_capability_mw(hour, members, hour.scenarios)
    if scenario is None and known.settled:
        availability, share = known.settled.actual, dict(known.played.game.accepted_share)
        if not hour.market.weights(share):
            raise Conflict("The market took nothing in this hour. Give `scenario` to ask about the forecast.")
    else:
        scenario = int(by_scenario_mw.argmin()) if scenario is None else scenario
        if not 0 <= scenario < len(by_scenario_mw):
            raise Invalid(f"The bid has {len(by_scenario_mw)} scenarios, numbered from 0.", field="scenario")
        availability = Availability(hour.scenarios.power_mw[scenario], hour.scenarios.energy_mwh[scenario])
        outcomes = [dict.fromkeys(hour.market.mix, 1.0) | dict(each) for each in hour.market.outcomes(None)]
        # Of a pair's two outcomes, the one that asks more.
        share = min(outcomes, key=lambda each: float(dvpp_capability_mw(hour, members, availability, each)))
    units = [hour.units[member] for member in members]
    return _Coalition(hour, units, availability.of(members), share, scenario, by_scenario_mw)
