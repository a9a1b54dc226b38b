"""The model by brute force, in plain Python. It shares no arithmetic with the engine."""

import math
from itertools import permutations

import numpy as np
from scipy.optimize import linprog

REQUIRED = {
    "ffr": lambda t: 0 if t < 1 else min(1, max(0, (10 - t) / 5)),
    "fcr_d_up": lambda t: 0.86 * t / 7.5 if t < 7.5 else min(1, 0.86 + 0.14 * (t - 7.5) / 22.5),
}
# The breakpoints, and instants between them that must never bind.
INSTANTS_S = [0.3, 1, 2, 5, 6, 7.5, 9, 10, 15, 30, 200, 1200]


def capability(hour, members, power_mw, energy_mwh, accepted_share=None):
    mix, share = hour.market.mix, accepted_share or {}
    weights = {name: part / sum(mix.values()) * share.get(name, 1) for name, part in mix.items()}
    window = 10 if weights.get("ffr") else 0
    horizon = 1200 if weights.get("fcr_d_up") else 10
    fast, lasting = {}, {}
    for i in members:
        energy = energy_mwh[i] * 3600
        fast[i] = min(power_mw[i], energy / window) if window else power_mw[i]
        lasting[i] = (
            min(power_mw[i], (energy - fast[i] * window) / (horizon - window)) if horizon > window else 0
        )
    limits = [sum(hour.units[i].firm_share * power_mw[i] for i in members) / sum(weights.values())]
    for t in INSTANTS_S:
        required = sum(weight * REQUIRED[name](t) for name, weight in weights.items())
        for held in [fast] * (t <= window) + [lasting] * (t >= window):
            if required > 0:
                given = sum(held[i] * (1 - math.exp(-t / hour.units[i].time_constant_s)) for i in members)
                limits.append(given / required)
    return max(min(limits), 0)


def reward(market, bid, capable):
    if capable >= bid - 1e-9:
        return bid
    if market.penalty_basis == "whole_bid":
        return -market.penalty_factor * bid
    return capable - market.penalty_factor * (bid - capable)


def best_bid(market, probabilities, capabilities):
    """Tries every step, or every capability where bids are continuous. Returns the bid and its value."""
    step, smallest = market.step_mw, market.smallest_bid_mw
    steps = [step * count for count in range(int(max(capabilities) / step) + 2)] if step else capabilities
    best = (0.0, 0.0)
    for bid in sorted(bid for bid in [smallest, *steps] if bid >= smallest - 1e-9):
        value = sum(p * reward(market, bid, c) for p, c in zip(probabilities, capabilities, strict=True))
        if value > best[1] + 1e-9:
            best = (bid, value)
    return best


def members_of(mask):
    return tuple(i for i in range(mask.bit_length()) if mask >> i & 1)


def partitions(members):
    if not members:
        yield []
        return
    first = members[0]
    for rest in partitions(members[1:]):
        yield [(first,), *rest]
        for index, block in enumerate(rest):
            yield [*rest[:index], (first, *block), *rest[index + 1 :]]


def all_bids(hour):
    """By members: the best bid and its value."""
    scenarios = list(zip(hour.scenarios.power_mw.tolist(), hour.scenarios.energy_mwh.tolist(), strict=True))
    return {
        members: best_bid(
            hour.market, hour.probabilities.tolist(), [capability(hour, members, *s) for s in scenarios]
        )
        for members in map(members_of, range(1, 2 ** len(hour.units)))
    }


def best_partitions(bids, members):
    """The value, and every partition that reaches it with the fewest DVPPs."""
    valued = [(sum(bids[block][1] for block in partition), partition) for partition in partitions(members)]
    best = max(value for value, _ in valued)
    tied = [partition for value, partition in valued if value >= best - 1e-9]
    fewest = min(map(len, tied))
    return best, [sorted(partition) for partition in tied if len(partition) == fewest]


def shapley(values):
    players = len(values).bit_length() - 1
    payoffs = np.zeros(players)
    for order in permutations(range(players)):
        mask = 0
        for player in order:
            payoffs[player] += values[mask | 1 << player] - values[mask]
            mask |= 1 << player
    return payoffs / math.factorial(players)


def nucleolus(values, individually_rational=True):
    """Uses no duals: a coalition is settled once a program of its own shows that it can get no more."""
    players = len(values).bit_length() - 1
    rows = (np.arange(len(values))[:, None] >> np.arange(players) & 1).astype(float)
    bounds = [(values[1 << i] if individually_rational else None, None) for i in range(players)]
    settled, unsettled = {len(values) - 1: values[-1]}, list(range(1, len(values) - 1))

    def solve(cost, excess_bounds):
        return linprog(
            cost,
            np.c_[-rows[unsettled], np.ones(len(unsettled))],
            -values[unsettled],
            np.c_[rows[list(settled)], np.zeros(len(settled))],
            list(settled.values()),
            [*bounds, excess_bounds],
        ).x

    while True:
        *payoffs, excess = solve([0] * players + [-1], (None, None))
        tight = [mask for mask in unsettled if rows[mask] @ payoffs - values[mask] < excess + 1e-7]
        most = {mask: rows[mask] @ solve([*-rows[mask], 0], (excess, excess))[:-1] for mask in tight}
        settled |= {
            mask: values[mask] + excess for mask in tight if most[mask] < values[mask] + excess + 1e-7
        }
        unsettled = [mask for mask in unsettled if mask not in settled]
        if np.linalg.matrix_rank(rows[list(settled)]) == players:
            return np.array(payoffs)
