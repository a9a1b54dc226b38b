"""The nucleolus beside tucoopy's, for time and correctness. Needs the `bench` dependency group."""

import json
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from tucoopy.base.game import Game
from tucoopy.solutions.nucleolus import nucleolus as tucoopy_nucleolus

from app.engine.arrays import Floats
from app.engine.coalitions import player_count
from app.engine.kohlberg import check_nucleolus
from app.engine.nucleolus import nucleolus
from app.engine.play import PlayedHour
from benchmarks.engine_fleets import generated_hour
from benchmarks.report import duration, print_table

WORKED_GAMES = Path(__file__).parents[1] / "tests" / "solve" / "cases" / "games.json"
MOST_BASELINE_PLAYERS = 12

Known = tuple[Floats, list[float] | None]  # a game, and its nucleolus where another program has given it


def baseline(values: Floats) -> Floats:
    game = Game.from_coalitions(n_players=player_count(values), values=dict(enumerate(values.tolist())))
    try:
        return np.array(tucoopy_nucleolus(game).x)
    except (RuntimeError, ValueError):  # giving up counts as a wrong answer
        return np.full(player_count(values), np.nan)


def is_right(values: Floats, expected: list[float] | None, payoffs: Floats) -> bool:
    if expected is None:
        return check_nucleolus(values, payoffs).passed
    return np.allclose(payoffs, expected, rtol=0, atol=1e-5)


def measure(solver: Callable[[Floats], Floats], games: list[Known]) -> list[str]:
    start = time.perf_counter()
    answers = [solver(values) for values, _ in games]
    each_s = (time.perf_counter() - start) / len(games)
    right = sum(is_right(*game, payoffs) for game, payoffs in zip(games, answers, strict=True))
    return [duration(each_s), f"{right} of {len(games)}"]


def game_sets() -> Iterator[tuple[str, list[Known]]]:
    cases = [case for case in json.loads(WORKED_GAMES.read_text()) if case["expected"]["nucleolus"]]
    worked = [(np.array([0.0, *case["input"]["values"]]), case["expected"]["nucleolus"]) for case in cases]
    yield "worked games, 3 to 10 players", worked
    for ders in (4, 8, 12, 16, 20):
        hours = [generated_hour("mixed", ders, hour).hour for hour in range(7, 17)]
        yield (
            f"forecast games, {ders} DERs",
            [(PlayedHour(hour).forecast_values_mw(), None) for hour in hours],
        )


def rows() -> Iterator[list[str]]:
    for name, games in game_sets():
        small = player_count(games[-1][0]) <= MOST_BASELINE_PLAYERS
        yield [name, *measure(nucleolus, games), *(measure(baseline, games) if small else ["not run", ""])]


def main() -> None:
    for solver in (nucleolus, baseline):
        solver(np.array([0, 0, 0, 8, 0, 0, 0, 10.0]))  # compiles and imports
    print_table(
        "The nucleolus: mean time, and answers that match the worked value or pass Kohlberg's criterion",
        ["Games", "Ours", "Right", "Baseline: tucoopy 0.1.0", "Right"],
        rows(),
    )


if __name__ == "__main__":
    main()
