"""ENTSO-E's query for energy prices, as its API guide describes it."""

from datetime import UTC, datetime, timedelta

from app.fingrid import calendar

TOKEN = "5f0c1e52-entsoe-test-token"
FINLAND = "10YFI-1--------U"
_MANDATORY = {"documentType", "in_Domain", "out_Domain", "periodStart", "periodEnd"}
_OPTIONAL = {"securityToken", "contract_MarketAgreement.type", "offset"}


def series(day, prices, minutes=15, curve="A03", **fields):
    """The prices repeat to fill the day. A point is left out if None, or under A03 if it equals the last."""
    start, end = calendar.day_start(day), calendar.day_end(day)
    values = [prices[index % len(prices)] for index in range((end - start) // timedelta(minutes=minutes))]
    points = "".join(
        f"<Point><position>{index + 1}</position><price.amount>{value}</price.amount></Point>"
        for index, value in enumerate(values)
        if value is not None and not (curve == "A03" and index and value == values[index - 1])
    )
    header = {
        "businessType": "A62",
        "in_Domain.mRID": FINLAND,
        "out_Domain.mRID": FINLAND,
        "contract_MarketAgreement.type": "A01",
        "currency_Unit.name": "EUR",
        "price_Measure_Unit.name": "MWH",
    } | fields
    return day, (
        f"<TimeSeries>{''.join(f'<{name}>{value}</{name}>' for name, value in header.items())}"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start>"
        f"<end>{end:%Y-%m-%dT%H:%MZ}</end></timeInterval><resolution>PT{minutes}M</resolution>{points}"
        "</Period></TimeSeries>"
    )


def publication(*published):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<Publication_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3">'
        f"<type>A44</type>{''.join(text for _, text in published)}</Publication_MarketDocument>"
    ).encode()


def acknowledgement(text):
    return (
        '<Acknowledgement_MarketDocument xmlns="urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:7:0">'
        f"<Reason><code>999</code><text>{text}</text></Reason></Acknowledgement_MarketDocument>"
    ).encode()


def entsoe(*published):
    """It answers with every day that the query touches, whole."""

    def answer(request):
        query = request.query
        if query.get("securityToken") != TOKEN:
            return 401, acknowledgement("Authentication failed.")
        if not _MANDATORY <= query.keys() <= _MANDATORY | _OPTIONAL:
            return 400, acknowledgement("Mandatory parameter missing, or input parameter does not exist")
        start, end = (
            datetime.strptime(query[name], "%Y%m%d%H%M").replace(tzinfo=UTC)
            for name in ("periodStart", "periodEnd")
        )
        asked = (query["documentType"], query["in_Domain"], query["out_Domain"]) == ("A44", FINLAND, FINLAND)
        found = [
            (day, text)
            for day, text in published
            if asked and calendar.day_start(day) < end and start < calendar.day_end(day)
        ]
        if len(found) > 100:
            return 400, acknowledgement("The amount of requested data exceeds allowed limit.")
        if not found:
            return 200, acknowledgement("No matching data found for Data item ENERGY_PRICES [12.1.D].")
        return 200, publication(*found)

    return answer
