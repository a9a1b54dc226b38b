"""The JSON forms of a solved hour and an allocated game. A field that does not apply is left out."""

from pydantic import BaseModel, Field

from app.engine.choices import AppliedRule

ByName = dict[str, float]


class SolvedResponse(BaseModel):
    """The closed-loop response to a full activation, at actual availability.

    It is physics only: it can pass where the DVPP is short of the firm power that it may sell.
    """

    passed: bool
    margin_mw: float = Field(description="The least distance above the requirement less its 1% tolerance.")
    time_s: list[float]
    total_mw: list[float]
    required_mw: list[float]
    by_der_mw: dict[str, list[float]]


class SolvedDvpp(BaseModel):
    members: list[str]
    bid_mw: float
    quantities_mw: ByName = Field(description="By product.")
    reliability: float = Field(description="The probability of the scenarios that support the bid.")
    capability_mw: float | None = Field(default=None, description="At actual availability.")
    passed: bool | None = Field(default=None, description="The test h, on which the DVPP is paid.")
    reason: str | None = Field(default=None, examples=["2.1 MW short at 1 s"])
    response: SolvedResponse | None = None


class SolvedRule(BaseModel):
    rule: AppliedRule
    reason: str
    convex: bool | None = Field(default=None, description="Left out where the game is estimated.")
    in_core: bool
    min_excess_members: list[str] = Field(description="The least satisfied coalition.")
    total_cents: int
    payoffs_cents: dict[str, int] = Field(description="They add up to `total_cents` exactly.")


class SolvedOutcome(SolvedRule):
    price_eur_per_mw: float
    total_eur: float
    payoffs_eur: ByName
    standalone_eur: ByName
    shapley_eur: ByName
    half_interval_eur: ByName | None = Field(default=None, description="95%, of a sampled Shapley value.")
    cause_charges_eur: ByName | None = Field(
        default=None, description="Under `by_cause`. Already taken out of the payoffs."
    )
    min_excess_eur: float
    values_eur: list[float] | None = Field(
        default=None, description="For the players' bitmasks 1 to 2^n − 1. Left out above 12 DERs."
    )


class SolvedStep(BaseModel):
    price_eur_per_mw: float
    members: list[str] = Field(description="All DERs that ask no more than its price.")
    bid_mw: float = Field(description="With the cheaper steps.")


class SolvedBid(BaseModel):
    step: int = Field(description="Its place in `steps`, from 0.")
    product: str
    quantity_mw: float
    price_eur_per_mw: float
    paired_with: str | None = Field(
        default=None, description="In a combination bid, the other part's product."
    )
    taken_mw: float


class SolvedOffer(BaseModel):
    asks_eur_per_mw: ByName
    left_out: dict[str, str] = Field(description="The DERs that are not offered on this side, and why.")
    steps: list[SolvedStep]
    bids: list[SolvedBid]


class SolvedTotal(BaseModel):
    """The realized games of both sides. A DER whose holding cost is not known is left out of the last two."""

    total_cents: int
    payoffs_cents: dict[str, int]
    holding_costs_cents: dict[str, int]
    surpluses_cents: dict[str, int]


class SolvedSide(BaseModel):
    estimated: bool
    mix: dict[str, int]
    offer: SolvedOffer | None = Field(
        default=None, description="Left out where all are offered upward alike."
    )
    players: list[str] | None = Field(default=None, description="With `offer`: the DERs that hold reserve.")
    dvpps: list[SolvedDvpp]
    forecast: SolvedOutcome
    realized: SolvedOutcome | None = Field(default=None, description="Left out without actuals.")


class SolvedHour(SolvedSide):
    """The upward side, with the downward one inside it."""

    down: SolvedSide | None = Field(default=None, description="Left out unless the pool sells FCR-D down.")
    total: SolvedTotal | None = Field(
        default=None, description="With actuals, and an offer or a holding cost."
    )


class SolvedGame(SolvedRule):
    payoffs: ByName
    shapley: ByName
    min_excess: float
