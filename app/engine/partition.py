"""The best partition of every coalition into DVPPs, exactly.

Trying all splits takes 3^n steps. Most are ruled out where capability is superadditive:
- Two DVPPs whose bids fail in the same scenarios do at least as well as one. So a best partition has at most
  one DVPP with any given set of failures, and DVPPs with the commonest set need never be split off: they can
  be what is left over.
- A DVPP with a member that adds nothing need not be split off either: that member can stay behind.
"""

from dataclasses import dataclass

import numpy as np

from app.engine.arrays import Bools, Floats, Ints
from app.engine.bids import Bids
from app.engine.capability import RELATIVE_TOLERANCE, TOLERANCE_MW
from app.engine.kernel import kernel


@dataclass(frozen=True)
class Partitions:
    first_dvpp: Ints  # by mask: one DVPP of its best partition. The others are those of the remainder.

    def dvpps(self, mask: int) -> list[int]:
        found = []
        while mask:
            found.append(int(self.first_dvpp[mask]))
            mask ^= found[-1]
        return found

    def totals(self, earned: Floats) -> Floats:
        """What each coalition's DVPPs earn between them, given what each possible DVPP earns."""
        return _totals(self.first_dvpp, earned)


def unsplit(coalitions: int) -> Partitions:
    return Partitions(np.arange(coalitions))


def best_partitions(bids: Bids, *, superadditive: bool) -> Partitions:
    """Ties go to fewer DVPPs, then to the partition that is found first."""
    value = bids.expected_mw
    tolerance = TOLERANCE_MW + RELATIVE_TOLERANCE * float(value.max())
    candidate = _worth_splitting_off(value, bids.failures, tolerance) if superadditive else value > 0
    partitions = unsplit(len(value))
    _split(value, candidate, tolerance, partitions.first_dvpp)
    return partitions


@kernel
def _worth_splitting_off(value: Floats, failures: Ints, tolerance: float) -> Bools:
    candidate = np.zeros(len(value), dtype=np.bool_)
    commonest, lead = 0, 0  # a majority vote, weighted by the work that a candidate causes
    for mask in range(1, len(value)):
        if value[mask] <= 0:
            continue
        work, rest, idle_member = len(value), mask, False
        while rest and not idle_member:
            smaller = mask ^ (rest & -rest)
            idle_member = (
                value[smaller] >= value[mask] - tolerance and failures[smaller] == failures[mask] >= 0
            )
            rest &= rest - 1
            work >>= 1
        if idle_member:
            continue
        candidate[mask] = True
        if failures[mask] >= 0:
            lead += work if failures[mask] == commonest else -work
            if lead < 0:
                commonest, lead = failures[mask], -lead
    for mask in range(len(value)):
        candidate[mask] &= failures[mask] != commonest
    return candidate


@kernel
def _split(value: Floats, candidate: Bools, tolerance: float, first_dvpp: Ints) -> None:
    """A knapsack: offer each candidate, in ascending order, to every coalition that contains it."""
    best = value.copy()
    count = np.ones(len(value), dtype=np.int8)
    for dvpp in range(1, len(value)):
        if not candidate[dvpp] or first_dvpp[dvpp] != dvpp:
            continue
        others = (len(value) - 1) ^ dvpp
        rest = others
        while rest:
            gain = value[dvpp] + best[rest] - best[dvpp | rest]
            if gain > tolerance or (gain >= -tolerance and count[rest] + 1 < count[dvpp | rest]):
                best[dvpp | rest] = value[dvpp] + best[rest]
                count[dvpp | rest] = count[rest] + 1
                first_dvpp[dvpp | rest] = dvpp
            rest = (rest - 1) & others


@kernel
def _totals(first_dvpp: Ints, earned: Floats) -> Floats:
    totals = np.zeros(len(earned))
    for mask in range(1, len(earned)):
        totals[mask] = earned[first_dvpp[mask]] + totals[mask ^ first_dvpp[mask]]
    return totals
