from datetime import date

import pytest

from app.fingrid import calendar
from app.market.entsoe import Entsoe
from app.platform.outside import OutsideError
from tests.support.entsoe import TOKEN, acknowledgement, entsoe, publication, series
from tests.support.loopback import serving

DAY = date(2026, 6, 10)
HOURS = calendar.day_hours(DAY)


@pytest.fixture
def service():
    with serving(entsoe()) as running:
        yield running


def fetch(service, *published, start=HOURS[0], end=None, token=TOKEN):
    if published:
        service.answer = entsoe(*published)
    with Entsoe(service.url, token, sleep=lambda _: None) as client:
        return client.spot_eur_per_mwh(start, end or calendar.day_end(DAY))


def test_an_hour_is_the_mean_of_its_quarters_and_omitted_points_repeat_the_last(service):
    quarters = [10, 10, 10, -50.5, -50.5, -50.5, 0, 1] + [7] * 88
    assert series(DAY, quarters)[1].count("<Point>") == 5
    assert fetch(service, series(DAY, quarters)) == dict(zip(HOURS, [-5.125, -25] + [7] * 22, strict=True))


def test_under_fixed_blocks_an_omitted_point_is_a_gap(service):
    assert fetch(service, series(DAY, [1, None, 1, 1] + [2] * 92, curve="A01")) == dict.fromkeys(HOURS[1:], 2)


@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_a_clock_change_keeps_each_price_at_its_hour(service, day, count):
    hours = calendar.day_hours(day)
    prices = fetch(service, series(day, range(25), 60), start=hours[0], end=calendar.day_end(day))
    assert prices == dict(zip(hours, range(count), strict=True))


def test_of_several_series_the_finest_day_ahead_one_counts(service):
    published = (
        series(DAY, [1, 2, 3, 4]),
        series(DAY, [1, 2, 3, 4]),
        series(DAY, [2.51], 60),
        series(DAY, [99], **{"contract_MarketAgreement.type": "A07"}),
        series(DAY, [98], **{"classificationSequence_AttributeInstanceComponent.position": 2}),
        series(DAY - calendar.DAY, [5], 60),
    )
    before = HOURS[0] - calendar.HOUR
    assert fetch(service, *published, start=before) == {before: 5} | dict.fromkeys(HOURS, 2.5)


def test_a_long_span_stays_within_the_limit_on_series(service):
    days = [DAY - index * calendar.DAY for index in range(35)]
    published = [series(day, [day.day], minutes) for day in days for minutes in (15, 60, 60)]
    prices = fetch(service, *published, start=calendar.day_start(days[-1]))
    assert prices == {hour: day.day for day in days for hour in calendar.day_hours(day)}


def test_no_data_is_no_price_under_either_status(service):
    service.first = [(400, acknowledgement("No matching data found"))]
    assert (fetch(service), fetch(service)) == ({}, {})


def altered(old, new):
    return 200, publication(series(DAY, [1, 2])).replace(old, new, 1)


@pytest.mark.parametrize(
    ("reply", "cause", "calls"),
    [
        ((503, b"<html><body>Maintenance<br></html>"), "answered 503, at the last of 4", 4),
        ((429, acknowledgement(f"Too many requests by {TOKEN}")), r"429 \(Too many requests by …\)", 4),
        (None, "could not be reached", 4),
        ((200, acknowledgement(f"Unexpected error: ?securityToken={TOKEN}")), "Unexpected error", 1),
        ((302, b"", {"Location": f"/elsewhere?securityToken={TOKEN}"}), "answered 302", 1),
        ((200, b"<html/>"), "no Publication_MarketDocument", 1),
        ((200, publication(series(DAY, [1]))[:-30]), "not well-formed", 1),
        ((200, publication(series(DAY, [1]), series(DAY, [2]))), "two prices for 2026-06-09 22:00", 1),
        (altered(b"EUR", b"SEK"), "must be EUR", 1),
        (altered(b"10YFI-1--------U", b"10Y1001A1001A46L"), "in_Domain", 1),
        (altered(b"A03", b"A05"), "curveType", 1),
        (altered(b"PT15M", b"P1D"), "resolution", 1),
        (altered(b"<position>96", b"<position>97"), "not from 1 to 96", 1),
        (altered(b"<price.amount>1", b"<price.amount>NaN"), "NaN is not a price", 1),
        (altered(b"<end>2026", b"<end>8026"), "longer than a year", 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failure_is_bounded_and_named_without_the_token(service, reply, cause, calls):
    service.answer = lambda _: reply
    with pytest.raises(OutsideError, match=cause) as caught:
        fetch(service)
    assert len(service.requests) == calls
    assert TOKEN not in str(caught.value)
