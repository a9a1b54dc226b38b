"""The compiled loops of both controllers.

Arrays in time have the instant as their first axis; step k leads from instant k to k + 1.
"""

import math
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Floats, Ints
from app.engine.kernel import kernel

LPF, BPF, HPF = 0, 1, 2

# Every local loop is to settle well within τ_c and not to ring, however slow its plant:
# kp = 12 + τ / 10 ms, and ki = kp² / (8·τ), which is half of what would damp it critically.
LEAST_PROPORTIONAL_GAIN = 12.0
LOOP_TIME_CONSTANT_S = 0.01
BISECTION_PRECISION = 1e-5  # of the bid
NEGLIGIBLE_BID = 1e-7  # of the Σ f·p limit


class Plants(NamedTuple):
    """First-order plants, 1/(τ·s + 1), on a time grid."""

    step_s: Floats  # (steps,)
    time_constant_s: Floats  # (DERs,)
    decay: Floats  # (steps, DERs): exp(−step/τ)
    fast_mw: Floats  # the saturation during the first `fast_steps`
    lasting_mw: Floats  # and after them
    fast_steps: int
    energy_mws: Floats


class Filtered(NamedTuple):
    """Σ w·Y(t) through the filters of the paper's scheme, with F = 1/(τ·s + 1) for each DER."""

    target: Floats  # (instants,), through 1/(τ_c·s + 1)
    once: Floats  # (DERs, instants), through F_i
    twice: Floats  # (DERs, DERs, instants), through F_i·F_j


@kernel
def lag(start: Floats, end: Floats, step_s: Floats, time_constant_s: float) -> Floats:
    """The exact output of 1/(τ·s + 1), from rest, for an input that is straight within each step."""
    output = np.zeros(len(step_s) + 1)
    for k in range(len(step_s)):
        rise = -math.expm1(-step_s[k] / time_constant_s)
        trail = (end[k] - start[k]) * (1 - rise * time_constant_s / step_s[k])
        output[k + 1] = output[k] + rise * (start[k] - output[k]) + trail
    return output


@kernel
def run_ahead(plants: Plants, envelope_mw: Floats, reference_mw: Floats) -> None:
    """Raise each reference, in place, to what the DER needs now to reach its later ones at full power."""
    for k in range(len(plants.step_s) - 1, -1, -1):
        limit_mw = plants.fast_mw if k < plants.fast_steps else plants.lasting_mw
        for i in range(len(limit_mw)):
            decay = plants.decay[k, i]
            # Dividing by the decay amplifies rounding: ignore that much, and never pass the envelope.
            carried_mw = reference_mw[k + 1, i] - (1 - decay + 1e-12) * limit_mw[i]
            if carried_mw > decay * envelope_mw[k, i]:
                reference_mw[k, i] = envelope_mw[k, i]
            elif carried_mw > decay * reference_mw[k, i]:
                reference_mw[k, i] = carried_mw / decay


@kernel
def track(
    plants: Plants,
    reference: Floats,
    scale: float,
    feed_forward: bool,
    floor: Floats,
    steps: int,
    output_mw: Floats,
    spent_mws: Floats,
) -> int:
    """Close each DER's PI loop around scale × reference, and fill `output_mw` and `spent_mws`.

    Returns the first instant at which the total is below scale × floor, or 0 if there is none in `steps`.
    The plant is solved exactly and the PI law implicitly, so a step may be far longer than τ.
    """
    count = len(plants.time_constant_s)
    integral_mw, kp, ki = np.zeros(count), np.zeros(count), np.zeros(count)
    for i in range(count):
        kp[i] = LEAST_PROPORTIONAL_GAIN + plants.time_constant_s[i] / LOOP_TIME_CONSTANT_S
        ki[i] = kp[i] * kp[i] / (8 * plants.time_constant_s[i])
        output_mw[0, i] = spent_mws[i] = 0.0
    for k in range(steps):
        step_s = plants.step_s[k]
        total_mw = 0.0
        for i in range(count):
            tau, decay = plants.time_constant_s[i], plants.decay[k, i]
            limit_mw = plants.fast_mw[i] if k < plants.fast_steps else plants.lasting_mw[i]
            now_mw = min(output_mw[k, i], limit_mw)
            wanted_mw = scale * reference[k + 1, i]

            forward_mw = 0.0
            if feed_forward:
                forward_mw = (wanted_mw - decay * min(scale * reference[k, i], limit_mw)) / (1 - decay)
                forward_mw = min(max(forward_mw, 0.0), limit_mw)
            gain = kp[i] + ki[i] * step_s
            free_mw = forward_mw + integral_mw[i] + gain * (wanted_mw - decay * now_mw)
            free_mw /= 1 + gain * (1 - decay)
            command_mw = min(max(free_mw, 0.0), limit_mw)
            next_mw = decay * now_mw + (1 - decay) * command_mw

            # Anti-windup: the integrator moves with the error, but no further than to the saturation.
            error_mw = wanted_mw - next_mw
            to_command_mw = command_mw - forward_mw - kp[i] * error_mw - integral_mw[i]
            move_mw = ki[i] * step_s * error_mw
            integral_mw[i] += min(max(to_command_mw, min(move_mw, 0.0)), max(move_mw, 0.0))

            spent_mws[i] += command_mw * step_s - tau * (next_mw - now_mw)
            if spent_mws[i] >= plants.energy_mws[i]:
                spent_mws[i] = plants.energy_mws[i]
                next_mw = 0.0
            output_mw[k + 1, i] = next_mw
            total_mw += next_mw
        if total_mw < scale * floor[k + 1]:
            return k + 1
    return 0


@kernel
def fixed_factors(
    filtered: Filtered, members: Ints, roles: Ints, power_mw: Floats, firm_share: Floats
) -> Floats:
    """The references (instants, members) of the paper's scheme, per MW bid. Members have power above 0.

    LPF: θ·F, with θ = p / Σ f·p. BPF: F·(F − Σ LPF factors), times its part of the BPF and HPF power.
    The fastest role also takes 1/(τ_c·s + 1) less all of these, in proportion to power.
    """
    firm_mw = quick_mw = fastest_mw = 0.0
    fastest = LPF
    for i in members:
        firm_mw += firm_share[i] * power_mw[i]
        quick_mw += power_mw[i] if roles[i] != LPF else 0.0
        fastest = max(fastest, roles[i])
    for i in members:
        fastest_mw += power_mw[i] if roles[i] == fastest else 0.0

    reference = np.zeros((len(filtered.target), len(members)))
    for k in range(len(filtered.target)):
        rest = filtered.target[k]
        for column in range(len(members)):
            i = members[column]
            if roles[i] == LPF and firm_mw > 0:
                reference[k, column] = power_mw[i] / firm_mw * filtered.once[i, k]
            elif roles[i] == BPF:
                band = filtered.twice[i, i, k]
                for j in members:
                    if roles[j] == LPF and firm_mw > 0:
                        band -= power_mw[j] / firm_mw * filtered.twice[i, j, k]
                reference[k, column] = power_mw[i] / quick_mw * band
            rest -= reference[k, column]
        for column in range(len(members)):
            if roles[members[column]] == fastest:
                reference[k, column] += power_mw[members[column]] / fastest_mw * rest
    return reference


@kernel
def largest_bid(
    plants: Plants, reference: Floats, feed_forward: bool, floor: Floats, limit_mw: float
) -> float:
    """The largest bid up to the limit whose response stays above the floor, by bisection.

    A bid mostly fails in the first seconds. So bisect on the stretch that failed, then run the rest once.
    """
    output_mw = np.empty(reference.shape)
    spent_mws = np.empty(reference.shape[1])
    steps = len(plants.step_s)
    bid_mw = limit_mw
    while bid_mw > 0:
        failed_at = track(plants, reference, bid_mw, feed_forward, floor, steps, output_mw, spent_mws)
        if failed_at == 0:
            break
        stretch = min(steps, 2 * failed_at + 100)
        low_mw, high_mw = 0.0, bid_mw
        while high_mw - low_mw > max(BISECTION_PRECISION * high_mw, NEGLIGIBLE_BID * limit_mw):
            middle_mw = (low_mw + high_mw) / 2
            if track(plants, reference, middle_mw, feed_forward, floor, stretch, output_mw, spent_mws):
                high_mw = middle_mw
            else:
                low_mw = middle_mw
        bid_mw = low_mw
    return bid_mw
