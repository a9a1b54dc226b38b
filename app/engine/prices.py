"""Prices before the auction, and acceptance without its result."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from statistics import fmean

from app.engine.products import UPWARD_PRODUCTS

RECENT_DAYS = 7


def recent_prices(
    clearing_eur_per_mw: Mapping[datetime, float], start: datetime, day_start: datetime
) -> tuple[float | None, ...]:
    """The price at this time of day on each day of the week before the delivery day, the latest first.

    The day before delivery cleared the evening before that, so all of these are known at the gate.
    """
    earlier = (start - timedelta(days=days) for days in range(1, RECENT_DAYS + 1))
    return tuple(clearing_eur_per_mw.get(hour) if hour < day_start else None for hour in earlier)


def recent_price(
    clearing_eur_per_mw: Mapping[datetime, float], start: datetime, day_start: datetime
) -> float | None:
    """The mean of the recent prices, if any is known."""
    return mean_of_known(recent_prices(clearing_eur_per_mw, start, day_start))


def mean_of_known(prices: Iterable[float | None]) -> float | None:
    known = [price for price in prices if price is not None]
    return fmean(known) if known else None


def prices_for_mix_choice(
    expected_eur_per_mw: Mapping[str, float | None], offer_eur_per_mw: Mapping[str, float] | None = None
) -> dict[str, float]:
    """What `mix: "auto"` compares by: 0 if unknown or below the offer, and all 1 if that leaves none."""
    known = {name: expected_eur_per_mw.get(name) or 0.0 for name in UPWARD_PRODUCTS}
    taken = default_accepted_share(known, offer_eur_per_mw or {})
    prices = {name: price * taken[name] for name, price in known.items()}
    return prices if any(prices.values()) else dict.fromkeys(UPWARD_PRODUCTS, 1.0)


def default_accepted_share(
    clearing_eur_per_mw: Mapping[str, float], offer_eur_per_mw: Mapping[str, float]
) -> dict[str, float]:
    """α without a market result: 1 where the clearing price is above 0 and at least the offer price."""
    return {
        name: float(price > 0 and price >= offer_eur_per_mw.get(name, 0.0))
        for name, price in clearing_eur_per_mw.items()
    }
