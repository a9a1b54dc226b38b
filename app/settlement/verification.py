"""Recomputes an exported day without a database, and checks each nucleolus by another route."""

from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from app.bidding.frozen import FrozenPool
from app.bidding.runs import outlook_of_expected
from app.bidding.stored import NO_PLAYERS
from app.engine.arrays import Floats
from app.engine.fleet import Availability
from app.engine.hour import Dvpp, Hour, Outcome
from app.engine.kohlberg import check_nucleolus
from app.engine.play import PlayedHour, RecentlyPlayed
from app.fingrid.calendar import day_hours
from app.offers.clearing import Game
from app.offers.earnings import over_pool
from app.offers.offer import Offer
from app.offers.plan import plan_offers
from app.offers.sides import held_by, hour_of
from app.platform.schemas import euros
from app.settlement.hour_money import Cents, day_amounts, game_cents
from app.settlement.schemas.proof import DayFile, FileGame, FileHour, FileInputs

_TOLERANCE_MW = 1e-6
_AMOUNT_NAMES = ("payoff", "stand-alone value", "holding cost", "stand-alone cost")


@dataclass(frozen=True)
class Verdict:
    faults: list[str]
    nucleoli_checked: int
    games_of_several_runs: int  # whose bids no one run planned, so that they are taken as the file has them


@dataclass(frozen=True)
class _Planned:
    pool: FrozenPool
    hour: Hour
    offers: tuple[Offer, ...]
    play: RecentlyPlayed


def verify_day(file: DayFile) -> Verdict:
    pool = FrozenPool(file.settings, file.ders)
    roster = pool.joined_by(file.other_ders)
    faults = list(_check_sums(file, roster))
    for hour in file.hours:
        faults += [f"{hour.start:%Y-%m-%dT%H:%MZ}: {fault}" for fault in _check_hour(pool, roster, hour)]
    games = [game for hour in file.hours for game in hour.games]
    return Verdict(faults, sum(map(_claims_nucleolus, games)), sum(game.of_several_runs for game in games))


def _check_sums(file: DayFile, roster: FrozenPool) -> Iterator[str]:
    if [hour.start for hour in file.hours] != day_hours(file.day):
        yield f"The hours are not those of {file.day}."
    yield from _compare(
        "The day's total", file.total_eur, euros(sum(_cents(hour.total_eur) for hour in file.hours))
    )
    amounts = day_amounts(roster, list(map(_stated_cents, file.hours)))
    for der, stated, summed in zip(roster.ders, file.payoffs, amounts, strict=True):
        for name, amount_eur in summed.in_euros().items():
            if (stated_eur := getattr(stated, name)) is not None:
                yield from _compare(f"The day's {name} of {der.name}", stated_eur, amount_eur)


def _check_hour(pool: FrozenPool, roster: FrozenPool, stated: FileHour) -> Iterator[str]:
    newest, parts = _plan(pool, stated, stated), []
    for game in stated.games:
        run = game.earlier_run
        planned = _plan(FrozenPool(run.settings, run.ders), stated, run) if run else newest
        if offer := next((offer for offer in planned.offers if offer.side == game.side), None):
            parts.append((yield from _check_game(roster, planned, offer, game)))
        else:
            yield f"The pool's settings sell nothing {game.side}ward."
            return
    computed = Cents.total(parts)
    yield from _compare("The total", stated.total_eur, euros(sum(computed.payoff_cents)))
    for name, in_file, due in zip(_AMOUNT_NAMES, _stated_cents(stated), computed, strict=True):
        for der, stated_cents, due_cents in zip(roster.ders, in_file, due, strict=True):
            yield from _compare(f"The {name} of {der.name}", euros(stated_cents), euros(due_cents))


def _plan(pool: FrozenPool, of_hour: FileHour, inputs: FileInputs) -> _Planned:
    scenarios = Availability(np.array(inputs.scenarios_mw), _unlimited_where_null(inputs.scenarios_mwh))
    hour, terms = pool.hour(of_hour.start, scenarios), pool.terms(inputs.forecast_holding_costs_eur_per_mw)
    outlook = inputs.outlook or outlook_of_expected(inputs.expected_prices_eur_per_mw)
    hour, play = replace(hour, release_1_0=_is_of_release_1_0(of_hour)), RecentlyPlayed()
    return _Planned(pool, hour, plan_offers(hour, pool.settings.market, terms, outlook, play), play)


def _check_game(
    roster: FrozenPool, planned: _Planned, offer: Offer, stated: FileGame
) -> Generator[str, None, Cents]:
    count = len(planned.pool.ders)
    players = tuple(range(count) if stated.players is None else sorted(set(stated.players)))
    dvpps = [Dvpp(tuple(one.members), one.bid_mw, one.reliability, one.expected_mw) for one in stated.dvpps]
    mix = dict(planned.pool.settings.market.to_market(stated.mix).mix)
    if not stated.of_several_runs:
        if mix != offer.mix:
            yield "The mix is not the one that the pool's settings give."
        if not _is_offered(offer, players, dvpps):
            yield "The bids are not the best ones for the scenarios."
    offer = replace(offer, mix=mix)
    game = Game(0, players, tuple(dvpp.within(players) for dvpp in dvpps), stated.accepted_share)
    actual = Availability(np.array(stated.actual_mw), _unlimited_where_null(stated.actual_mwh))
    hour, outcome = hour_of(planned.hour, offer, players), NO_PLAYERS
    if players:
        outcome = yield from _check_shares(planned.play(hour), game, held_by(offer, players, actual), stated)
    if _differ(over_pool(players, outcome.allocation.payoffs.tolist(), count, 0.0), stated.payoffs_mw):
        yield "The payoffs before rounding are not those of the game."
    price = hour.market.price_eur_per_mw(defaultdict(float, stated.prices_eur_per_mw), stated.accepted_share)
    return game_cents(roster, planned.pool.ders, offer, game, outcome, price, actual)


def _is_offered(offer: Offer, players: tuple[int, ...], dvpps: Sequence[Dvpp]) -> bool:
    """Whether they are a whole step, or some of its DVPPs with no other players."""
    members = tuple(sorted(member for dvpp in dvpps for member in dvpp.members))
    for step in offer.steps:
        best = [dvpp for dvpp in step.dvpps if players == step.members or set(dvpp.members) <= set(players)]
        same_groups = players in (step.members, members) and [d.members for d in best] == [
            d.members for d in dvpps
        ]
        if players and same_groups and not _differ([d.bid_mw for d in best], [d.bid_mw for d in dvpps]):
            return True
    return not players and not offer.steps


def _check_shares(
    played: PlayedHour, game: Game, held: Availability, stated: FileGame
) -> Generator[str, None, Outcome]:
    outcome = played.evaluate(held, game.accepted_share, game.dvpps).realized
    yield from _compare("The rule", stated.rule, outcome.allocation.rule)
    if _claims_nucleolus(stated) and not played.hour.estimated:
        charges_mw = 0 if outcome.cause_charges_mw is None else outcome.cause_charges_mw
        result = check_nucleolus(
            played.allocated_values_mw(held, game.accepted_share, game.dvpps),
            np.array(stated.payoffs_mw)[list(game.players)] + charges_mw,
            individually_rational=stated.rule == "nucleolus",
        )
        if not result.passed:
            yield f"Kohlberg's criterion fails. {result.reason}"
    return outcome


def _stated_cents(hour: FileHour) -> Cents:
    amounts = hour.payoffs_eur, hour.standalone_eur, hour.holding_cost_eur, hour.standalone_cost_eur
    return Cents(*(list(map(_cents, each or ["0"] * len(hour.payoffs_eur))) for each in amounts))


def _is_of_release_1_0(hour: FileHour) -> bool:
    """That release had no hour of several games."""
    return not hour.other_games and hour.played_by_version.startswith("1.0.")


def _claims_nucleolus(game: FileGame) -> bool:
    return game.rule in ("nucleolus", "prenucleolus")


def _compare(what: str, stated: str, computed: str) -> Iterator[str]:
    if stated != computed:
        yield f"{what} is {stated} in the file, and should be {computed}."


def _differ(computed_mw: Sequence[float], stated_mw: Sequence[float]) -> bool:
    return not np.allclose(computed_mw, stated_mw, rtol=1e-9, atol=_TOLERANCE_MW)


def _cents(amount_eur: str) -> int:
    return int(Decimal(amount_eur) * 100)


def _unlimited_where_null(energy_mwh: Sequence[object]) -> Floats:
    return np.nan_to_num(np.array(energy_mwh, dtype=np.float64), nan=np.inf)
