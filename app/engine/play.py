"""Play an hour: the pool's bids, the forecast game, and the realized game.

The games take the DERs sorted by their data, so no tie depends on a name or on who registered first.
"""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from app.engine.absentees import absentee_charges_mw
from app.engine.arrays import Floats, Ints
from app.engine.by_cause import assign_blame
from app.engine.capability import TOLERANCE_MW, needed_mw
from app.engine.choices import MAX_EXACT_DERS, MAX_TABLE_DERS, SIDES
from app.engine.coalitions import subset_sums
from app.engine.delivery import deliver_all, dvpp_capability_mw
from app.engine.errors import EngineError
from app.engine.exact import ExactGame, ExactGames
from app.engine.fleet import Availability
from app.engine.hour import Allocation, Delivery, Dvpp, Evaluation, Hour, Outcome
from app.engine.partition import Partitions
from app.engine.validation import check_actual, check_hour

if TYPE_CHECKING:
    from app.engine.estimates.games import EstimatedGame, EstimatedGames

Game: TypeAlias = "ExactGame | EstimatedGame"

_BY_CAUSE = (
    "The DERs that fell below their scenario bear the loss that this caused, "
    "and the rest is shared as if they had met it. "
)
_ABSENTEES = (
    "A DER that delivered less than half of what it added to the bid is paid for no more than it delivered, "
    "and bears the harm of the higher bid. "
)


class PlayedHour:
    """The steps of one hour, sharing the work on the coalitions' bids."""

    def __init__(self, hour: Hour) -> None:
        check_hour(hour)
        self.hour = hour
        self._order = _sorted_ders(hour)
        ordered = hour.of(self._order.tolist())
        self._games: ExactGames | EstimatedGames
        if hour.estimated:
            from app.engine.estimates import games

            self._games = games.EstimatedGames(ordered)
        else:
            self._games = ExactGames(ordered)

    @cached_property
    def dvpps(self) -> tuple[Dvpp, ...]:
        """The DVPPs of the pool's best partition that bid anything."""
        dvpps = []
        for places, bid_mw, expected_mw in self._games.plan():
            if bid_mw > 0:
                members = _ders_at(self._order, places)
                supported = dvpp_capability_mw(self.hour, members, self.hour.scenarios) >= needed_mw(bid_mw)
                dvpps.append(Dvpp.of(members, bid_mw, self.hour.probabilities[supported], expected_mw))
        return tuple(sorted(dvpps, key=lambda dvpp: dvpp.members))

    @property
    def first_dvpps(self) -> Ints:
        """The best partitions of an exact game, to set on another `PlayedHour` of the same hour."""
        assert isinstance(self._games, ExactGames)
        return self._games.partitions.first_dvpp

    @first_dvpps.setter
    def first_dvpps(self, known: Ints) -> None:
        assert isinstance(self._games, ExactGames)
        self._games.partitions = Partitions(known)

    def forecast(self) -> Outcome:
        game = self._games.forecast()
        total_mw = math.fsum(dvpp.expected_mw for dvpp in self.dvpps)
        return _outcome(game, self._order, total_mw, self._allocate(game, self._order))

    def evaluate(
        self,
        actual: Availability,
        accepted_share: Mapping[str, float],
        submitted: Sequence[Dvpp] | None = None,
    ) -> Evaluation:
        """The realized game. The pool is held to the submitted bids, which are its own unless given."""
        deliveries = self._deliver(actual, accepted_share, submitted)
        total_mw = math.fsum(delivery.reward_mw for delivery in deliveries)
        game, order = self._realized(actual, accepted_share, deliveries)
        raised, charges_mw = self._blame(actual, accepted_share, deliveries)
        reason = ""
        if charges_mw is None or not charges_mw.any():
            allocation = self._allocate(game, order)
        else:
            mended = self._deliver(raised, accepted_share, submitted)
            allocation, reason = self._allocate(*self._realized(raised, accepted_share, mended)), _BY_CAUSE
        if charges_mw is not None and not self.hour.release_1_0:
            charged = allocation.payoffs - charges_mw, charges_mw
            moved_mw = absentee_charges_mw(self.hour, actual, accepted_share, deliveries, *charged)
            charges_mw, reason = charges_mw + moved_mw, reason + _ABSENTEES * bool(moved_mw.any())
        if charges_mw is not None and reason:
            payoffs_mw = allocation.payoffs - charges_mw
            excess_mw, places, in_core = game.stability(payoffs_mw[order])
            allocation = replace(
                allocation,
                reason=reason + allocation.reason,
                payoffs=payoffs_mw,
                shapley=allocation.shapley - charges_mw,
                min_excess=excess_mw,
                min_excess_members=_ders_at(order, places),
                in_core=in_core,
            )
        outcome = _outcome(game, order, total_mw, allocation)
        return Evaluation(deliveries, replace(outcome, cause_charges_mw=charges_mw))

    def forecast_values_mw(self) -> Floats:
        """v_F by bitmask, for up to MAX_EXACT_DERS."""
        return _table_mw(self._games.forecast(), self._order)

    def allocated_values_mw(
        self,
        actual: Availability,
        accepted_share: Mapping[str, float],
        submitted: Sequence[Dvpp] | None = None,
    ) -> Floats:
        """The game that `evaluate` allocates, by bitmask, for up to MAX_EXACT_DERS.

        It is v_R, but under `by_cause` the raised game, whose solution is the payoffs plus the charges.
        """
        raised, _ = self._blame(actual, accepted_share, self._deliver(actual, accepted_share, submitted))
        deliveries = self._deliver(raised, accepted_share, submitted)
        return _table_mw(*self._realized(raised, accepted_share, deliveries))

    def _deliver(
        self, actual: Availability, accepted_share: Mapping[str, float], submitted: Sequence[Dvpp] | None
    ) -> tuple[Delivery, ...]:
        dvpps = self.dvpps if submitted is None else submitted
        check_actual(self.hour, actual, accepted_share, dvpps)
        return deliver_all(self.hour, dvpps, actual, accepted_share)

    def _blame(
        self, actual: Availability, accepted_share: Mapping[str, float], deliveries: Sequence[Delivery]
    ) -> tuple[Availability, Floats | None]:
        if self.hour.loss_sharing == "by_game":
            return actual, None
        blame = assign_blame(self.hour, actual, accepted_share, deliveries)
        return blame.raised, blame.charges_mw

    def _realized(
        self, actual: Availability, accepted_share: Mapping[str, float], deliveries: Sequence[Delivery]
    ) -> tuple[Game, Ints]:
        # DERs with one forecast can swap places freely. Sorting them by their actuals keeps twins together.
        order = _sorted_ders(self.hour, actual)
        if not deliveries or not self.hour.market.weights(accepted_share):
            return self._games.worthless(), order
        total_mw = math.fsum(delivery.reward_mw for delivery in deliveries)
        return self._games.realized(actual.of(order), accepted_share, total_mw), order

    def _allocate(self, game: Game, order: Ints) -> Allocation:
        allocation, place = game.allocate(self.hour.allocation_rule), np.argsort(order)
        return replace(
            allocation,
            payoffs=allocation.payoffs[place],
            shapley=allocation.shapley[place],
            min_excess_members=_ders_at(order, allocation.min_excess_members),
            half_interval=None if allocation.half_interval is None else allocation.half_interval[place],
        )


class RecentlyPlayed:
    """Stands in for `PlayedHour`, so that the work done to plan an hour's bids serves its games too.

    It tells apart only the parts and mixes of one pool's hour.
    """

    def __init__(self) -> None:
        self._played: deque[tuple[object, PlayedHour]] = deque(maxlen=len(SIDES))

    def __call__(self, hour: Hour) -> PlayedHour:
        key = (
            hour.market.offered_weights,
            hour.units,
            *(part.tobytes() for part in vars(hour.scenarios).values()),
        )
        played = next((played for known, played in self._played if known == key), None)
        if played is None:
            self._played.append((key, played := PlayedHour(hour)))
        return played


def plan_bids(hour: Hour) -> tuple[Dvpp, ...]:
    return PlayedHour(hour).dvpps


def forecast_outcome(hour: Hour) -> Outcome:
    return PlayedHour(hour).forecast()


def evaluate(
    hour: Hour, actual: Availability, accepted_share: Mapping[str, float], submitted: Sequence[Dvpp]
) -> Evaluation:
    return PlayedHour(hour).evaluate(actual, accepted_share, submitted)


def choose_mix(
    hour: Hour, mixes: Sequence[Mapping[str, int]], expected_prices_eur_per_mw: Mapping[str, float]
) -> Hour:
    """The hour with the mix of highest v_F(N) in euros. Ties go to the earlier mix."""
    options = [replace(hour, market=replace(hour.market, mix=mix)) for mix in mixes]
    if len(options) == 1:
        return options[0]
    best, best_eur = options[0], 0.0
    for option in options:
        price = option.market.price_eur_per_mw(expected_prices_eur_per_mw)
        value_mw = math.fsum(dvpp.expected_mw for dvpp in plan_bids(option)) if price > 0 else 0.0
        if (value_mw - TOLERANCE_MW) * price > best_eur:
            best, best_eur = option, value_mw * price
    return best


def _sorted_ders(hour: Hour, actual: Availability | None = None) -> Ints:
    """The DER at each place: the smallest first, and DERs with the same data side by side."""
    power_mw, energy_mwh = hour.scenarios.power_mw, hour.scenarios.energy_mwh
    fixed = np.array([(unit.time_constant_s, unit.firm_share) for unit in hour.units]).T
    roles = np.unique([unit.role or "" for unit in hour.units], return_inverse=True)[1]
    keys = [power_mw.max(axis=0), *power_mw, *energy_mwh, *fixed, roles]
    if actual is not None:
        keys += [actual.power_mw, actual.energy_mwh]
    return np.lexsort(keys[::-1])


def _ders_at(order: Ints, places: Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted(order[list(places)].tolist()))


def _table_mw(game: Game, order: Ints) -> Floats:
    if len(order) > MAX_EXACT_DERS:
        raise EngineError(f"A table of all coalitions takes at most {MAX_EXACT_DERS} DERs.")
    return game.table_mw()[subset_sums(1 << np.argsort(order))]


def _outcome(game: Game, order: Ints, total_mw: float, allocation: Allocation) -> Outcome:
    place = np.argsort(order)
    values_mw = _table_mw(game, order) if len(order) <= MAX_TABLE_DERS else None
    return Outcome(total_mw, allocation, game.standalone_mw()[place], game.without_mw()[place], values_mw)
