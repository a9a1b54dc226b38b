"""A settled day as one file, from which anyone can recompute it."""

import math
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy.orm import Session

from app.bidding.stored import dvpp_to_json
from app.engine.arrays import Floats
from app.platform.schemas import euros
from app.registry.access import Caller
from app.settlement.ledger import day_amounts
from app.settlement.reading import SettledHour, get_version, load_hours
from app.settlement.schemas.proof import DayFile


def export_day(
    session: Session, caller: Caller, pool_id: UUID, day: date, version: int | None = None
) -> DayFile:
    caller.require_staff()
    settlement = get_version(session, caller, pool_id, day, version)
    hours = load_hours(session, settlement)
    pool = hours[0].planned.pool
    amounts = day_amounts(pool, [settled.money for settled in hours])
    return DayFile.model_validate(
        {
            "format": "dvpp-day",
            "format_version": 1,
            "engine_version": settlement.engine_version,
            "pool_id": pool_id,
            "day": day,
            "version": settlement.version,
            "settings": pool.settings,
            "ders": pool.ders,
            "total_eur": euros(settlement.total_cents),
            "payoffs": [
                {"der_id": der.id} | own.in_euros() for der, own in zip(pool.ders, amounts, strict=True)
            ],
            "hours": [_export_hour(settled) for settled in hours],
        }
    )


def _export_hour(settled: SettledHour) -> dict[str, Any]:
    money, plan = settled.money, settled.plan
    scenarios = settled.planned.engine_hour(money.hour).scenarios
    return {
        "start": plan.start,
        "mix": plan.market.mix,
        "expected_prices_eur_per_mw": plan.row.expected_prices_eur_per_mw,
        "scenarios_mw": scenarios.power_mw.tolist(),
        "scenarios_mwh": [_energies(scenario) for scenario in scenarios.energy_mwh],
        "actual_mw": settled.actual.power_mw.tolist(),
        "actual_mwh": _energies(settled.actual.energy_mwh),
        "accepted_share": settled.accepted_share,
        "prices_eur_per_mw": money.prices_eur_per_mw,
        "dvpps": [dvpp_to_json(dvpp) for dvpp in plan.dvpps],
        "rule": money.rule,
        "payoffs_mw": settled.realized.allocation.payoffs.tolist(),
        "total_eur": euros(money.total_cents),
        "payoffs_eur": [euros(cents) for cents in money.payoff_cents],
        "standalone_eur": [euros(cents) for cents in money.standalone_cents],
    }


def _energies(energy_mwh: Floats) -> list[float | None]:
    return [None if math.isinf(value) else value for value in energy_mwh.tolist()]
