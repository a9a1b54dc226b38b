"""Gathers and freezes what a day's evaluation needs: actuals, acceptance and prices."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from uuid import UUID, uuid4

import numpy as np
from sqlalchemy import select, tuple_
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenDer, FrozenPool
from app.bidding.games import HourGame
from app.bidding.prices import day_prices
from app.bidding.runs import PlannedRun, load_scenarios
from app.bidding.stored import fingerprint, pack
from app.delivery.models import ActualHour
from app.engine.arrays import Bools, Floats
from app.engine.fleet import Availability
from app.fingrid.calendar import describe_spans
from app.forecasts.day_inputs import day_actuals
from app.market.obligation import obligation
from app.platform.errors import NotReady
from app.registry.day_models import PoolDay
from app.registry.models import Pool

_NAMED_AT_MOST = 20


@dataclass(frozen=True)
class GameInputs:
    game: HourGame
    actual: Availability  # of all its run's DERs, with 0 for those that are not tested
    prices_eur_per_mw: dict[str, float]  # for each product that was taken

    @property
    def fingerprint(self) -> str:
        """Prices are left out, since the games are played in MW."""
        return fingerprint(self.actual.power_mw, self.actual.energy_mwh, self.game.game.accepted_share)


@dataclass(frozen=True)
class DayInputs:
    planned: PlannedRun
    simulated: bool
    other_ders: list[FrozenDer]  # that play only for the bids of an earlier run
    games: list[GameInputs] = field(default_factory=list)  # hour by hour
    # Hours by DER id, for which 0 stands in; and those of them in which only the stored energy is missing.
    missing_actuals: dict[UUID, set[int]] = field(default_factory=lambda: defaultdict(set))
    missing_energy: dict[UUID, set[int]] = field(default_factory=lambda: defaultdict(set))
    missing_prices: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # hours by product

    @cached_property
    def roster(self) -> FrozenPool:
        return self.planned.pool.joined_by(self.other_ders)

    def describe_missing_actuals(self, assumed_zero: Mapping[str, Collection[int]]) -> list[str]:
        """Without the hours, by DER id, that staff have already counted as 0."""
        lines = []
        for der in self.roster.ders:
            if hours := self.missing_actuals.get(der.id, set()).difference(assumed_zero.get(str(der.id), ())):
                energy = hours & self.missing_energy.get(der.id, set())
                why = ", with the stored energy that an hour held downward needs" if energy else ""
                lines.append(f"actuals of {der.name} ({der.id}) for {self._spans(hours)}{why}")
        more = len(lines) - _NAMED_AT_MOST
        return lines[:_NAMED_AT_MOST] + [f"actuals of {more} more DERs"] * (more > 0)

    def describe_missing_prices(self) -> list[str]:
        return [f"prices of {name} for {self._spans(hours)}" for name, hours in self.missing_prices.items()]

    def require_complete(self, assumed_zero: Mapping[str, Collection[int]]) -> None:
        if missing := self.describe_missing_actuals(assumed_zero) + self.describe_missing_prices():
            raise NotReady(f"Missing: {'; '.join(missing)}. Post them, and evaluate again.")

    @property
    def all_missing_as_zero(self) -> dict[str, list[int]]:
        return {str(der_id): sorted(hours) for der_id, hours in self.missing_actuals.items()}

    def _spans(self, hours: Collection[int]) -> str:
        return describe_spans([self.planned.hours[hour].start for hour in sorted(hours)])


def gather_inputs(session: Session, pool: Pool, pool_day: PoolDay) -> DayInputs:
    """The day's inputs as they now stand. Raises NotReady while it is open what the pool owes the market."""
    prices = day_prices(session, pool.id, pool_day.day)
    owed = obligation(session, pool, pool_day, prices)
    games = [game for of_hour in owed.games for game in of_hour]
    earlier = {
        game.plan.run.number: game.plan.pool for game in games if game.plan.pool is not owed.planned.pool
    }
    known = owed.planned.pool.index_of
    others = {der.id: der for run in earlier.values() for der in run.ders if der.id not in known}
    inputs = DayInputs(owed.planned, owed.simulated, list(others.values()))
    posted = day_actuals(session, list(inputs.roster.index_of), pool_day.day)
    load_scenarios(session, (game.plan for game in games if game.game.sold))
    for game in games:
        hour, ders = game.plan.row.hour, game.plan.pool.ders
        columns = [inputs.roster.index_of[der.id] for der in ders]
        power_mw, energy_mwh = posted.power_mw[hour, columns], posted.energy_mwh[hour, columns]
        actual, lacking = _actuals_of(game, power_mw * _part_of_power(game, owed.games[hour]), energy_mwh)
        for index in np.flatnonzero(lacking).tolist():
            inputs.missing_actuals[ders[index].id].add(hour)
            if not np.isnan(power_mw[index]):
                inputs.missing_energy[ders[index].id].add(hour)
        for product in game.taken_products:
            if product not in prices[hour]:
                inputs.missing_prices[product].add(hour)
        taken = {product: prices[hour][product] for product in game.taken_products if product in prices[hour]}
        inputs.games.append(GameInputs(game, actual, taken))
    return inputs


def _part_of_power(game: HourGame, of_hour: Sequence[HourGame]) -> Floats:
    """Two runs that stand side by side may have sold a plant both ways. It can then give half to each."""
    opposite = [other for other in of_hour if other.side != game.side and other.plan is not game.plan]
    sold_twice = {der.id for other in opposite if other.game.sold for der in other.ders if not der.energy_mwh}
    return np.array([0.5 if der.id in sold_twice else 1.0 for der in game.plan.pool.ders])


def _actuals_of(game: HourGame, power_mw: Floats, energy_mwh: Floats) -> tuple[Availability, Bools]:
    """And the DERs that promised something in this game, but lack the actual to show it."""
    ders, players = game.plan.pool.ders, list(game.game.players)
    # The rating that was frozen holds even if it has been raised since.
    rated_mw = np.array([der.rated_power_mw for der in ders])
    capacity_mwh = np.array([der.energy_mwh or np.inf for der in ders])
    tested, promised = np.zeros((2, len(ders)), dtype=np.bool_)
    if game.game.sold:
        held = game.held(game.plan.scenarios)
        tested[players], promised[players] = True, ((held.power_mw > 0) & (held.energy_mwh > 0)).any(axis=0)
        tested[game.plan.row.without_forecast] = False
    # A store whose energy is not metered counts as full, which would fail it downward for no fault.
    unmetered = np.isnan(energy_mwh) & np.isfinite(capacity_mwh) & (game.side == "down")
    known = tested & ~np.isnan(power_mw) & ~unmetered
    actual = Availability(
        np.where(known, np.minimum(power_mw, rated_mw), 0.0),
        np.where(known, np.fmin(energy_mwh, capacity_mwh), capacity_mwh),
    )
    return actual, promised & ~known


def freeze_inputs(session: Session, inputs: DayInputs, game_ids: Sequence[UUID]) -> list[UUID]:
    """The id of each game's `ActualHour`. Games that are frozen with the same inputs keep their row."""
    rows = [
        {
            "id": uuid4(),
            "game_id": game_id,
            "fingerprint": each.fingerprint,
            "power_mw": pack(each.actual.power_mw),
            "energy_mwh": pack(each.actual.energy_mwh),
            "accepted_share": each.game.game.accepted_share,
        }
        for each, game_id in zip(inputs.games, game_ids, strict=True)
    ]
    session.execute(insert(ActualHour).values(rows).on_conflict_do_nothing())
    wanted = tuple_(ActualHour.game_id, ActualHour.fingerprint).in_(
        [(row["game_id"], row["fingerprint"]) for row in rows]
    )
    ids = dict(session.execute(select(ActualHour.game_id, ActualHour.id).where(wanted)).all())
    return [ids[game_id] for game_id in game_ids]
