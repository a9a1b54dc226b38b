"""Charts in megawatts."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import groupby

from app.bidding.schemas import PreviewPrice
from app.control.schemas import DvppResponse, HourDuty
from app.dashboard import formats
from app.dashboard.charts.money import Colour
from app.dashboard.charts.parts import (
    GREY,
    INK,
    PALE,
    RED,
    Chart,
    Series,
    category_axis,
    largest,
    with_others,
)
from app.fingrid.calendar import HOUR, day_of
from app.forecasts.schemas.replies import FanHour, PreviewHour

OPENING_S = 40


def fan(hours: Sequence[FanHour], colour: str) -> Chart:
    by_start = {hour.start: hour for hour in hours}
    starts, chart = _over_days(hours[0].start, hours[-1].start)

    def column(name: str) -> list[float | None]:
        return [getattr(by_start.get(start), name, None) for start in starts]

    for label, low, high in (
        ("All scenarios", "lowest_mw", "highest_mw"),
        ("Middle 80%", "p10_mw", "p90_mw"),
    ):
        x, y = _outline(chart.x, column(low), column(high))
        chart.add(Series(label, colour, y), "band", x=x, in_legend=False)
    chart.legend += [("All scenarios", f"{colour}33", "bar"), ("Middle 80%", f"{colour}66", "bar")]
    chart.add(Series("Forecast", colour, column("forecast_mw")), "line")
    chart.add(Series("Actual", INK, column("actual_mw")), "line", line={"color": INK, "width": 1.25})
    return chart


def preview(hours: Sequence[PreviewHour], colour: str, rating_mw: float) -> Chart:
    """The rating shows a wrong unit, and the forecast a wrong zone."""
    by_start = {hour.start: hour for hour in hours}
    starts, chart = _over_first_hours(list(by_start))
    power_mw, forecast_mw = (
        [getattr(by_start.get(start), name, None) for start in starts] for name in ("power_mw", "forecast_mw")
    )
    chart.add(Series("As read", colour, power_mw), "bar")
    if any(value is not None for value in forecast_mw):
        chart.add(Series("Forecast", INK, forecast_mw), "line")
    chart.add(Series("Rating", PALE, [rating_mw] * len(starts)), "line")
    return chart


def price_preview(prices: Sequence[PreviewPrice], labels: Mapping[str, str]) -> Chart:
    starts, chart = _over_first_hours(sorted({price.start for price in prices}))
    chart.unit = "€"
    products = dict.fromkeys(price.product for price in prices)
    for product, colour in zip(products, (INK, RED, GREY, PALE), strict=False):
        own = {price.start: price.price_eur_per_mw for price in prices if price.product == product}
        chart.add(Series(labels[product], colour, [own.get(start) for start in starts]), "line")
    return chart


def _over_first_hours(starts: Sequence[datetime]) -> tuple[list[datetime], Chart]:
    """A long gap would leave no room for the values."""
    shown, chart = _over_days(starts[0], min(starts[-1], starts[0] + 2 * len(starts) * HOUR))
    if len(shown) <= 48 and "tickvals" in chart.x_axis:  # a wrong zone shows only against the clock
        ticks = {label: formats.local(start) for label, start in zip(chart.x, shown, strict=True)}
        ticks = {label: time for label, time in ticks.items() if time.hour % 6 == 0}
        texts = [f"{time:%H:%M}" if time.hour else formats.short_day(time) for time in ticks.values()]
        chart.x_axis |= {"tickvals": list(ticks), "ticktext": texts}
    return shown, chart


def reference(hour: HourDuty, colour: str) -> Chart:
    chart = _over_seconds(hour.time_s, OPENING_S)
    chart.add(
        Series("Power to add" if hour.side == "up" else "Power to take away", colour, hour.reference_mw),
        "area",
        in_legend=False,
    )
    return chart


def response(dvpp: DvppResponse, colour: Colour, until_s: float) -> Chart:
    """As in the paper: the total must stay out of the red region."""
    chart, members = _over_seconds(dvpp.time_s, until_s), dvpp.members
    chart.add(Series("Penalty region", RED, dvpp.required_mw), "area", name="Required")
    drawn = [members[place] for place in largest([max(dvpp.by_der_mw[der.der_id]) for der in members])]
    curves = [Series(der.name, colour(der.der_id), dvpp.by_der_mw[der.der_id]) for der in drawn]
    for series in with_others(curves, dvpp.total_mw, len(members)):
        chart.add(series, "line")
    chart.add(Series("Total", INK, dvpp.total_mw), "line", line={"color": INK, "width": 2.5})
    return chart


def _over_seconds(time_s: Sequence[float], until_s: float) -> Chart:
    title = {"text": "Time since the activation, s"}
    return Chart(time_s, {"title": title, "range": [0, min(until_s, time_s[-1])], "hoverformat": ".1f"}, "MW")


def _over_days(first: datetime, last: datetime) -> tuple[list[datetime], Chart]:
    """Every hour has a place, so that gaps show."""
    starts = [first + index * HOUR for index in range((last - first) // HOUR + 1)]
    if day_of(first) == day_of(last):
        axis = category_axis(f"{formats.long_day(day_of(first))}, {formats.zone(day_of(first))}", 4)
        labels = [formats.clock(start) for start in starts]
    else:
        labels = [formats.day_and_clock(start) for start in starts]
        midnights = [place for place, start in enumerate(starts) if formats.local(start).hour == 0]
        axis = {
            "type": "category",
            "title": {"text": f"Time, {formats.zone_of(starts)}"},
            "tickvals": [labels[place] for place in midnights],
            "ticktext": [formats.short_day(formats.local(starts[place])) for place in midnights],
            "showgrid": True,
        }
    return starts, Chart(labels, axis | {"categoryarray": labels}, "MW")


def _outline(
    x: Sequence[object], lows: Sequence[float | None], highs: Sequence[float | None]
) -> tuple[list[object], list[float | None]]:
    """One closed shape for each run of hours that have a forecast."""
    points: list[tuple[object, float | None]] = []
    for known, run in groupby(range(len(x)), key=lambda place: lows[place] is not None):
        if known:
            places = list(run)
            points += [(x[i], highs[i]) for i in places] + [(x[i], lows[i]) for i in reversed(places)]
            points.append((None, None))
    return [point[0] for point in points], [point[1] for point in points]
