"""An owner's business id and bank account, checked by their check digits."""

from typing import Annotated

from pydantic import AfterValidator, Field, StringConstraints
from stdnum import iban, vatin
from stdnum.exceptions import InvalidChecksum, ValidationError
from stdnum.fi import ytunnus

_MISTYPED = "its check digits do not match, so a character is probably mistyped"


def _checked_business_id(text: str) -> str:
    try:
        if text[:1].isalpha():
            return str(vatin.validate(text))
        return str(ytunnus.format(ytunnus.validate(text)))
    except InvalidChecksum:
        raise ValueError(f"this is no valid business id: {_MISTYPED}") from None
    except ValidationError:
        raise ValueError(
            "give a Finnish business id, such as 1234567-1, or a VAT number that begins with its country"
        ) from None


def _checked_iban(text: str) -> str:
    try:
        return str(iban.validate(text))
    except InvalidChecksum:
        raise ValueError(f"this is no valid IBAN: {_MISTYPED}") from None
    except ValidationError:
        raise ValueError("give an IBAN, such as FI21 1234 5600 0007 85") from None


def _plain(text: str) -> str:
    """Banks' pages group the digits with no-break spaces. stdnum would take the digits of any script."""
    text = " ".join(text.split())
    if not text.isascii():
        raise ValueError("use only the letters A to Z and the digits 0 to 9")
    return text


_Typed = Annotated[str, StringConstraints(max_length=60), AfterValidator(_plain)]

BusinessId = Annotated[
    _Typed,
    AfterValidator(_checked_business_id),
    Field(description="A Finnish business id, or a VAT number with its country.", examples=["1234567-1"]),
]
Iban = Annotated[_Typed, AfterValidator(_checked_iban), Field(examples=["FI21 1234 5600 0007 85"])]
