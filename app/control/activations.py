"""Recorded activations: judged against the hour's bid, and kept. They change no payoff."""

from datetime import date, datetime
from uuid import UUID, uuid4

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.bidding.games import HourGame
from app.bidding.models import BidHour, BidRun
from app.bidding.stored import pack, unpack
from app.control.models import Activation
from app.control.owed import OwedDay, get_owed_day
from app.control.recording import read_recording
from app.control.schemas import ActivationCurves, ActivationOut, RecordingBody, curve
from app.engine.choices import Side
from app.engine.control.measured import check_recording
from app.engine.control.thinning import drawing_points
from app.engine.control.timeline import Obligation
from app.engine.hour import Dvpp
from app.engine.market import Market
from app.files.options import File
from app.platform.errors import Conflict, Invalid, NotFound
from app.platform.paging import Page, PageRequest, paginate
from app.registry import audit
from app.registry.access import Caller
from app.registry.day_models import PoolDay
from app.registry.pools import get_pool

# A response this many times the members' rating is in the wrong unit, and would pass any bid.
_IMPLAUSIBLE_TIMES_RATING = 10


def post_activation(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    day: date,
    hour: int,
    posted: RecordingBody | File,
    now: datetime,
    *,
    side: Side = "up",
    dvpp: int | None = None,
    activation_time: str | None = None,
    baseline_mw: float | None = None,
    dry_run: bool = False,
) -> ActivationCurves:
    caller.require("aggregator", "meter")
    owed = get_owed_day(session, caller, pool_id, day, now)
    game, dvpps = _dvpps(owed, hour, side, dvpp)
    plan, share, players = game.plan, game.game.accepted_share, game.ders
    recording = read_recording(posted, activation_time, baseline_mw)
    response_mw = recording.power_mw if side == "up" else -recording.power_mw
    rated_mw = sum(players[member].rated_power_mw for one in dvpps for member in one.members)
    peak_mw = float(np.abs(recording.power_mw).max(initial=0))
    if peak_mw > _IMPLAUSIBLE_TIMES_RATING * rated_mw:
        raise Invalid(f"The response reaches {peak_mw:g} MW, from DERs rated {rated_mw:g} MW. Is it in kW?")

    obligation, bid_mw = Obligation(game.market, share), round(sum(one.bid_mw for one in dvpps), 9)
    verdict = check_recording(obligation, bid_mw, recording.time_s, response_mw)
    row = Activation(
        **vars(verdict),
        id=None if dry_run else uuid4(),
        reason=verdict.reason,
        bid_hour_id=plan.row.id,
        start=plan.start,
        dvpp=dvpp,
        bid_mw=bid_mw,
        mix=game.offer.mix,
        paired=game.market.combination,
        accepted_share=share,
        time_s=pack(recording.time_s),
        power_mw=pack(response_mw),
        samples=int(((recording.time_s >= 0) & (recording.time_s <= obligation.duration_s)).sum()),
        notes=recording.notes + ["The market has yet to answer, so the whole bid counts."] * owed.provisional,
        key_id=caller.key_id,
        recorded_by=caller.name,
        recorded_at=now,
    )
    if not dry_run:
        session.add(row)
        audit.record(session, caller, "activation.post", row.id, now, pool_id=pool_id, start=plan.start)
    return _with_curves(row)


def list_activations(
    session: Session, caller: Caller, pool_id: UUID, day: date, hour: int, page: PageRequest
) -> Page[ActivationOut]:
    """In order of arrival, also those judged against an earlier run of the day."""
    caller.require_staff()
    query = (
        select(Activation)
        .join(BidHour, BidHour.id == Activation.bid_hour_id)
        .join(BidRun)
        .join(PoolDay)
        .where(
            PoolDay.pool_id == get_pool(session, caller, pool_id).id, PoolDay.day == day, BidHour.hour == hour
        )
    )
    return paginate(session, query, [Activation.serial], page, ActivationOut.model_validate)


def get_activation(session: Session, caller: Caller, activation_id: UUID) -> ActivationCurves:
    caller.require_staff()
    row = session.get(Activation, activation_id)
    if row is None:
        raise NotFound(f"There is no activation {activation_id}.")
    return _with_curves(row)


def _dvpps(owed: OwedDay, hour: int, side: Side, index: int | None) -> tuple[HourGame, tuple[Dvpp, ...]]:
    games = owed.sold(hour, side)
    if not games:
        why = "The market took nothing" if owed.planned.plan(hour).offer(side).bids else "Nothing was bid"
        raise Conflict(f"{why} in this hour, so there is no bid to judge a recording by.")
    if index is None and len(games) > 1:
        raise Invalid("The market took this hour's DVPPs unequally, so name one of them.", field="dvpp")
    if index is None:
        return games[0], games[0].game.dvpps
    each = [(game, (dvpp,)) for game in games for dvpp in game.game.dvpps]
    if not 0 <= index < len(each):
        raise Invalid(f"This hour's DVPPs are numbered from 0 to {len(each) - 1}.", field="dvpp")
    return each[index]


def _with_curves(row: Activation) -> ActivationCurves:
    obligation = Obligation(Market(mix=row.mix, combination=row.paired), row.accepted_share)
    sampled_s, power_mw = unpack(row.time_s), unpack(row.power_mw)
    corners_s = obligation.corners_s
    time_s = np.union1d(sampled_s, [*corners_s, *(corners_s - 0.001)])  # so that a jump is drawn as one
    time_s = time_s[(time_s >= max(sampled_s[0], 0)) & (time_s <= min(sampled_s[-1], obligation.duration_s))]
    curves = np.array([np.interp(time_s, sampled_s, power_mw), row.bid_mw * obligation.required(time_s)])
    kept = drawing_points(time_s, curves, always_s=row.worst_time_s)
    return ActivationCurves(
        **dict(ActivationOut.model_validate(row)),
        time_s=curve(time_s[kept]),
        measured_mw=curve(curves[0, kept]),
        required_mw=curve(curves[1, kept]),
    )
