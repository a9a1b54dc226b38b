"""A JSON body as a draft."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from app.files.errors import quoted
from app.forecasts.intake.draft import Draft, Reading, Values
from app.forecasts.intake.from_weather import UNITS, VARIABLES, power_from_weather
from app.forecasts.schemas.bodies import ActualsBody, ForecastBody, SeriesBody, Weather
from app.forecasts.schemas.replies import Form
from app.forecasts.schemas.sites import Site
from app.platform.errors import Invalid
from app.registry.models import Der

_Lists = Mapping[str, Sequence[float | None]]  # by the name that the sender knows each by


def power_draft(body: ForecastBody | ActualsBody) -> Draft:
    if body.power_mw is not None:
        return _draft(body, "single", "power_mw", {"power_mw": body.power_mw})
    assert isinstance(body, ForecastBody)
    if body.members_mw is not None:
        return _draft(body, "ensemble", "members_mw", _named("members_mw", body.members_mw))
    by_level = _by_level(body.quantiles_mw or {})
    lists = {f"quantiles_mw[{level:g}]": by_level[level] for level in sorted(by_level)}
    return replace(_draft(body, "quantiles", "quantiles_mw", lists), quantile_levels=sorted(by_level))


def weather_draft(body: SeriesBody, weather: Weather, der: Der, site: Site) -> Draft:
    lists = {name: _named(f"weather.{name}", value) for name, value in weather if value is not None}
    if not lists:
        raise Invalid("The weather is empty.", "weather")
    draft = _draft(body, "single", "weather", {k: v for named in lists.values() for k, v in named.items()})
    given = {name: _values(named) for name, named in lists.items()}
    notes: list[str] = []
    power_mw = power_from_weather(given, draft.start_s, draft.end_s, der, site, notes)
    reading = replace(draft.reading, unit=UNITS[VARIABLES[der.kind][0]], notes=notes, from_weather=True)
    form: Form = "ensemble" if power_mw.array.shape[1] > 1 else "single"
    return replace(draft, form=form, power_mw=power_mw, reading=reading)


def _draft(body: SeriesBody, form: Form, field: str, lists: _Lists) -> Draft:
    energy = {} if body.energy_mwh is None else {"energy_mwh": body.energy_mwh}
    costs = body.holding_cost_eur_per_mw if isinstance(body, ForecastBody) else None
    cost = {} if costs is None else {"holding_cost_eur_per_mw": costs}
    (first, steps), *others = [(name, len(values)) for name, values in {**lists, **energy, **cost}.items()]
    for name, length in others:
        if length != steps:
            raise Invalid(f"The lists are ragged: {name} has {length} values, and {first} has {steps}.", name)
    step_s = int(body.resolution.total_seconds())
    start_s = round(body.start.timestamp()) + step_s * np.arange(steps)
    reading = Reading("json", "JSON", [field, *energy, *cost], "MW", "UTC")
    return Draft(
        start_s,
        start_s + step_s,
        form,
        _values(lists),
        _values(energy) if energy else None,
        reading,
        holding_cost_eur_per_mw=_values(cost) if cost else None,
    )


def _named(field: str, series_or_members: list[Any]) -> _Lists:
    if isinstance(series_or_members[0], list):
        return {f"{field}[{number}]": member for number, member in enumerate(series_or_members)}
    return {field: series_or_members}


def _values(lists: _Lists) -> Values:
    names = list(lists)
    return Values(
        np.array(list(lists.values()), np.float64).T, lambda step, column: f"{names[column]}[{step}]"
    )


def _by_level(quantiles_mw: _Lists) -> dict[float, Sequence[float | None]]:
    by_level = {}
    for key, values in quantiles_mw.items():
        try:
            level = round(float(key), 6)
        except ValueError:
            level = -1.0
        if not 0 <= level <= 1:
            raise Invalid(
                f"quantiles_mw: {quoted(key)} is not a level from 0 to 1, such as 0.1.", "quantiles_mw"
            )
        if level in by_level:
            raise Invalid(f"quantiles_mw has the level {level:g} twice.", "quantiles_mw")
        by_level[level] = values
    return by_level
