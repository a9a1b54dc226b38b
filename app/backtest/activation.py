"""One simulated activation, for the report."""

from dataclasses import dataclass
from datetime import datetime

from app.backtest.study import Study
from app.engine.control.response import Response, simulate
from app.engine.hour import Delivery
from app.engine.products import PRODUCTS
from app.platform.errors import Invalid


@dataclass(frozen=True)
class Activation:
    start: datetime
    names: list[str]
    products: list[str]
    delivery: Delivery
    response: Response


def activation(study: Study, start: datetime | None) -> Activation | None:
    """The largest DVPP of that hour. Without one, of the best-paid hour that sold the most products."""
    sold = [hour for hour in study.base.hours if hour.deliveries and hour.market.weights(hour.accepted_share)]
    if start is not None:
        sold = [hour for hour in sold if hour.record.start == start]
        if not sold:
            raise Invalid(
                f"--activation: no replayed hour in which the pool sold starts at {start.isoformat()}."
            )
    if not sold:
        return None
    hour = max(sold, key=lambda h: (len(h.market.weights(h.accepted_share)), h.record.realized.total_cents))
    delivery = max(hour.deliveries, key=lambda each: each.dvpp.bid_mw)
    pool, members = study.folder.pool, delivery.dvpp.members
    units = [pool.ders[member].unit for member in members]
    response = simulate(
        hour.market,
        units,
        hour.actual.of(members),
        delivery.dvpp.bid_mw,
        pool.controller,
        hour.accepted_share,
    )
    products = [PRODUCTS[name].label for name in hour.market.weights(hour.accepted_share)]
    return Activation(hour.record.start, [unit.name for unit in units], products, delivery, response)
