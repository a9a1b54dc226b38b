"""Finland's day-ahead prices from ENTSO-E's Transparency Platform: data item 12.1.D of its REST API."""

import re
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from app.fingrid.calendar import DAY
from app.fingrid.codes import FINLAND_EIC
from app.fingrid.errors import DocumentError
from app.fingrid.markup import Node, parse
from app.fingrid.open_data import hourly_means
from app.platform.outside import OutsideService, Reply

_DAY_AHEAD = "A01"
_FIXED_BLOCKS, _VARIABLE_BLOCKS = "A01", "A03"
_STEP_MINUTES = {"PT15M": 15, "PT30M": 30, "PT60M": 60, "PT1H": 60}
_NO_DATA = "No matching data found"
# A reply holds at most 100 series. A day has one for each resolution, and sometimes a copy.
_LONGEST_QUERY = 20 * DAY
_LONGEST_PERIOD = 366 * DAY


class Entsoe(OutsideService):
    name = "ENTSO-E"
    secret_setting = "DVPP_ENTSOE_TOKEN"

    def spot_eur_per_mwh(self, start: datetime, end: datetime) -> dict[datetime, float]:
        """By hour, as the mean of its quarters. An hour that is not published whole is absent, never 0."""
        prices: dict[datetime, float] = {}
        while start < end:
            until = min(start + _LONGEST_QUERY, end)
            # A reply covers whole days, whatever was asked.
            prices |= {
                hour: price for hour, price in self._query(start, until).items() if start <= hour < until
            }
            start = until
        return prices

    def reason(self, reply: Reply) -> str:
        try:
            return " ".join(node.optional("text") or "" for node in parse(reply.content).all("Reason"))
        except DocumentError:
            return ""

    def _query(self, start: datetime, end: datetime) -> dict[datetime, float]:
        query = {
            "documentType": "A44",
            "in_Domain": FINLAND_EIC,
            "out_Domain": FINLAND_EIC,
            "contract_MarketAgreement.type": _DAY_AHEAD,
            "periodStart": f"{start.astimezone(UTC):%Y%m%d%H%M}",
            "periodEnd": f"{end.astimezone(UTC):%Y%m%d%H%M}",
            "securityToken": self.secret,
        }
        reply = self.get(self.url, query)
        # Every refusal is an acknowledgement with code 999, so only the text tells that there is no data.
        reason = self.reason(reply)
        if reply.status in (200, 400) and reason.startswith(_NO_DATA):
            return {}
        if reply.status != 200 or reason:
            raise self.refusal(reply)
        try:
            return _read(parse(reply.content))
        except DocumentError as error:
            raise self.unreadable(error) from None


def _read(document: Node) -> dict[datetime, float]:
    """Where an hour comes in two resolutions, the finer one counts."""
    if document.name != "Publication_MarketDocument":
        raise DocumentError("it is no Publication_MarketDocument")
    by_step: dict[timedelta, dict[datetime, float]] = defaultdict(dict)
    for series in filter(_is_day_ahead, document.all("TimeSeries")):
        series.expect("in_Domain.mRID", FINLAND_EIC)
        series.expect("currency_Unit.name", "EUR")
        series.expect("price_Measure_Unit.name", "MWH")
        if series.optional("curveType"):
            series.expect("curveType", _FIXED_BLOCKS, _VARIABLE_BLOCKS)
        for period in series.all("Period"):
            period.expect("resolution", *_STEP_MINUTES)
            step = timedelta(minutes=_STEP_MINUTES[period.text("resolution")])
            for start, price in _points(
                period, step, series.optional("curveType") == _VARIABLE_BLOCKS
            ).items():
                if by_step[step].setdefault(start, price) != price:
                    raise DocumentError(f"it has two prices for {start:%Y-%m-%d %H:%M} UTC")
    hourly: dict[datetime, float] = {}
    for step in sorted(by_step, reverse=True):
        hourly |= hourly_means((start, start + step, price) for start, price in by_step[step].items())
    return hourly


def _is_day_ahead(series: Node) -> bool:
    """Intraday auctions have another agreement, and a local day-ahead auction has a later sequence number."""
    agreement = series.optional("contract_MarketAgreement.type")
    sequence = series.optional("classificationSequence_AttributeInstanceComponent.position")
    return agreement in (None, _DAY_AHEAD) and sequence in (None, "1")


def _points(period: Node, step: timedelta, carried: bool) -> dict[datetime, float]:
    """Under curve type A03 a price is carried on until the next point, or the end of the period."""
    start, end = period.interval("timeInterval")
    if not start < end <= start + _LONGEST_PERIOD:
        raise DocumentError("a period is empty, or longer than a year")
    count = (end - start) // step
    given: dict[int, float] = {}
    for point in period.all("Point"):
        position, amount = point.text("position"), point.text("price.amount")
        if (
            not re.fullmatch(r"[0-9]{1,6}", position)
            or not 1 <= int(position) <= count
            or int(position) in given
        ):
            raise DocumentError(f"position {position[:20]} is repeated, or is not from 1 to {count}")
        if not re.fullmatch(r"[-+]?[0-9]{1,5}(\.[0-9]*)?", amount):
            raise DocumentError(f"{amount[:20]} is not a price")
        given[int(position)] = float(amount)
    prices, price = {}, None
    for index in range(count):
        price = given.get(index + 1, price if carried else None)
        if price is not None:
            prices[start + index * step] = price
    return prices
