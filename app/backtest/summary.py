"""A study as JSON. Money is in euros, as numbers that are exact to the cent."""

from collections import Counter
from dataclasses import asdict
from datetime import datetime
from typing import Any

from app.backtest.run import Run
from app.backtest.study import Study
from app.engine.choices import SIDES, Side


def summarise(study: Study) -> dict[str, Any]:
    summary = _summarise_run(study.base)
    if study.misreported is not None:
        for key, amount in (("payoffs", "payoff_cents"), ("surpluses", "surplus_cents")):
            summary["criteria"][f"misreported_{key}_eur"] = {
                name: {f"{percent:+d}%": _euros(getattr(own, amount)) for percent, own in by_error.items()}
                for name, by_error in study.misreported.items()
            }
    variations = [{"changes": changes} | _summarise_run(run) for changes, run in study.variations.items()]
    return {"name": study.folder.pool.name} | summary | {"variations": variations, "notes": study.notes}


def hours_by_mix(run: Run) -> dict[str, int]:
    mixes = (" + ".join(f"{part} {name}" for name, part in hour.mix.items()) for hour in run.hours)
    return dict(Counter(mixes).most_common())


def _summarise_run(run: Run) -> dict[str, Any]:
    ders = run.criteria.consistency
    return {
        "first_day": run.days[0].isoformat(),
        "last_day": run.days[1].isoformat(),
        "hours": len(run.hours),
        "forecast_eur": run.forecast_cents / 100,
        "realized_eur": run.realized_cents / 100,
        "holding_cost_eur": _euros(run.total.holding_cost_cents),
        "surplus_eur": _euros(run.total.surplus_cents),
        "standalone_realized_eur": run.standalone_cents / 100,
        "stated_reliability": _rounded(run.stated_reliability),
        "observed_reliability": _rounded(run.observed_reliability),
        "payoffs_eur": {name: der.realized_cents / 100 for name, der in ders.items()},
        "holding_costs_eur": {name: _euros(der.holding_cost_cents) for name, der in run.takings.items()},
        "surpluses_eur": {name: _euros(der.surplus_cents) for name, der in run.takings.items()},
        "standalone_eur": {name: der.standalone_realized_cents / 100 for name, der in ders.items()},
        "bids": run.bids,
        "failed_bids": run.failed_bids,
        "losing_hours": run.losing_hours,
        "hours_by_mix": hours_by_mix(run),
        "sides": {side: _summarise_side(run, side) for side in SIDES},
        "estimated": run.estimated,
        "criteria": asdict(run.criteria, dict_factory=_in_euros),
    }


def _summarise_side(run: Run, side: Side) -> dict[str, Any]:
    takings = run.on_side(side)
    return {
        "hours_sold": run.hours_sold(side),
        "realized_eur": takings.payoff_cents / 100,
        "holding_cost_eur": _euros(takings.holding_cost_cents),
    }


def _euros(cents: int | None) -> float | None:
    return None if cents is None else cents / 100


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
