"""The games of an hour: who plays on which side, for which bids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from uuid import UUID, uuid4

from sqlalchemy import insert, select
from sqlalchemy.orm import Session

from app.bidding.frozen import FrozenDer, FrozenPool
from app.bidding.models import BidHour, BidRun, GameRow, PlannedHour
from app.bidding.runs import HourPlan, PlannedRun
from app.bidding.stored import dvpp_from_json, dvpp_to_json
from app.engine.choices import Side
from app.engine.fleet import Availability
from app.engine.hour import Dvpp, Hour
from app.engine.market import Market
from app.offers.clearing import Game
from app.offers.offer import Offer
from app.offers.sides import held_by, hour_of


@dataclass(frozen=True, eq=False)
class HourGame:
    plan: HourPlan
    offer: Offer  # with the game's mix
    game: Game

    @classmethod
    def of(cls, plan: HourPlan, row: GameRow, accepted_share: Mapping[str, float]) -> "HourGame":
        offer = plan.offer(row.side)
        game = Game(row.step, tuple(row.players), tuple(map(dvpp_from_json, row.dvpps)), dict(accepted_share))
        return cls(plan, offer if offer.mix == row.mix else replace(offer, mix=row.mix), game)

    @property
    def side(self) -> Side:
        return self.offer.side

    @cached_property
    def market(self) -> Market:
        return self.plan.market(self.offer)

    @property
    def taken_products(self) -> list[str]:
        return [product for product, share in self.game.accepted_share.items() if share > 0]

    @property
    def ders(self) -> list[FrozenDer]:
        """The players."""
        return [self.plan.pool.ders[player] for player in self.game.players]

    @cached_property
    def place_of(self) -> dict[UUID, int]:
        """Among the players, by DER id."""
        return {der.id: place for place, der in enumerate(self.ders)}

    @cached_property
    def hour(self) -> Hour:
        """What the players play."""
        return hour_of(self.plan.engine_hour(), self.offer, self.game.players)

    @property
    def identity(self) -> tuple[object, ...]:
        """All that its forecast and its bids depend on."""
        return _identity(self.plan.row.id, self.offer.mix, self.game.players, self.game.dvpps)

    def held(self, of_pool: Availability) -> Availability:
        """The players' part of it, as their side sees it."""
        return held_by(self.offer, self.game.players, of_pool)

    def dvpp_of(self, place: int) -> Dvpp | None:
        return next((dvpp for dvpp in self.game.dvpps if place in dvpp.members), None)

    def sold_mw(self, dvpp: Dvpp) -> dict[str, float]:
        """By product."""
        weights = self.market.weights(self.game.accepted_share)
        return {product: round(weight * dvpp.bid_mw, 9) for product, weight in weights.items()}


def idle_game(plan: HourPlan, side: Side = "up") -> HourGame:
    """The game of a side that sold nothing. Where nothing was offered either, nobody plays it."""
    offer = plan.offer(side)
    game = Game.unsold(offer)
    return HourGame(plan, offer, game if offer.steps else replace(game, players=()))


def step_games(planned: PlannedRun) -> list[HourGame]:
    """A game for each step that the auction may make the highest."""
    return [
        HourGame(plan, offer, Game.of(offer, step, {}))
        for plan in planned.hours
        for offer in plan.offers
        for step in range(len(offer.steps))
    ]


def find_games(session: Session, games: Sequence[HourGame]) -> list[UUID | None]:
    """The id under which each is stored."""
    query = select(GameRow).where(GameRow.bid_hour_id.in_({game.plan.row.id for game in games}))
    ids = {
        _identity(row.bid_hour_id, row.mix, row.players, list(map(dvpp_from_json, row.dvpps))): row.id
        for row in session.scalars(query)
    }
    return [ids.get(game.identity) for game in games]


def freeze_games(session: Session, games: Sequence[HourGame]) -> list[UUID]:
    """The same, after storing those that are new. The day must be locked."""
    found = find_games(session, games)
    ids = [known or uuid4() for known in found]
    rows = [
        {
            "id": game_id,
            "bid_hour_id": game.plan.row.id,
            "side": game.side,
            "step": game.game.step,
            "mix": game.offer.mix,
            "players": list(game.game.players),
            "dvpps": list(map(dvpp_to_json, game.game.dvpps)),
        }
        for game, game_id, known in zip(games, ids, found, strict=True)
        if known is None
    ]
    if rows:
        session.execute(insert(GameRow), rows)
    return ids


def load_game(session: Session, game_id: UUID, accepted_share: Mapping[str, float]) -> HourGame:
    row, hour, planned, run = session.execute(
        select(GameRow, BidHour, PlannedHour, BidRun)
        .join(PlannedHour, PlannedHour.id == GameRow.bid_hour_id)
        .join(BidHour, BidHour.id == PlannedHour.id)
        .join(BidRun, BidRun.id == BidHour.run_id)
        .where(GameRow.id == game_id)
    ).one()
    return HourGame.of(HourPlan(run, FrozenPool.of(run), hour, planned), row, accepted_share)


def _identity(
    bid_hour_id: UUID, mix: Mapping[str, int], players: Sequence[int], dvpps: Sequence[Dvpp]
) -> tuple[object, ...]:
    return (
        bid_hour_id,
        frozenset(mix.items()),
        tuple(players),
        tuple((one.members, one.bid_mw) for one in dvpps),
    )
