"""Market documents and standing bids, as the API shows them."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from pydantic import ConfigDict, Field

from app.platform.schemas import Body, Note, Reply
from app.registry.schemas.pools import Gateway

Direction = Literal["out", "in"]
DocumentKind = Literal["bid", "acknowledgement", "result", "unknown"]
DocumentStatus = Literal[
    "queued", "for_download", "sent", "accepted", "rejected", "expired", "applied", "set_aside"
]


class DocumentOut(Reply):
    id: UUID
    direction: Direction
    kind: DocumentKind
    status: DocumentStatus = Field(
        description="Incoming: `applied` or `set_aside`. Outgoing: the rest. "
        "`expired`: it had not left when the gate closed."
    )
    reason: str | None = Field(description="Why it was rejected or set aside, or what staff noted.")
    pool_id: UUID | None
    day: date | None
    product: str | None
    mrid: str | None
    gateway: Gateway = Field(description="`simulated`: it never went to or came from Fingrid.")
    file_name: str
    sha256: str
    answers_id: UUID | None = Field(description="The document that an acknowledgement answers.")
    recorded_at: datetime
    sent_at: datetime | None


class UploadOut(DocumentOut):
    warnings: list[str] = Field(default=[], description="What the day's results leave out, or sell twice.")


class AnswerByHand(Body):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"accepted": True, "note": "Shown as valid in Fingrid's web interface."}]
        }
    )

    accepted: bool
    note: Note = Field(description="How Fingrid's answer is known.")


class BidPartOut(Reply):
    mrid: str
    quantity_mw: float
    offer_price_eur_per_mw: float
    group: int | None = Field(
        description="Which of the hour's steps or DVPPs offers it, from 0. Null if there is one."
    )
    pair_id: str | None = Field(description="Shared by the two parts of a combination bid.")
    accepted_mw: float | None = Field(description="Null until a result says.")


class StandingHourOut(Reply):
    start: datetime
    product: str
    offered_mw: float
    accepted_mw: float | None = Field(description="Null until a result says.")
    bids: list[BidPartOut]


class WithdrawalOut(Reply):
    day: date
    confirmed: bool = Field(description="False while bids may still stand, until the market acknowledges.")
    documents: list[DocumentOut] = Field(description="The cancellations.")
