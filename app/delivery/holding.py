"""What the members of a DVPP must hold: the least, and enough to be paid as forecast."""

from dataclasses import replace

import numpy as np

from app.bidding.games import HourGame
from app.engine.arrays import Floats, Ints
from app.engine.bids import Bidder
from app.engine.by_cause import promised_by
from app.engine.capability import limit_terms_mw, needed_mw, without_slack_limits
from app.engine.choices import MAX_TABLE_DERS
from app.engine.coalitions import subset_sums
from app.engine.delivery import dvpp_capability_mw
from app.engine.fleet import Availability
from app.engine.hour import Dvpp, Hour


def least_held(game: HourGame, dvpp: Dvpp) -> Availability:
    """Each player's part in the weakest scenario that supports the bid, raised to cover all that was sold."""
    held = promised_by(game.hour, dvpp)
    reach_mw = float(dvpp_capability_mw(game.hour, dvpp.members, held, game.game.accepted_share))
    factor = dvpp.bid_mw / reach_mw if 0 < reach_mw < needed_mw(dvpp.bid_mw) else 1.0
    return Availability(held.power_mw * factor, held.energy_mwh * factor)


def as_only_scenario(hour: Hour, held: Availability) -> Hour:
    only = Availability(held.power_mw[None], held.energy_mwh[None])
    return replace(hour, scenarios=only, probabilities=np.ones(1))


def held_for_full_pay_mw(game: HourGame, least: Availability) -> Floats:
    """A payoff also follows the bids that smaller groups would have made, and those may need more.

    So each player holds what its own bid needs, and beyond that the same rank among its own scenarios: the
    lowest at which every group's bid passes. Above 12 players, no other groups are tried.
    """
    hour, share = game.hour, game.game.accepted_share
    terms_mw = without_slack_limits(limit_terms_mw(hour.market, hour.units, hour.scenarios))
    bidder, ranked_mw = Bidder(hour.market, hour.probabilities), np.sort(hour.scenarios.power_mw, axis=0)
    energy_mwh = np.maximum(least.energy_mwh, np.median(hour.scenarios.energy_mwh, axis=0))
    levels_mw = np.maximum(ranked_mw, least.power_mw)
    levels = Availability(levels_mw, np.broadcast_to(energy_mwh, levels_mw.shape))
    reach_mw = without_slack_limits(limit_terms_mw(hour.market, hour.units, levels, share))
    ranks = _first_passing(reach_mw.min(axis=0), bidder.best(terms_mw.min(axis=0)).bid_mw)
    own_mw = np.take_along_axis(levels_mw, ranks[None], axis=0)[0]
    if len(hour.units) > MAX_TABLE_DERS:
        return np.asarray(own_mw)
    levels = replace(levels, power_mw=np.maximum(levels_mw, own_mw))
    reach_mw = without_slack_limits(limit_terms_mw(hour.market, hour.units, levels, share))
    bids_mw = bidder.best(subset_sums(terms_mw).min(axis=0)).bid_mw
    return np.asarray(levels.power_mw[_first_passing(subset_sums(reach_mw).min(axis=0), bids_mw).max()])


def _first_passing(reach_mw: Floats, bids_mw: Floats) -> Ints:
    """For capabilities by (rank, group): each group's lowest rank that passes, or else the highest."""
    passing = reach_mw >= needed_mw(bids_mw)
    return np.where(passing.any(axis=0), passing.argmax(axis=0), len(passing) - 1)
