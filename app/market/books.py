"""What the market holds of a day's bids, read from the documents."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, lru_cache
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.engine.products import PRODUCTS
from app.fingrid import results
from app.fingrid.bid_document import Bid, BidDocument, read_bid_document
from app.fingrid.messages import read_message
from app.fingrid.offers import hourly_mw
from app.fingrid.results import Result
from app.market.models import MarketDocument

# Every tick reads the same few documents again.
_read_bids = lru_cache(maxsize=32)(read_bid_document)
_read_message = lru_cache(maxsize=32)(read_message)


@dataclass(frozen=True)
class Book:
    """One product of one day.

    Each of our bid documents is complete: it names every bid that may stand, if only to cancel it.
    So the last one that was accepted says all that stands, in whatever order the answers came.
    """

    product: str
    documents: list[MarketDocument]  # of bids, oldest first; at least one
    result_documents: list[MarketDocument]  # those applied since the last bid

    @property
    def label(self) -> str:
        return PRODUCTS[self.product].label

    @property
    def latest(self) -> MarketDocument:
        return self.documents[-1]

    @property
    def latest_created_at(self) -> datetime:
        return _read_bids(self.latest.content).created_at

    @property
    def standing_document(self) -> MarketDocument | None:
        return next(
            (document for document in reversed(self.documents) if document.status == "accepted"), None
        )

    @cached_property
    def standing(self) -> BidDocument | None:
        return _read_bids(self.standing_document.content) if self.standing_document else None

    @cached_property
    def standing_bids(self) -> list[Bid]:
        return [bid for bid in self.standing.bids if bid.quantity_mw] if self.standing else []

    @cached_property
    def possible_bids(self) -> list[Bid]:
        """Those that stand, and those of later documents that may yet be accepted."""
        since = self.standing_document.serial if self.standing_document else 0
        open_documents = [one for one in self.documents if one.serial > since and not one.answered]
        later = [bid for one in open_documents for bid in _read_bids(one.content).bids]
        return list({bid.mrid: bid for bid in (*self.standing_bids, *later) if bid.quantity_mw}.values())

    @cached_property
    def offered_mw(self) -> dict[datetime, Decimal]:
        return hourly_mw(self.standing_bids)

    @cached_property
    def results(self) -> list[Result]:
        """In the order in which the market made them."""
        read = [_read_message(document.content) for document in self.result_documents]
        found = [message for message in read if isinstance(message, Result)]
        return sorted(found, key=lambda result: (result.created_at, result.revision))

    @cached_property
    def accepted_mw(self) -> dict[datetime, Decimal]:
        """For each hour with standing bids of which the results speak."""
        return results.accepted_mw(self.results, self.standing_bids)

    @property
    def lacks_results(self) -> bool:
        return len(self.accepted_mw) < len(self.offered_mw)


def load_books(session: Session, pool_id: UUID, day: date) -> dict[str, Book]:
    """A book for each product that has had a bid document."""
    query = select(MarketDocument).where(
        MarketDocument.pool_id == pool_id,
        MarketDocument.day == day,
        MarketDocument.kind.in_(("bid", "result")),
        MarketDocument.set_aside_reason.is_(None),
    )
    # The outbox may have moved on while we waited for the day's lock.
    fresh = query.order_by(MarketDocument.serial).execution_options(populate_existing=True)
    documents = session.scalars(fresh).all()
    books = {}
    for product in PRODUCTS:
        own = [document for document in documents if document.product == product]
        if bids := [document for document in own if document.kind == "bid"]:
            books[product] = Book(product, bids, [one for one in own if one.serial > bids[-1].serial])
    return books


def withdrawal_asked(session: Session, pool_id: UUID, day: date) -> bool:
    """Whether the day's last bid document was a withdrawal, even one that the market refused."""
    latest = [book.latest for book in load_books(session, pool_id, day).values()]
    return bool(latest) and max(latest, key=lambda document: document.serial).run_id is None
