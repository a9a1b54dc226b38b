"""The stored form of the engine's arrays and results. Every float comes back exactly as it went in."""

import hashlib
import json
import zlib
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from app.engine.arrays import Floats
from app.engine.fleet import Availability
from app.engine.hour import Allocation, Dvpp, Outcome
from app.offers.offer import Offer
from app.offers.terms import Outlook
from app.platform.tables import Json

OFFERS, OUTLOOK = TypeAdapter(tuple[Offer, ...]), TypeAdapter(Outlook)
_NONE = np.zeros(0)
_NO_SHARES = Allocation("shapley", "No DER was offered.", _NONE, _NONE, 0.0, (), in_core=True, convex=True)
NO_PLAYERS = Outcome(0.0, _NO_SHARES, _NONE, _NONE, np.zeros(1))


def pack(array: Floats) -> bytes:
    """Little-endian doubles in row order, compressed with zlib."""
    return zlib.compress(np.ascontiguousarray(array, dtype="<f8").tobytes(), level=1)


def unpack(packed: bytes) -> Floats:
    return np.frombuffer(zlib.decompress(packed), dtype="<f8").astype(np.float64)


def unpack_availability(power_mw: bytes, energy_mwh: bytes, shape: tuple[int, ...]) -> Availability:
    return Availability(unpack(power_mw).reshape(shape), unpack(energy_mwh).reshape(shape))


def fingerprint(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(
            part.tobytes() if isinstance(part, np.ndarray) else json.dumps(part, sort_keys=True).encode()
        )
    return digest.hexdigest()


def dvpp_to_json(dvpp: Dvpp) -> Json:
    return {
        "members": [int(member) for member in dvpp.members],
        "bid_mw": float(dvpp.bid_mw),
        "reliability": float(dvpp.reliability),
        "expected_mw": float(dvpp.expected_mw),
    }


def dvpp_from_json(stored: Json) -> Dvpp:
    return Dvpp(tuple(stored["members"]), stored["bid_mw"], stored["reliability"], stored["expected_mw"])


def outcome_columns(outcome: Outcome) -> dict[str, Any]:
    """The columns of a `StoredOutcome`."""
    allocation = outcome.allocation
    stored = {
        "total_mw": float(outcome.total_mw),
        "standalone_mw": _listed(outcome.standalone_mw),
        "without_mw": _listed(outcome.without_mw),
        "cause_charges_mw": _listed(outcome.cause_charges_mw),
        "rule": allocation.rule,
        "reason": allocation.reason,
        "payoffs_mw": _listed(allocation.payoffs),
        "shapley_mw": _listed(allocation.shapley),
        "half_interval_mw": _listed(allocation.half_interval),
        "min_excess_mw": float(allocation.min_excess),
        "min_excess_members": [int(member) for member in allocation.min_excess_members],
        "in_core": bool(allocation.in_core),
        "convex": None if allocation.convex is None else bool(allocation.convex),
    }
    return {"outcome": stored, "values_mw": None if outcome.values_mw is None else pack(outcome.values_mw)}


def outcome_from_json(stored: Json, values_mw: bytes | None = None) -> Outcome:
    def array(name: str) -> Floats:
        return np.array(stored[name], dtype=np.float64)

    def optional(name: str) -> Floats | None:
        return None if stored[name] is None else array(name)

    allocation = Allocation(
        rule=stored["rule"],
        reason=stored["reason"],
        payoffs=array("payoffs_mw"),
        shapley=array("shapley_mw"),
        min_excess=stored["min_excess_mw"],
        min_excess_members=tuple(stored["min_excess_members"]),
        in_core=stored["in_core"],
        convex=stored["convex"],
        half_interval=optional("half_interval_mw"),
    )
    return Outcome(
        total_mw=stored["total_mw"],
        allocation=allocation,
        standalone_mw=array("standalone_mw"),
        without_mw=array("without_mw"),
        values_mw=None if values_mw is None else unpack(values_mw),
        cause_charges_mw=optional("cause_charges_mw"),
    )


def _listed(array: Floats | None) -> list[float] | None:
    return None if array is None else [float(value) for value in array]
