"""Freezes all that a day's bids depend on."""

from datetime import date, datetime
from functools import partial
from uuid import uuid4

import numpy as np
from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app import __version__
from app.alerts.service import set_alert
from app.bidding.frozen import DERS, FrozenPool
from app.bidding.models import BidHour, BidRun
from app.bidding.run_inputs import MAX_DER_MW, RunInputs, run_inputs, same_market
from app.bidding.runs import current_run
from app.bidding.stored import OUTLOOK, fingerprint, pack
from app.engine.products import PRODUCTS
from app.fingrid.calendar import BIDDING_OPENS, day_hours, day_start, describe_spans, gate
from app.platform.errors import Conflict
from app.registry.day_models import PoolDay
from app.registry.models import Pool

_NAMED_AT_MOST = 10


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

    A renewal keeps the terms of the day's bid, unless those were meant for another market.
    """
    check_gate(pool, pool_day.day, now)
    standing = current_run(session, pool_day) if renewal else None
    if standing and not same_market(FrozenPool.of(standing).settings, pool.settings):
        standing = None
    inputs = run_inputs(session, pool, pool_day.day, now, standing)
    settings, scenarios = inputs.pool.settings, inputs.scenarios
    frozen_settings, frozen_ders = (
        settings.model_dump(mode="json"),
        DERS.dump_python(inputs.pool.ders, mode="json"),
    )
    outlooks = [OUTLOOK.dump_python(outlook, mode="json") for outlook in inputs.outlooks]
    market = settings.market
    prices_matter = market.mix == "auto" or market.combination or market.sell_down
    identity = fingerprint(
        frozen_settings,
        frozen_ders,
        scenarios.power_mw,
        scenarios.energy_mwh,
        scenarios.has_forecast,
        inputs.holding_costs_eur_per_mw,
        outlooks if prices_matter else [outlook.spot_eur_per_mwh for outlook in inputs.outlooks],
    )

    if pool_day.state == "settled":
        settled = current_run(session, pool_day)
        if settled is None or settled.fingerprint != identity:
            raise Conflict(f"{pool_day.day} is settled, so its bids can no longer change.")
        return settled
    _report_gaps(session, pool_day, inputs, now)
    latest = session.scalar(
        select(BidRun).where(BidRun.pool_day_id == pool_day.id).order_by(BidRun.number.desc()).limit(1)
    )
    if latest is not None and latest.fingerprint == identity:
        return latest

    run = BidRun(
        pool_day_id=pool_day.id,
        number=latest.number + 1 if latest else 1,
        renews_id=inputs.renews_id,
        fingerprint=identity,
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
            "expected_prices_eur_per_mw": {
                name: inputs.outlooks[hour].expected_eur_per_mw(name) for name in PRODUCTS
            },
            "outlook": outlooks[hour],
            "holding_costs_eur_per_mw": inputs.forecast_costs(hour),
        }
        for hour, start in enumerate(day_hours(pool_day.day))
    ]
    session.execute(insert(BidHour), rows)
    return run


def _report_gaps(session: Session, pool_day: PoolDay, inputs: RunInputs, now: datetime) -> None:
    alert = partial(set_alert, session, pool_id=pool_day.pool_id, day=pool_day.day, now=now)
    alert(kind="spot_missing", message=_missing_spot(inputs, pool_day.day) if inputs.needs_spot else None)
    names = ", ".join(der.name for der in inputs.implausible[:_NAMED_AT_MOST])
    left_out = f"The bid for {pool_day.day} counts {names} as 0: more than {MAX_DER_MW:,} MW was forecast."
    alert(kind="der_left_out", message=left_out if names else None)


def _missing_spot(inputs: RunInputs, day: date) -> str | None:
    hours = list(zip(day_hours(day), inputs.outlooks, strict=True))
    stand_ins = {
        "The mean of the last 7 days stands in": [
            start for start, known in hours if known.spot_is_recent_mean
        ],
        "DERs whose holding cost follows it are not offered upward": [
            start for start, known in hours if known.spot_eur_per_mwh is None
        ],
    }
    findings = [f"{what} for {describe_spans(starts)}." for what, starts in stand_ins.items() if starts]
    return " ".join([f"The spot price was missing when {day} was bid.", *findings]) if findings else None
