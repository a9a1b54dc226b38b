"""Registers the paper's plant, and takes it through a week by the same services and jobs as real use."""

import time
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

import app.workflow.tasks  # noqa: F401  (declares the tasks)
from app.bidding.price_posts import post_prices
from app.bidding.schemas import PricesBody
from app.demo import incidents
from app.demo.generated import BATTERY_MW, BATTERY_MWH, PV_MW, WIND_MW, generate
from app.engine.choices import Rules
from app.fingrid.calendar import DAY, HOUR, day_end, day_of, day_start
from app.forecasts.posting import post_actuals, post_forecast
from app.forecasts.schemas.bodies import ActualsBody, ForecastBody
from app.forecasts.schemas.standing import StandingBody
from app.forecasts.standing import set_standing
from app.platform.database import transaction
from app.platform.errors import Conflict
from app.platform.worker import work_until_idle
from app.registry import ders, keys, owners, pools
from app.registry.access import Caller
from app.registry.schemas.ders import DerCreate
from app.registry.schemas.owners import InviteCreate, OwnerCreate
from app.registry.schemas.pools import PoolCreate
from app.workflow.jobs import start_job
from app.workflow.models import UNFINISHED, Job, JobKind
from app.workflow.schemas import EvaluationOptions

DEMO = Caller("aggregator", "demo")
_SETTLED_DAYS = 7
_HISTORY_DAYS = 35  # enough for each DER's own errors to make its scenarios
_STORED_MWH = BATTERY_MWH / 2  # half full, so that it can serve both directions
_PLANT: dict[str, dict[str, Any]] = {
    "pv": {"name": "PV", "rated_power_mw": PV_MW},
    "wind": {"name": "Wind", "rated_power_mw": WIND_MW},
    "battery": {
        "name": "Battery",
        "rated_power_mw": BATTERY_MW,
        "energy_mwh": BATTERY_MWH,
        "firm_share": 0.25,
    },
}


@dataclass(frozen=True)
class Week:
    pool_id: UUID
    settled_days: list[date]
    owner_keys: dict[str, str]  # by kind


def run_week(now: datetime, rules: Rules) -> Week:
    """Settles the last seven days, and bids today and tomorrow."""
    today = day_of(now)
    settled_days = [today - ago * DAY for ago in range(_SETTLED_DAYS, 0, -1)]
    with transaction() as session:
        body = PoolCreate(
            name="Demo plant (generated data)", mode="replay", rules=rules, fee_percent=Decimal(5)
        )
        pool_id = pools.create_pool(session, DEMO, body, now, generated=True).id
        owner_keys = _register_and_post(
            session, pool_id, day_start(settled_days[0] - _HISTORY_DAYS * DAY), now
        )
    _run_jobs(pool_id, "bid", [*settled_days, today, today + DAY], now)
    _settle(pool_id, settled_days, owner_keys, now)
    return Week(pool_id, settled_days, owner_keys)


def _settle(pool_id: UUID, days: list[date], owner_keys: dict[str, str], now: datetime) -> None:
    tripped_day, corrected_day = days[1:3]
    with transaction() as session:
        wind, pv = (keys.authenticate(session, owner_keys[kind]) for kind in ("wind", "pv"))
        reading = incidents.drop_reading(session, DEMO, wind, corrected_day, now)
        incidents.trip(session, DEMO, wind, tripped_day, now)
    _run_jobs(pool_id, "evaluate", days, now)
    with transaction() as session:
        incidents.restore_reading(session, DEMO, wind, pool_id, corrected_day, reading, now)
        incidents.leave_work_open(session, pv, pool_id, days[-1], now)
    _run_jobs(pool_id, "evaluate", [corrected_day], now, EvaluationOptions(reason=incidents.CORRECTION))


def _register_and_post(session: Session, pool_id: UUID, start: datetime, now: datetime) -> dict[str, str]:
    today = day_of(now)
    data = generate(start, (day_end(today + DAY) - start) // HOUR)
    owner_keys = {}
    for kind, fields in _PLANT.items():
        code = owners.create_invite(session, DEMO, pool_id, InviteCreate(), now).code
        joined = owners.create_owner(
            session, OwnerCreate(name=f"Demo {fields['name']} owner", invite_code=code), now
        )
        owner_keys[kind], owner = joined.api_key, keys.authenticate(session, joined.api_key)
        der = ders.register_der(
            session, owner, DerCreate.model_validate({"pool_id": pool_id, "kind": kind} | fields), now
        )
        ders.approve_der(session, DEMO, der.id, now)
        if kind in data.forecast_mw:
            post_forecast(
                session,
                owner,
                der.id,
                ForecastBody(start=start, power_mw=data.forecast_mw[kind].tolist()),
                now,
            )
        else:
            set_standing(
                session, owner, der.id, StandingBody(power_mw=BATTERY_MW, energy_mwh=_STORED_MWH), now
            )
        delivered_mw = data.actual_mw[kind][: (day_start(today) - start) // HOUR]
        stored_mwh = [_STORED_MWH] * len(delivered_mw) if kind == "battery" else None
        metered = ActualsBody(start=start, power_mw=delivered_mw.tolist(), energy_mwh=stored_mwh)
        post_actuals(session, DEMO, der.id, metered, now)
    for product, prices in data.prices_eur_per_mw.items():
        # Tomorrow's spot price is out before the gates, and its reserve prices only after them.
        known = prices if product == "spot" else prices[: (day_end(today) - start) // HOUR]
        post_prices(
            session,
            DEMO,
            pool_id,
            PricesBody(product=product, start=start, prices_eur_per_mw=known.tolist()),
            now,
        )
    return owner_keys


def _run_jobs(
    pool_id: UUID, kind: JobKind, days: list[date], now: datetime, options: EvaluationOptions | None = None
) -> None:
    with transaction() as session:
        job_ids = [start_job(session, DEMO, pool_id, day, kind, now, options).id for day in days]
    while True:
        work_until_idle()
        with transaction() as session:
            jobs = session.scalars(select(Job).where(Job.id.in_(job_ids))).all()
        for job in jobs:
            if job.error:
                raise Conflict(f"The demo's {kind} job for {job.day} failed. {job.error}")
        if not any(job.status in UNFINISHED for job in jobs):
            return
        time.sleep(0.2)  # another worker on this database has taken one
