"""E-mail addresses in requests."""

from typing import Annotated

from email_validator import EmailNotValidError, validate_email
from pydantic import AfterValidator, Field, StringConstraints


def _checked(text: str) -> str:
    """In ASCII and lower case, so that any server takes it and two spellings are one address."""
    try:
        # The test environment allows the domain .test, and asks no name server.
        address = validate_email(text, allow_smtputf8=False, test_environment=True).ascii_email
    except EmailNotValidError as error:
        raise ValueError(str(error)) from None
    assert address is not None
    if "=?" in address:  # mail programs would decode it into another address
        raise ValueError("An e-mail address cannot contain =?")
    return address.lower()


Email = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=254),
    AfterValidator(_checked),
    Field(examples=["operations@example.com"]),
]
