"""A pool's hour as one side sees it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import Side
from app.engine.fleet import Availability
from app.engine.hour import Hour
from app.offers.offer import Offer

# The Nordic rules keep 0.2 MW free the opposite way for each MW sold.
BOTH_SIDES_SHARE = 1 / 1.2


def on_side(
    side: Side, availability: Availability, power_share: Floats, capacity_mwh: Floats
) -> Availability:
    """Downward, a store's energy is the room that it has left. Any other DER's capacity is infinite."""
    energy_mwh = availability.energy_mwh
    if side == "down":
        energy_mwh = np.maximum(capacity_mwh - np.where(np.isfinite(capacity_mwh), energy_mwh, 0.0), 0.0)
    return Availability(availability.power_mw * power_share, energy_mwh)


def held_by(offer: Offer, ders: Sequence[int], availability: Availability) -> Availability:
    """What some DERs hold on the offer's side, from the scenarios or the actuals of the whole pool."""
    positions = [offer.positions[der] for der in ders]
    power_share = np.array([position.power_share for position in positions])
    capacity_mwh = np.array([position.capacity_mwh or np.inf for position in positions])
    return on_side(offer.side, availability.of(ders), power_share, capacity_mwh)


def hour_of(hour: Hour, offer: Offer, ders: Sequence[int]) -> Hour:
    """The hour that some of the pool's DERs play on the offer's side. They are numbered anew, from 0."""
    market = replace(hour.market, mix=offer.mix, combination=bool(offer.pairs))
    return replace(hour.of(ders), market=market, scenarios=held_by(offer, ders, hour.scenarios))
