"""How every outside service is called: one policy for time-outs, retries, waiting and secrets."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Self, TypeVar
from urllib.parse import quote_plus

import httpx
from pydantic import BaseModel, ValidationError

Sleep = Callable[[float], None]
_Model = TypeVar("_Model", bound=BaseModel)

ATTEMPTS = 4
_FIRST_PAUSE_S = 2.0  # doubles with each attempt
_MAX_PAUSE_S = 120.0
_TIMEOUT_S = 30.0
_MAX_REPLY_BYTES = 32 * 2**20
_QUOTED_CHARACTERS = 200


class OutsideError(RuntimeError):
    """This request got no usable answer. The message is fit to show to staff, and holds no secret."""


class OutsideDown(OutsideError):
    """No other request would fare better just now: it is unreachable, refuses the key or keeps throttling."""


class OutOfTime(OutsideDown):
    """The time that the caller allowed is spent."""


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    content: bytes


class OutsideService:
    """A client for one piece of work, used in a `with` block. Each service is a subclass.

    Redirects are not followed, since the secret would go along.
    """

    name: ClassVar[str]
    secret_setting: ClassVar[str]
    spacing_s: ClassVar[float] = 0.0  # the least time between two requests

    def __init__(
        self, url: str, secret: str | None, sleep: Sleep = time.sleep, budget_s: float = math.inf
    ) -> None:
        self.url, self.secret = url, (secret or "").strip()
        self.spent_s = 0.0  # in requests and pauses
        self._sleep, self._budget_s = sleep, budget_s
        self._pause_s = 0.0  # before the next request
        self._http = httpx.Client()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._http.close()

    def get(self, url: str, query: Mapping[str, str], headers: Mapping[str, str] | None = None) -> Reply:
        """The first reply that another attempt would not change, whatever its status."""
        failure = "is slow"
        for attempt in range(ATTEMPTS):
            self.wait(self._pause_s, failure)
            self._pause_s = max(_FIRST_PAUSE_S, self.spacing_s) * 2**attempt
            try:
                reply = self._request(url, query, headers)
            except httpx.RequestError as error:  # its text may hold the address, and with it the secret
                failure = f"could not be reached ({type(error).__name__})"
                continue
            except (httpx.InvalidURL, UnicodeError):
                raise OutsideDown(
                    f"The address of {self.name}, or {self.secret_setting}, is not valid."
                ) from None
            asked_s = self.retry_after_s(reply)
            if asked_s is None:
                self._pause_s = self.spacing_s
                return reply
            failure = self.answered(reply)
            self._pause_s = max(self._pause_s, min(asked_s, _MAX_PAUSE_S))
        raise OutsideDown(f"{self.name} {failure}, at the last of {ATTEMPTS} attempts.")

    def wait(self, pause_s: float, why: str) -> None:
        if self.spent_s + pause_s >= self._budget_s:
            raise OutOfTime(f"{self.name} {why}, and the {self._budget_s:g} s allowed have run out.")
        if pause_s > 0:
            self._sleep(pause_s)
            self.spent_s += pause_s

    def retry_after_s(self, reply: Reply) -> float | None:
        """The least pause that this reply asks for, or None if it is final."""
        if reply.status != 429 and reply.status < 500:
            return None
        asked_s = reply.headers.get("retry-after", "")
        return float(asked_s) if asked_s.isdecimal() else 0.0

    def reason(self, reply: Reply) -> str:
        """The service's own words for a refusal, if it gave any."""
        return ""

    def answered(self, reply: Reply) -> str:
        reason = self.quoted(self.reason(reply))
        return f"answered {reply.status} ({reason})" if reason else f"answered {reply.status}"

    def refusal(self, reply: Reply) -> OutsideError:
        if reply.status in (401, 403):
            return self.key_refusal(reply)
        return (OutsideDown if reply.status == 429 else OutsideError)(f"{self.name} {self.answered(reply)}.")

    def key_refusal(self, reply: Reply) -> OutsideDown:
        return OutsideDown(
            f"{self.name} refused the key: check {self.secret_setting}. It {self.answered(reply)}."
        )

    def read_json(self, reply: Reply, model: type[_Model]) -> _Model:
        if not 200 <= reply.status < 300:
            raise self.refusal(reply)
        try:
            return model.model_validate_json(reply.content)
        except ValidationError as error:
            first = error.errors()[0]
            raise self.unreadable(f"{'.'.join(map(str, first['loc'])) or 'body'}: {first['msg']}") from None

    def unreadable(self, cause: object) -> OutsideError:
        return OutsideError(f"{self.name}'s answer cannot be read: {self.quoted(str(cause))}.")

    def quoted(self, text: str) -> str:
        """Another's text, made short, printable and free of the secret."""
        for spelling in {self.secret, quote_plus(self.secret)} - {""}:
            text = text.replace(spelling, "…")
        printable = "".join(letter if letter.isprintable() else " " for letter in text[:_QUOTED_CHARACTERS])
        return printable.strip().removesuffix(".")

    def _request(self, url: str, query: Mapping[str, str], headers: Mapping[str, str] | None) -> Reply:
        timeout_s, began_s = min(_TIMEOUT_S, self._budget_s - self.spent_s), time.monotonic()
        content = bytearray()
        try:
            with self._http.stream("GET", url, params=query, headers=headers, timeout=timeout_s) as response:
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > _MAX_REPLY_BYTES:
                        raise self.unreadable(f"it is larger than {_MAX_REPLY_BYTES // 2**20} MB")
                    if time.monotonic() - began_s > timeout_s:  # httpx times each read, and not the whole
                        raise httpx.ReadTimeout("")
        finally:
            self.spent_s += time.monotonic() - began_s
        return Reply(response.status_code, response.headers, bytes(content))
