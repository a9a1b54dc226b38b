"""Charts in megawatts."""

from collections.abc import Sequence
from datetime import date, datetime
from itertools import groupby

from app.control.schemas import DvppResponse, HourDuty
from app.dashboard import formats
from app.dashboard.charts.money import Colour
from app.dashboard.charts.parts import INK, RED, Chart, Series, category_axis, largest, with_others
from app.fingrid.calendar import HOUR, day_of
from app.forecasts.schemas.replies import FanHour, HourValue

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


def preview(hours: Sequence[HourValue], colour: str) -> Chart:
    by_start = {hour.start: hour.power_mw for hour in hours}
    starts, chart = _over_days(hours[0].start, min(hours[-1].start, hours[0].start + 2 * len(hours) * HOUR))
    chart.add(Series("As read", colour, [by_start.get(start) for start in starts]), "bar", in_legend=False)
    return chart


def duty(day: date, hours: Sequence[HourDuty], colour: str) -> Chart:
    axis = category_axis(f"Hour, {formats.zone(day)}", 4)
    chart = Chart([formats.clock(hour.start) for hour in hours], axis, "MW")
    chart.add(Series("Power to hold", colour, [hour.power_mw for hour in hours]), "bar", in_legend=False)
    return chart


def reference(hour: HourDuty, colour: str) -> Chart:
    chart = _over_seconds(hour.time_s, OPENING_S)
    chart.add(Series("Power to add", colour, hour.reference_mw), "area", in_legend=False)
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
