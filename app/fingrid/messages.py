"""Tells apart the documents that the market sends."""

from collections.abc import Callable, Mapping

from app.fingrid import acknowledgement, markup, results
from app.fingrid.acknowledgement import Acknowledgement
from app.fingrid.codes import FINGRID_EIC
from app.fingrid.errors import ForeignDocument
from app.fingrid.results import Result

Message = Acknowledgement | Result

# By name, not by namespace: a new minor version that keeps the fields we read must not stop a day.
_READERS: Mapping[str, Callable[[markup.Node], Message]] = {
    acknowledgement.ROOT: acknowledgement.read_acknowledgement,
    results.HOURLY_ROOT: results.read_hourly_result,
    results.BY_BID_ROOT: results.read_result_by_bid,
}


def read_message(content: bytes) -> Message:
    root = markup.parse(content)
    if root.name not in _READERS:
        raise ForeignDocument(f"{root.name[:60]} is neither an acknowledgement nor an allocation result.")
    message = _READERS[root.name](root)
    if message.sender_eic != FINGRID_EIC:
        raise ForeignDocument(f"The document is from {message.sender_eic}, not from Fingrid ({FINGRID_EIC}).")
    return message


def looks_like_a_message(content: bytes) -> bool:
    """For what cannot be read: whether it at least begins as an acknowledgement or a result does."""
    beginning = content[:4096].replace(b"\0", b"")  # UTF-16 too
    return any(root.encode() in beginning for root in _READERS)
