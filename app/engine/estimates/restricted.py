"""A game too large for a table: a coalition is one DVPP or its members alone, and is valued on demand."""

from functools import cached_property

import numpy as np

from app.engine.allocation import ROUNDING
from app.engine.arrays import Bools, Floats, Ints
from app.engine.bids import Bidder, reward_mw
from app.engine.coalitions import exactly_summable
from app.engine.estimates.walks import Terms, lay_out, values_near
from app.engine.market import Market


class RestrictedGame:
    """The forecast game; or, with the actual limits' terms and the pool's earnings, the realized one."""

    def __init__(
        self,
        market: Market,
        probabilities: Floats,
        terms_mw: Floats,  # (limits, scenarios, DERs)
        actual_terms_mw: Floats | None = None,  # (limits, DERs)
        earned_mw: float | None = None,
    ) -> None:
        self.market, self.probabilities, self.terms_mw = market, probabilities, terms_mw
        self._actual_terms_mw, self._earned_mw = actual_terms_mw, earned_mw
        self._bidder = Bidder(market, probabilities)
        self.players = terms_mw.shape[2]
        self.alone = self._bidder.best(terms_mw.min(axis=0))
        self.together = self._bidder.best(terms_mw.sum(axis=2, keepdims=True).min(axis=0))

    @cached_property
    def terms(self) -> Terms:
        expected_mw = exactly_summable(self.alone.expected_mw)
        if self._actual_terms_mw is None:
            return lay_out(self._bidder.rules, self.terms_mw, expected_mw)
        earned_mw = reward_mw(self.market, self.alone.bid_mw, self._actual_terms_mw.min(axis=0))
        realized = (
            exactly_summable(earned_mw),
            exactly_summable(self._actual_terms_mw),
            self._earned_mw or 0.0,
        )
        return lay_out(self._bidder.rules, self.terms_mw, expected_mw, realized)

    @cached_property
    def total_mw(self) -> float:
        return float(self.values_mw(np.ones((1, self.players), dtype=bool))[0])

    @cached_property
    def standalone_mw(self) -> Floats:
        return self._neighbours_mw(of_all=False)

    @cached_property
    def without_mw(self) -> Floats:
        return self._neighbours_mw(of_all=True)

    @cached_property
    def twins(self) -> Ints:
        """A number for each DER, from 0 up, that it shares with the DERs that have the same data."""
        return np.unique(self._data(), axis=0, return_inverse=True)[1].ravel()

    @cached_property
    def idle(self) -> Bools:
        """The DERs with nothing to give, in any scenario or in fact."""
        return np.asarray(~self._data().any(axis=1))

    @cached_property
    def has_imputation(self) -> bool:
        """Whether v(N) can give each DER what it has alone."""
        return bool(self.total_mw - self.standalone_mw.sum() >= -ROUNDING * np.abs(self.standalone_mw).sum())

    def on_floors_mw(self, payoffs_mw: Floats) -> Floats:
        """Payoffs near these that add up to v(N) and, if it allows, give nobody less than alone."""
        active = ~self.idle
        if not self.has_imputation:
            return np.asarray(payoffs_mw + active * (self.total_mw - payoffs_mw.sum()) / active.sum())
        gains_mw = np.maximum(payoffs_mw - self.standalone_mw, 0)
        surplus_mw, weights = self.total_mw - self.standalone_mw.sum(), gains_mw if gains_mw.any() else active
        return np.asarray(self.standalone_mw + surplus_mw * weights / weights.sum())

    def values_mw(self, coalitions: Bools) -> Floats:
        """For coalitions of shape (coalitions, DERs)."""
        return values_near(self.terms, np.array(coalitions, order="C"), np.array([self.players]))[:, 0]

    def _neighbours_mw(self, *, of_all: bool) -> Floats:
        return values_near(self.terms, np.full((1, self.players), of_all), np.arange(self.players))[0, :]

    def _data(self) -> Floats:
        actual = [] if self._actual_terms_mw is None else [exactly_summable(self._actual_terms_mw)]
        return np.vstack([self.terms_mw.reshape(-1, self.players), *actual]).T
