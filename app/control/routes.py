"""Routes for responses, duties, tests of a bid, the ceiling and recorded activations."""

from typing import Annotated
from uuid import UUID

from fastapi import Depends, Query, Response

from app.bidding.schemas import SideInQuery
from app.control import activations, coalitions, duties, offer_curves, responses
from app.control.schemas import (
    MAX_POWER_MW,
    ActivationCurves,
    ActivationOut,
    BidTest,
    Ceiling,
    DutySides,
    DvppResponse,
    HourDuty,
    OfferCurve,
    RecordingBody,
)
from app.files.upload import Posted, json_or_file_body
from app.platform.paging import Page, Paging
from app.platform.web import DayInPath, DayInQuery, Db, HourInPath, Now, make_router
from app.registry.auth import Who

router = make_router("Control")

_HOUR = "/pools/{pool_id}/days/{day}/hours/{hour}"
_JSON_EXAMPLE = {"time_s": list(range(11)), "power_mw": [2, 7, 7, 7, 7, 7, 6, 5, 4, 3, 2], "baseline_mw": 2}
_CSV_EXAMPLE = (
    "DateTime;InsAcPow;CalcBaseline\n20250412T110300.000;2,000;2,000\n20250412T110300.100;3,250;2,000\n"
)


async def _question(
    pool_id: UUID,
    day: DayInPath,
    hour: HourInPath,
    der_id: Annotated[
        list[UUID], Query(default_factory=list, description="Once for each member. Without any, the pool.")
    ],
    scenario: Annotated[
        int | None,
        Query(ge=0, description="From 0. Without it: actual availability once settled, else the weakest."),
    ] = None,
    side: SideInQuery = "up",
) -> coalitions.Question:
    return coalitions.Question(pool_id, day, hour, der_id, scenario, side)


Asked = Annotated[coalitions.Question, Depends(_question)]


@router.get(f"{_HOUR}/responses")
def list_responses(
    pool_id: UUID,
    day: DayInPath,
    hour: HourInPath,
    session: Db,
    caller: Who,
    page: Paging,
    by_der: Annotated[bool, Query(description="Whether to add each DER's own curve.")] = True,
    side: SideInQuery = "up",
) -> Page[DvppResponse]:
    """Staff. The closed-loop response of each DVPP of a settled hour, at actual availability."""
    return responses.list_responses(session, caller, pool_id, day, hour, page, side=side, by_der=by_der)


@router.get(f"{_HOUR}/bid-test")
def get_bid_test(
    question: Asked,
    bid_mw: Annotated[float, Query(gt=0, le=MAX_POWER_MW, description="The bid to test.", examples=[20])],
    session: Db,
    caller: Who,
) -> BidTest:
    """Staff. The test h for any coalition and bid, with the instant that binds and the reason in words."""
    return coalitions.explain_bid(session, caller, question, bid_mw)


@router.get(f"{_HOUR}/ceiling")
def get_ceiling(question: Asked, session: Db, caller: Who) -> Ceiling:
    """Staff. The largest bid that any dispatch of a coalition could deliver, and each controller's share."""
    return coalitions.get_ceiling(session, caller, question)


@router.get("/ders/{der_id}/duties")
def list_duties(
    der_id: UUID,
    day: DayInQuery,
    session: Db,
    caller: Who,
    now: Now,
    side: Annotated[
        DutySides, Query(description="`both` gives an item for each side that the pool sells.")
    ] = "up",
) -> Page[HourDuty]:
    """Its owner or staff. For each hour of a day that was bid: its ask, the power to hold and its curve."""
    return duties.list_duties(session, caller, der_id, day, now, side)


@router.get("/pools/{pool_id}/days/{day}/offers")
def list_offers(pool_id: UUID, day: DayInPath, session: Db, caller: Who, now: Now) -> Page[OfferCurve]:
    """Staff. For each hour and side: the price steps, the clearing prices and what was sold."""
    return offer_curves.list_offers(session, caller, pool_id, day, now)


@router.post(
    f"{_HOUR}/activations",
    status_code=201,
    responses={200: {"model": ActivationCurves, "description": "A dry run."}},
    openapi_extra=json_or_file_body(RecordingBody, {"5 MW of FFR": _JSON_EXAMPLE}, _CSV_EXAMPLE),
)
def post_activation(
    pool_id: UUID,
    day: DayInPath,
    hour: HourInPath,
    session: Db,
    caller: Who,
    upload: Posted,
    now: Now,
    response: Response,
    dvpp: Annotated[
        int | None,
        Query(ge=0, description="The DVPP's place among the hour's bids. Without it, all together."),
    ] = None,
    activation_time: Annotated[
        str | None,
        Query(max_length=64, description="For files: when it began, written as the file writes its times."),
    ] = None,
    baseline_mw: Annotated[
        float | None,
        Query(ge=-MAX_POWER_MW, le=MAX_POWER_MW, description="For files: the power without the activation."),
    ] = None,
    side: SideInQuery = "up",
) -> ActivationCurves:
    """A meter or the aggregator. Judges a recording of a full activation against the bid, and keeps it.

    JSON, or CSV or XLSX with time and power, or with the columns DateTime, InsAcPow and CalcBaseline.
    It changes no payoff.
    """
    response.status_code = 200 if upload.dry_run else 201
    return activations.post_activation(
        session,
        caller,
        pool_id,
        day,
        hour,
        upload.json_or_file(RecordingBody),
        now,
        side=side,
        dvpp=dvpp,
        activation_time=activation_time,
        baseline_mw=baseline_mw,
        dry_run=upload.dry_run,
    )


@router.get(f"{_HOUR}/activations")
def list_activations(
    pool_id: UUID, day: DayInPath, hour: HourInPath, session: Db, caller: Who, page: Paging
) -> Page[ActivationOut]:
    """Staff. The hour's recorded activations with their verdicts, in order of arrival."""
    return activations.list_activations(session, caller, pool_id, day, hour, page)


@router.get("/activations/{activation_id}")
def get_activation(activation_id: UUID, session: Db, caller: Who) -> ActivationCurves:
    """Staff. A recorded activation, with its curve beside the requirement."""
    return activations.get_activation(session, caller, activation_id)
