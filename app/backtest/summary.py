"""A study as JSON. Money is in euros, as numbers that are exact to the cent."""

from collections import Counter
from dataclasses import asdict
from datetime import datetime
from typing import Any

from app.backtest.study import Run, Study


def summarise(study: Study) -> dict[str, Any]:
    summary = _summarise_run(study.base)
    if study.misreported_cents is not None:
        summary["criteria"]["misreported_payoffs_eur"] = {
            name: {f"{percent:+d}%": cents / 100 for percent, cents in payoffs.items()}
            for name, payoffs in study.misreported_cents.items()
        }
    variations = [{"changes": changes} | _summarise_run(run) for changes, run in study.variations.items()]
    return {"name": study.folder.pool.name} | summary | {"variations": variations, "notes": study.notes}


def hours_by_mix(run: Run) -> dict[str, int]:
    mixes = (" + ".join(f"{part} {name}" for name, part in hour.market.mix.items()) for hour in run.hours)
    return dict(Counter(mixes).most_common())


def _summarise_run(run: Run) -> dict[str, Any]:
    ders = run.criteria.consistency
    return {
        "first_day": run.hours[0].record.day.isoformat(),
        "last_day": run.hours[-1].record.day.isoformat(),
        "hours": len(run.hours),
        "forecast_eur": run.forecast_cents / 100,
        "realized_eur": run.realized_cents / 100,
        "standalone_realized_eur": run.standalone_cents / 100,
        "stated_reliability": _rounded(run.stated_reliability),
        "observed_reliability": _rounded(run.observed_reliability),
        "payoffs_eur": {name: der.realized_cents / 100 for name, der in ders.items()},
        "standalone_eur": {name: der.standalone_realized_cents / 100 for name, der in ders.items()},
        "bids": run.bids,
        "failed_bids": run.failed_bids,
        "losing_hours": run.losing_hours,
        "hours_by_mix": hours_by_mix(run),
        "estimated": run.estimated,
        "criteria": asdict(run.criteria, dict_factory=_in_euros),
    }


def _in_euros(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    shown = {}
    for name, value in fields:
        if name.endswith("_cents"):
            shown[name.removesuffix("_cents") + "_eur"] = value / 100
        elif isinstance(value, datetime):
            shown[name] = f"{value:%Y-%m-%dT%H:%M:%SZ}"
        else:
            shown[name] = _rounded(value) if isinstance(value, float) else value
    return shown


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4) + 0.0
