"""How much of what it promised a battery, hydro plant or load has kept."""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Floats
from app.engine.scenarios.scale import weighted_quantiles

_ROUNDING = 1e-9  # of the rating
_CHANCE = 0.05  # the share of recent hours that a short outage can take, with no sign of more to come
_HALF_LIFE_HOURS = 72  # of full promises


@dataclass(frozen=True)
class DeliveryRecord:
    kept: Floats  # actual over promise, at most 1, for each past hour; NaN where there is none
    promised: Floats

    def kept_at(self, levels: Floats) -> Floats:
        """The share of a promise that is kept: the worse of the whole record and the recent one.

        Hours count, and age, by what was promised in them. Silence and token promises mend no record.
        """
        known = ~np.isnan(self.kept)
        kept, promised = self.kept[known], self.promised[known]
        age_hours = np.cumsum(promised[::-1])[::-1] / promised.max()
        recent = promised * 0.5 ** (age_hours / _HALF_LIFE_HOURS)
        return np.minimum(
            weighted_quantiles(kept, promised, levels), weighted_quantiles(kept, recent, levels + _CHANCE)
        )


def delivery_record(promised: Floats, actual: Floats) -> DeliveryRecord | None:
    """Of past hours with NaN for gaps. None if the record is clean or empty."""
    short = actual < promised - _ROUNDING
    if not short.any():
        return None
    kept = np.where((promised > 0) & ~np.isnan(actual), 1.0, np.nan)
    kept[short] = actual[short] / promised[short]
    return DeliveryRecord(kept, promised)
