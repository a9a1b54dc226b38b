"""What the market holds of a day's bids, read from the documents."""

from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import TypeVar, cast
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.engine.products import PRODUCTS
from app.fingrid.bid_document import Bid, BidDocument, read_bid_document
from app.fingrid.codes import FALLBACK_PRODUCT, PAIRED_PRODUCT
from app.fingrid.messages import read_message
from app.fingrid.results import Result
from app.market.auctions import Auction
from app.market.models import MarketDocument

Read = TypeVar("Read")

# Every tick reads the same documents again, and none of them ever changes.
_KEPT_READ = 256
_read: OrderedDict[UUID, object] = OrderedDict()


@dataclass(frozen=True)
class SentBid:
    bid: Bid
    product: str
    run_id: UUID | None  # None only for a cancellation


@dataclass(frozen=True)
class Channel:
    """One product's bid documents for a day. Those of FFR also carry the FCR-D up parts of pairs.

    Each sending names every bid that may stand, if only to cancel it. So what stands follows from the
    accepted documents in the order of sending, in whatever order the answers came.
    """

    product: str
    documents: list[MarketDocument]  # oldest first; at least one

    @property
    def label(self) -> str:
        return PRODUCTS[self.product].label

    @cached_property
    def sending(self) -> list[MarketDocument]:
        """The documents that were sent last: one, unless the bids were too many for it."""
        return self.documents[-self.documents[-1].part - 1 :]

    @property
    def latest(self) -> MarketDocument:
        """The one that tells how the last sending fared: a rejected one, else an unanswered one."""
        return max(self.sending, key=lambda document: (document.status == "rejected", not document.answered))

    @property
    def latest_created_at(self) -> datetime:
        return bids_in(self.documents[-1]).created_at

    @cached_property
    def standing(self) -> list[SentBid]:
        return self._held(with_unanswered=False)

    @cached_property
    def possible(self) -> list[SentBid]:
        """With the bids of documents that may yet be accepted, each at the most that it may stand with."""
        return self._held(with_unanswered=True)

    def binding(self, now: datetime | None) -> list[SentBid]:
        """Until the gate, any unanswered bid may stand. After it, or without a time, silence is no bid."""
        gate = self.latest.outbox.deadline
        return self.possible if now and gate and now < gate else self.standing

    def _held(self, *, with_unanswered: bool) -> list[SentBid]:
        held: dict[str, SentBid] = {}
        for document in self.documents:
            accepted = document.status == "accepted"
            if accepted or (with_unanswered and not document.answered):
                read = bids_in(document)
                for bid in read.bids:
                    if accepted or bid.mrid not in held or bid.quantity_mw >= held[bid.mrid].bid.quantity_mw:
                        held[bid.mrid] = SentBid(bid, read.product_of(bid), document.run_id)
        return [sent for sent in held.values() if sent.bid.quantity_mw]


@dataclass(frozen=True)
class Books:
    channels: dict[str, Channel]  # for each product that has had a bid document
    result_documents: list[MarketDocument]  # those applied since the last bid

    @cached_property
    def standing(self) -> list[SentBid]:
        return [sent for channel in self.channels.values() for sent in channel.standing]

    @property
    def latest(self) -> MarketDocument | None:
        lasts = (channel.documents[-1] for channel in self.channels.values())
        return max(lasts, key=lambda document: document.serial, default=None)

    @property
    def simulated(self) -> bool | None:
        """Whether the day's bids are at the simulated market. None without any document."""
        held = (channel.latest for channel in self.channels.values() if channel.possible)
        document = next(held, self.latest)
        return None if document is None else document.gateway == "simulated"

    @cached_property
    def auctions(self) -> dict[str, Auction]:
        """For each product in which anything has been bid. FFR comes first, as it clears."""
        messages = [_once(document, read_message) for document in self.result_documents]
        results = [one for read in messages if isinstance(read, Result) for one in read.by_product.values()]
        results.sort(key=lambda result: (result.created_at, result.revision))
        auctions: dict[str, Auction] = {}
        for product in PRODUCTS:
            if product in self.channels or (product == FALLBACK_PRODUCT and self._has_had_pairs()):
                first = auctions.get(PAIRED_PRODUCT) if product == FALLBACK_PRODUCT else None
                auctions[product] = Auction(
                    product,
                    [sent.bid for sent in self.standing if sent.product == product],
                    [result for result in results if result.product == product],
                    first.taken_by_pair_mw if first else {},
                )
        return auctions

    def _has_had_pairs(self) -> bool:
        documents = self.channels[PAIRED_PRODUCT].documents if PAIRED_PRODUCT in self.channels else []
        return any(bid.fallback for document in documents for bid in bids_in(document).bids)


def load_books(session: Session, pool_id: UUID, day: date) -> Books:
    query = select(MarketDocument).where(
        MarketDocument.pool_id == pool_id,
        MarketDocument.day == day,
        MarketDocument.kind.in_(("bid", "result")),
        MarketDocument.set_aside_reason.is_(None),
    )
    # The outbox may have moved on while we waited for the day's lock.
    fresh = query.order_by(MarketDocument.serial).execution_options(populate_existing=True)
    documents = session.scalars(fresh).all()
    bids = [document for document in documents if document.kind == "bid"]
    by_product = {product: [one for one in bids if one.product == product] for product in PRODUCTS}
    return Books(
        {product: Channel(product, own) for product, own in by_product.items() if own},
        [document for document in documents if bids and document.serial > bids[-1].serial],
    )


def withdrawal_asked(session: Session, pool_id: UUID, day: date) -> bool:
    """Whether the day's last bid document was a withdrawal, even one that the market refused."""
    latest = load_books(session, pool_id, day).latest
    return latest is not None and latest.run_id is None


def bids_in(document: MarketDocument) -> BidDocument:
    return _once(document, read_bid_document)


def _once(document: MarketDocument, read: Callable[[bytes], Read]) -> Read:
    """By id, so that the bytes are not even fetched again."""
    found = _read.pop(document.id, None) or read(document.content)
    _read[document.id] = found
    with suppress(KeyError):  # another thread has made room
        while len(_read) > _KEPT_READ:
            _read.popitem(last=False)
    return cast(Read, found)
