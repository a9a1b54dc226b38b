"""Freezes all that a day's bids depend on."""

from datetime import date, datetime
from uuid import uuid4

import numpy as np
from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app import __version__
from app.bidding.frozen import FrozenDer, FrozenPool
from app.bidding.models import BidHour, BidRun
from app.bidding.prices import expected_prices
from app.bidding.runs import current_run
from app.bidding.stored import fingerprint, pack
from app.fingrid.calendar import BIDDING_OPENS, day_hours, day_start, gate
from app.forecasts.day_inputs import day_scenarios
from app.platform.errors import Conflict, NotReady
from app.registry.day_models import PoolDay
from app.registry.ders import active_ders
from app.registry.models import Der, Pool


def check_gate(pool: Pool, day: date, now: datetime) -> None:
    """A live pool bids only while the gates of all its products are open."""
    if pool.mode == "replay":
        return
    if now >= (closed_at := gate(day, pool.settings.market.products)):
        raise Conflict(
            f"The gate for {day} closed at {closed_at:%Y-%m-%d %H:%M} UTC. Past days need a replay pool."
        )
    if now < day_start(day) - BIDDING_OPENS:
        raise Conflict(f"Bidding for {day} opens {BIDDING_OPENS.days} days ahead.")


def freeze_run(session: Session, pool: Pool, pool_day: PoolDay, now: datetime, *, renewal: bool) -> BidRun:
    """A run of the locked day's present inputs: the latest one if it has the same, else a new one.

    A renewal takes only newer forecasts into a day that is bid. Its settings and DERs stay as frozen.
    """
    check_gate(pool, pool_day.day, now)
    if renewal and (standing := current_run(session, pool_day)):
        frozen = FrozenPool.of(standing)
        settings, ders = (
            frozen.settings,
            [Der(**der.model_dump(exclude={"scenario_method"})) for der in frozen.ders],
        )
    else:
        settings, ders = pool.settings, active_ders(session, pool.id)
    if not ders:
        raise NotReady("The pool has no approved DER.")
    probabilities = np.array(settings.scenario_probabilities)
    scenarios = day_scenarios(
        session, ders, pool_day.day, probabilities, known_at=now, replay=pool.mode == "replay"
    )
    expected = expected_prices(session, pool.id, pool_day.day)
    frozen_ders = [
        FrozenDer.model_validate(der).model_dump(mode="json") | {"scenario_method": method}
        for der, method in zip(ders, scenarios.methods, strict=True)
    ]
    frozen_settings = settings.model_dump(mode="json")
    prices_matter = settings.market.mix == "auto"
    inputs = fingerprint(
        frozen_settings,
        frozen_ders,
        scenarios.power_mw,
        scenarios.energy_mwh,
        scenarios.has_forecast,
        expected if prices_matter else None,
    )

    if pool_day.state == "settled":
        settled = current_run(session, pool_day)
        if settled is None or settled.fingerprint != inputs:
            raise Conflict(f"{pool_day.day} is settled, so its bids can no longer change.")
        return settled
    latest = session.scalar(
        select(BidRun).where(BidRun.pool_day_id == pool_day.id).order_by(BidRun.number.desc()).limit(1)
    )
    if latest is not None and latest.fingerprint == inputs:
        return latest

    run = BidRun(
        pool_day_id=pool_day.id,
        number=latest.number + 1 if latest else 1,
        fingerprint=inputs,
        settings=frozen_settings,
        ders=frozen_ders,
        engine_version=__version__,
        created_at=now,
    )
    session.add(run)
    session.flush()
    rows = [
        {
            "id": uuid4(),
            "run_id": run.id,
            "hour": hour,
            "start": start,
            "power_mw": pack(scenarios.power_mw[hour]),
            "energy_mwh": pack(scenarios.energy_mwh[hour]),
            "without_forecast": np.flatnonzero(~scenarios.has_forecast[hour]).tolist(),
            "expected_prices_eur_per_mw": expected[hour],
        }
        for hour, start in enumerate(day_hours(pool_day.day))
    ]
    session.execute(insert(BidHour), rows)
    return run
