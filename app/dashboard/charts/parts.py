"""What every chart is made of. The look that they share is in static/dashboard.js."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, Literal, NamedTuple

Shape = Literal["bar", "hatched", "line", "dots", "area", "band"]

INK, GREY, PALE, RED = "#16242d", "#7b8893", "#b9c2c9", "#c2412d"
MOST_DERS = 8
_LABEL_LENGTH = 26


class Series(NamedTuple):
    label: str
    colour: str
    values: Sequence[float | None]


@dataclass
class Chart:
    """Its legend is HTML beside the figure, so that it wraps on a phone."""

    x: Sequence[object]
    x_axis: dict[str, Any]
    unit: str
    layout: dict[str, Any] = field(default_factory=dict)
    sideways: bool = False  # bars that lie, with `x` down the side
    traces: list[dict[str, Any]] = field(default_factory=list)
    legend: list[tuple[str, str, Shape]] = field(default_factory=list)

    def add(self, series: Series, shape: Shape, *, in_legend: bool = True, **more: Any) -> None:
        along, across = ("y", "x") if self.sideways else ("x", "y")
        trace = {
            "name": plain(series.label),
            along: list(self.x),
            across: list(series.values),
            "orientation": "h" if self.sideways else "v",
            "hovertemplate": f"%{{{across}:,.2f}} {self.unit}",
        }
        self.traces.append(trace | _style(shape, series.colour) | more)
        if in_legend:
            self.legend.append((series.label, series.colour, shape))

    @property
    def figure(self) -> dict[str, Any]:
        axes = {"along": self.x_axis, "across": {"ticksuffix": f" {self.unit}"}, "sideways": self.sideways}
        return {"data": self.traces, "layout": self.layout} | axes


def plain(label: str) -> str:
    """plotly reads tags and entities in every label, and fills in %{...} in some."""
    short = label if len(label) <= _LABEL_LENGTH else f"{label[: _LABEL_LENGTH - 1]}…"
    return escape(short, quote=False).replace("%", "&#37;")


def category_axis(title: str, every: int = 1) -> dict[str, Any]:
    return {"type": "category", "title": {"text": title}, "dtick": every, "tickangle": 0}


def with_others(largest: list[Series], total: Sequence[float], ders: int) -> list[Series]:
    """Adds what is left of the total, where only the largest of the DERs are drawn."""
    if ders == len(largest):
        return largest
    rest = [whole - sum(series.values[i] or 0 for series in largest) for i, whole in enumerate(total)]
    return [*largest, Series(f"{ders - len(largest):,} others", PALE, [round(value, 6) for value in rest])]


def largest(sizes: Sequence[float]) -> list[int]:
    """The places of the DERs to draw, in their own order. "Others" never stands for just one."""
    kept = MOST_DERS if len(sizes) <= MOST_DERS else MOST_DERS - 2
    return sorted(sorted(range(len(sizes)), key=lambda place: -abs(sizes[place]))[:kept])


def _style(shape: Shape, colour: str) -> dict[str, Any]:
    edge = {"mode": "lines", "line": {"color": colour, "width": 0}}
    styles: dict[Shape, dict[str, Any]] = {
        "bar": {"type": "bar", "marker": {"color": colour}},
        "hatched": {
            "type": "bar",
            "marker": {
                "color": colour,
                "pattern": {"shape": "/", "bgcolor": "#fff", "size": 6, "solidity": 0.4},
            },
        },
        "line": {"mode": "lines", "line": {"color": colour, "width": 2}},
        "dots": {
            "mode": "markers",
            "marker": {"color": colour, "size": 9, "line": {"color": "#fff", "width": 1.5}},
        },
        "area": {"mode": "lines", "line": {"color": colour, "width": 1.5}, "fill": "tozeroy"}
        | {"fillcolor": f"{colour}22"},
        "band": edge
        | {"fill": "toself", "fillcolor": f"{colour}33", "hoverinfo": "skip", "hovertemplate": None},
    }
    return styles[shape]
