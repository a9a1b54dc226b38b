"""Prices that staff post, as JSON or as a file."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.bidding.models import PriceKind
from app.bidding.prices import prices_in_effect, store_prices
from app.bidding.schemas import MAX_PRICE_EUR_PER_MW, PriceOut, PricesBody, PricesReceipt
from app.engine.arrays import Ints
from app.engine.products import PRODUCTS
from app.files.errors import quoted
from app.files.hourly import Hourly, lowest_by_hour, require_hours
from app.files.layout import words_of
from app.files.options import File
from app.files.table import Column, Table, read_table
from app.files.understood import hours_understood
from app.fingrid.calendar import day_end, day_start
from app.fingrid.codes import CODES
from app.platform.errors import Invalid
from app.platform.paging import Page
from app.registry import audit
from app.registry.access import Caller
from app.registry.pools import get_pool

_UNIT = "EUR/MW"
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
    if body.start.timestamp() % _HOUR_S:
        raise Invalid("Prices are hourly, so `start` must be on the hour.", field="start")
    start_s = int(body.start.timestamp()) + _HOUR_S * np.arange(len(body.prices_eur_per_mw))
    hourly = lowest_by_hour(start_s, start_s + _HOUR_S, np.array(body.prices_eur_per_mw, dtype=np.float64))
    described = {
        "format": "JSON",
        "columns": ["prices_eur_per_mw"],
        "unit": _UNIT,
        "timezone": "UTC",
        "notes": [],
    }
    return _Read({_known(body.product): hourly}, start_s, start_s + _HOUR_S, described)


def _read_file(file: File, product: str | None) -> _Read:
    table = read_table(file.content, file.options)
    columns = _columns_by_product(table, product)
    for column in columns.values():
        values = table.values(column, _UNIT)
        for step in np.flatnonzero((values < 0) | (values > MAX_PRICE_EUR_PER_MW))[:1]:
            raise Invalid(
                f"Row {table.steps.rows[step].number}: the price {values[step]:g} "
                f"is not from 0 to {MAX_PRICE_EUR_PER_MW:,} {_UNIT}."
            )
    by_product = {name: table.hourly(column, _UNIT) for name, column in columns.items()}
    counts = {name: len(hourly.epoch_hours) for name, hourly in by_product.items()}
    uneven = [
        f"{name} has a price in only {count} of these hours."
        for name, count in counts.items()
        if count < max(counts.values())
    ]
    described = {
        "format": table.described,
        "columns": [column.name for column in columns.values()],
        "unit": table.unit_of(next(iter(columns.values())), _UNIT).name,
        "timezone": table.steps.zone,
        "notes": table.notes + uneven,
    }
    return _Read(by_product, table.steps.start_s, table.steps.end_s, described)


def _columns_by_product(table: Table, product: str | None) -> dict[str, Column]:
    named = {name: [c for c in table.columns if _mentions(c, name)] for name in PRODUCTS}
    found = {name: columns[0] for name, columns in named.items() if len(columns) == 1}
    in_dataset = _product_of_dataset(table)
    if product is None and in_dataset is None:
        if (
            not found
            or table.options.column is not None
            or any(len(columns) > 1 for columns in named.values())
        ):
            raise Invalid(
                f"Say which prices these are with `product`: {' or '.join(PRODUCTS)}.", field="product"
            )
        return found
    wanted = _known(product or in_dataset or "")
    column = found[wanted] if wanted in found and table.options.column is None else table.value_column()
    other = in_dataset or next(
        (name for name, c in found.items() if c == column and table.options.column is None), wanted
    )
    if other != wanted:
        raise Invalid(f"The file holds prices of {other}, but `product` says {wanted}.", field="product")
    return {wanted: column}


def _mentions(column: Column, product: str) -> bool:
    return f" {' '.join(words_of(product))} " in f" {' '.join(column.words)} "


def _product_of_dataset(table: Table) -> str | None:
    """Fingrid's exports name their dataset."""
    column = table.named("datasetId")
    if column is None:
        return None
    given = {str(row.cell(column.index)).strip().removesuffix(".0") for row in table.steps.rows} - {""}
    for product, codes in CODES.items():
        if given == {str(codes.price_dataset)}:
            return product
    datasets = " or ".join(f"{codes.price_dataset} ({product})" for product, codes in CODES.items())
    raise Invalid(
        f"The file holds dataset {quoted(', '.join(sorted(given)))}, and prices come from {datasets}."
    )


def _known(product: str) -> str:
    if product not in PRODUCTS:
        raise Invalid(
            f"There is no product {quoted(product)}. The products are {', '.join(PRODUCTS)}.", field="product"
        )
    return product
