"""Charts of what is offered to the market, and of what must then be held."""

from collections.abc import Sequence
from datetime import date
from itertools import accumulate

from app.control.schemas import HourDuty, OfferCurve
from app.dashboard import formats
from app.dashboard.charts.parts import INK, RED, Chart, Series, category_axis
from app.fingrid.calendar import day_hours

_OFFER = "#1f9485"


def duty(day: date, held: Sequence[HourDuty], colour: str) -> Chart:
    """Beside upward reserve, the downward hangs below the axis."""
    starts = day_hours(day)
    axis = category_axis(f"Hour, {formats.zone(day)}", 4)
    chart = Chart([formats.clock(start) for start in starts], axis, "MW", {"barmode": "relative"})
    mixed = len({hour.side for hour in held}) > 1
    downward = (-1, "Downward, drawn below 0") if mixed else (1, "Downward")
    for side, (sign, label) in (("up", (1, "Upward")), ("down", downward)):
        by_start = {hour.start: hour for hour in held if hour.side == side}
        if not by_start:
            continue
        hours = [by_start.get(start) for start in starts]
        full_mw = [sign * hour.power_for_full_pay_mw if hour else None for hour in hours]
        chart.add(
            Series(label, colour, full_mw), "bar" if side == "up" else "hatched", name=f"{side.title()}ward"
        )
        if any(hour.power_mw < hour.power_for_full_pay_mw for hour in by_start.values()):
            least = Series("The least", INK, [sign * hour.power_mw if hour else None for hour in hours])
            chart.add(least, "dots", in_legend=(least.label, INK, "dots") not in chart.legend)
    chart.legend.sort(key=lambda entry: entry[2] == "dots")
    return chart


def offer_curve(curve: OfferCurve, product: str) -> Chart | None:
    """One product's bids, the cheapest first, against the price that decides which are taken."""
    bids = [bid for step in curve.steps for bid in step.bids if bid.product == product]
    if not bids:
        return None
    bids.sort(key=lambda bid: bid.price_eur_per_mw)
    edges_mw = [0.0, *(round(total, 9) for total in accumulate(bid.mw for bid in bids))]
    prices = [bid.price_eur_per_mw for bid in bids]
    axis = {"title": {"text": "Offered, MW"}, "range": [0, 1.04 * edges_mw[-1]], "hoverformat": ".2f"}
    chart = Chart(edges_mw, axis, "€/MW")
    stairs = {"color": _OFFER, "width": 3, "shape": "hv"}
    chart.add(Series("Offer", _OFFER, [*prices, prices[-1]]), "line", line=stairs, cliponaxis=False)
    clearing = curve.clearing_prices_eur_per_mw[product]
    price = curve.expected_prices_eur_per_mw[product] if clearing is None else clearing
    if price is not None:
        level = Series(
            "Expected price" if clearing is None else "Clearing price", RED, [price] * len(edges_mw)
        )
        chart.add(level, "line", line={"color": RED, "width": 2, "dash": "dash"}, cliponaxis=False)
    return chart
