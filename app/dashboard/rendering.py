"""Templates into pages."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from app.dashboard import formats, glossary, words
from app.dashboard.assets import asset_url
from app.dashboard.urls import url, with_query
from app.fingrid.calendar import DAY

_FILTERS = (
    formats.amount,
    formats.at_least,
    formats.clock,
    formats.count,
    formats.countdown,
    formats.day_span,
    formats.duration,
    formats.eur,
    formats.fill,
    formats.for_people,
    formats.gain,
    formats.have_costs,
    formats.hour_span,
    formats.instant,
    formats.long_day,
    formats.loss_eur,
    formats.month_name,
    formats.mw,
    formats.percent,
    formats.quantity,
    formats.shares,
    formats.short_day,
    formats.sum_of,
    formats.with_code,
    formats.zone,
    glossary.terms_in,
)


def render(template: str, context: Mapping[str, Any], status: int = 200) -> HTMLResponse:
    return HTMLResponse(_environment().get_template(f"{template}.html").render(context), status)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("app.dashboard"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update({function.__name__: function for function in _FILTERS})
    environment.globals.update(url=url, with_query=with_query, asset_url=asset_url, words=words, DAY=DAY)
    return environment
