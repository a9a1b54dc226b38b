"""Probes for an orchestrator. They need no key."""

from typing import Literal

from fastapi import APIRouter

from app.platform.database import check_writable, get_engine
from app.platform.errors import Unavailable
from app.platform.migrations import current_revision, known_revisions
from app.platform.schemas import Reply

router = APIRouter(tags=["Health"], generate_unique_id_function=lambda route: route.name)


class Health(Reply):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def check_health() -> Health:
    """The process is running."""
    return Health()


@router.get("/readyz")
def check_readiness() -> Health:
    """The database takes writes, and has this release's schema; 503 otherwise."""
    # Not a request's session, for which a busy server would keep the probe waiting.
    with get_engine().connect() as connection:
        if current_revision(connection) != known_revisions()[0]:
            raise Unavailable("The database's schema is not this release's.")
        check_writable(connection, room_every_s=1)
    return Health()
