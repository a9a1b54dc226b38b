"""Delivery days and gates. Every instant that leaves this module is in UTC."""

from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

MARKET_ZONE = ZoneInfo("Europe/Berlin")  # CET/CEST
GATE_ZONE = ZoneInfo("Europe/Helsinki")
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
BIDDING_OPENS = timedelta(days=30)

_GATE_TIMES = {"ffr": time(18, 0), "fcr_d_up": time(18, 30), "fcr_d_down": time(18, 30)}
_RESULT_TIMES = {"ffr": time(22, 0), "fcr_d_up": time(22, 45), "fcr_d_down": time(22, 45)}


def day_start(day: date) -> datetime:
    return datetime.combine(day, time(), MARKET_ZONE).astimezone(UTC)


def day_end(day: date) -> datetime:
    return day_start(day + DAY)


def day_hours(day: date) -> list[datetime]:
    """The starts of the day's 23, 24 or 25 hours."""
    start = day_start(day)
    return [start + index * HOUR for index in range((day_end(day) - start) // HOUR)]


def day_of(instant: datetime) -> date:
    return instant.astimezone(MARKET_ZONE).date()


def gate(day: date, products: Iterable[str] = _GATE_TIMES) -> datetime:
    """When the first of these products' gates closes for the delivery day."""
    return _on_eve(day, min(_GATE_TIMES[product] for product in products))


def bidding_opens(day: date) -> datetime:
    return day_start(day - BIDDING_OPENS)


def results_due(day: date, product: str) -> datetime:
    return _on_eve(day, _RESULT_TIMES[product])


def describe_spans(starts: Sequence[datetime]) -> str:
    """Rising hours, with those that touch joined into one span."""
    firsts = [start for start in starts if start - HOUR not in starts]
    ends = [start + HOUR for start in starts if start + HOUR not in starts]
    return ", ".join(
        f"{first:%Y-%m-%dT%H:%MZ} to {end:%Y-%m-%dT%H:%MZ}" for first, end in zip(firsts, ends, strict=True)
    )


def _on_eve(day: date, helsinki_time: time) -> datetime:
    return datetime.combine(day - DAY, helsinki_time, GATE_ZONE).astimezone(UTC)
