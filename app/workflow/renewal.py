"""Compares what was bid with what the DERs now say that they can do."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import datetime
from uuid import UUID

import numpy as np

from app.bidding.frozen import FrozenDer
from app.bidding.games import HourGame
from app.bidding.run_inputs import RunInputs
from app.bidding.runs import HourPlan, PlannedRun
from app.engine.arrays import Floats
from app.engine.capability import capability_mw, needed_mw
from app.engine.fleet import Availability, Unit
from app.offers.sides import held_by

_NOISE = 1e-6


def is_lowered(planned: PlannedRun, present: RunInputs, der_ids: Collection[UUID]) -> bool:
    """Whether any of these DERs can deliver less than was offered for it, or only at a higher cost."""
    pool, changed = planned.pool, [der for der in planned.pool.ders if der.id in der_ids]
    if any(_on_worse_terms(der, present) for der in changed):
        return True
    columns = [pool.index_of[der.id] for der in changed]
    for plan in planned.hours:
        now = _scenarios_now(plan, present, der_ids)
        for offer in plan.offers:
            offered = sorted(set(offer.steps[-1].members if offer.bids else ()).intersection(columns))
            if _any_lower(held_by(offer, offered, plan.scenarios), held_by(offer, offered, now)):
                return True
        if pool.settings.market.priced_by_cost and _costs_more(plan, present, changed):
            return True
    return False


def gap_is_filled(planned: PlannedRun, present: RunInputs, der_ids: Collection[UUID]) -> bool:
    """Whether something has come that the run went without: a DER, a forecast above 0 or a spot price."""
    if present.pool.index_of.keys() - planned.pool.index_of.keys():
        return True
    for plan, outlook in zip(planned.hours, present.outlooks, strict=True):
        then_mw, now_mw = plan.scenarios.power_mw, _scenarios_now(plan, present, der_ids).power_mw
        if (now_mw.any(axis=0) & ~then_mw.any(axis=0)).any():
            return True
        if present.needs_spot and outlook.spot_eur_per_mwh != plan.outlook.spot_eur_per_mwh:
            return True
    return False


def power_at_risk_mw(
    games: Iterable[HourGame], present: RunInputs, der_ids: Collection[UUID]
) -> dict[datetime, float]:
    """By hour: how much of what is owed these DERs' changes have put beyond reach."""
    at_risk_mw: dict[datetime, float] = {}
    for game in games:
        now, share = game.held(_scenarios_now(game.plan, present, der_ids)), game.game.accepted_share
        units_now = [
            _unit_now(unit, der, present) for unit, der in zip(game.hour.units, game.ders, strict=True)
        ]
        for dvpp in game.game.dvpps:
            members, then = dvpp.members, game.hour.of(dvpp.members)
            then_mw = np.sort(capability_mw(game.market, then.units, then.scenarios, share))
            now_mw = np.sort(
                capability_mw(game.market, [units_now[m] for m in members], now.of(members), share)
            )
            # The scenario that the bid rested on, and the one of the same rank now.
            rank = min(int(np.searchsorted(then_mw, needed_mw(dvpp.bid_mw))), len(then_mw) - 1)
            lost_share = (min(dvpp.bid_mw, then_mw[rank]) - now_mw[rank]) / dvpp.bid_mw
            if lost_share > _NOISE:
                lost_mw = float(lost_share) * sum(game.sold_mw(dvpp).values())
                at_risk_mw[game.plan.start] = at_risk_mw.get(game.plan.start, 0.0) + lost_mw
    return at_risk_mw


def _scenarios_now(plan: HourPlan, present: RunInputs, der_ids: Collection[UUID]) -> Availability:
    """The run's scenarios, with those of the changed DERs as they are now. One that has left has nothing."""
    hour, power_mw, energy_mwh = (
        plan.row.hour,
        plan.scenarios.power_mw.copy(),
        plan.scenarios.energy_mwh.copy(),
    )
    # An earlier run may have had another number of scenarios.
    picked = np.linspace(0, present.pool.settings.scenarios - 1, len(power_mw)).round().astype(np.int64)
    for der_id in plan.pool.index_of.keys() & der_ids:
        column = plan.pool.index_of[der_id]
        if (index := present.pool.index_of.get(der_id)) is None:
            power_mw[:, column] = 0.0
        else:
            power_mw[:, column] = present.scenarios.power_mw[hour, picked, index]
            energy_mwh[:, column] = present.scenarios.energy_mwh[hour, picked, index]
    return Availability(power_mw, energy_mwh)


def _any_lower(then: Availability, now: Availability) -> bool:
    def lower(before: Floats, after: Floats) -> bool:
        return bool((np.sort(after, axis=0) < np.sort(before, axis=0) - _NOISE).any())

    return lower(then.power_mw, now.power_mw) or lower(then.energy_mwh, now.energy_mwh)


def _der_now(der: FrozenDer, present: RunInputs) -> FrozenDer:
    index = present.pool.index_of.get(der.id)
    return der if index is None else present.pool.ders[index]


def _unit_now(unit: Unit, der: FrozenDer, present: RunInputs) -> Unit:
    return replace(unit, time_constant_s=_der_now(der, present).time_constant_s)


def _on_worse_terms(der: FrozenDer, present: RunInputs) -> bool:
    now = _der_now(der, present)
    lost_sides = set(der.sides).difference(now.sides).intersection(present.pool.settings.market.markets)
    return bool(lost_sides) or now.time_constant_s > der.time_constant_s or now.energy_mwh != der.energy_mwh


def _costs_more(plan: HourPlan, present: RunInputs, ders: list[FrozenDer]) -> bool:
    terms, spot = present.pool.terms(present.forecast_costs(plan.row.hour)), plan.outlook.spot_eur_per_mwh
    for der in ders:
        for offer in plan.offers if der.id in present.pool.index_of else ():
            position = offer.positions[plan.pool.index_of[der.id]]
            cost = terms[present.pool.index_of[der.id]].cost_eur_per_mw(offer.side, spot)
            if not position.left_out and (cost is None or cost > (position.holding_cost_eur_per_mw or 0.0)):
                return True
    return False
