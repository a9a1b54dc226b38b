"""Acknowledgement_MarketDocument 8.1: the answer to any other document, in either direction."""

from dataclasses import dataclass
from datetime import datetime

from app.fingrid import codes, markup
from app.fingrid.errors import DocumentError
from app.fingrid.markup import Element, Node, add
from app.fingrid.rules import Fault

NAMESPACE = "urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:8:1"
ROOT = "Acknowledgement_MarketDocument"

_ACCEPTED, _REJECTED, _UNSPECIFIED = "A01", "A02", "999"
_MAX_REASON_LENGTH = 512


@dataclass(frozen=True)
class Received:
    """The document that is answered."""

    mrid: str
    revision: int = 1
    created_at: datetime | None = None
    type: str | None = None
    process: str | None = None


@dataclass(frozen=True)
class Acknowledgement:
    mrid: str
    created_at: datetime
    sender_eic: str
    receiver_eic: str
    received: Received
    accepted: bool
    faults: tuple[Fault, ...] = ()

    @property
    def reason(self) -> str:
        texts = list(dict.fromkeys(fault.text for fault in self.faults))
        more = f" ({len(texts) - 3} more in the document)" if len(texts) > 3 else ""
        return " ".join(text[:_MAX_REASON_LENGTH] for text in texts[:3]) + more or "No reason was given."


def write_acknowledgement(answer: Acknowledgement, *, simulated: bool = False) -> bytes:
    from_market = answer.sender_eic == codes.FINGRID_EIC
    root = markup.new_document(NAMESPACE, ROOT)
    add(root, "mRID", answer.mrid)
    add(root, "createdDateTime", markup.to_second(answer.created_at))
    sender_role = codes.ROLE_ALLOCATOR if from_market else codes.ROLE_PROVIDER
    receiver_role = codes.ROLE_PROVIDER if from_market else codes.ROLE_SYSTEM_OPERATOR
    markup.add_party(root, "sender", answer.sender_eic, sender_role)
    markup.add_party(root, "receiver", answer.receiver_eic, receiver_role)
    received = answer.received
    for name, value in (
        ("mRID", received.mrid),
        ("revisionNumber", str(received.revision)),
        ("type", received.type),
        ("process.processType", received.process),
        ("createdDateTime", received.created_at and markup.to_second(received.created_at)),
    ):
        if value:
            add(root, f"received_MarketDocument.{name}", value)
    for fault in answer.faults:
        if fault.bid_mrid:
            series = add(root, "Rejected_TimeSeries")
            add(series, "mRID", fault.bid_mrid)
            _add_reason(series, _UNSPECIFIED, fault.text)
    for text in [fault.text for fault in answer.faults if not fault.bid_mrid] or [""]:
        _add_reason(root, _ACCEPTED if answer.accepted else _REJECTED, text)
    return markup.serialise(root, simulated=simulated)


def read_acknowledgement(root: Node) -> Acknowledgement:
    reasons = root.all("Reason")
    verdicts = {reason.text("code") for reason in reasons} & {_ACCEPTED, _REJECTED}
    if len(verdicts) != 1:
        raise DocumentError("An acknowledgement must say either A01 (accepted) or A02 (rejected).")
    faults = [Fault(text) for reason in reasons if (text := reason.optional("text"))]
    faults += [
        Fault(reason.optional("text") or f"Code {reason.text('code')}.", series.identifier("mRID"))
        for series in root.all("Rejected_TimeSeries")
        for reason in series.all("Reason")
    ]
    return Acknowledgement(
        mrid=root.identifier("mRID"),
        created_at=root.instant("createdDateTime"),
        sender_eic=root.identifier("sender_MarketParticipant.mRID"),
        receiver_eic=root.identifier("receiver_MarketParticipant.mRID"),
        received=Received(root.identifier("received_MarketDocument.mRID")),
        accepted=_ACCEPTED in verdicts,
        faults=tuple(faults),
    )


def _add_reason(parent: Element, code: str, text: str) -> None:
    reason = add(parent, "Reason")
    add(reason, "code", code)
    if text:
        add(reason, "text", text[:_MAX_REASON_LENGTH])
