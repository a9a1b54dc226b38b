"""Gathers and freezes what a day's evaluation needs: actuals, acceptance and prices."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from uuid import UUID, uuid4

import numpy as np
from sqlalchemy import select, tuple_
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.bidding.prices import day_prices
from app.bidding.runs import HourPlan, PlannedRun, load_plan
from app.bidding.stored import fingerprint, pack
from app.delivery.models import ActualHour
from app.engine.fleet import Availability
from app.fingrid.calendar import HOUR
from app.forecasts.day_inputs import day_actuals
from app.market.obligation import obligation
from app.platform.errors import NotReady
from app.registry.day_models import PoolDay
from app.registry.models import Pool

_NAMED_AT_MOST = 20


@dataclass(frozen=True)
class HourInputs:
    plan: HourPlan
    actual: Availability
    accepted_share: dict[str, float]  # for each product of the mix
    prices_eur_per_mw: dict[str, float]  # for each product that was taken

    @property
    def fingerprint(self) -> str:
        """Prices are left out, since the games are played in MW."""
        return fingerprint(self.actual.power_mw, self.actual.energy_mwh, self.accepted_share)


@dataclass(frozen=True)
class DayInputs:
    planned: PlannedRun
    simulated: bool
    hours: list[HourInputs]
    missing_actuals: dict[int, list[int]]  # hours by DER index; 0 stands in for them
    missing_prices: dict[str, list[int]]  # hours by product

    def describe_missing_actuals(self) -> list[str]:
        ders = self.planned.pool.ders
        lines = [
            f"actuals of {ders[index].name} ({ders[index].id}) for {self._spans(hours)}"
            for index, hours in list(self.missing_actuals.items())[:_NAMED_AT_MOST]
        ]
        more = len(self.missing_actuals) - _NAMED_AT_MOST
        return lines + [f"actuals of {more} more DERs"] * (more > 0)

    def describe_missing_prices(self) -> list[str]:
        return [f"prices of {name} for {self._spans(hours)}" for name, hours in self.missing_prices.items()]

    def require_complete(self, *, missing_actuals_as_zero: bool = False) -> None:
        missing = (
            [] if missing_actuals_as_zero else self.describe_missing_actuals()
        ) + self.describe_missing_prices()
        if missing:
            raise NotReady(f"Missing: {'; '.join(missing)}. Post them, and evaluate again.")

    def _spans(self, hours: Sequence[int]) -> str:
        return describe_spans([self.hours[hour].plan.start for hour in hours])


def describe_spans(starts: Sequence[datetime]) -> str:
    """Rising hours, with those that touch joined into one span."""
    firsts = [start for start in starts if start - HOUR not in starts]
    ends = [start + HOUR for start in starts if start + HOUR not in starts]
    return ", ".join(
        f"{first:%Y-%m-%dT%H:%MZ} to {end:%Y-%m-%dT%H:%MZ}" for first, end in zip(firsts, ends, strict=True)
    )


def gather_inputs(session: Session, pool: Pool, pool_day: PoolDay) -> DayInputs:
    """The day's inputs as they now stand. Raises NotReady while it is open what the pool owes the market."""
    prices = day_prices(session, pool.id, pool_day.day)
    owed = obligation(session, pool, pool_day, prices)
    planned = load_plan(session, owed.run)
    ders = planned.pool.ders
    posted = day_actuals(session, [der.id for der in ders], pool_day.day)
    # A store whose energy is not metered counts as full, as it does in a forecast. The rating that was frozen
    # holds even if it has been raised since.
    rated_mw = np.array([der.rated_power_mw for der in ders])
    capacity_mwh = np.array([der.energy_mwh or np.inf for der in ders])
    inputs = DayInputs(planned, owed.simulated, [], {}, {})
    for hour, plan in enumerate(planned.hours):
        shares = {
            name: float(owed.accepted_share[hour].get(name, 0)) if plan.dvpps else 0.0
            for name in plan.market.mix
        }
        taken = [name for name, share in shares.items() if share > 0]
        # A DER that made no forecast promised nothing, and an hour in which nothing was sold tests nothing.
        tested = np.full(len(ders), bool(taken))
        tested[plan.row.without_forecast] = False
        known = tested & ~np.isnan(posted.power_mw[hour])
        actual = Availability(
            np.where(known, np.minimum(posted.power_mw[hour], rated_mw), 0.0),
            np.where(known, np.fmin(posted.energy_mwh[hour], capacity_mwh), capacity_mwh),
        )
        inputs.hours.append(
            HourInputs(plan, actual, shares, {n: prices[hour][n] for n in taken if n in prices[hour]})
        )
        for index in np.flatnonzero(tested & ~known).tolist():
            inputs.missing_actuals.setdefault(index, []).append(hour)
        for name in taken:
            if name not in prices[hour]:
                inputs.missing_prices.setdefault(name, []).append(hour)
    return inputs


def freeze_inputs(session: Session, inputs: DayInputs) -> list[UUID]:
    """The id of each hour's `ActualHour`. Hours that are frozen with the same inputs keep their row."""
    rows = [
        {
            "id": uuid4(),
            "bid_hour_id": hour.plan.row.id,
            "fingerprint": hour.fingerprint,
            "power_mw": pack(hour.actual.power_mw),
            "energy_mwh": pack(hour.actual.energy_mwh),
            "accepted_share": hour.accepted_share,
        }
        for hour in inputs.hours
    ]
    session.execute(insert(ActualHour).values(rows).on_conflict_do_nothing())
    wanted = tuple_(ActualHour.bid_hour_id, ActualHour.fingerprint).in_(
        [(r["bid_hour_id"], r["fingerprint"]) for r in rows]
    )
    ids = dict(session.execute(select(ActualHour.bid_hour_id, ActualHour.id).where(wanted)).all())
    return [ids[hour.plan.row.id] for hour in inputs.hours]
