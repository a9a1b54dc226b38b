"""Prices before the auction, and acceptance without its result."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from statistics import fmean

from app.engine.products import PRODUCTS

RECENT_DAYS = 7


def recent_price(
    clearing_eur_per_mw: Mapping[datetime, float], start: datetime, day_start: datetime
) -> float | None:
    """The mean clearing price at this time of day over the week before the delivery day, if any is known.

    The day before delivery cleared the evening before that, so all of these are known at the gate.
    """
    earlier = (start - timedelta(days=days) for days in range(1, RECENT_DAYS + 1))
    known = [
        clearing_eur_per_mw[hour] for hour in earlier if hour < day_start and hour in clearing_eur_per_mw
    ]
    return fmean(known) if known else None


def prices_for_mix_choice(
    expected_eur_per_mw: Mapping[str, float | None], offer_eur_per_mw: Mapping[str, float] | None = None
) -> dict[str, float]:
    """What `mix: "auto"` compares by: 0 if unknown or below the offer, and all 1 if that leaves none."""
    known = {name: expected_eur_per_mw.get(name) or 0.0 for name in PRODUCTS}
    taken = default_accepted_share(known, offer_eur_per_mw or {})
    prices = {name: price * taken[name] for name, price in known.items()}
    return prices if any(prices.values()) else dict.fromkeys(PRODUCTS, 1.0)


def default_accepted_share(
    clearing_eur_per_mw: Mapping[str, float], offer_eur_per_mw: Mapping[str, float]
) -> dict[str, float]:
    """α without a market result: 1 where the clearing price is above 0 and at least the offer price."""
    return {
        name: float(price > 0 and price >= offer_eur_per_mw.get(name, 0.0))
        for name, price in clearing_eur_per_mw.items()
    }
