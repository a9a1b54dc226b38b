"""Probes for an orchestrator. They need no key."""

from typing import Literal

from fastapi import APIRouter
from sqlalchemy import select

from app.platform.schemas import Reply
from app.platform.web import Db

router = APIRouter(tags=["Health"], generate_unique_id_function=lambda route: route.name)


class Health(Reply):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def check_health() -> Health:
    """The process is running."""
    return Health()


@router.get("/readyz")
def check_readiness(session: Db) -> Health:
    """The database answers; 503 otherwise."""
    session.execute(select(1))
    return Health()
