"""What-ifs, such as `market.mix=auto`, `prices=10` or `ders.battery.rated_power_mw=2.5`, joined by `;`."""

import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from app.backtest.folder import MAX_PRICE_EUR_PER_MW, Folder
from app.backtest.pool import validated_pool
from app.engine.products import PRODUCTS
from app.files.errors import listed, quoted
from app.platform.errors import Invalid

_Prices = Mapping[str, Mapping[datetime, float]]


def with_changes(folder: Folder, changes: str) -> Folder:
    """The folder as if it said so. A DER's series follow its rating and its stored energy."""
    settings, prices = folder.pool.model_dump(), folder.prices_eur_per_mw
    for change in changes.split(";"):
        path, equals, text = (part.strip() for part in change.partition("="))
        if not (path and equals and text):
            raise Invalid(f"{quoted(change)} is not of the form SETTING=VALUE, such as market.mix=auto.")
        if path.partition(".")[0] == "prices":
            prices = _flat_prices(prices, path.partition(".")[2], _value(text))
        else:
            holder, field = _locate(settings, path)
            holder[field] = _value(text)
    pool = validated_pool(settings, quoted(changes))
    ders = zip(folder.series, folder.pool.ders, pool.ders, strict=True)
    series = [own.resized(old, new) for own, old, new in ders]
    return replace(folder, pool=pool, series=series, prices_eur_per_mw=prices)


def _value(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _flat_prices(prices: _Prices, product: str, price: object) -> _Prices:
    """One price for that product, or for all, in every hour that has any price."""
    if product and product not in PRODUCTS:
        raise Invalid(f"There is no product {quoted(product)}. The products are {', '.join(PRODUCTS)}.")
    if (
        isinstance(price, bool)
        or not isinstance(price, int | float)
        or not 0 <= price <= MAX_PRICE_EUR_PER_MW
    ):
        raise Invalid(f"A price is a number from 0 to {MAX_PRICE_EUR_PER_MW:,}, not {quoted(price)}.")
    flat = {start: float(price) for by_hour in prices.values() for start in by_hour}
    return {name: flat if product in ("", name) else own for name, own in prices.items()}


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
