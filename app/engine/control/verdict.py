"""Pass or fail, by one rule for simulated and measured responses."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.engine.capability import in_words
from app.engine.control.timeline import Obligation


@dataclass(frozen=True)
class ResponseVerdict:
    passed: bool  # never more than the tolerance below the requirement
    margin_mw: float  # the least room above that line: negative exactly when the response fails
    worst_time_s: float  # when that is
    tolerance_mw: float

    @property
    def reason(self) -> str:
        return in_words(self.passed, self.margin_mw, self.worst_time_s)


def judge(obligation: Obligation, bid_mw: float, time_s: Floats, power_mw: Floats) -> ResponseVerdict:
    """Compare a response with b·Σ w·ρ(t), wherever that asks for anything."""
    required_mw = bid_mw * obligation.required(time_s)
    above_mw = power_mw - required_mw
    if required_mw.any():
        above_mw[(required_mw == 0) & (above_mw >= 0)] = np.inf
    worst = int(above_mw.argmin())
    tolerance_mw = bid_mw * obligation.tolerance
    margin_mw = round(float(above_mw[worst]) + tolerance_mw, 9) + 0.0
    return ResponseVerdict(margin_mw >= 0, margin_mw, float(time_s[worst]), tolerance_mw)
