"""Prometheus metrics. Those of requests are this process's own; the rest come from the database."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import get_args

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, disable_created_metrics, generate_latest
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.alerts.models import Alert
from app.alerts.schemas import AlertKind
from app.platform.queue import CONCURRENCY, count_tasks, count_workers
from app.platform.web import Db, Now
from app.registry.auth import Who
from app.workflow.models import UNFINISHED, Job, JobKind, JobStatus

router = APIRouter(tags=["Health"], generate_unique_id_function=lambda route: route.name)
disable_created_metrics()  # type: ignore[no-untyped-call]


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(session: Db, caller: Who, now: Now) -> PlainTextResponse:
    """Staff only. Requests, jobs, queues, workers and open alerts, in Prometheus's text format."""
    caller.require_staff()
    content = generate_latest(REGISTRY) + generate_latest(_State(session, now))
    return PlainTextResponse(content, media_type=CONTENT_TYPE_LATEST)


@dataclass(frozen=True)
class _State:
    """Every series is always there, at 0 if need be, so that a rule on it can fire."""

    session: Session
    now: datetime

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield self._jobs()
        oldest = self.session.scalar(select(func.min(Job.created_at)).where(Job.status.in_(UNFINISHED)))
        age_s = (self.now - oldest).total_seconds() if oldest else 0
        yield GaugeMetricFamily("dvpp_oldest_unfinished_job_seconds", "Since it was requested.", age_s)
        yield self._tasks()
        yield GaugeMetricFamily("dvpp_workers", "Workers with a heartbeat.", count_workers(self.session))
        yield self._alerts()

    def _jobs(self) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily("dvpp_jobs", "Bid and evaluation jobs.", labels=["kind", "status"])
        rows = self.session.execute(select(Job.kind, Job.status, func.count()).group_by(Job.kind, Job.status))
        counts = {(kind, status): count for kind, status, count in rows}
        for kind in get_args(JobKind):
            for status in get_args(JobStatus):
                gauge.add_metric([kind, status], counts.get((kind, status), 0))
        return gauge

    def _tasks(self) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily("dvpp_queue_tasks", "Tasks in the queue.", labels=["queue", "state"])
        for name in CONCURRENCY:
            for state, count in zip(("waiting", "running"), count_tasks(self.session, name), strict=True):
                gauge.add_metric([name, state], count)
        return gauge

    def _alerts(self) -> GaugeMetricFamily:
        gauge = GaugeMetricFamily("dvpp_open_alerts", "Neither resolved nor dismissed.", labels=["kind"])
        query = select(Alert.kind, func.count()).filter_by(resolved_at=None, dismissed_at=None)
        counts = dict(self.session.execute(query.group_by(Alert.kind)).all())
        for kind in get_args(AlertKind):
            gauge.add_metric([kind], counts.get(kind, 0))
        return gauge
