"""Prices that staff post, as JSON or as a file."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.bidding.models import PriceKind
from app.bidding.prices import prices_in_effect, store_prices
from app.bidding.schemas import PRICE_STEPS_S, PreviewPrice, PriceOut, PricesBody, PricesReceipt
from app.engine.arrays import Ints
from app.files.hourly import Hourly, mean_by_hour, require_hours
from app.files.options import File
from app.files.prices import known_series, lowest_price, read_prices, unit_of_series
from app.files.understood import hours_understood
from app.fingrid.calendar import day_end, day_start
from app.fingrid.codes import CODES
from app.forecasts.schemas.replies import PREVIEW_HOURS
from app.platform.errors import Invalid
from app.platform.paging import Page
from app.registry import audit
from app.registry.access import Caller
from app.registry.pools import get_pool

_HOUR_S = 3600


@dataclass(frozen=True)
class _Read:
    by_product: dict[str, Hourly]
    start_s: Ints
    end_s: Ints
    described: dict[str, Any]  # the fields of the receipt that say how it was read


def post_prices(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    source: PricesBody | File,
    now: datetime,
    *,
    product: str | None = None,
    kind: PriceKind | None = None,
    dry_run: bool = False,
) -> PricesReceipt:
    caller.require("meter", "aggregator")
    pool = get_pool(session, caller, pool_id)
    if isinstance(source, PricesBody):
        if product not in (None, source.product) or (kind and source.kind and kind != source.kind):
            raise Invalid("The body and the parameters name different products or kinds.", field="product")
        read, kind = _read_body(source), source.kind or kind
    else:
        read = _read_file(source, product)
    kind = kind or "clearing"
    fullest = max(read.by_product.values(), key=lambda hourly: len(hourly.epoch_hours))
    require_hours(fullest)
    understood = hours_understood(fullest, read.start_s, read.end_s)
    changed, entry_id = 0, None
    if not dry_run:
        for name, hourly in read.by_product.items():
            prices = dict(zip(hourly.starts, hourly.values.tolist(), strict=True))
            changed += store_prices(
                session, pool.id, name, prices, kind=kind, source="staff", key_id=caller.key_id, now=now
            )
        span = {name: understood[name] for name in ("start", "end")}
        entry_id = audit.record(
            session,
            caller,
            "prices.post",
            pool.id,
            now,
            kind=kind,
            products=[*read.by_product],
            changed=changed,
            **span,
        )
    return PricesReceipt(
        id=entry_id,
        dry_run=dry_run,
        kind=kind,
        products=[*read.by_product],
        changed=changed,
        preview=[
            PreviewPrice(start=start, product=name, price_eur_per_mw=price)
            for name, hourly in read.by_product.items()
            for start, price in zip(hourly.starts[:PREVIEW_HOURS], hourly.values, strict=False)
        ],
        **understood,
        **read.described,
    )


def list_prices(
    session: Session, caller: Caller, pool_id: UUID, day: date, kind: PriceKind
) -> Page[PriceOut]:
    rows = prices_in_effect(
        session, get_pool(session, caller, pool_id).id, kind, day_start(day), day_end(day)
    )
    return Page(items=[PriceOut.model_validate(row) for row in rows])


def _read_body(body: PricesBody) -> _Read:
    product = known_series(body.product)
    if body.start.timestamp() % _HOUR_S:
        raise Invalid("Prices are stored by the hour, so `start` must be on the hour.", field="start")
    values = np.array(body.prices_eur_per_mw, dtype=np.float64)
    for step in np.flatnonzero(values < lowest_price(product))[:1]:
        field = f"prices_eur_per_mw.{step}"
        raise Invalid(f"{field}: {values[step]:g} is below 0, and only a spot price can be.", field)
    step_s = PRICE_STEPS_S[body.resolution]
    start_s = int(body.start.timestamp()) + step_s * np.arange(len(values))
    described = {
        "format": "JSON",
        "columns": ["prices_eur_per_mw"],
        "unit": unit_of_series(product),
        "timezone": "UTC",
        "notes": ["Each hour has the mean of the prices within it."] * (step_s < _HOUR_S),
    }
    hourly = mean_by_hour(start_s, start_s + step_s, values)
    return _Read({product: hourly}, start_s, start_s + step_s, described)


def _read_file(file: File, product: str | None) -> _Read:
    prices = read_prices(file, product, {codes.price_dataset: name for name, codes in CODES.items()})
    steps = prices.table.steps
    described = {
        "format": prices.table.described,
        "columns": [column.name for column in prices.columns],
        "unit": prices.unit,
        "timezone": steps.zone,
        "notes": prices.notes,
    }
    return _Read(prices.by_series, steps.start_s, steps.end_s, described)
