"""The report's figures, as the plain JSON that plotly's script draws."""

from collections.abc import Sequence
from html import escape
from itertools import accumulate
from typing import Any

import numpy as np

from app.backtest.activation import Activation
from app.backtest.study import Study
from app.backtest.tables import gain, shapley_label, variation_labels

Figure = dict[str, Any]

MOST_DERS = 10
_INK, _GREY, _GRID = "#17242f", "#aab5bd", "#e8edf0"
_TEAL, _PALE_TEAL, _AMBER, _RED = "#0f766e", "#8fcfc7", "#e0a030", "#c2412d"
_SERIES = [
    _AMBER,
    "#3b82c4",
    _TEAL,
    "#8b6bb8",
    "#d9739a",
    "#7a9a3a",
    "#a0714f",
    "#54b5cf",
    "#5a6b7b",
    "#e07b39",
]
_ACTIVATION_SHOWN_S = 40


def cooperation(study: Study) -> Figure:
    names = _largest_ders(study)
    ders = [study.base.criteria.consistency[name] for name in names]
    per_hour = 100 * len(study.base.hours)
    bars = [
        ("Alone, forecast", "#d5dce1", [der.standalone_forecast_cents for der in ders]),
        ("In the pool, forecast", _PALE_TEAL, [der.forecast_cents for der in ders]),
        ("Alone, realized", "#7f8d98", [der.standalone_realized_cents for der in ders]),
        ("In the pool, realized", _TEAL, [der.realized_cents for der in ders]),
    ]
    traces = [_bars(label, colour, [c / per_hour for c in cents]) for label, colour, cents in bars]
    for alone, pooled in ((0, 1), (2, 3)):
        gains = [gain(*pair) for pair in zip(bars[pooled][2], bars[alone][2], strict=True)]
        traces[pooled] |= {"text": gains, "textposition": "outside", "cliponaxis": False}
    return _figure(traces, _named_axis(names), {"title": {"text": "€ per hour"}})


def earnings(study: Study) -> Figure:
    hours = study.base.hours
    earned = [hour.earned for hour in hours]
    lines = [
        ("Forecast", _PALE_TEAL, [hour.forecast_cents for hour in hours]),
        ("Realized alone", "#7f8d98", [sum(each.standalone_cents) for each in earned]),
        ("Realized in the pool", _TEAL, [each.total_cents for each in earned]),
    ]
    if study.base.total.holding_cost_cents:
        surplus = [each.total_cents - sum(filter(None, each.holding_cost_cents)) for each in earned]
        lines.insert(0, ("Surplus after holding costs", _AMBER, surplus))
    times = [f"{hour.start:%Y-%m-%d %H:%M}" for hour in hours]
    traces = [
        _line(label, colour, times, [total / 100 for total in accumulate(cents)])
        for label, colour, cents in lines
    ]
    failed = [at for at, each in enumerate(earned) if each.total_cents < 0]
    traces.append(
        {
            "name": "An hour that lost money",
            "mode": "markers",
            "x": [times[at] for at in failed],
            "y": [traces[-1]["y"][at] for at in failed],
            "marker": {"color": _RED, "size": 7},
        }
    )
    return _figure(traces, {"type": "date"}, {"title": {"text": "€ so far"}})


def rules(study: Study) -> Figure:
    games = (study.base.criteria.realized_fairness, study.base.criteria.forecast_fairness)
    bars = [
        (shapley_label(study), _TEAL, [game.shapley_hours for game in games]),
        ("Nucleolus, in the core", _AMBER, [game.nucleolus_in_core_hours for game in games]),
        ("Nucleolus, outside it", _RED, [game.nucleolus_outside_core_hours for game in games]),
    ]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label,
            "x": hours,
            "text": [str(count or "") for count in hours],
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "marker": {"color": colour},
        }
        for label, colour, hours in bars
    ]
    figure = _figure(traces, {"title": {"text": "Hours"}}, _named_axis(["Realized", "Forecast"]))
    figure["layout"] |= {"barmode": "stack", "hovermode": False, "height": 230}
    return figure


def response(activation: Activation) -> Figure:
    thinned = activation.response.thinned()
    time_s = thinned.time_s.round(3).tolist()
    required = _line("Penalty region", _RED, time_s, thinned.required_mw.round(4).tolist(), width=1)
    traces = [required | {"fill": "tozeroy", "fillcolor": "rgba(194, 65, 45, 0.08)"}]
    largest = sorted(np.argsort(-thinned.by_der_mw.max(axis=1), kind="stable")[:MOST_DERS])
    for colour, member in zip(_SERIES, largest, strict=False):
        traces.append(
            _line(activation.names[member], colour, time_s, thinned.by_der_mw[member].round(4).tolist())
        )
    traces.append(_line("Total", _INK, time_s, thinned.total_mw.round(4).tolist(), width=3))
    seconds = {"title": {"text": "Seconds after the frequency step"}}
    return _figure(
        traces, seconds | {"range": [0, min(_ACTIVATION_SHOWN_S, time_s[-1])]}, {"title": {"text": "MW"}}
    )


def variations(study: Study) -> Figure:
    names = _largest_ders(study)
    runs = zip(["Base", *variation_labels(study)], [study.base, *study.variations.values()], strict=True)
    colours = [_TEAL, *(colour for colour in _SERIES if colour != _TEAL)]
    traces = []
    for index, (label, run) in enumerate(runs):
        per_hour = [run.criteria.consistency[name].realized_cents / 100 / len(run.hours) for name in names]
        traces.append(_bars(label, colours[index % len(colours)], per_hour))
    return _figure(traces, _named_axis(names), {"title": {"text": "€ per hour, realized"}})


def _largest_ders(study: Study) -> list[str]:
    ders = study.base.criteria.consistency
    largest = set(sorted(ders, key=lambda name: -ders[name].realized_cents)[:MOST_DERS])
    return [name for name in ders if name in largest]


def _as_text(label: str) -> str:
    """plotly reads tags and links in labels, unless they are escaped."""
    return escape(label if len(label) <= 30 else f"{label[:29]}…", quote=False)


def _named_axis(names: Sequence[str]) -> dict[str, Any]:
    return {
        "tickvals": list(range(len(names))),
        "ticktext": list(map(_as_text, names)),
        "showgrid": False,
        "zeroline": False,
    }


def _bars(label: str, colour: str, values: list[float]) -> dict[str, Any]:
    return {"type": "bar", "name": _as_text(label), "y": values, "marker": {"color": colour}}


def _line(label: str, colour: str, x: Sequence[object], y: list[float], width: float = 2) -> dict[str, Any]:
    return {
        "mode": "lines",
        "name": _as_text(label),
        "x": x,
        "y": y,
        "line": {"color": colour, "width": width},
    }


def _figure(traces: list[dict[str, Any]], xaxis: dict[str, Any], yaxis: dict[str, Any]) -> Figure:
    axis = {"gridcolor": _GRID, "zerolinecolor": _GREY, "automargin": True}
    layout = {
        "height": 360,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "color": _INK, "size": 13},
        "legend": {"orientation": "h", "y": 1.04, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": True,
        "hovermode": "x unified",
        "bargap": 0.3,
        "uniformtext": {"minsize": 10, "mode": "hide"},
        "xaxis": axis | xaxis,
        "yaxis": axis | {"hoverformat": ",.2f", "tickformat": ",~f"} | yaxis,
    }
    return {"data": traces, "layout": layout}
