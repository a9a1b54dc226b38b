"""Payoffs of the forecast game under `shortfall` that are stable by construction, in one pass.

Without lots and minimums, a best bid earns the mean capability over the worst 1/(1 + q) of the scenarios.
That is a linear program in the DERs' terms, and its dual prices pay each DER its mean term, in the limit that
binds, over the pool's worst scenarios. No coalition can earn more than these prices pay it.
Lots and minimums only lower a value, so no excess is below minus what they cost the whole pool.
"""

import numpy as np

from app.engine.arrays import Floats
from app.engine.capability import needed_mw
from app.engine.estimates.restricted import RestrictedGame


def at_dual_prices_mw(game: RestrictedGame) -> Floats:
    """Limits that bind together, and scenarios that are as bad as each other, share their weight evenly."""
    limits_mw = game.terms_mw.sum(axis=2)
    capability_mw = limits_mw.min(axis=0)
    binding = needed_mw(limits_mw) <= capability_mw
    chance, tail = game.probabilities, 1 / (1 + game.market.penalty_factor)
    order = np.argsort(capability_mw, kind="stable")
    edge_mw = capability_mw[order[np.searchsorted(np.cumsum(chance[order]), tail * (1 - 1e-9))]]
    worse = capability_mw < needed_mw(edge_mw)
    on_edge = ~worse & (needed_mw(capability_mw) <= edge_mw)
    weights = chance * (worse + on_edge * (tail - chance[worse].sum()) / chance[on_edge].sum()) / tail
    prices = binding * weights / binding.sum(axis=0)
    return game.on_floors_mw((prices[:, :, None] * game.terms_mw).sum(axis=(0, 1)))
