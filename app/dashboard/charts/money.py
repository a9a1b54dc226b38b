"""Charts in euros."""

from collections.abc import Callable, Sequence
from datetime import date
from uuid import UUID

from app.bidding.schemas import ForecastPayoffsOut
from app.dashboard import formats
from app.dashboard.charts.parts import (
    GREY,
    INK,
    RED,
    Chart,
    Series,
    category_axis,
    largest,
    plain,
    with_others,
)
from app.settlement.schemas.explanations import Explanation
from app.settlement.schemas.settlements import SettledHourOut, TotalOut

Colour = Callable[[UUID], str]

_WEEK = 7


def payoffs_by_hour(
    day: date, hours: Sequence[SettledHourOut] | Sequence[ForecastPayoffsOut], colour: Colour, *, alone: bool
) -> Chart | None:
    """An hour has no fee, so a comparison with acting `alone` would flatter the pool to an owner."""
    priced = [hour for hour in hours if hour.payoffs]
    if not priced:
        return None
    ders = priced[0].payoffs
    paid = list(zip(*([float(der.payoff_eur) for der in hour.payoffs] for hour in priced), strict=True))
    drawn = [Series(ders[i].name, colour(ders[i].der_id), paid[i]) for i in largest([*map(sum, paid)])]
    chart = _stack(
        [formats.clock(hour.start) for hour in priced], category_axis(f"Hour, {formats.zone(day)}", 4)
    )
    for series in with_others(drawn, [float(hour.total_eur or 0) for hour in priced], len(ders)):
        chart.add(series, "bar")
    if alone:
        _add_alone(
            chart, [round(sum(float(der.standalone_eur) for der in hour.payoffs), 2) for hour in priced]
        )
    return chart


def surplus_by_day(days: Sequence[TotalOut], stacked: Sequence[Series]) -> Chart:
    dates = [date.fromisoformat(day.key) for day in days]
    years = dates[0].year != dates[-1].year
    labels = [formats.short_day(day) + f" {day:%y}" * years for day in dates]
    axis = category_axis("Delivery day", -(-len(days) // _WEEK))
    # Room for a week, so that a first day is not one wide block.
    chart = _stack(labels, axis | {"range": [-0.5, max(len(days), _WEEK) - 0.5]})
    for series in stacked:
        chart.add(series, "bar")
    _add_alone(chart, [float(day.standalone_surplus_eur) for day in days])
    return chart


def pool_against_alone(ders: Sequence[TotalOut], colour: Colour) -> Chart:
    """As in the paper: solid in the pool, hatched alone."""
    shown = [ders[place] for place in largest([float(der.net_surplus_eur) for der in ders])]
    places, colours = list(range(len(shown))), [colour(UUID(der.key)) for der in shown]
    names = {"tickvals": places, "ticktext": [plain(der.name) for der in shown], "autorange": "reversed"}
    chart = Chart(places, names, "€", {"hovermode": "y unified"}, sideways=True)
    gains = [
        formats.gain(der.net_surplus_eur, der.standalone_surplus_eur).strip(formats.NOTHING) for der in shown
    ]
    pooled = Series("In the pool", GREY, [float(der.net_surplus_eur) for der in shown])
    chart.add(pooled, "bar", text=gains, textposition="outside", cliponaxis=False, constraintext="none")
    chart.add(Series("Alone", GREY, [float(der.standalone_surplus_eur) for der in shown]), "hatched")
    for trace in chart.traces:
        trace["marker"]["color"] = colours
    return chart


def explained_hours(day: date, hours: Sequence[Explanation], colour: str) -> Chart:
    chart = _stack(
        [formats.clock(hour.start) for hour in hours], category_axis(f"Hour, {formats.zone(day)}", 4)
    )
    chart.add(Series("Payoff", colour, [float(hour.payoff_eur) for hour in hours]), "bar")
    chart.add(Series("As forecast", INK, [float(hour.forecast_payoff_eur) for hour in hours]), "dots")
    if any(costs_eur := [float(hour.holding_cost_eur) for hour in hours]):
        chart.add(
            Series("Holding cost", RED, costs_eur), "line", line={"color": RED, "width": 2, "shape": "hvh"}
        )
    return chart


def _stack(labels: Sequence[str], axis: dict[str, object]) -> Chart:
    return Chart(labels, axis, "€", {"barmode": "relative"})


def _add_alone(chart: Chart, values_eur: Sequence[float]) -> None:
    chart.add(Series("Acting alone", INK, values_eur), "dots")
