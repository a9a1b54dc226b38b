"""Writes outgoing documents to the outbox, in the caller's transaction. `exchange` sends them."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any
from uuid import UUID, uuid4

from sqlalchemy.orm import Session

from app.bidding.runs import PlannedRun
from app.fingrid import codes
from app.fingrid.acknowledgement import Acknowledgement, Received, write_acknowledgement
from app.fingrid.bid_document import Bid, BidDocument, write_bid_document
from app.fingrid.eic import SIMULATED_EIC
from app.fingrid.file_names import check_template, file_name
from app.fingrid.offers import cancelled, hourly_mw, in_documents, revise
from app.fingrid.results import RESULT_TYPE, Result
from app.fingrid.rules import Fault
from app.market.books import Books
from app.market.models import MarketDocument, OutboxEntry
from app.market.wanted_bids import limits_of, wanted_bids
from app.platform.errors import Invalid
from app.platform.settings import get_settings
from app.registry.models import Pool
from app.registry.schemas.pools import Gateway

_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Route:
    """Whose documents these are, and how they travel."""

    pool_id: UUID
    day: date
    gateway: Gateway
    provider_eic: str

    @property
    def simulated(self) -> bool:
        return self.gateway == "simulated"

    def reaches(self, earlier: MarketDocument) -> bool:
        """Whether it leads to the market, and the account there, that the earlier document went to."""
        return (self.simulated, self.provider_eic) == (earlier.gateway == "simulated", earlier.provider_eic)


def present_route(pool: Pool, day: date) -> Route:
    settings = pool.settings
    return Route(pool.id, day, settings.gateway, settings.sender_eic or SIMULATED_EIC)


def route_after(pool: Pool, day: date, earlier: MarketDocument) -> Route:
    """To where the earlier document went. Staff may have changed between the folder and manual since."""
    route = present_route(pool, day)
    return (
        route if route.reaches(earlier) else Route(pool.id, day, earlier.gateway, earlier.provider_eic or "")
    )


def file_name_template() -> str:
    try:
        return check_template(get_settings().fingrid_file_name)
    except ValueError as error:
        raise Invalid(f"DVPP_FINGRID_FILE_NAME: {error}.") from error


def queue_bids(
    session: Session,
    route: Route,
    books: Books,
    products: Collection[str],
    plan: PlannedRun | None,
    deadline: datetime | None,
    now: datetime,
) -> bool:
    """These products' documents that leave the plan standing, or nothing without a plan. False if none."""
    wanted = wanted_bids(plan) if plan else {}
    earlier = {name: [sent.bid for sent in channel.possible] for name, channel in books.channels.items()}
    in_the_way = _in_the_way_of_pairs(plan, wanted, earlier) if codes.FALLBACK_PRODUCT in products else []
    sendings = [(codes.FALLBACK_PRODUCT, cancelled(in_the_way))]
    for product in products:
        gone = set(in_the_way).intersection(earlier.get(product, ()))
        kept = [bid for bid in earlier.get(product, ()) if bid not in gone]
        sendings.append((product, cancelled(gone) + revise(kept, wanted.get(product, []))))
    created_at = {name: channel.latest_created_at for name, channel in books.channels.items()}
    this_second = now.replace(microsecond=0)
    for product, bids in sendings:
        for part, some in enumerate(in_documents(bids)):
            # Fingrid wants each document to be newer than the last, and times are in whole seconds.
            created_at[product] = max(this_second, created_at.get(product, this_second - _SECOND) + _SECOND)
            document = BidDocument(
                str(uuid4()), product, route.day, route.provider_eic, created_at[product], some
            )
            content = write_bid_document(document, simulated=route.simulated)
            fields = {
                "kind": "bid",
                "run_id": plan.run.id if plan else None,
                "part": part,
                "recorded_at": now,
            }
            message_type = codes.CODES[product].edx_bid_type
            _queue(session, route, product, document.mrid, message_type, content, deadline, fields)
    return any(bids for _, bids in sendings)


def _in_the_way_of_pairs(
    plan: PlannedRun | None, wanted: Mapping[str, list[Bid]], earlier: Mapping[str, list[Bid]]
) -> list[Bid]:
    """Earlier FCR-D up bids that must go first, or the new pairs would exceed its portfolio limit."""
    limit_mw = limits_of(plan.pool.settings)[codes.FALLBACK_PRODUCT].portfolio_mw if plan else None
    plain = earlier.get(codes.FALLBACK_PRODUCT, [])
    paired = [bid for bid in wanted.get(codes.PAIRED_PRODUCT, ()) if bid.fallback]
    if limit_mw is None or not paired:
        return []
    together_mw = hourly_mw([*plain, *paired])
    return [bid for bid in plain if together_mw[bid.start] > limit_mw]


def queue_acknowledgement(
    session: Session, route: Route, result: Result, stored: MarketDocument, now: datetime
) -> None:
    """Answers a result: negatively, with the reason, if it was set aside."""
    process = codes.CODES[result.product].result_process
    faults = (Fault(stored.set_aside_reason),) if stored.set_aside_reason else ()
    answer = Acknowledgement(
        mrid=str(uuid4()),
        created_at=now,
        sender_eic=route.provider_eic,
        receiver_eic=codes.FINGRID_EIC,
        received=Received(result.mrid, result.revision, result.created_at, RESULT_TYPE, process),
        accepted=not faults,
        faults=faults,
    )
    content = write_acknowledgement(answer, simulated=route.simulated)
    message_type = codes.edx_result_acknowledgement_type(result.product, by_bid=result.by_bid)
    fields = {"kind": "acknowledgement", "answers_id": stored.id, "recorded_at": now}
    _queue(session, route, result.product, answer.mrid, message_type, content, None, fields)


def _queue(
    session: Session,
    route: Route,
    product: str,
    mrid: str,
    message_type: str,
    content: bytes,
    deadline: datetime | None,
    fields: dict[str, Any],
) -> MarketDocument:
    name = file_name(
        file_name_template(),
        mrid=mrid,
        message_type=message_type,
        sender_eic=route.provider_eic,
        product=product,
        day=route.day,
    )
    document = MarketDocument(
        direction="out",
        gateway=route.gateway,
        pool_id=route.pool_id,
        day=route.day,
        product=product,
        mrid=mrid,
        provider_eic=route.provider_eic,
        file_name=f"SIMULATED_{name}" if route.simulated else name,
        sha256=hashlib.sha256(content).hexdigest(),
        content=content,
        outbox=OutboxEntry(state="queued", deadline=deadline),
        **fields,
    )
    session.add(document)
    session.flush()
    return document
