"""Reading and writing the XML that all market documents share."""

from collections import defaultdict
from datetime import UTC, datetime
from decimal import Decimal
from re import fullmatch
from uuid import UUID

from lxml import etree

from app.fingrid.codes import EIC_SCHEME
from app.fingrid.errors import DocumentError

Element = etree._Element

MAX_DOCUMENT_BYTES = 64 * 2**20
MAX_MARKS = 1_000_000  # tags and attributes: each costs far more memory than its bytes
MAX_ID_LENGTH = 60
SIMULATED_LABEL = "SIMULATED: this document never went to or came from Fingrid."


class Node:
    """An element's children by name. A value is a child's text (CIM) or its attribute v (ERRP)."""

    def __init__(self, element: Element) -> None:
        self.namespace, _, self.name = str(element.tag).lstrip("{").rpartition("}")
        self._children: dict[str, list[Element]] = defaultdict(list)
        for child in element:
            self._children[str(child.tag).rpartition("}")[2]].append(child)

    def all(self, name: str) -> list["Node"]:
        return [Node(child) for child in self._children[name]]

    def one(self, name: str) -> "Node":
        found = self.all(name)
        if len(found) != 1:
            raise DocumentError(f"{self.name} must have one {name}, and has {len(found)}.")
        return found[0]

    def optional(self, name: str) -> str | None:
        found = self._children[name]
        if len(found) > 1:
            raise DocumentError(f"{self.name} has {name} {len(found)} times.")
        return (found[0].get("v", found[0].text or "").strip() or None) if found else None

    def text(self, name: str) -> str:
        value = self.optional(name)
        if value is None:
            raise DocumentError(f"{self.name} lacks {name}.")
        return value

    def expect(self, name: str, *allowed: str) -> None:
        value = self.text(name)
        if value not in allowed:
            raise DocumentError(f"{name} is {value[:40]!r}, and must be {' or '.join(allowed)}.")

    def identifier(self, name: str) -> str:
        """Fingrid writes a UUID with or without hyphens, so compare identifiers through `canonical_id`."""
        value = self.text(name)
        if len(value) > MAX_ID_LENGTH:
            raise DocumentError(f"{name} is longer than {MAX_ID_LENGTH} characters.")
        return value

    def count(self, name: str) -> int:
        value = self.text(name)
        if not fullmatch(r"0*[1-9][0-9]{0,2}", value[:40]):
            raise DocumentError(f"{name} is {value[:40]!r}, and must be a whole number from 1 to 999.")
        return int(value[:40])

    def amount(self, name: str) -> Decimal:
        value = self.text(name)
        if not fullmatch(r"\+?([0-9]{1,7}(\.[0-9]{0,17})?|\.[0-9]{1,17})", value):
            raise DocumentError(f"{name} is {value[:40]!r}, and must be a number from 0 to 9999999.")
        return Decimal(value)

    def instant(self, name: str) -> datetime:
        return _read_instant(self.text(name), name)

    def interval(self, name: str) -> tuple[datetime, datetime]:
        if joined := self.optional(name):
            start, _, end = joined.partition("/")
            return _read_instant(start, name), _read_instant(end, name)
        node = self.one(name)
        return node.instant("start"), node.instant("end")


def parse(content: bytes) -> Node:
    if len(content) > MAX_DOCUMENT_BYTES:
        raise DocumentError(f"The document is larger than {MAX_DOCUMENT_BYTES // 2**20} MB.")
    if content.count(b"<") + content.count(b"=") > MAX_MARKS:
        raise DocumentError(f"The document has more than {MAX_MARKS:,} tags and attributes.")
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(content.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise DocumentError(f"The document is not well-formed XML: {error.msg}") from error
    if root.getroottree().docinfo.doctype:
        raise DocumentError("The document has a DOCTYPE, which no market document has.")
    return Node(root)


def canonical_id(identifier: str) -> str:
    try:
        return str(UUID(identifier))
    except ValueError:
        return identifier


def _read_instant(text: str, name: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        instant = None
    if instant is None or instant.tzinfo is None or not 1900 < instant.year < 9000:
        raise DocumentError(f"{name} is {text[:40]!r}, and must be a time such as 2025-06-29T22:00Z.")
    return instant.astimezone(UTC)


def new_document(namespace: str, name: str) -> Element:
    # Children carry no namespace in memory; once written, they fall under this default one.
    return etree.Element(name, xmlns=namespace)


def add(parent: Element, name: str, text: str | None = None, **attributes: str) -> Element:
    child = etree.SubElement(parent, name, attributes)
    child.text = text
    return child


def add_eic(parent: Element, name: str, code: str) -> None:
    add(parent, name, code, codingScheme=EIC_SCHEME)


def add_party(parent: Element, side: str, code: str, role: str) -> None:
    add_eic(parent, f"{side}_MarketParticipant.mRID", code)
    add(parent, f"{side}_MarketParticipant.marketRole.type", role)


def add_interval(parent: Element, name: str, start: datetime, end: datetime) -> None:
    interval = add(parent, name)
    add(interval, "start", to_minute(start))
    add(interval, "end", to_minute(end))


def to_minute(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%MZ}"


def to_second(instant: datetime) -> str:
    return f"{instant.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def serialise(root: Element, *, simulated: bool) -> bytes:
    if simulated:
        root.addprevious(etree.Comment(f" {SIMULATED_LABEL} "))
    return etree.tostring(root.getroottree(), xml_declaration=True, encoding="UTF-8", pretty_print=True)
