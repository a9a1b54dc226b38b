"""Clearing prices from Fingrid Open Data (data.fingrid.fi, CC BY 4.0)."""

import time
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Annotated

import httpx
from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from app.fingrid.calendar import HOUR
from app.fingrid.codes import CODES
from app.fingrid.errors import OpenDataError
from app.fingrid.markup import to_second

CALL_SPACING_S = 6.5  # under 10 calls a minute
PAGE_SIZE = 20_000
_MAX_PAGES = 50
_ATTEMPTS = 4
_MAX_WAIT_S = 120
_TIMEOUT_S = 30


class _Row(BaseModel):
    start: AwareDatetime = Field(alias="startTime")
    end: AwareDatetime = Field(alias="endTime")
    value: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None


class _Pagination(BaseModel):
    next_page: int | None = Field(None, alias="nextPage")


class _Page(BaseModel):
    data: list[_Row]
    pagination: _Pagination | None = None


class OpenData:
    def __init__(self, url: str, api_key: str, sleep: Callable[[float], None] = time.sleep) -> None:
        self._url, self._api_key, self._sleep = url, api_key, sleep
        self._pause_s = 0.0  # before the next call

    def prices_eur_per_mw(self, product: str, start: datetime, end: datetime) -> dict[datetime, float]:
        """By hour. An hour that Fingrid has not published whole is absent, never 0."""
        path = f"datasets/{CODES[product].price_dataset}/data"
        query = {
            "startTime": to_second(start),
            "endTime": to_second(end),
            "format": "json",
            "pageSize": str(PAGE_SIZE),
            "sortBy": "startTime",
            "sortOrder": "asc",
        }
        rows: list[_Row] = []
        number = 1
        with httpx.Client(
            base_url=self._url, headers={"x-api-key": self._api_key}, timeout=_TIMEOUT_S
        ) as client:
            while True:
                page = self._page(client, path, {**query, "page": str(number)})
                rows += page.data
                following = page.pagination.next_page if page.pagination else None
                if following is None:
                    return {hour: price for hour, price in _by_hour(rows).items() if start <= hour < end}
                if not number < following <= _MAX_PAGES:
                    raise OpenDataError(
                        f"Fingrid Open Data's pages do not end: {following} follows {number}."
                    )
                number = following

    def _page(self, client: httpx.Client, path: str, query: dict[str, str]) -> _Page:
        for attempt in range(_ATTEMPTS):
            if self._pause_s:
                self._sleep(self._pause_s)
            self._pause_s = CALL_SPACING_S * 2**attempt
            try:
                response = client.get(path, params=query)
            except httpx.RequestError as error:
                failure = f"could not be reached ({type(error).__name__})"
                continue
            if response.is_success:
                self._pause_s = CALL_SPACING_S
                return _read_page(response.content)
            if response.status_code in (401, 403):
                raise OpenDataError("Fingrid Open Data refused the key: check DVPP_FINGRID_API_KEY.")
            failure = f"answered {response.status_code}"
            if response.status_code != 429 and not response.is_server_error:
                raise OpenDataError(f"Fingrid Open Data {failure}.")
            if (asked_s := response.headers.get("retry-after", "")).isdecimal():
                self._pause_s = max(self._pause_s, min(float(asked_s), _MAX_WAIT_S))
        raise OpenDataError(f"Fingrid Open Data {failure}, at the last of {_ATTEMPTS} attempts.")


def _read_page(content: bytes) -> _Page:
    try:
        return _Page.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "body"
        raise OpenDataError(f"Fingrid Open Data's answer cannot be read: {where}: {first['msg']}.") from error


def _by_hour(rows: list[_Row]) -> dict[datetime, float]:
    """Steps shorter than an hour give their mean over time, if they cover it."""
    steps: dict[datetime, dict[datetime, tuple[timedelta, float]]] = defaultdict(dict)
    for row in rows:
        hour = row.start.astimezone(UTC).replace(minute=0, second=0, microsecond=0)
        if row.value is not None and row.start < row.end <= hour + HOUR:
            steps[hour][row.start] = (row.end - row.start, row.value)
    return {
        hour: round(sum(length / HOUR * value for length, value in parts.values()), 9)
        for hour, parts in steps.items()
        if sum((length for length, _ in parts.values()), timedelta()) == HOUR
    }
