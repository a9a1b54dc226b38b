"""One hour's DVPPs and games, for staff."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.bids import present_bid
from app.bidding.frozen import FrozenDer
from app.bidding.models import ForecastHour, StoredOutcome
from app.bidding.prices import day_prices, forecast_price
from app.bidding.runs import PlannedRun, get_plan
from app.bidding.stored import outcome_from_json
from app.engine.arrays import Floats
from app.engine.hour import Outcome
from app.engine.money import hour_cents
from app.platform.errors import Invalid
from app.platform.schemas import euros
from app.registry.access import Caller
from app.settlement.reading import SettledHour, get_hour, latest_settlement
from app.settlement.schemas.hours import CoalitionOut, GameOut, GameShare, HourOut


@dataclass(frozen=True)
class _Known:
    planned: PlannedRun
    settled: SettledHour | None
    price_eur_per_mw: float | None
    price_basis: str


def describe_hour(session: Session, caller: Caller, pool_id: UUID, day: date, hour: int) -> HourOut:
    known = _load(session, caller, pool_id, day, hour)
    plan, ders, settled, price = (
        known.planned.plan(hour),
        known.planned.pool.ders,
        known.settled,
        known.price_eur_per_mw,
    )
    forecast = session.get(ForecastHour, plan.row.id)
    results = settled.deliveries if settled else [None] * len(plan.dvpps)
    return HourOut.model_validate(
        {
            "hour": hour,
            "start": plan.start,
            "price_eur_per_mw": price,
            "price_basis": known.price_basis,
            "accepted_share": settled.accepted_share if settled else None,
            "dvpps": [
                present_bid(known.planned, plan, number).model_dump() | {"result": result}
                for number, result in enumerate(results)
            ],
            "forecast": _present_game(forecast, ders, price) if forecast and price is not None else None,
            "realized": _present_game(settled.evaluated_row, ders, settled.money.price_eur_per_mw)
            if settled
            else None,
        }
    )


def value_coalition(
    session: Session, caller: Caller, pool_id: UUID, day: date, hour: int, der_ids: Sequence[UUID]
) -> CoalitionOut:
    """v_F and v_R of any coalition, played again from the frozen inputs, so that it needs no stored table."""
    from app.engine.delivery import deliver
    from app.engine.play import plan_bids

    known = _load(session, caller, pool_id, day, hour)
    pool, settled, price = known.planned.pool, known.settled, known.price_eur_per_mw
    if unknown := [der_id for der_id in der_ids if der_id not in pool.index_of]:
        raise Invalid(f"The DER {unknown[0]} did not take part on {day}.", field="der_id")
    members = sorted({pool.index_of[der_id] for der_id in der_ids})
    whole = known.planned.engine_hour(hour)
    alone = replace(
        whole,
        units=tuple(whole.units[member] for member in members),
        scenarios=whole.scenarios.of(members),
        force_estimates=whole.estimated,
    )
    dvpps = known.planned.plan(hour).dvpps if len(members) == len(pool.ders) else plan_bids(alone)
    forecast_mw = sum(dvpp.expected_mw for dvpp in dvpps)
    realized_eur = None
    if settled:
        actual = settled.actual.of(members)
        realized_mw = sum(deliver(alone, dvpp, actual, settled.accepted_share).reward_mw for dvpp in dvpps)
        realized_eur = realized_mw * settled.money.price_eur_per_mw
    return CoalitionOut(
        der_ids=[pool.ders[member].id for member in members],
        bids_mw=[dvpp.bid_mw for dvpp in dvpps],
        forecast_mw=forecast_mw,
        forecast_eur=None if price is None else forecast_mw * price,
        realized_eur=realized_eur,
    )


def _load(session: Session, caller: Caller, pool_id: UUID, day: date, hour: int) -> _Known:
    caller.require_staff()
    if latest_settlement(session, pool_id, day):
        settled = get_hour(session, caller, pool_id, day, hour)
        return _Known(settled.planned, settled, settled.money.price_eur_per_mw, "settled")
    planned = get_plan(session, caller, pool_id, day)
    plan = planned.plan(hour)
    clearing = day_prices(session, pool_id, day)[hour]
    return _Known(planned, None, *forecast_price(plan.market, clearing, plan.row.expected_prices_eur_per_mw))


def _present_game(row: StoredOutcome, ders: Sequence[FrozenDer], price_eur_per_mw: float) -> GameOut:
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
