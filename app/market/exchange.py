"""Moves documents between the outbox, the gateways and the inbox."""

import logging
from datetime import date, datetime

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.alerts.service import set_alert
from app.bidding.days import lock_day
from app.bidding.prices import day_prices
from app.fingrid import calendar
from app.fingrid.codes import PAIRED_PRODUCT
from app.fingrid.errors import GatewayError
from app.fingrid.gateway import Arrival, Envelope, Gateway
from app.market import inbox
from app.market.books import load_books
from app.market.gateways import open_folder, open_gateway, simulated_market
from app.market.models import UNSENT, MarketDocument, OutboxEntry
from app.market.outbox import file_name_template
from app.platform import clock
from app.platform.database import lock, transaction
from app.platform.errors import Invalid
from app.platform.queue import RETRY_ON_OUTAGE, defer, queue
from app.platform.settings import get_settings
from app.registry.models import Pool

log = logging.getLogger(__name__)


def flush(session: Session, pool: Pool, day: date, now: datetime) -> None:
    """Sends what a locked day has queued: at once if that touches only the database, else after commit."""
    unsent = _unsent().where(MarketDocument.pool_id == pool.id, MarketDocument.day == day)
    while document := session.scalars(unsent.where(MarketDocument.gateway != "folder").limit(1)).first():
        gateway = open_gateway(session, pool, document)
        while document.outbox.state in UNSENT:
            _advance(session, gateway, document, now)
    if session.scalars(unsent.limit(1)).first():
        defer(session, exchange_files, queueing_lock=exchange_files.name)


def clear_simulated(session: Session, pool: Pool, day: date, now: datetime, *, generate_prices: bool) -> None:
    """Collects a locked live day's results from the simulated market, which clears at the prices known."""
    hours = calendar.day_hours(day)
    for product in load_books(session, pool.id, day).auctions if now >= calendar.gate(day) else ():
        books = load_books(session, pool.id, day)
        auction = books.auctions[product]
        if not books.simulated or auction.results or now < calendar.results_due(day, product):
            continue
        if any(bid.fallback for bid in auction.bids) and not books.auctions[PAIRED_PRODUCT].results:
            continue
        known = zip(hours, day_prices(session, pool.id, day), strict=True)
        prices = {start: at[product] for start, at in known if product in at}
        if books.latest and (generate_prices or len(prices) == len(hours)):
            sold = [pair for pair, taken_mw in auction.sold_earlier_mw.items() if taken_mw]
            for arrival in simulated_market(session, pool, books.latest).clear(product, prices, now, sold):
                inbox.receive(session, arrival, "simulated", now, pool.id)
            flush(session, pool, day, now)


@queue.task(name="market.exchange_files", retry=RETRY_ON_OUTAGE)
def exchange_files() -> None:
    exchange_with_folder(clock.now())


def exchange_with_folder(now: datetime) -> None:
    """Collects, then sends. It commits each step, so that a crash between any two does no harm."""
    with transaction() as session:
        uses_folder = Pool.stored_settings["gateway"].as_string() == "folder"
        in_use = get_settings().fingrid_in_folder or session.scalar(
            select(Pool.id).where(uses_folder).limit(1)
        )
    failures = []
    for step in (_collect_files, _send_files) if in_use else (_send_files,):
        try:
            step(now)
        except (GatewayError, Invalid) as error:
            failures.append(str(error))
    with transaction() as session:
        message = " ".join(dict.fromkeys(failures))
        set_alert(session, pool_id=None, day=None, kind="gateway_failed", message=message, now=now)


def _collect_files(now: datetime) -> None:
    folder = open_folder()
    file_name_template()  # so that a bad one is reported long before a bid needs it
    with transaction() as collecting:
        lock(collecting, "collect files")
        for arrival in folder.collect():
            with transaction() as session:
                if not inbox.is_ours(session, arrival):
                    log.info(
                        "%r in the shared folder answers none of our bids, and is left there", arrival.name
                    )
                    folder.leave(arrival)
                    continue
                document = inbox.receive(session, arrival, "folder", now)
                if document.pool_id and document.day:
                    flush(session, session.get_one(Pool, document.pool_id), document.day, now)
            folder.confirm(arrival)


def _send_files(now: datetime) -> None:
    """In order, and no further than the first failure, since a later bid must not overtake an earlier one."""
    with transaction() as session:
        waiting = session.scalars(_unsent().where(MarketDocument.gateway == "folder")).all()
    for queued in waiting:
        while _advance_file(queued, now):
            pass


def _advance_file(queued: MarketDocument, now: datetime) -> bool:
    assert queued.pool_id is not None and queued.day is not None  # noqa: PT018
    with transaction() as session:
        lock_day(session, queued.pool_id, queued.day, now)
        document = session.get_one(MarketDocument, queued.id)
        if document.outbox.state in UNSENT:
            _advance(session, open_folder(), document, now)
        return document.outbox.state in UNSENT


def _advance(session: Session, gateway: Gateway, document: MarketDocument, now: datetime) -> None:
    """One step towards the market."""
    entry = document.outbox
    envelope = Envelope(document.mrid or "", document.file_name, document.content)
    if entry.deadline is not None and now >= entry.deadline:
        has_gone = entry.state == "staged" and not gateway.recall(envelope)
        entry.state = "sent" if has_gone else "expired"
    elif entry.state == "queued":
        gateway.stage(envelope)
        entry.state = "staged"
    else:
        receipt = gateway.release(envelope, now)
        entry.state, entry.sent_at = ("sent", now) if receipt.left else ("for_download", None)
        for reply in receipt.replies:
            inbox.receive(
                session, Arrival(f"ACK_{document.file_name}", reply), document.gateway, now, document.pool_id
            )


def _unsent() -> Select[MarketDocument]:
    waiting = select(OutboxEntry.id).where(OutboxEntry.state.in_(UNSENT))
    return select(MarketDocument).where(MarketDocument.id.in_(waiting)).order_by(MarketDocument.serial)
