"""The model's named choices. Free of heavy imports, so that schemas and commands can use them."""

from typing import Any, Literal

from app.engine.errors import EngineError

Kind = Literal["pv", "wind", "battery", "hydro", "load", "other"]
Role = Literal["lpf", "bpf", "hpf"]
PenaltyBasis = Literal["whole_bid", "shortfall"]
Controller = Literal["adaptive", "fixed_filters"]
AllocationRule = Literal["auto", "shapley", "nucleolus"]
GameRule = Literal["auto", "shapley", "nucleolus", "prenucleolus"]
AppliedRule = Literal["shapley", "nucleolus", "prenucleolus", "stabilised_shapley"]
LossSharing = Literal["by_game", "by_cause"]
Rules = Literal["paper", "fingrid"]
PriorErrors = Literal["realistic", "paper"]
Side = Literal["up", "down"]
HoldingCost = float | Literal["spot"]  # € to hold 1 MW for an hour

MAX_EXACT_DERS = 20
MAX_TABLE_DERS = 12
MAX_FIXED_FILTER_DERS = 8

# PV, wind and battery are the paper's. The others are typical values, for an owner to replace.
DEFAULT_TIME_CONSTANT_S: dict[Kind, float] = {
    "pv": 1.5,
    "wind": 2.0,
    "battery": 0.1,
    "hydro": 8.0,
    "load": 0.5,
    "other": 2.0,
}

SIDES: tuple[Side, ...] = ("up", "down")
MAX_PRICE_EUR_PER_MW = 100_000


def check_choice(what: str, given: object, choices: Any) -> None:
    """Refuse a name that is not among those of a `Literal`."""
    if given not in choices.__args__:
        raise EngineError(f"There is no {what} {given!r}. Choose from: {', '.join(choices.__args__)}.")


def default_holding_cost(kind: Kind) -> HoldingCost:
    """Wind and PV hold reserve by giving up sales of energy."""
    return "spot" if kind in ("pv", "wind") else 0.0


def default_sides(kind: Kind) -> tuple[Side, ...]:
    return ("up",) if kind in ("load", "other") else SIDES
