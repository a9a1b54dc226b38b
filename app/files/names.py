"""What people and portals call things, in English, Finnish, Swedish and German. Units are in `units`."""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


# Prices. The patterns see a heading's words in lower case, joined by spaces, and the first that fits wins.
PRICE = _words("price prices hinta hinnat pris priser preis preise")
VOLUME = _words(
    "volume volumes purchased procured procurement demand quantity amount capacity need offered accepted "
    "bids sold bought buy sell total määrä hankintamäärä hankinta hankittu hankintaennuste tarve volym menge"
)
_DISTURBANCE = r"(fcr ?d|disturbances?\b|häiriöreservi\w*)"
PRICE_SERIES = {
    "ffr": _pattern(r"\bffr|fast frequency|nopea taajuusreservi"),
    "fcr_d_down": _pattern(rf"{_DISTURBANCE}.*(down|alas|\bned)"),
    "fcr_d_up": _pattern(rf"{_DISTURBANCE}.*(\bup(?!d)|ylös)|fcrdup"),
    "FCR-N": _pattern(r"fcr ?n\b|normal operation|käyttöreservi"),
    "aFRR or mFRR": _pattern(r"\b[am] ?frr|restoration|regulating|säätösähkö"),
    "imbalances": _pattern(r"imbalance|tasesähkö"),
    "the intraday market": _pattern(r"intra ?day|\bida\b"),
    "spot": _pattern(r"spot|day ?ahead|pörssi|vuorokausimarkkin"),
}
AREA_COLUMN = _words("area zone bzn mapcode map region country alue elområde gebotszone")
AREA = re.compile(
    r"(?<![A-Za-z])(?:(?P<finland>FI|(?i:finland|suomi))|(?:SE|NO|DK)[1-5]|DE-LU|SYS|EE|LV|LT|AT|BE|CH|DE|ES|FR|GER|NL|PL"
    r"|UK)(?![A-Za-z\d])"
)
EURO = _pattern(r"eur|€")
OTHER_CURRENCY = re.compile(
    r"DKK|SEK|NOK|GBP|USD|CHF|PLN|CZK|HUF|[£$]"
    r"|(?i:(?<![^\W\d_])(?:dkk|sek|nok|gbp|usd|chf|pln|czk|huf|kr(?!\.sand)|kron[oe]r|[öø]re)(?![^\W\d_]))"
)
WITH_TAX = _pattern(r"(incl|inkl|sis|with\b)\w*\.?[ _]*(vat|tax|alv|moms|mwst)|verollinen")

# Columns that say which series a row belongs to, where a file has several.
SERIES_COLUMN = _words(
    "sequence auction area product direction entity field measurement sensor device turbine inverter station "
    "meter metering mittauspisteen käyttöpaikka havaintoasema lukeman"
)
