"""Routes for settlements and their sums."""

from typing import Annotated
from uuid import UUID

from fastapi import Depends, Query

from app.platform.paging import Page, Paging
from app.platform.web import DayInPath, Db, FirstDay, LastDay, make_router
from app.registry.auth import Who
from app.settlement import totals, versions
from app.settlement.schemas.settlements import (
    Grouping,
    LedgerEntryOut,
    SettledDayOut,
    SettlementOut,
    Totals,
    VersionOut,
)

router = make_router("Settlement")

Version = Annotated[int | None, Query(ge=1, description="The latest unless given.")]


async def _selection(
    pool_id: UUID | None = None,
    owner_id: UUID | None = None,
    der_id: UUID | None = None,
    first_day: FirstDay = None,
    last_day: LastDay = None,
    simulated: Annotated[
        bool | None, Query(description="`false` keeps to real money. Both unless given.")
    ] = None,
) -> totals.Selection:
    return totals.Selection(pool_id, owner_id, der_id, first_day, last_day, simulated)


Selected = Annotated[totals.Selection, Depends(_selection)]


@router.get("/pools/{pool_id}/days/{day}/settlement")
def get_settlement(
    pool_id: UUID, day: DayInPath, session: Db, caller: Who, version: Version = None
) -> SettlementOut:
    """The day's payoffs, by DER and by hour. An owner gets its own DERs, and totals of those alone."""
    return versions.get_settlement(session, caller, pool_id, day, version)


@router.get("/pools/{pool_id}/days/{day}/settlement/versions")
def list_settlement_versions(
    pool_id: UUID, day: DayInPath, session: Db, caller: Who, page: Paging
) -> Page[VersionOut]:
    """Every version, with its reason. None is ever overwritten."""
    return versions.list_versions(session, caller, pool_id, day, page)


@router.get("/settlements")
def list_settlements(session: Db, caller: Who, selection: Selected, page: Paging) -> Page[SettledDayOut]:
    """Settled days, newest first, summed over the selected DERs. An owner gets only its own."""
    return totals.list_settled_days(session, caller, selection, page)


@router.get("/settlements/totals")
def sum_settlements(
    session: Db, caller: Who, selection: Selected, page: Paging, group_by: Grouping = "der"
) -> Totals:
    """Sums by delivery day, with every correction. An owner gets only its own."""
    return totals.sum_settlements(session, caller, selection, group_by, page)


@router.get("/ledger")
def list_ledger(session: Db, caller: Who, selection: Selected, page: Paging) -> Page[LedgerEntryOut]:
    """The append-only entries, in the order of booking. An owner gets only its own."""
    return totals.list_ledger(session, caller, selection, page)
