"""One DER's distribution in each hour: its forecast, held to its own record and to no other DER's."""

from datetime import datetime

import numpy as np

from app.engine.arrays import Bools, Floats
from app.engine.scenarios.delivery_record import delivery_record
from app.engine.scenarios.error_history import LearnedErrors, learn_errors
from app.engine.scenarios.error_model import modelled_share
from app.engine.scenarios.inputs import WEATHER_KINDS, DerOutlook, HourForecast, ScenarioOptions
from app.engine.scenarios.past import PAST_HOURS, past_of
from app.engine.scenarios.posted import posted_range_mw, read_members, read_quantiles

LOWEST_LEVEL = 0.01
_MIXING_LEVELS = (np.arange(200) + 0.5) / 200


class Distribution:
    def __init__(
        self, der: DerOutlook, day_start: datetime, gate: datetime, options: ScenarioOptions
    ) -> None:
        self.outlook, self.kind, self.options = der, der.kind, options
        self.past = past = past_of(der, day_start, gate)
        self._forms = np.array([_form(hour) for hour in der.forecasts])
        self.forms: set[str] = set(self._forms.tolist()) - {"none"}
        self._posted: Bools = (self._forms == "ensemble") | (self._forms == "quantiles")
        self._by_weather = der.kind in WEATHER_KINDS
        posted_mw = np.array([posted_range_mw(hour) for hour in der.forecasts]).T
        self._lowest, self._forecast, self._highest = (posted_mw / der.rated_power_mw).clip(0, 1)
        self._highest_mw = posted_mw[2, :, None]
        self.members_mw = {
            hour: forecast.members_mw
            for hour, forecast in enumerate(der.forecasts)
            if forecast is not None and forecast.members_mw is not None
        }

        self.errors = self._learn() if self._by_weather or self._posted.any() else None
        # The weight of its own errors, beside the prior or the posted spread.
        self.trust = self.errors.trust if self.errors else 0.0
        self.power_record = None if self._by_weather else delivery_record(past.lowest, past.actual)
        self.energy_record = delivery_record(past.forecast_energy, past.actual_energy)
        self.room_record = None
        if options.sells_down:
            self.room_record = delivery_record(1 - past.forecast_energy, 1 - past.actual_energy)

    @property
    def method(self) -> str:
        """The names of the methods that make its scenarios."""
        names = {form: form + "_recalibrated" * (self.trust > 0) for form in ("ensemble", "quantiles")}
        names["single"] = "certain"
        if self._by_weather:
            names["single"] = {0.0: "error_model", 1.0: "error_history"}.get(self.trust, "error_blend")
        used = {names[form] for form in self.forms}
        if used and (self.power_record or self.energy_record or self.room_record):
            used = used - {"certain"} | {"delivery_record"}
        return "+".join(sorted(used)) or "none"

    @property
    def is_uncertain(self) -> bool:
        """Whether its power can differ between scenarios."""
        varies = self._by_weather or self._posted.any() or self.power_record is not None
        return bool(varies and (self._highest > 0).any())

    @property
    def hours_of_posted_members(self) -> list[int]:
        """Those in which scenario k is a member as it was posted, since there is no record to hold it to."""
        return [] if self.errors else list(self.members_mw)

    @property
    def scores(self) -> Floats:
        """Numbers that rank its past hours from worst to best; NaN for a gap."""
        if self.errors:
            return self.errors.scores
        records = [record.kept for record in (self.power_record, self.energy_record) if record]
        return np.fmin.reduce(records) if records else np.full(PAST_HOURS, np.nan)

    def power_mw(self, below: Floats, probabilities: Floats) -> Floats:
        """(hours, scenarios), from the probability below each scenario and its own.

        `below` may have one row for all hours.
        """
        rated_mw, shape = self.outlook.rated_power_mw, (len(self._forms), below.shape[1])
        levels = scenario_levels(below, probabilities)
        power_mw = np.zeros(shape)
        if self.errors:
            power_mw = _to_the_watt(self._held_to_errors(self.errors, levels) * rated_mw).clip(0, rated_mw)
        elif self._by_weather:
            if self.options.prior_errors == "paper":
                levels = _bottom_of_slice(below, probabilities)  # in the upper half too
            power_mw = _to_the_watt(self._before_record(levels) * rated_mw).clip(0, rated_mw)
        if not self._by_weather:
            power_mw = np.where(self._posted[:, None], power_mw, self._highest_mw)
        if self.power_record:  # in any form, so that a change of form escapes nothing
            kept = self.power_record.kept_at(levels)
            power_mw = np.where(
                kept < 1, np.minimum(power_mw, _to_the_watt(self._highest_mw * kept)), power_mw
            )
        if not self.errors:
            middles = np.broadcast_to(below + probabilities / 2, shape)
            for hour in np.flatnonzero(self._posted).tolist():
                power_mw[hour] = self._read_posted_mw(hour, middles[hour])
        power_mw[self._forms == "none"] = 0
        return power_mw

    def energy_mwh(self, below: Floats, probabilities: Floats) -> Floats:
        """(hours, scenarios). A store is emptiest where its power is lowest."""
        capacity_mwh = self.outlook.energy_mwh
        posted_mwh = np.array([[_posted_energy_mwh(capacity_mwh, hour)] for hour in self.outlook.forecasts])
        change_mwh = np.zeros(below.shape)
        if capacity_mwh and self.energy_record:
            change_mwh -= posted_mwh * (1 - self.energy_record.kept_at(scenario_levels(below, probabilities)))
        if capacity_mwh and self.room_record:
            kept = self.room_record.kept_at(scenario_levels(1 - below - probabilities, probabilities))
            change_mwh += (self._forms != "none")[:, None] * (capacity_mwh - posted_mwh).clip(0) * (1 - kept)
        return np.where(change_mwh == 0, posted_mwh, _to_the_watt(posted_mwh + change_mwh))

    def _learn(self) -> LearnedErrors | None:
        past, posted_range = self.past, None
        if self._posted.any() or (past.lowest < past.highest).any():
            posted_range = np.append(past.lowest, self._lowest), np.append(past.highest, self._highest)
        has_nights = self.kind != "wind"
        return learn_errors(
            past.forecast, past.actual, self._forecast, has_nights=has_nights, posted_range=posted_range
        )

    def _held_to_errors(self, errors: LearnedErrors, levels: Floats) -> Floats:
        if self.trust == 1:
            share = errors.share_at(levels)
        else:
            grid = _MIXING_LEVELS[None]
            share = _mixture(errors.share_at(grid), self._before_record(grid), self.trust, levels)
        # The record says nothing of a warning that is graver than any in it.
        unheard_of = self._forecast - self._lowest > np.nanmax(self.past.forecast - self.past.lowest)
        if unheard_of.any():
            share[unheard_of] = np.minimum(share, self._before_record(levels))[unheard_of]
        if not self._by_weather:
            # Never more than was posted: its owner may be keeping the rest back.
            share = np.minimum(share, np.maximum(self._highest[:, None], self._before_record(levels)))
        return self._dark_at_night(share)

    def _before_record(self, levels: Floats) -> Floats:
        """Shares of the rating, by the prior or by the posted spread."""
        levels = np.broadcast_to(levels, (len(self._forms), levels.shape[1]))
        share = np.zeros(levels.shape)
        if self._by_weather:
            prior = self.options.prior_errors
            share = self._dark_at_night(modelled_share(self.kind, self._forecast, levels, prior))
        for hour in np.flatnonzero(self._posted).tolist():
            share[hour] = self._read_posted_mw(hour, levels[hour]) / self.outlook.rated_power_mw
        return share

    def _read_posted_mw(self, hour: int, levels: Floats) -> Floats:
        forecast = self.outlook.forecasts[hour]
        assert forecast is not None
        if forecast.members_mw is not None:
            return read_members(forecast.members_mw, levels)
        return read_quantiles(forecast.quantiles_mw or {}, levels, self.outlook.rated_power_mw)

    def _dark_at_night(self, share: Floats) -> Floats:
        if self.kind == "pv":
            share[self._highest == 0] = 0
        return share


def _form(forecast: HourForecast | None) -> str:
    if forecast is None:
        return "none"
    if forecast.members_mw is not None:
        return "ensemble"
    return "quantiles" if forecast.quantiles_mw else "single"


def scenario_levels(below: Floats, probabilities: Floats) -> Floats:
    """The bottom of each slice in the lower half, where bids are made, and its top in the upper half.

    That keeps the mean true. An error in it would add up over many DERs, while their spreads partly cancel.
    """
    above = np.maximum(1 - below - probabilities, 0)
    upper = below > 0.5 - 1e-9
    return np.where(upper, 1 - _bottom_of_slice(above, probabilities), _bottom_of_slice(below, probabilities))


def _bottom_of_slice(below: Floats, probabilities: Floats) -> Floats:
    """A bid at a scenario claims that scenario's whole probability.

    The claim is true only if the scenario lies at the bottom of the slice that it stands for. The lowest
    slice has no bottom but 0 MW.
    """
    return np.maximum(below, np.minimum(probabilities / 2, LOWEST_LEVEL))


def _mixture(own: Floats, other: Floats, trust: float, levels: Floats) -> Floats:
    """Quantiles of a draw from `own` with the chance `trust`, else from `other`, both at _MIXING_LEVELS.

    Unlike a mean of the two's quantiles, this keeps a few days of outage as the outage that they were.
    """
    values = np.hstack([own, other])
    order = np.argsort(values, axis=1, kind="stable")
    weights = np.repeat([trust, 1 - trust], len(_MIXING_LEVELS))[order] / len(_MIXING_LEVELS)
    positions = np.cumsum(weights, axis=1) - weights / 2
    levels = np.broadcast_to(levels, (len(values), levels.shape[1]))
    return np.array(list(map(np.interp, levels, positions, np.take_along_axis(values, order, axis=1))))


def _to_the_watt(amount: Floats) -> Floats:
    """So that the last bits of a fit, which differ between processors, seldom reach a bid."""
    return amount.round(6)


def _posted_energy_mwh(capacity_mwh: float | None, forecast: HourForecast | None) -> float:
    if forecast is not None and forecast.energy_mwh is not None:
        return forecast.energy_mwh
    if capacity_mwh is None:
        return np.inf
    return 0.0 if forecast is None else capacity_mwh
