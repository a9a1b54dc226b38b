"""The one interface through which documents leave, and its manual form."""

from dataclasses import dataclass
from datetime import datetime
from typing import Protocol


@dataclass(frozen=True)
class Envelope:
    mrid: str
    file_name: str
    content: bytes


@dataclass(frozen=True)
class Arrival:
    name: str
    content: bytes


@dataclass(frozen=True)
class Receipt:
    left: bool  # False if a person must still carry the document
    replies: tuple[bytes, ...] = ()


class Gateway(Protocol):
    """Sending has two steps, and the caller records each before the next.

    Either step can be repeated after a crash, and the document still leaves exactly once.
    A gateway overrides what it needs: these bodies do nothing.
    """

    def stage(self, envelope: Envelope) -> None:
        """Gets the document ready, where the market cannot see it."""
        return

    def release(self, envelope: Envelope, now: datetime) -> Receipt:
        """Lets a staged document go, unless it has gone."""

    def recall(self, envelope: Envelope) -> bool:
        """Drops a staged document. False if it has gone."""
        return True


class ManualGateway(Gateway):
    """Staff download what is to go, and upload what comes back."""

    def release(self, envelope: Envelope, now: datetime) -> Receipt:
        return Receipt(left=False)
