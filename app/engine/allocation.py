"""Share out a game that is known in full: which rule applies, and how stable the result is."""

import math
from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import MAX_EXACT_DERS, AppliedRule, GameRule, check_choice
from app.engine.coalitions import members_of, player_count, singletons, subset_sums
from app.engine.errors import EngineError
from app.engine.hour import Allocation
from app.engine.shapley import is_convex, shapley_value

ROUNDING = 1e-9  # of a game's largest value


def allocate(
    values_by_bitmask: Floats | Sequence[float], rule: GameRule = "auto", *, convexity_slack: float = 0.0
) -> Allocation:
    """Allocate a game of 2^n values, the first of which is the empty coalition's 0.

    Each of convexity's inequalities may fail by `convexity_slack`, in the game's unit.
    """
    check_choice("rule", rule, GameRule)
    values = as_game(values_by_bitmask)
    tolerance = rounding_tolerance(values)
    shapley = shapley_value(values)
    convex = bool(is_convex(values, convexity_slack + tolerance))
    stable = rule == "auto" and convex and smallest_excess(values, shapley)[0] >= -tolerance
    has_imputation = values[-1] >= values[singletons(len(shapley))].sum() - tolerance
    applied, reason = _choose(rule, convex=convex, stable=stable, has_imputation=has_imputation)
    if applied == "shapley":
        payoffs = shapley
    else:
        from app.engine.nucleolus import nucleolus  # loads HiGHS

        payoffs = nucleolus(values, individually_rational=applied == "nucleolus")
    payoffs = payoffs + (values[-1] - math.fsum(payoffs)) / len(payoffs)  # noise, from values far above v(N)
    excess, members = smallest_excess(values, payoffs)
    return Allocation(applied, reason, payoffs, shapley, excess, members, excess >= -tolerance, convex)


def as_game(values_by_bitmask: Floats | Sequence[float]) -> Floats:
    values = np.ascontiguousarray(values_by_bitmask, dtype=np.float64)
    if values.ndim != 1 or len(values) < 2 or len(values).bit_count() != 1 or values[0] != 0:
        raise EngineError("A game has 2^n values, and the first, for the empty coalition, is 0.")
    if player_count(values) > MAX_EXACT_DERS:
        raise EngineError(f"A game has at most {MAX_EXACT_DERS} players, not {player_count(values)}.")
    if not np.isfinite(values).all():
        raise EngineError("A game's values must be finite numbers.")
    return values


def rounding_tolerance(values: Floats) -> float:
    return ROUNDING * float(max(values.max(), -values.min()))


def smallest_excess(values: Floats, payoffs: Floats) -> tuple[float, tuple[int, ...]]:
    """The least x(S) − v(S) over proper coalitions, and the first that has it but for float noise."""
    if len(payoffs) == 1:
        return 0.0, ()
    excesses = subset_sums(payoffs)[1:-1]
    excesses -= values[1:-1]
    least, noise = float(excesses.min()), rounding_tolerance(values) / 1000
    first = int(np.argmax(excesses <= least + noise))
    return 0.0 if abs(least) <= noise else least, members_of(first + 1)


def _choose(rule: GameRule, *, convex: bool, stable: bool, has_imputation: bool) -> tuple[AppliedRule, str]:
    if rule == "shapley":
        return "shapley", "The Shapley value is the chosen rule."
    if rule == "prenucleolus":
        return "prenucleolus", "The prenucleolus is the chosen rule."
    if stable:
        return "shapley", "The game is convex, and its Shapley value leaves no group better off alone."
    if not has_imputation:
        return "prenucleolus", (
            "The pool earns less than its members would each alone, so there is no nucleolus; "
            "the prenucleolus spreads the loss."
        )
    if rule == "nucleolus":
        return "nucleolus", "The nucleolus is the chosen rule."
    cause = "The Shapley value would leave a group better off alone" if convex else "The game is not convex"
    return "nucleolus", f"{cause}, so the nucleolus applies: it does the best for the least satisfied group."
