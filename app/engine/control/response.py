"""The closed-loop response of a DVPP to a full activation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.engine.arrays import Floats
from app.engine.choices import Controller, Role, check_choice
from app.engine.control import adaptive, fixed_filters
from app.engine.control.loop import close_loop
from app.engine.control.roles import roles_of
from app.engine.control.thinning import drawing_points
from app.engine.control.timeline import Obligation, instants_s
from app.engine.control.verdict import ResponseVerdict, judge
from app.engine.fleet import Availability, Unit
from app.engine.market import Market

_PLANNERS = {"adaptive": adaptive.plan, "fixed_filters": fixed_filters.plan}


@dataclass(frozen=True)
class Response(ResponseVerdict):
    """The verdict, and the curves behind it. Those of each DER are (DERs, instants)."""

    time_s: Floats
    total_mw: Floats
    required_mw: Floats
    by_der_mw: Floats
    share_by_der_mw: Floats  # participation factor × b·Y(t)
    reference_by_der_mw: Floats  # the share, or more where the DER runs ahead
    roles: tuple[Role, ...]
    spent_mwh: Floats

    def thinned(self) -> "Response":
        """The same response at fewer instants, for JSON and charts. The verdict stays that of all of them."""
        curves = np.vstack([self.required_mw, self.total_mw, self.by_der_mw, self.reference_by_der_mw])
        kept = drawing_points(self.time_s, curves, always_s=self.worst_time_s)
        return replace(
            self,
            time_s=self.time_s[kept],
            total_mw=self.total_mw[kept],
            required_mw=self.required_mw[kept],
            by_der_mw=self.by_der_mw[:, kept],
            share_by_der_mw=self.share_by_der_mw[:, kept],
            reference_by_der_mw=self.reference_by_der_mw[:, kept],
        )


def simulate(
    market: Market,
    units: Sequence[Unit],
    availability: Availability,
    bid_mw: float,
    controller: Controller,
    accepted_share: Mapping[str, float] | None = None,
) -> Response:
    """Simulate these DERs as one DVPP over the products' full duration. Availability is (DERs,).

    This is physics only: a DVPP can pass here with more than its firm share lets it sell.
    """
    check_choice("controller", controller, Controller)
    obligation = Obligation(market, accepted_share)
    time_s = instants_s(obligation)
    plan = _PLANNERS[controller](obligation, time_s, units, availability, bid_mw)
    output_mw, spent_mwh = close_loop(plan)
    total_mw = output_mw.sum(axis=1)
    return Response(
        **vars(judge(obligation, bid_mw, time_s, total_mw)),
        time_s=time_s,
        total_mw=total_mw,
        required_mw=bid_mw * obligation.required(time_s),
        by_der_mw=output_mw.T,
        share_by_der_mw=plan.share_mw.T,
        reference_by_der_mw=plan.reference_mw.T,
        roles=roles_of(units, availability.energy_mwh),
        spent_mwh=spent_mwh,
    )
