"""A recorded activation, judged against a bid."""

import numpy as np

from app.engine.arrays import Floats
from app.engine.control.timeline import Obligation
from app.engine.control.verdict import ResponseVerdict, judge
from app.engine.errors import EngineError

# A log of one sample a second is enough, jitter included; later, when all has settled, fewer will do.
MAX_GAP_S = 1.25
MAX_GAP_SHARE_OF_ELAPSED = 0.05


def check_recording(
    obligation: Obligation, bid_mw: float, time_s: Floats, power_mw: Floats
) -> ResponseVerdict:
    """Judge power above the baseline, at rising times since the activation, as straight between samples.

    A recording with holes can prove a failure, but never a pass.
    """
    if len(time_s) < 2:
        raise EngineError("A recording needs at least two samples.")
    if (np.diff(time_s) <= 0).any():
        raise EngineError("The times of a recording must rise from each sample to the next.")
    sampled_s = time_s[(time_s >= 0) & (time_s <= obligation.duration_s)]
    if len(sampled_s) == 0:
        raise EngineError(
            f"The recording has no sample in the {obligation.duration_s:g} s of the activation."
        )
    hole = _first_hole(obligation, sampled_s)
    if hole is None:
        corners_s = obligation.corners_s
        sampled_s = np.union1d(sampled_s, corners_s[(corners_s > time_s[0]) & (corners_s < time_s[-1])])
    verdict = judge(obligation, bid_mw, sampled_s, np.interp(sampled_s, time_s, power_mw))
    if hole is not None and verdict.passed:
        raise EngineError(
            f"The recording has no sample between {hole[0]:g} s and {hole[1]:g} s after the activation, so "
            f"it cannot show a pass. It must cover {obligation.duration_s:g} s, with a sample every second "
            f"at first and gaps of at most {MAX_GAP_SHARE_OF_ELAPSED:.0%} of the elapsed time later."
        )
    return verdict


def _first_hole(obligation: Obligation, sampled_s: Floats) -> tuple[float, float] | None:
    edges_s = np.concatenate([[0.0], sampled_s, [obligation.duration_s]])
    allowed_s = np.maximum(MAX_GAP_S, MAX_GAP_SHARE_OF_ELAPSED * edges_s[:-1])
    holes = np.flatnonzero(np.diff(edges_s) > allowed_s)
    return (float(edges_s[holes[0]]), float(edges_s[holes[0] + 1])) if len(holes) else None
