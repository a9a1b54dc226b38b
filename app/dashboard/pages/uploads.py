"""Files of forecasts, actuals and prices. Each can be previewed before it is stored, and withdrawn after."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Literal, TypeVar
from uuid import UUID

from fastapi import APIRouter, Response

from app.bidding.models import PriceKind
from app.bidding.price_posts import post_prices
from app.bidding.schemas import PricesReceipt
from app.dashboard import formats, upload_options, words
from app.dashboard.charts import power
from app.dashboard.charts.parts import GREY
from app.dashboard.forms import Form, chosen_file, validated
from app.dashboard.outlook import tomorrow
from app.dashboard.pages.ders import open_der
from app.dashboard.upload_options import boxes_for
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.files.options import File, ReadOptions
from app.fingrid.calendar import HOUR, day_hours
from app.forecasts import views, withdrawing
from app.forecasts.pool_posting import post_to_pool
from app.forecasts.posting import POSTERS, post_actuals, post_forecast
from app.forecasts.remembered import remember_options, remembered_options
from app.forecasts.schemas.pool_posts import PoolReceipt
from app.forecasts.schemas.replies import Receipt, SeriesName, Withdrawn
from app.platform.bodies import MAX_FILE_BYTES
from app.platform.paging import PageRequest
from app.platform.schemas import Body
from app.registry.ders import list_ders

router = APIRouter()

Plural = Literal["forecasts", "actuals"]
AnyReceipt = TypeVar("AnyReceipt", Receipt, PoolReceipt, PricesReceipt)

_SERIES: dict[Plural, SeriesName] = {"forecasts": "forecast", "actuals": "actual"}
_RECENT_POSTS = 8
_LISTED_DERS = 50


class _PriceChoices(Body):
    product: str | None = None
    kind: PriceKind = "clearing"


@router.get("/ders/{der_id}/upload/{series}")
@router.post("/ders/{der_id}/upload/{series}")
def upload_series(visit: SignedIn, form: Submitted, der_id: UUID, series: Plural) -> Response:
    der, post = open_der(visit, der_id), post_forecast if series == "forecasts" else post_actuals
    visit.caller.require(*POSTERS[_SERIES[series]])

    def read(file: File, dry_run: bool) -> Receipt:
        return post(visit.session, visit.caller, der.id, file, visit.now, dry_run)

    receipt = _upload(visit, form, der.id, series, read)
    recent = views.list_posts(
        visit.session, visit.caller, der.id, PageRequest(_RECENT_POSTS), _SERIES[series]
    )
    return _show(
        visit,
        "upload",
        form,
        series=series,
        der=der,
        receipt=receipt,
        chart=receipt and power.preview(receipt.preview, visit.colours.of(der.id), der.rated_power_mw),
        boxes=boxes_for("power") if der.energy_mwh is None else boxes_for("power", "store"),
        recent=recent.items,
    )


@router.get("/pools/{pool_id}/upload/{series}")
@router.post("/pools/{pool_id}/upload/{series}")
def upload_many(visit: SignedIn, form: Submitted, pool_id: UUID, series: Plural) -> Response:
    pool, name = visit.pool(pool_id), _SERIES[series]
    visit.caller.require(*POSTERS[name])

    def read(file: File, dry_run: bool) -> PoolReceipt:
        # The preview has shown the ids that are not known, beside the button that stores the rest.
        return post_to_pool(
            visit.session, visit.caller, pool.id, name, file, visit.now, dry_run=dry_run, skip_unknown=True
        )

    receipt = _upload(visit, form, visit.caller.owner_id or pool.id, series, read)
    ders = receipt.ders if receipt else []
    return _show(
        visit,
        "upload_many",
        form,
        series=series,
        receipt=receipt,
        chart=receipt and power.preview(receipt.preview, GREY, sum(der.rated_power_mw for der in ders)),
        listed=sorted(ders, key=lambda der: (not der.warnings, not der.uncovered_count))[:_LISTED_DERS],
        boxes=boxes_for("power", "store", "many"),
        recent=views.recent_uploads(visit.session, visit.caller, pool.id, name, _RECENT_POSTS),
        examples=list_ders(visit.session, visit.caller, PageRequest(2), pool.id, status="active").items,
    )


@router.get("/pools/{pool_id}/prices")
@router.post("/pools/{pool_id}/prices")
def upload_prices(visit: SignedIn, form: Submitted, pool_id: UUID) -> Response:
    pool = visit.pool(pool_id)
    visit.caller.require("meter", "aggregator")

    def read(file: File, dry_run: bool) -> PricesReceipt:
        choices = form.parse(_PriceChoices).model_dump()
        return post_prices(visit.session, visit.caller, pool.id, file, visit.now, dry_run=dry_run, **choices)

    receipt, labels = _upload(visit, form, pool.id, "prices", read), words.PRODUCT | {"spot": "Spot"}
    return _show(
        visit,
        "upload_prices",
        form,
        receipt=receipt,
        chart=receipt and power.price_preview(receipt.preview, labels),
        boxes=boxes_for("prices"),
        labels=labels,
    )


@router.post("/ders/{der_id}/posts/{post_id}/withdraw")
def withdraw_post(visit: SignedIn, der_id: UUID, post_id: UUID) -> Response:
    return _withdraw(
        visit,
        lambda: withdrawing.withdraw_post(visit.session, visit.caller, der_id, post_id, None, visit.now),
    )


@router.post("/pools/{pool_id}/uploads/{upload_id}/withdraw")
def withdraw_upload(visit: SignedIn, pool_id: UUID, upload_id: UUID) -> Response:
    return _withdraw(
        visit,
        lambda: withdrawing.withdraw_upload(visit.session, visit.caller, pool_id, upload_id, None, visit.now),
    )


def _withdraw(visit: Visit, withdraw: Callable[[], Withdrawn]) -> Response:
    done = "Withdrawn. What it had replaced is in effect again."
    with visit.button(done) as response:
        if notes := withdraw().notes:
            visit.done(" ".join([done, *notes]), tone="warn")
    return response


def _upload(
    visit: Visit, form: Form, subject_id: UUID, series: str, read: Callable[[File, bool], AnyReceipt]
) -> AnyReceipt | None:
    if visit.request.method != "POST":
        form.values |= remembered_options(visit.session, subject_id, series)
        return None
    receipt, options, stores = None, upload_options.typed_options(form), "store" in form.values
    with form.attempt(visit.session, blame="file"):
        receipt = read(File(chosen_file(form), validated(ReadOptions, options)), not stores)
        if stores:
            remember_options(visit.session, subject_id, series, options)
    upload_options.move_errors_to_boxes(form)
    return receipt


def _show(visit: Visit, template: str, form: Form, **context: object) -> Response:
    return visit.show(
        template,
        {"upload": form},
        example_hours=day_hours(tomorrow(visit))[:4],
        max_bytes=MAX_FILE_BYTES,
        in_form_words=upload_options.in_form_words,
        spans=_spans,
        day_and_clock=formats.day_and_clock,
        **context,
    )


def _spans(starts: Sequence[datetime]) -> list[tuple[datetime, datetime]]:
    """The start and end of each run of hours."""
    hours = set(starts)
    firsts = (start for start in starts if start - HOUR not in hours)
    return list(zip(firsts, (start + HOUR for start in starts if start + HOUR not in hours), strict=True))
