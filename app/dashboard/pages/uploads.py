"""Files of forecasts, actuals and prices. Each can be previewed before it is stored."""

from collections.abc import Callable
from typing import Literal
from uuid import UUID

from fastapi import APIRouter, Response

from app.bidding.models import PriceKind
from app.bidding.price_posts import post_prices
from app.dashboard.charts import power
from app.dashboard.forms import Form, chosen_file
from app.dashboard.outlook import tomorrow
from app.dashboard.pages.ders import open_der
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.files.options import File, ReadOptions
from app.files.understood import Understood
from app.fingrid.calendar import day_hours
from app.forecasts.posting import post_actuals, post_forecast
from app.forecasts.schemas.replies import Receipt
from app.platform.bodies import MAX_FILE_BYTES
from app.platform.schemas import Body
from app.registry.access import KeyRole
from app.registry.models import Der

router = APIRouter()

SeriesName = Literal["forecasts", "actuals"]

_POSTERS: dict[str, tuple[KeyRole, ...]] = {
    "forecasts": ("owner", "aggregator"),
    "actuals": ("meter", "aggregator"),
    "prices": ("meter", "aggregator"),
}


class _PriceChoices(Body):
    product: str | None = None
    kind: PriceKind = "clearing"


@router.get("/ders/{der_id}/upload/{series}")
@router.post("/ders/{der_id}/upload/{series}")
def upload_series(visit: SignedIn, form: Submitted, der_id: UUID, series: SeriesName) -> Response:
    der, post = open_der(visit, der_id), post_forecast if series == "forecasts" else post_actuals

    def read(file: File, dry_run: bool) -> Receipt:
        return post(visit.session, visit.caller, der.id, file, visit.now, dry_run)

    return _upload(visit, form, series, der, read)


@router.get("/pools/{pool_id}/prices")
@router.post("/pools/{pool_id}/prices")
def upload_prices(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    pool = visit.pool(pool_id)

    def read(file: File, dry_run: bool) -> Understood:
        choices = form.parse(_PriceChoices).model_dump()
        return post_prices(visit.session, visit.caller, pool.id, file, visit.now, dry_run=dry_run, **choices)

    return _upload(visit, form, "prices", None, read)


def _upload(
    visit: Visit, form: Form, series: str, der: Der | None, read: Callable[[File, bool], Understood]
) -> Response:
    visit.caller.require(*_POSTERS[series])
    receipt = chart = None
    if visit.request.method == "POST":
        with form.attempt(visit.session, blame="file"):
            receipt = read(File(chosen_file(form), form.parse(ReadOptions)), "store" not in form.values)
    if der and isinstance(receipt, Receipt):
        chart = power.preview(receipt.preview, visit.colours.of(der.id))
    return visit.show(
        "upload",
        {"upload": form},
        series=series,
        der=der,
        receipt=receipt,
        chart=chart,
        example_hours=day_hours(tomorrow(visit))[:4],
        max_bytes=MAX_FILE_BYTES,
    )
