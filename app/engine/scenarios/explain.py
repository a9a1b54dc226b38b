"""What is done to a DER's forecast, and why, in words for its owner."""

from collections.abc import Mapping

import numpy as np

from app.engine.scenarios.delivery_record import DeliveryRecord
from app.engine.scenarios.distribution import Distribution
from app.engine.scenarios.inputs import HISTORY_DAYS, MIN_HISTORY_DAYS, WEATHER_KINDS

_KIND = {"wind": "wind farms", "pv": "PV plants"}
_FORM = {"ensemble": "members", "quantiles": "quantiles"}
_NAMES_SHOWN = 5


def rests_on_prior(method: str) -> bool:
    """Whether one of `DayScenarios.methods` uses assumed errors, even in part."""
    return not {"error_model", "error_blend"}.isdisjoint(method.split("+"))


def prior_note(days_by_der: Mapping[str, int]) -> str | None:
    """For a backtest, from the number of days in which each DER's scenarios rested on the prior."""
    ders = [f"{name} ({_count(days, 'day')})" for name, days in days_by_der.items() if days]
    if not ders:
        return None
    more = f" and {len(ders) - _NAMES_SHOWN} more" if len(ders) > _NAMES_SHOWN else ""
    return (
        "Bids rested wholly or partly on the prior, which is assumed forecast errors, for "
        f"{', '.join(ders[:_NAMES_SHOWN])}{more}. To use a DER's own errors, import its history: start its "
        f"file {MIN_HISTORY_DAYS} to {HISTORY_DAYS} days before the first price."
    )


def reasons(der: Distribution) -> list[str]:
    """Whole sentences. They speak of this DER alone."""
    found = []
    if der.kind in WEATHER_KINDS and ("single" in der.forms or not der.forms):
        found.append(_single_values(der))
    found += [_posted_spread(der, name) for form, name in _FORM.items() if form in der.forms]
    if der.errors:
        found.append(_errors_seen(der))
    records = (
        (der.power_record, "had less power than it promised", "power"),
        (der.energy_record, "had less energy stored than it promised", "energy"),
        (der.room_record, "was fuller than it promised, with less room for downward reserve,", "room"),
    )
    found += [_shortfalls(record, fault, what) for record, fault, what in records if record]
    return found or [
        f"It has not fallen short in the last {HISTORY_DAYS} days, so its promises are taken as certain."
    ]


def _single_values(der: Distribution) -> str:
    assumed = f"errors that are typical of {_KIND[der.kind]}"
    if der.options.prior_errors == "paper":
        assumed = "the paper's errors, which are smaller than those of most real plants"
    if der.trust == 0:
        return f"It has no record yet, so the scenarios around its forecast assume {assumed}."
    if der.trust == 1:
        return f"The scenarios around its forecast come from its own errors, in {_days(der)} of record."
    return (
        f"With {_days(der)} of record, its own errors count for {der.trust:.0%} of its scenarios. "
        f"The rest assumes {assumed}. Its own take over fully at {MIN_HISTORY_DAYS} days."
    )


def _posted_spread(der: Distribution, name: str) -> str:
    if der.trust == 0:
        return f"It has no record yet, so its {name} are used as posted."
    text = f"Its {name} are recalibrated to {_days(der)} of record"
    text += "." if der.trust == 1 else f", which counts for {der.trust:.0%} so far."
    past = der.past
    ranged = past.lowest < past.highest
    if ranged.any():
        below, above = (past.actual < past.lowest)[ranged].mean(), (past.actual > past.highest)[ranged].mean()
        text += f" The actual fell below all of them in {below:.0%} of hours, and above them in {above:.0%}."
    return text


def _errors_seen(der: Distribution) -> str:
    assert der.errors is not None
    error = (der.past.actual - der.past.forecast)[~np.isnan(der.errors.scores)]
    bias = float(error.mean())
    text = f"Its forecasts missed by {np.sqrt(np.square(error).mean()):.0%} of its rating (root mean square)"
    if abs(bias) >= 0.01:
        text += f", and were {abs(bias):.0%} of it too {'high' if bias < 0 else 'low'} on average"
    return f"{text}. The smaller the misses, the more of a forecast can be bid."


def _shortfalls(record: DeliveryRecord, fault: str, what: str) -> str:
    short, hours = int(np.sum(record.kept < 1)), int(np.sum(~np.isnan(record.kept)))
    text = f"It {fault} in {short:,} of {_count(hours, 'hour')} on record."
    kept = record.kept_at(np.arange(1, 100) / 100)
    if kept[0] == 1:
        return f"{text} That is too rare to lower its scenarios."
    return (
        f"{text} Its scenarios therefore fall short with a chance of about {np.mean(kept < 1):.0%}, down to "
        f"{kept[0]:.0%} of the promised {what}. Recent hours count most, so keeping its promises restores it."
    )


def _days(der: Distribution) -> str:
    return _count(max(round(der.errors.days), 1) if der.errors else 0, "day")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
