"""Clearing prices from Fingrid Open Data (data.fingrid.fi, CC BY 4.0)."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, Field

from app.fingrid.calendar import HOUR
from app.fingrid.codes import CODES
from app.fingrid.markup import to_second
from app.platform.outside import OutsideError, OutsideService

PAGE_SIZE = 20_000
_MAX_PAGES = 50


class _Row(BaseModel):
    start: AwareDatetime = Field(alias="startTime")
    end: AwareDatetime = Field(alias="endTime")
    value: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None


class _Pagination(BaseModel):
    next_page: int | None = Field(None, alias="nextPage")


class _Page(BaseModel):
    data: list[_Row]
    pagination: _Pagination | None = None


class OpenData(OutsideService):
    name = "Fingrid Open Data"
    secret_setting = "DVPP_FINGRID_API_KEY"
    spacing_s = 6.5  # under 10 calls a minute

    def prices_eur_per_mw(self, product: str, start: datetime, end: datetime) -> dict[datetime, float]:
        """By hour. An hour that Fingrid has not published whole is absent, never 0."""
        url = f"{self.url.rstrip('/')}/datasets/{CODES[product].price_dataset}/data"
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
        while True:
            page = self.read_json(
                self.get(url, query | {"page": str(number)}, {"x-api-key": self.secret}), _Page
            )
            rows += page.data
            following = page.pagination.next_page if page.pagination else None
            if following is None:
                means = hourly_means((row.start, row.end, row.value) for row in rows if row.value is not None)
                return {hour: price for hour, price in means.items() if start <= hour < end}
            if not number < following <= _MAX_PAGES:
                raise OutsideError(f"Fingrid Open Data's pages do not end: {following} follows {number}.")
            number = following


def hourly_means(steps: Iterable[tuple[datetime, datetime, float]]) -> dict[datetime, float]:
    """From (start, end, price): the mean over time of each hour that its steps cover."""
    by_hour: dict[datetime, dict[datetime, tuple[timedelta, float]]] = defaultdict(dict)
    for start, end, price in steps:
        hour = start.astimezone(UTC).replace(minute=0, second=0, microsecond=0)
        if start < end <= hour + HOUR:
            by_hour[hour][start] = (end - start, price)
    return {
        hour: round(sum(length / HOUR * price for length, price in parts.values()), 9)
        for hour, parts in by_hour.items()
        if sum((length for length, _ in parts.values()), timedelta()) == HOUR
    }
