"""Routes for disputes."""

from uuid import UUID

from app.platform.paging import Page, Paging
from app.platform.schemas import Day
from app.platform.web import DayInPath, Db, Now, make_router
from app.registry.auth import Who
from app.settlement import disputes
from app.settlement.schemas.disputes import DisputeAnswer, DisputeCreate, DisputeOut, DisputeStatus

router = make_router("Disputes")


@router.post("/pools/{pool_id}/days/{day}/disputes", status_code=201)
def open_dispute(
    pool_id: UUID, day: DayInPath, body: DisputeCreate, session: Db, caller: Who, now: Now
) -> DisputeOut:
    """An owner disputes a settled day. It may have one open dispute for each day."""
    return disputes.open_dispute(session, caller, pool_id, day, body, now)


@router.get("/disputes")
def list_disputes(
    session: Db,
    caller: Who,
    page: Paging,
    pool_id: UUID | None = None,
    day: Day | None = None,
    status: DisputeStatus | None = None,
) -> Page[DisputeOut]:
    """Newest first. An owner gets only its own."""
    return disputes.list_disputes(session, caller, page, pool_id, day, status)


@router.get("/disputes/{dispute_id}")
def get_dispute(dispute_id: UUID, session: Db, caller: Who) -> DisputeOut:
    """For its owner and staff."""
    return disputes.get_dispute(session, caller, dispute_id)


@router.post("/disputes/{dispute_id}/answer")
def answer_dispute(dispute_id: UUID, body: DisputeAnswer, session: Db, caller: Who, now: Now) -> DisputeOut:
    """Aggregator only. To move money, post the corrected data and evaluate the day again."""
    return disputes.answer_dispute(session, caller, dispute_id, body, now)
