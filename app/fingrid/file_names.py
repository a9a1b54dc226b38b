"""File names for outgoing documents, from a template: each endpoint expects its own."""

import re
from datetime import date
from string import Formatter

from app.fingrid.codes import CODES, FINGRID_EIC

_FIELDS = ("mrid", "service", "message_type", "sender", "receiver", "product", "day")


def check_template(template: str) -> str:
    """Raises ValueError with the cause unless every document gets a plain name of its own."""
    parts = list(Formatter().parse(template))
    fields = {field for _, field, _, _ in parts if field is not None}
    if unknown := fields - set(_FIELDS):
        raise ValueError(f"{{{min(unknown)}}} is not one of {', '.join(_FIELDS)}")
    if "mrid" not in fields or any(spec or conversion for _, _, spec, conversion in parts):
        raise ValueError("the template needs {mrid}, and takes no format specifications")
    if not re.fullmatch(r"\w[\w.@+=-]*", template.format_map(dict.fromkeys(_FIELDS, "x")), re.ASCII):
        raise ValueError("outside its fields, the template may hold only letters, digits and _ . @ + = -")
    return template


def file_name(
    template: str, *, mrid: str, message_type: str, sender_eic: str, product: str, day: date
) -> str:
    return template.format(
        mrid=mrid,
        service=CODES[product].edx_service,
        message_type=message_type,
        sender=sender_eic,
        receiver=FINGRID_EIC,
        product=product,
        day=day.isoformat(),
    )
