"""How figures are written. Times are in the pool's display zone, and say so."""

import re
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from datetime import date, datetime, timedelta
from decimal import ROUND_CEILING, Decimal
from zoneinfo import ZoneInfo

from markupsafe import Markup, escape

from app.engine.products import PRODUCTS
from app.fingrid.calendar import HOUR, day_end, day_hours, day_of, day_start
from app.registry.schemas.pools import DEFAULT_DISPLAY_TIMEZONE
from app.settlement.schemas.settlements import AmountsOut

Number = float | Decimal | str | None

NOTHING = "–"
_UTC = r"\d{4}-\d\d-\d\dT\d\d:\d\dZ"
_GLUE = "\N{NO-BREAK SPACE}"
_zone: ContextVar[ZoneInfo] = ContextVar("display_zone")


def amount(value: Number, signed: bool = False) -> str:
    """Two decimals, for a column whose heading has the unit."""
    if value is None:
        return NOTHING
    rounded = round(Decimal(value), 2)
    return _with_minus(f"{rounded:{'+' * signed},}") if rounded else "0.00"


def eur(value: Number, signed: bool = False) -> str:
    return NOTHING if value is None else f"{amount(value, signed)}{_GLUE}€"


def loss_eur(value: Decimal | str) -> str:
    """Without its sign, for a sentence that already says it was lost."""
    return eur(abs(Decimal(value)))


def quantity(value: float | None) -> str:
    """Like `amount`, but a kilowatt does not round to nothing."""
    if value is None or not 5e-7 < abs(value) < 0.1:
        return amount(value)
    return _with_minus(f"{Decimal(f'{value:.2g}'):f}")


def at_least(value: float | None) -> str:
    """Like `quantity`, but rounded up, so that whoever holds the figure shown holds enough."""
    if value is None:
        return NOTHING
    exact = Decimal(f"{value:.9f}")
    places = min(-2, exact.adjusted() - 1) if exact else -2
    return quantity(float(exact.quantize(Decimal(1).scaleb(places), ROUND_CEILING)))


def mw(value: float | None) -> str:
    return NOTHING if value is None else f"{quantity(value)}{_GLUE}MW"


def percent(share: float | None) -> str:
    """With a decimal where rounding would claim none or all."""
    if share is None:
        return NOTHING
    return f"{share:.1%}" if 0 < share < 0.01 or 0.99 < share < 1 else f"{share:.0%}"


def sum_of(rows: Iterable[object], name: str) -> Decimal:
    return sum((Decimal(getattr(row, name)) for row in rows), Decimal(0))


def have_costs(rows: Iterable[AmountsOut]) -> bool:
    """Whether a table of them needs columns for the holding cost."""
    return any(Decimal(row.holding_cost_eur) for row in rows)


def shares(by_product: Mapping[str, float]) -> str:
    return " and ".join(f"{percent(share)} of {PRODUCTS[name].label}" for name, share in by_product.items())


def fill(text: str, pattern: str) -> str:
    return pattern.format(text)


def gain(payoff: Decimal | str, alone: Decimal | str) -> str:
    """Over acting alone. Only a positive amount can be the base of a percentage."""
    if Decimal(alone) <= 0:
        return NOTHING
    return _with_minus(f"{Decimal(payoff) / Decimal(alone) - 1:+,.1%}")


def count(number: int, noun: str = "") -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}" if noun else f"{number:,}"


def short_day(day: date) -> str:
    return f"{day.day} {day:%b}"


def long_day(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b %Y}"


def month_name(month: str) -> str:
    return f"{date.fromisoformat(f'{month}-01'):%B %Y}"


def use_zone(name: str) -> None:
    """For the rest of this request or task, each of which runs in a context of its own."""
    _zone.set(ZoneInfo(name))


def local(moment: datetime) -> datetime:
    return moment.astimezone(_zone.get(ZoneInfo(DEFAULT_DISPLAY_TIMEZONE)))


def instant(moment: datetime) -> str:
    shown = local(moment)
    return f"{shown.day} {shown:%b %Y, %H:%M}{_GLUE}{shown:%Z}"


def day_and_clock(start: datetime) -> str:
    return f"{short_day(local(start).date())} {_time_of_day(start)}"


def clock(start: datetime) -> str:
    """An hour of a delivery day. That is the CET day, so an hour that lies on another date says so."""
    date_shown = local(start).date()
    return _time_of_day(start) + ("" if date_shown == day_of(start) else f" ({short_day(date_shown)})")


def _time_of_day(start: datetime) -> str:
    """The hour that comes twice in October carries its zone."""
    shown = local(start)
    twice = shown.replace(fold=0).utcoffset() != shown.replace(fold=1).utcoffset()
    return f"{shown:%H:%M} {shown:%Z}" if twice else f"{shown:%H:%M}"


def hour_span(start: datetime, until: datetime | None = None) -> str:
    """Like `clock`, it gives the date where that is not the delivery day's."""
    date_shown = local(start).date()
    return ("" if date_shown == day_of(start) else f"{short_day(date_shown)} ") + _span(start, until)


def _span(start: datetime, until: datetime | None) -> str:
    begin, end = local(start), local(until or start + HOUR)
    first_zone = "" if begin.tzname() == end.tzname() else f"{_GLUE}{begin:%Z}"
    return f"{begin:%H:%M}{first_zone}–{end:%H:%M}{_GLUE}{end:%Z}"


def zone(day: date) -> str:
    return zone_of(day_hours(day))


def zone_of(moments: Iterable[datetime]) -> str:
    return "/".join(dict.fromkeys(f"{local(moment):%Z}" for moment in moments))


def day_span(day: date) -> str:
    """When a delivery day begins and ends: "01:00 to 01:00 EET" in Helsinki."""
    return _span(day_start(day), day_end(day)).replace("–", " to ")


def duration(span: timedelta) -> str:
    minutes, seconds = divmod(int(span.total_seconds()), 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{number} {unit}" for number, unit in parts if number)


def countdown(span: timedelta) -> str:
    """As the script goes on writing it."""
    minutes, seconds = divmod(int(span.total_seconds()), 60)
    return f"{minutes // 60} h {minutes % 60} min" if minutes >= 60 else f"{minutes} min {seconds} s"


def for_people(message: str) -> str:
    """A service's message, with its days and hours as elsewhere, its products by label, and no ids."""
    message = re.sub(f"({_UTC}) to ({_UTC})", _local_span, message)
    message = re.sub(rf"{_UTC}|\d{{4}}-\d\d-\d\d \d\d:\d\d UTC", _local_instant, message)
    message = re.sub(r"(?<=\s)\d{4}-\d\d-\d\d(?=[ .:;,]|$)", _written_day, message)
    message = re.sub(r" \([0-9a-f]{8}-[0-9a-f-]{27}\)", "", message)
    for name, product in PRODUCTS.items():
        message = message.replace(f"prices of {name}", f"{product.label} prices")
    return message


def _written_day(found: re.Match[str]) -> str:
    try:
        return f"{short_day(date.fromisoformat(found[0]))} {found[0][:4]}"
    except ValueError:
        return found[0]


def _local_instant(found: re.Match[str]) -> str:
    try:
        return instant(datetime.fromisoformat(found[0].replace(" UTC", "Z")))
    except (ValueError, OverflowError):
        return found[0]


def _local_span(found: re.Match[str]) -> str:
    try:
        start, end = map(datetime.fromisoformat, found.groups())
        day = day_of(start)
        if (start, end) == (day_start(day), day_end(day)):
            return f"all of {short_day(day)}"
        return f"{short_day(local(start).date())} {_span(start, end)}"
    except (ValueError, OverflowError):  # a DER's name can look like one
        return found[0]


def with_code(message: str) -> Markup:
    """Services put the names of options in backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))


def _with_minus(text: str) -> str:
    return text.replace("-", "−")
