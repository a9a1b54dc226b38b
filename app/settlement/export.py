"""A settled day as one file, from which anyone can recompute it."""

import math
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.runs import HourPlan, load_scenarios
from app.bidding.stored import dvpp_to_json
from app.engine.arrays import Floats
from app.offers.earnings import over_pool
from app.platform.schemas import euros
from app.registry.access import Caller
from app.settlement.hour_money import day_amounts
from app.settlement.reading import SettledGame, SettledHour, get_version, load_hours
from app.settlement.schemas.proof import DayFile


def export_day(
    session: Session, caller: Caller, pool_id: UUID, day: date, version: int | None = None
) -> DayFile:
    caller.require_staff()
    settlement = get_version(session, caller, pool_id, day, version)
    hours = load_hours(session, settlement)
    load_scenarios(session, (settled.plan for settled in hours))
    roster = hours[0].roster
    amounts = day_amounts(roster, [settled.cents for settled in hours])
    return DayFile.model_validate(
        {
            "format": "dvpp-day",
            "format_version": 1 if all(map(_is_one_game_of_all, hours)) else 2,
            "engine_version": settlement.engine_version,
            "pool_id": pool_id,
            "day": day,
            "version": settlement.version,
            "settings": roster.settings,
            "ders": hours[0].plan.pool.ders,
            "other_ders": settlement.other_ders,
            "total_eur": euros(settlement.total_cents),
            "payoffs": [
                {"der_id": der.id} | own.in_euros() for der, own in zip(roster.ders, amounts, strict=True)
            ],
            "hours": [_export_hour(settled) for settled in hours],
        }
    )


def _is_one_game_of_all(settled: SettledHour) -> bool:
    """Then a reader of format 1 gets the whole story from the fields that it knows."""
    first = settled.games[0].played
    whole = first.plan is settled.plan and len(first.game.players) == len(settled.roster.ders)
    return whole and len(settled.games) == 1 and not first.offer.pairs


def _export_hour(settled: SettledHour) -> dict[str, Any]:
    first, *others = (_export_game(game, settled.plan) for game in settled.games)
    amounts = {
        name.replace("_cents", "_eur"): list(map(euros, cents))
        for name, cents in settled.cents._asdict().items()
    }
    return {
        "start": settled.plan.start,
        **_export_inputs(settled.plan),
        **first,
        "other_games": others,
        "total_eur": euros(sum(game.money.total_cents for game in settled.games)),
        "payoffs_eur": amounts.pop("payoff_eur"),
        **amounts,
    }


def _export_inputs(plan: HourPlan) -> dict[str, Any]:
    return {
        "expected_prices_eur_per_mw": plan.row.expected_prices_eur_per_mw,
        "outlook": plan.row.outlook,
        "forecast_holding_costs_eur_per_mw": plan.row.holding_costs_eur_per_mw,
        "scenarios_mw": plan.scenarios.power_mw.tolist(),
        "scenarios_mwh": [_energies(scenario) for scenario in plan.scenarios.energy_mwh],
    }


def _export_game(settled: SettledGame, newest: HourPlan) -> dict[str, Any]:
    played, plan, players = settled.played, settled.played.plan, settled.played.game.players
    dvpps = [dvpp.among(players) for dvpp in played.game.dvpps]
    as_planned = plan.offer(played.side)
    planned_dvpps = as_planned.steps[played.game.step].dvpps if dvpps else ()
    run = {"settings": plan.pool.settings, "ders": plan.pool.ders}
    return {
        "side": played.side,
        "earlier_run": None if plan is newest else run | _export_inputs(plan),
        "of_several_runs": played.offer.mix != as_planned.mix or not set(dvpps) <= set(planned_dvpps),
        "played_by_version": settled.evaluated_row.engine_version,
        "mix": played.offer.mix,
        "players": players,
        "actual_mw": settled.pool_actual.power_mw.tolist(),
        "actual_mwh": _energies(settled.pool_actual.energy_mwh),
        "accepted_share": played.game.accepted_share,
        "prices_eur_per_mw": settled.money.prices_eur_per_mw,
        "dvpps": list(map(dvpp_to_json, dvpps)),
        "rule": settled.money.rule,
        "payoffs_mw": over_pool(
            players, settled.realized.allocation.payoffs.tolist(), len(plan.pool.ders), 0.0
        ),
    }


def _energies(energy_mwh: Floats) -> list[float | None]:
    return [None if math.isinf(value) else value for value in energy_mwh.tolist()]
