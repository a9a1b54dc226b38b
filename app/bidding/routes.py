"""Routes for prices and bids."""

from typing import Annotated
from uuid import UUID

from fastapi import Query

from app.bidding import bids, price_posts
from app.bidding.models import PriceKind
from app.bidding.schemas import BidOut, ForecastPayoffsOut, PriceOut, PricesBody, PricesReceipt, SideInQuery
from app.files.upload import Posted, upload_route
from app.platform.paging import Page
from app.platform.web import DayInPath, DayInQuery, Db, Now, make_router
from app.registry.auth import Who

router = make_router("Prices and bids")

_EXAMPLES = {
    "Clearing prices": {
        "product": "fcr_d_up",
        "start": "2025-04-12T00:00:00+02:00",
        "prices_eur_per_mw": [8.0, 7.5],
    },
    "Spot prices": {
        "product": "spot",
        "start": "2025-04-12T00:00:00+02:00",
        "resolution": "PT15M",
        "prices_eur_per_mw": [4.1, 2.0, -0.5, -1.2],
    },
}
_CSV_EXAMPLE = "start,ffr,fcr_d_up\n2025-04-12T00:00+02:00,48.9,8.0\n2025-04-12T01:00+02:00,0,7.5\n"


@router.post("/pools/{pool_id}/prices", **upload_route(PricesBody, PricesReceipt, _EXAMPLES, _CSV_EXAMPLE))
def post_prices(
    pool_id: UUID,
    session: Db,
    caller: Who,
    upload: Posted,
    now: Now,
    product: Annotated[
        str | None, Query(max_length=50, description="For a file whose columns are not named after products.")
    ] = None,
    kind: Annotated[PriceKind | None, Query(description="`clearing` unless given.")] = None,
) -> PricesReceipt:
    """A meter or the aggregator, as JSON, CSV or XLSX. To correct an hour, post it again."""
    source = upload.json_or_file(PricesBody)
    return price_posts.post_prices(
        session, caller, pool_id, source, now, product=product, kind=kind, dry_run=upload.dry_run
    )


@router.get("/pools/{pool_id}/prices")
def list_prices(
    pool_id: UUID, day: DayInQuery, session: Db, caller: Who, kind: PriceKind = "clearing"
) -> Page[PriceOut]:
    """The prices in effect, for staff and the pool's owners."""
    return price_posts.list_prices(session, caller, pool_id, day, kind)


@router.get("/pools/{pool_id}/days/{day}/bids")
def list_bids(
    pool_id: UUID, day: DayInPath, session: Db, caller: Who, side: SideInQuery = "up"
) -> Page[BidOut]:
    """Staff only. One item for each DVPP and hour. An hour without a bid has none."""
    return bids.list_bids(session, caller, pool_id, day, side)


@router.get("/pools/{pool_id}/days/{day}/forecast-payoffs")
def list_forecast_payoffs(
    pool_id: UUID, day: DayInPath, session: Db, caller: Who
) -> Page[ForecastPayoffsOut]:
    """At the expected price until the clearing price is known. An owner gets only its own."""
    return bids.list_forecast_payoffs(session, caller, pool_id, day)
