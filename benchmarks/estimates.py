"""How good the estimates are, beside the last release: forced on small pools, against the exact answers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.engine.allocation import allocate, smallest_excess
from app.engine.arrays import Floats
from app.engine.choices import PenaltyBasis
from app.engine.hour import Allocation
from app.engine.play import PlayedHour, plan_bids
from benchmarks.engine_fleets import FLEETS, generated_hour
from benchmarks.released import RELEASE, in_new_process
from benchmarks.report import print_table

SIZES = (12, 14, 16)
HOURS = range(0, 24, 3)
LARGE_SIZE, LARGE_HOURS = 200, (4, 12, 20)
GAMES = ("forecast", "realized")


def compare(values: Floats, estimate: Allocation) -> dict[str, float]:
    """An estimated allocation beside the exact ones of the same game. Shares are of the pool's value."""
    exact, scale = allocate(values, "nucleolus"), abs(values[-1])
    errors = np.abs(estimate.shapley - exact.shapley)
    uncertain = np.maximum(errors, estimate.half_interval) > 1e-6 * scale

    def under_least_core(payoffs: Floats) -> float:
        return max(exact.min_excess - smallest_excess(values, payoffs)[0], 0) / scale

    return {
        "uncertain": uncertain.sum(),
        "covered": (errors <= estimate.half_interval)[uncertain].sum(),
        "error": errors.max() / scale,
        "shapley_gap": under_least_core(estimate.shapley),
        "stabilised_gap": under_least_core(estimate.payoffs),
    }


def play(fleet: str, basis: PenaltyBasis) -> dict[str, list[dict[str, float]]]:
    """Each hour's comparison, by game."""
    games: dict[str, list[dict[str, float]]] = {game: [] for game in GAMES}
    for case in (generated_hour(fleet, ders, hour, basis=basis) for ders in SIZES for hour in HOURS):
        played = PlayedHour(replace(case.hour, force_estimates=True))
        forecast, realized = played.forecast(), played.evaluate(case.actual, {}).realized
        games["forecast"].append(compare(played.forecast_values_mw(), forecast.allocation))
        games["realized"].append(compare(played.allocated_values_mw(case.actual, {}), realized.allocation))
    return games


def summary(hours: list[dict[str, float]]) -> list[str]:
    coverage = sum(hour["covered"] for hour in hours) / sum(hour["uncertain"] for hour in hours)
    shares = ([hour[name] for hour in hours] for name in ("error", "shapley_gap", "stabilised_gap"))
    return [f"{coverage:.1%}", *(f"{np.mean(each):.2%} / {max(each):.2%}" for each in shares)]


def accuracy_rows() -> Iterator[list[str]]:
    for basis in ("shortfall", "whole_bid"):
        for fleet in FLEETS:
            now, before = (in_new_process(play, fleet, basis, released=each) for each in (False, True))
            for game in GAMES:
                figures, former = summary(now[game]), summary(before[game])
                unchanged = "the same digits" if now[game] == before[game] else "the same figures"
                yield [basis, fleet, game, *figures, unchanged if figures == former else ", ".join(former)]


def large_forecast_excesses(fleet: str) -> list[float]:
    cases = (generated_hour(fleet, LARGE_SIZE, hour, basis="shortfall") for hour in LARGE_HOURS)
    forecasts = (PlayedHour(case.hour).forecast() for case in cases)
    return [forecast.allocation.min_excess / forecast.total_mw for forecast in forecasts]


def seed_effect(fleet: str) -> list[str]:
    """The most that a realized payoff moves with the seed, and the widest interval, in mean payoffs."""
    moved, widest = [], []
    for case in (generated_hour(fleet, LARGE_SIZE, hour, basis="shortfall") for hour in LARGE_HOURS):
        played = (PlayedHour(replace(case.hour, seed=seed)) for seed in (1, 2))
        first, second = (each.evaluate(case.actual, {}).realized.allocation for each in played)
        mean_mw = np.abs(first.payoffs).mean()
        moved.append(np.abs(first.payoffs - second.payoffs).max() / mean_mw)
        widest.append(first.half_interval.max() / mean_mw)
    return [f"{max(moved):.1%}", f"{max(widest):.1%}"]


def large_rows() -> Iterator[list[str]]:
    for fleet in FLEETS:
        both = (in_new_process(large_forecast_excesses, fleet, released=each) for each in (False, True))
        yield [fleet, *(f"{min(shares):.4%}" for shares in both), *seed_effect(fleet)]


def partition_rows() -> Iterator[list[str]]:
    for fleet in FLEETS:
        hours = [generated_hour(fleet, ders, hour).hour for ders in SIZES for hour in HOURS]
        exact, restricted = np.array(
            [
                [
                    sum(dvpp.expected_mw for dvpp in plan_bids(replace(h, force_estimates=force)))
                    for h in hours
                ]
                for force in (False, True)
            ]
        )
        yield [
            fleet,
            f"{1 - restricted.sum() / exact.sum():.2%}",
            f"{(1 - restricted / exact).max():.2%}",
            f"{(restricted < exact - 1e-6).sum()} of {len(hours)}",
        ]


def main() -> None:
    print_table(
        f"Estimates against exact values: mean / worst of {len(SIZES) * len(HOURS)} hours, as shares of v(N)",
        [
            *("Sanction", "Fleet", "Game", "95% intervals cover", "Largest Shapley error"),
            *("Shapley value under the least core", "Stabilised value under it", f"Release {RELEASE}"),
        ],
        accuracy_rows(),
    )
    print_table(
        f"{LARGE_SIZE} DERs under shortfall: the worst of {len(LARGE_HOURS)} hours",
        [
            *("Fleet", "Smallest forecast excess, of v(N)", f"Release {RELEASE}"),
            *("Realized payoff moves with the seed, of the mean payoff", "Widest 95% interval"),
        ],
        large_rows(),
    )
    print_table(
        "v_F(N) given up by the restricted partition, under whole_bid",
        ["Fleet", "Over all hours", "Worst hour", "Hours with a loss"],
        partition_rows(),
    )


if __name__ == "__main__":
    main()
