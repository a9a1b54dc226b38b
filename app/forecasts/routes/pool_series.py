"""Routes for the forecasts and actuals of many DERs at once."""

from typing import Annotated
from uuid import UUID

from fastapi import Query

from app.files.upload import Posted, upload_route
from app.forecasts import withdrawing
from app.forecasts.pool_posting import post_to_pool
from app.forecasts.schemas.bodies import WithdrawalBody
from app.forecasts.schemas.pool_posts import PoolActualsBody, PoolForecastsBody, PoolReceipt
from app.forecasts.schemas.replies import Withdrawn
from app.platform.web import Db, Now, make_router
from app.registry.auth import Who

router = make_router("Forecasts and actuals")

_START = {"start": "2025-04-12T00:00:00+02:00"}
_EXAMPLES = {
    "By meter id and by name": {
        "ders": [
            {"meter_id": "643000000000000001", **_START, "power_mw": [8.2, 7.9]},
            {"name": "Harju battery", **_START, "power_mw": [2, 2], "energy_mwh": [4, 3.5]},
        ]
    }
}
_CSV_EXAMPLE = (
    "meter_id,start,power_kw\n"
    "643000000000000001,2025-04-12T00:00+02:00,8200\n643000000000000002,2025-04-12T00:00+02:00,2000\n"
)
_SkipUnknown = Annotated[
    bool, Query(description="Store the rest, although some ids or names are no DER's. A dry run lists them.")
]


@router.post(
    "/pools/{pool_id}/forecasts", **upload_route(PoolForecastsBody, PoolReceipt, _EXAMPLES, _CSV_EXAMPLE)
)
def post_pool_forecasts(
    pool_id: UUID, session: Db, caller: Who, upload: Posted, now: Now, skip_unknown: _SkipUnknown = False
) -> PoolReceipt:
    """The aggregator, or an owner for its own DERs. All are stored, or none.

    A file has a column of meter ids or names, or a column for each DER with one of them as its heading.
    """
    posted = upload.json_or_file(PoolForecastsBody)
    return post_to_pool(
        session, caller, pool_id, "forecast", posted, now, dry_run=upload.dry_run, skip_unknown=skip_unknown
    )


@router.post(
    "/pools/{pool_id}/actuals", **upload_route(PoolActualsBody, PoolReceipt, _EXAMPLES, _CSV_EXAMPLE)
)
def post_pool_actuals(
    pool_id: UUID, session: Db, caller: Who, upload: Posted, now: Now, skip_unknown: _SkipUnknown = False
) -> PoolReceipt:
    """A meter or the aggregator, in the same forms as a pool's forecasts. All are stored, or none."""
    posted = upload.json_or_file(PoolActualsBody)
    return post_to_pool(
        session, caller, pool_id, "actual", posted, now, dry_run=upload.dry_run, skip_unknown=skip_unknown
    )


@router.post("/pools/{pool_id}/uploads/{upload_id}/withdraw")
def withdraw_upload(
    pool_id: UUID, upload_id: UUID, session: Db, caller: Who, now: Now, body: WithdrawalBody | None = None
) -> Withdrawn:
    """Whoever may post that series. Withdraws the post of each of the caller's DERs in the upload."""
    return withdrawing.withdraw_upload(
        session, caller, pool_id, upload_id, body.reason if body else None, now
    )
