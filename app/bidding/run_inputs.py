"""All that a day's bids would depend on, if they were made now."""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime
from uuid import UUID

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenDer, FrozenPool
from app.bidding.models import BidRun
from app.bidding.prices import day_outlooks
from app.engine.arrays import Floats
from app.engine.scenarios.inputs import DayScenarios
from app.forecasts.day_inputs import day_scenarios
from app.forecasts.in_effect import day_holding_costs
from app.offers.terms import Outlook
from app.platform.errors import NotReady
from app.registry.ders import active_ders
from app.registry.models import Der, Pool
from app.registry.schemas.pools import PoolSettings

# More than the largest power plant in the Nordic grid: a mistake, which must not spoil the others' bids.
MAX_DER_MW = 2000
# What Fingrid holds the provider to, whatever a day was first bid with.
_ACCOUNT_SETTINGS = ("portfolio_limit_mw", "max_bid_mw", "fcr_d_type")


@dataclass(frozen=True)
class RunInputs:
    pool: FrozenPool
    renews_id: UUID | None
    scenarios: DayScenarios
    holding_costs_eur_per_mw: Floats  # (hours, DERs), NaN where the forecast gives none
    outlooks: list[Outlook]
    implausible: list[FrozenDer]  # counted as 0

    def forecast_costs(self, hour: int) -> dict[str, float]:
        """By DER index, as they are stored."""
        costs = enumerate(self.holding_costs_eur_per_mw[hour].tolist())
        return {str(index): cost for index, cost in costs if not math.isnan(cost)}

    @property
    def needs_spot(self) -> bool:
        follows_spot = any(der.holding_cost == "spot" for der in self.pool.ders)
        return follows_spot and self.pool.settings.market.priced_by_cost


def same_market(frozen: PoolSettings, present: PoolSettings) -> bool:
    return (frozen.gateway, frozen.sender_eic) == (present.gateway, present.sender_eic)


def run_inputs(session: Session, pool: Pool, day: date, now: datetime, renews: BidRun | None) -> RunInputs:
    """A renewal keeps the settings and DERs that the day was bid with, less what can no longer be sold."""
    if renews is None:
        settings, ders, gone = pool.settings, active_ders(session, pool.id), False
    else:
        renews = session.get_one(BidRun, renews.renews_id or renews.id)
        first, present = FrozenPool.of(renews), pool.settings
        settings = first.settings.model_copy(
            update={name: getattr(present, name) for name in _ACCOUNT_SETTINGS}
        )
        ders, gone = _remaining(session, first.ders)
    if not ders:
        raise NotReady("The pool has no approved DER.")
    replay = pool.mode == "replay"
    probabilities = np.array(settings.scenario_probabilities)
    scenarios = day_scenarios(
        session, ders, day, probabilities, known_at=now, replay=replay, options=settings.scenario_options
    )
    implausible = scenarios.power_mw.max(axis=(0, 1)) > MAX_DER_MW
    counted = ~implausible & (not gone)
    frozen = [
        FrozenDer.model_validate(der).model_copy(update={"scenario_method": method})
        for der, method in zip(ders, scenarios.methods, strict=True)
    ]
    return RunInputs(
        pool=FrozenPool(settings, frozen),
        renews_id=renews.id if renews else None,
        scenarios=replace(scenarios, power_mw=scenarios.power_mw * counted),
        holding_costs_eur_per_mw=day_holding_costs(
            session, [der.id for der in ders], day, None if replay else now
        ),
        outlooks=day_outlooks(session, pool.id, day, real=settings.gateway != "simulated"),
        implausible=[frozen[index] for index in np.flatnonzero(implausible)],
    )


def _remaining(session: Session, frozen: list[FrozenDer]) -> tuple[list[Der], bool]:
    """Those that are not paused or retired. If all are, a run of zeros must still cancel their bids."""
    present = {der.id: der for der in session.scalars(select(Der).where(Der.id.in_([d.id for d in frozen])))}
    remaining = [
        der for der in frozen if present[der.id].status != "retired" and not present[der.id].paused_by
    ]
    return [_lesser(der, present[der.id]) for der in remaining or frozen], not remaining


def _lesser(frozen: FrozenDer, present: Der) -> Der:
    """An unsaved stand-in. Whatever has got worse counts at once; what has got better may await approval."""
    changes = {
        "rated_power_mw": min(frozen.rated_power_mw, present.rated_power_mw),
        "energy_mwh": min(filter(None, [frozen.energy_mwh, present.energy_mwh]), default=None),
        "time_constant_s": max(frozen.time_constant_s, present.time_constant_s),
        "holding_cost": present.holding_cost,
        "sides": present.sides,
    }
    return Der(**frozen.model_dump(exclude={"scenario_method"}) | changes)
