"""The file that `dvpp verify` reads. The fields that have a default are absent from files of release 1.0."""

from collections.abc import Sized
from datetime import date
from typing import Annotated, Literal, Self
from uuid import UUID

from pydantic import ConfigDict, Field, model_validator

from app.bidding.frozen import FrozenDer
from app.engine.choices import AppliedRule, Side
from app.engine.products import PRODUCTS
from app.engine.settings import ByProduct, Mix, check_products
from app.offers.terms import Outlook
from app.platform.schemas import Instant, Money, Reply
from app.registry.schemas.pools import PoolSettings

Quantity = Annotated[float, Field(ge=0, allow_inf_nan=False)]


class FileDvpp(Reply):
    members: list[int] = Field(min_length=1, description="Indexes into `ders`.")
    bid_mw: Quantity
    reliability: float
    expected_mw: float


class FileInputs(Reply):
    """What a run knew of an hour. Lists follow its `ders`, and an energy of null is no limit."""

    model_config = ConfigDict(allow_inf_nan=False)

    expected_prices_eur_per_mw: dict[str, float | None]
    outlook: Outlook | None = Field(default=None, description="The recent prices, and the spot price.")
    forecast_holding_costs_eur_per_mw: dict[str, Quantity] = Field(default={}, description="By DER index.")
    scenarios_mw: list[list[Quantity]] = Field(description="One list for each scenario.")
    scenarios_mwh: list[list[Quantity | None]]


class FileRun(FileInputs):
    settings: PoolSettings
    ders: list[FrozenDer] = Field(min_length=1)


class FileGame(Reply):
    """Lists follow the `ders` of its run."""

    model_config = ConfigDict(allow_inf_nan=False)

    side: Side = "up"
    earlier_run: FileRun | None = Field(default=None, description="If it is not played on the day's run.")
    of_several_runs: bool = Field(default=False, description="It covers bids of several runs as one.")
    played_by_version: str = "1.0.0"
    mix: Mix
    players: list[int] | None = Field(default=None, description="Indexes into `ders`. All unless given.")
    actual_mw: list[Quantity]
    actual_mwh: list[Quantity | None]
    accepted_share: ByProduct
    prices_eur_per_mw: ByProduct
    dvpps: list[FileDvpp]
    rule: AppliedRule
    payoffs_mw: list[float] = Field(description="Before the price, and before rounding.")

    @model_validator(mode="after")
    def _products_fit(self) -> Self:
        check_products(self.mix)
        if not any(self.mix.values()) or any(PRODUCTS[name].side != self.side for name in self.mix):
            raise ValueError(f"the mix needs a part above 0, and only {self.side}ward products")
        if any(
            self.accepted_share.get(name, 1) and name not in self.prices_eur_per_mw
            for name in {*self.mix, *self.accepted_share}
        ):
            raise ValueError("it lacks the price of a product that was taken")
        return self


class FileHour(FileGame, FileInputs):
    """With its first game. Its amounts cover all its games, and follow `payoffs`."""

    start: Instant
    other_games: list[FileGame] = Field(default=[], description="Such as the downward one.")
    total_eur: Money
    payoffs_eur: list[Money]
    standalone_eur: list[Money]
    holding_cost_eur: list[Money] | None = None
    standalone_cost_eur: list[Money] | None = None

    @property
    def games(self) -> list[FileGame]:
        return [self, *self.other_games]


class FilePayoff(Reply):
    """The amounts of the day's settlement."""

    der_id: UUID
    payoff_eur: Money
    sanctions_eur: Money
    standalone_eur: Money
    fee_eur: Money
    net_eur: Money
    holding_cost_eur: Money | None = None
    surplus_eur: Money | None = None
    net_surplus_eur: Money | None = None
    standalone_surplus_eur: Money | None = None
    gain_eur: Money | None = None


class DayFile(Reply):
    """A settled day with all its inputs."""

    format: Literal["dvpp-day"]
    format_version: Literal[1, 2] = Field(description="1 if every hour is one upward game of all DERs.")
    engine_version: str
    pool_id: UUID
    day: date
    version: int
    settings: PoolSettings
    ders: list[FrozenDer] = Field(min_length=1)
    other_ders: list[FrozenDer] = Field(default=[], description="That play only for an earlier run's bids.")
    total_eur: Money
    payoffs: list[FilePayoff] = Field(description="For `ders`, and then `other_ders`.")
    hours: list[FileHour] = Field(min_length=1, max_length=25)

    @model_validator(mode="after")
    def _lists_fit(self) -> Self:
        der_ids = [der.id for der in (*self.ders, *self.other_ders)]
        if [payoff.der_id for payoff in self.payoffs] != der_ids:
            raise ValueError("`payoffs` does not follow `ders`")
        for number, hour in enumerate(self.hours):
            amounts = [hour.payoffs_eur, hour.standalone_eur, hour.holding_cost_eur, hour.standalone_cost_eur]
            _check_lengths(number, [one for one in amounts if one is not None], len(der_ids))
            for game in hour.games:
                run, inputs = game.earlier_run or self, game.earlier_run or hour
                by_der: list[Sized] = [*inputs.scenarios_mw, *inputs.scenarios_mwh]
                _check_lengths(
                    number, [*by_der, game.actual_mw, game.actual_mwh, game.payoffs_mw], len(run.ders)
                )
                if {len(inputs.scenarios_mw), len(inputs.scenarios_mwh)} != {run.settings.scenarios}:
                    raise ValueError(f"hour {number} does not have {run.settings.scenarios} scenarios")
                everyone = range(len(run.ders))
                players = set(everyone if game.players is None else game.players)
                members = {member for dvpp in game.dvpps for member in dvpp.members}
                if not members <= players <= set(everyone) or not {der.id for der in run.ders} <= set(
                    der_ids
                ):
                    raise ValueError(f"hour {number} names a DER that has no place in its game")
        return self


def _check_lengths(hour: int, lists: list[Sized], ders: int) -> None:
    if any(len(values) != ders for values in lists):
        raise ValueError(f"hour {hour} has a list that does not hold one value for each DER")
