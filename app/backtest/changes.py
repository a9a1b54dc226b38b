"""What-ifs, such as `market.mix=auto`, `prices=10` or `ders.battery.rated_power_mw=2.5`, joined by `;`."""

import json
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from datetime import datetime
from typing import Any

from app.backtest.folder import Folder
from app.backtest.pool import validated_pool
from app.engine.products import PRODUCTS
from app.engine.settings import PRESETS
from app.files.errors import listed, quoted
from app.files.prices import MAX_PRICE_EUR_PER_MW, PRICE_SERIES, lowest_price
from app.platform.errors import Invalid

_Prices = Mapping[str, Mapping[datetime, float]]


def with_changes(folder: Folder, changes: str) -> Folder:
    """The folder as if it said so. A DER's series follow its rating and its stored energy."""
    settings, prices = folder.pool.model_dump(), folder.prices_eur_per_mw
    # New rules come first, so that a market setting beside them holds wherever it stands.
    for change in sorted(changes.split(";"), key=lambda change: change.partition("=")[0].strip() != "rules"):
        path, equals, text = (part.strip() for part in change.partition("="))
        if not (path and equals and text):
            raise Invalid(f"{quoted(change)} is not of the form SETTING=VALUE, such as market.mix=auto.")
        if path.partition(".")[0] == "prices":
            prices = _flat_prices(prices, path.partition(".")[2], _value(text))
        else:
            holder, field = _locate(settings, path)
            holder[field] = _value(text)
            if path == "rules":
                supplied = next((values for name, values in PRESETS.items() if name == holder[field]), {})
                settings["market"] |= deepcopy(supplied)
    pool = validated_pool(settings, quoted(changes))
    ders = zip(folder.series, folder.pool.ders, pool.ders, strict=True)
    series = [own.resized(old, new) for own, old, new in ders]
    return replace(folder, pool=pool, series=series, prices_eur_per_mw=prices)


def _value(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _flat_prices(prices: _Prices, series: str, price: object) -> _Prices:
    """One price for that series, or for all products, in every hour that has a price of any product."""
    if series and series not in PRICE_SERIES:
        raise Invalid(f"There is no product {quoted(series)}. Prices are for {', '.join(PRICE_SERIES)}.")
    lowest = lowest_price(series)
    if (
        isinstance(price, bool)
        or not isinstance(price, int | float)
        or not lowest <= price <= MAX_PRICE_EUR_PER_MW
    ):
        raise Invalid(
            f"A price is a number from {lowest:,} to {MAX_PRICE_EUR_PER_MW:,}, not {quoted(price)}."
        )
    flat = {start: float(price) for product in PRODUCTS for start in prices.get(product, ())}
    return {**prices, **dict.fromkeys([series] if series else PRODUCTS, flat)}


def _locate(settings: dict[str, Any], path: str) -> tuple[dict[str, Any], str]:
    *parents, field = parts = path.split(".")
    if parts[0] == "read_options" or (parts[0] == "ders" and field in ("ders", "name", "file")):
        raise Invalid(f"{quoted(path)} says how the folder is read. Change it in pool.json.")
    if parts[0] == "ders":
        by_name = {der["name"]: der for der in settings["ders"]}
        if (name := ".".join(parents[1:])) not in by_name:
            raise Invalid(f"{quoted(path)} is not ders.NAME.FIELD with a NAME among {listed([*by_name])}.")
        return by_name[name], field
    holder = settings
    for parent in parents:
        if not isinstance(holder.get(parent), dict):
            raise Invalid(f"{quoted(path)} is not a setting: there is no group {quoted(parent)}.")
        holder = holder[parent]
    return holder, field
