"""Refusals. Each message names the cause, and is fit to show to the user."""


class Refusal(Exception):
    pass


class Invalid(Refusal):
    """The input is wrong. `field` names the part of it, where there is one."""

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class Unauthenticated(Refusal):
    """No key, or one that is not valid."""


class Forbidden(Refusal):
    """The caller's role does not allow this."""


class NotFound(Refusal):
    """It does not exist, or it belongs to another owner."""


class Conflict(Refusal):
    """The input is fine, but the present state does not allow it."""


class NotReady(Conflict):
    """Something has not arrived yet; the same request will succeed once it has."""


class TooLarge(Refusal):
    """The input is past a stated limit."""


class TooMany(Refusal):
    """The caller must wait before trying again."""

    def __init__(self, message: str, retry_after_s: int = 1) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


class Unavailable(Refusal):
    """The database cannot be reached or started."""
