"""The list of a pool's days, and the replay of a range of them."""

from functools import partial
from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse

from app.alerts.service import list_alerts
from app.dashboard.earnings import simulated_days
from app.dashboard.formats import count
from app.dashboard.forms import Form
from app.dashboard.listing import EVERYTHING, fetched
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.fingrid.calendar import day_of
from app.platform.schemas import Body, Day
from app.settlement.totals import Selection, list_settled_days
from app.workflow import day_status, jobs
from app.workflow.replay import cancel_replays, replay_days
from app.workflow.schemas import MAX_REPLAY_DAYS, ReplayRange

router = APIRouter()


class _Wanted(Body):
    day: Day


@router.get("/pools/{pool_id}/days")
def days_page(visit: SignedIn, pool_id: UUID, day: str | None = None) -> Response:
    pool = visit.pool(pool_id)
    if day is None:
        return _show_days(visit, pool.id, {})
    form = Form({"day": day})
    with form.attempt(visit.session):
        return RedirectResponse(url("pools", pool.id, "days", form.parse(_Wanted).day), 303)
    return _show_days(visit, pool.id, {"day": form})


@router.post("/pools/{pool_id}/replays")
def replay(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    visit.caller.require("aggregator")
    pool = visit.pool(pool_id)
    with form.attempt(visit.session):
        started = replay_days(visit.session, visit.caller, pool.id, form.parse(ReplayRange), visit.now)
        message = None if started.jobs else "Every day of that range is withdrawn, so nothing was started."
        return visit.done(message, url("pools", pool.id, "days"), "warn")
    return _show_days(visit, pool.id, {"replay": form})


@router.get("/pools/{pool_id}/replays/progress")
def replay_progress(visit: SignedIn, pool_id: UUID, of: Annotated[int, Query(ge=1)] = 1) -> dict[str, object]:
    """As one job, for the script that moves a progress bar. `of` is how many jobs the page began with."""
    left = len(jobs.unfinished_jobs(visit.session, visit.caller, pool_id))
    return {
        "status": "running",
        "progress": max(0, 1 - left / of),
        "finished_at": None if left else visit.now,
    }


@router.post("/pools/{pool_id}/replays/cancel")
def cancel_replay(visit: SignedIn, pool_id: UUID) -> Response:
    cancelled = cancel_replays(visit.session, visit.caller, pool_id, visit.now)
    return visit.done(f"Cancelled {count(len(cancelled), 'job')}. What was finished stays.")


def _show_days(visit: Visit, pool_id: UUID, forms: dict[str, Form]) -> Response:
    asked = (visit.session, visit.caller)
    forms = {"day": Form({"day": str(day_of(visit.now))})} | forms
    if not visit.caller.is_staff:
        settled = fetched(visit, partial(list_settled_days, *asked, Selection(pool_id)))
        return visit.show("days", forms, days=settled, simulated=simulated_days(visit, pool_id, settled.rows))
    days = fetched(visit, partial(day_status.list_days, *asked, pool_id))
    alerts = list_alerts(*asked, EVERYTHING, pool_id=pool_id, kind="job_failed", status="open").items
    # Where a bid failed, its evaluation failed only for that, and was reported later.
    failures = {alert.day: alert for alert in alerts if alert.day}
    if failures:  # ready to be tried again
        forms.setdefault("replay", Form({"first_day": str(min(failures)), "last_day": str(max(failures))}))
    return visit.show(
        "days",
        forms,
        days=days,
        simulated=simulated_days(visit, pool_id, days.rows),
        running=jobs.unfinished_jobs(*asked, pool_id),
        failures=[failures[day] for day in sorted(failures)],
        most_days=MAX_REPLAY_DAYS,
    )
