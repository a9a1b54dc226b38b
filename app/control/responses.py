"""The closed-loop response of each DVPP of an evaluated hour. It is simulated anew from the frozen inputs."""

from datetime import date
from uuid import UUID

import numpy as np
from sqlalchemy.orm import Session

from app.control.schemas import DvppResponse, Member, curve
from app.delivery.simulation import simulate_members
from app.engine.choices import Side
from app.platform.errors import Invalid
from app.platform.paging import Page, PageRequest
from app.registry.access import Caller
from app.settlement.reading import SettledGame, get_hour


def list_responses(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    day: date,
    hour: int,
    page: PageRequest,
    *,
    side: Side = "up",
    by_der: bool = True,
) -> Page[DvppResponse]:
    """Empty if nothing was bid, or the market took nothing."""
    caller.require_staff()
    games = [game for game in get_hour(session, caller, pool_id, day, hour).on(side) if game.played.game.sold]
    dvpps = [(game, place) for game in games for place in range(len(game.deliveries))]
    count = len(dvpps)
    cursors = {str(index): index for index in range(count)}
    if page.cursor and page.cursor not in cursors:
        raise Invalid("This cursor does not come from this list.", field="cursor")
    first = cursors[page.cursor] if page.cursor else 0
    end = min(first + page.limit, count)
    items = [_response(*dvpps[index], index, by_der) for index in range(first, end)]
    return Page(items=items, next=str(end) if end < count else None)


def _response(settled: SettledGame, place: int, index: int, by_der: bool) -> DvppResponse:
    hour, game, players = settled.played.hour, settled.played.game, settled.played.ders
    delivery, dvpp = settled.deliveries[place], game.dvpps[place]
    actual, share = settled.actual, game.accepted_share
    response = simulate_members(hour, dvpp.members, actual, dvpp.bid_mw, share).thinned()
    ders = [players[member] for member in dvpp.members]
    roles = np.array(response.roles)
    members = [
        Member(der_id=der.id, name=der.name, role=role, available_mw=power_mw, spent_mwh=round(spent_mwh, 9))
        for der, role, power_mw, spent_mwh in zip(
            ders, response.roles, actual.of(dvpp.members).power_mw, response.spent_mwh, strict=True
        )
    ]
    return DvppResponse(
        passed=response.passed,
        margin_mw=response.margin_mw,
        worst_time_s=response.worst_time_s,
        tolerance_mw=response.tolerance_mw,
        reason=response.reason,
        dvpp=index,
        bid_mw=dvpp.bid_mw,
        controller=hour.controller,
        accepted_share=dict(share),
        capability_mw=delivery.capability_mw or 0.0,
        bid_passed=bool(delivery.passed),
        agrees=bool(delivery.simulation_agrees),
        members=members,
        time_s=curve(response.time_s),
        total_mw=curve(response.total_mw),
        required_mw=curve(response.required_mw),
        by_role_mw={
            role: curve(response.by_der_mw[roles == role].sum(axis=0))
            for role in dict.fromkeys(response.roles)
        },
        by_der_mw={der.id: curve(row) for der, row in zip(ders, response.by_der_mw, strict=True) if by_der},
    )
