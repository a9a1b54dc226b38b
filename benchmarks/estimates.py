"""How good the estimates are: forced on 12 to 16 DERs, and compared with the exact answers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from app.engine.allocation import allocate, smallest_excess
from app.engine.arrays import Bools, Floats
from app.engine.hour import Allocation
from app.engine.play import PlayedHour, plan_bids
from benchmarks.engine_fleets import FLEETS, generated_hour
from benchmarks.report import print_table, verdict

SIZES = (12, 14, 16)
HOURS = range(0, 24, 3)


@dataclass(frozen=True)
class Comparison:
    """An estimated allocation beside the exact ones of the same game. Shares are of the pool's value."""

    covered: Bools  # for each DER whose value is uncertain
    error: float
    shapley_gap: float  # how far the smallest excess, over all coalitions, is under that of the least core
    stabilised_gap: float


def compare(values: Floats, estimate: Allocation) -> Comparison:
    assert estimate.half_interval is not None
    exact, scale = allocate(values, "nucleolus"), abs(values[-1])
    errors = np.abs(estimate.shapley - exact.shapley)
    uncertain = np.maximum(errors, estimate.half_interval) > 1e-6 * scale
    gaps = [exact.min_excess - smallest_excess(values, x)[0] for x in (estimate.shapley, estimate.payoffs)]
    return Comparison(
        (errors <= estimate.half_interval)[uncertain],
        errors.max() / scale,
        *(max(gap, 0) / scale for gap in gaps),
    )


def play(fleet: str) -> tuple[dict[str, list[Comparison]], Floats]:
    """The comparisons by game, and each hour's v_F(N) with the exact and with the restricted partition."""
    games: dict[str, list[Comparison]] = {"forecast": [], "realized": []}
    totals_mw = []
    for case in (generated_hour(fleet, ders, hour) for ders in SIZES for hour in HOURS):
        played = PlayedHour(replace(case.hour, force_estimates=True))
        forecast, realized = played.forecast(), played.evaluate(case.actual, {}).realized
        games["forecast"].append(compare(played.forecast_values_mw(), forecast.allocation))
        games["realized"].append(compare(played.allocated_values_mw(case.actual, {}), realized.allocation))
        totals_mw.append((sum(dvpp.expected_mw for dvpp in plan_bids(case.hour)), forecast.total_mw))
    return games, np.array(totals_mw)


def mean_and_worst(shares: list[float]) -> str:
    return f"{np.mean(shares):.2%} / {max(shares):.2%}"


def accuracy_rows(results: dict[str, dict[str, list[Comparison]]]) -> Iterator[list[str]]:
    for fleet, games in results.items():
        for game, comparisons in games.items():
            coverage = np.concatenate([each.covered for each in comparisons]).mean()
            errors = [each.error for each in comparisons]
            yield [
                fleet,
                game,
                f"{coverage:.1%}",
                mean_and_worst(errors),
                verdict(max(errors) < 0.01 and abs(coverage - 0.95) < 0.04),
                mean_and_worst([each.shapley_gap for each in comparisons]),
                mean_and_worst([each.stabilised_gap for each in comparisons]),
            ]


def main() -> None:
    played = {fleet: play(fleet) for fleet in FLEETS}
    print_table(
        f"Estimates against exact values: mean / worst of {len(SIZES) * len(HOURS)} hours, as shares of v(N)",
        [
            "Fleet",
            "Game",
            "95% intervals cover",
            "Largest Shapley error",
            "Target: 91 to 99%, under 1%",
            "Shapley value under the least core",
            "Stabilised value under it",
        ],
        accuracy_rows({fleet: games for fleet, (games, _) in played.items()}),
    )
    print_table(
        "v_F(N) given up by the restricted partition",
        ["Fleet", "Over all hours", "Worst hour", "Hours with a loss"],
        (
            [
                fleet,
                f"{1 - totals[:, 1].sum() / totals[:, 0].sum():.2%}",
                f"{(1 - totals[:, 1] / totals[:, 0]).max():.2%}",
                f"{(totals[:, 1] < totals[:, 0] - 1e-6).sum()} of {len(totals)}",
            ]
            for fleet, (_, totals) in played.items()
        ),
    )


if __name__ == "__main__":
    main()
