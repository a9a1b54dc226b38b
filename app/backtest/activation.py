"""One simulated activation, for the report."""

from dataclasses import dataclass
from datetime import datetime

from app.backtest.replay import Sale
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
    """The largest DVPP of the best-paid game that sold the most products: in that hour, or else in any."""
    sold = [(hour.start, sale) for hour in study.base.hours for sale in hour.sales]
    if start is not None:
        sold = [pair for pair in sold if pair[0] == start]
        if not sold:
            raise Invalid(
                f"--activation: no replayed hour in which the pool sold starts at {start.isoformat()}."
            )
    if not sold:
        return None
    start, sale = max(sold, key=lambda pair: (len(_products(pair[1])), pair[1].earned.total_cents))
    delivery = max(sale.deliveries, key=lambda each: each.dvpp.bid_mw)
    pool, members = study.folder.pool, delivery.dvpp.members
    units = [pool.ders[sale.game.players[member]].unit for member in members]
    response = simulate(
        sale.market,
        units,
        sale.actual.of(members),
        delivery.dvpp.bid_mw,
        pool.controller,
        sale.game.accepted_share,
    )
    return Activation(start, [unit.name for unit in units], _products(sale), delivery, response)


def _products(sale: Sale) -> list[str]:
    return [PRODUCTS[name].label for name in sale.market.weights(sale.game.accepted_share)]
