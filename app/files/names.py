"""What people and portals call things, in English, Finnish, Swedish and German. Units are in `units`.

A set holds whole words. A pattern is searched for in a heading's words, in lower case and joined by spaces,
so that it also finds a part of a compound word.
"""

import re


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE)


# Time
START = _words("start starttime from begin beginning alkuaika alku alkaen von beginn från starttid")
END = _words("end endtime ending to until stop loppuaika lopetusaika loppu bis ende till slut sluttid")
CLOCK = _words("time hour hours clock aika klo kellonaika tunti zeit uhrzeit stunde tid klockslag timme")
MOMENT = _words(
    "timestamp datetime date day mtu period utc epoch aikaleima ajankohta päivämäärä pvm datum tidpunkt "
    "zeitstempel zeitpunkt"
)
ISSUED = _words("issue issued created updated modified run exported published")
YEAR = _words("year yyyy yr vuosi år jahr")
MONTH = _words("month mo m mm kuukausi kk månad monat")
DAY = _words("day dy d dd päivä pv dag tag")
MINUTE = _words("minute min minuutti minut")
STEP = _words("resolution period interval step duration resoluutio aikaväli upplösning auflösung intervall")
WEEKDAY = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?:maanan|tiis|tors|perjan|lauan|sunnun)tai(?:na)?|keskiviikko"
    r"|(?:mån|tis|ons|tors?|fre|lör|sön)(?:dag)?|(?:diens|donners|frei|sams|sonn)tag|mittwoch"
    r"|m[aoi]|t[io]|ke|pe|la|s[uao]|d[io]|fr)"
)
MONTHS = (  # how each one's name starts
    ("jan", "tammi"),
    ("feb", "helmi"),
    ("mar(?!ras)", "mär", "mrz", "maalis"),
    ("apr", "huhti"),
    ("ma[yji]", "touko"),
    ("jun", "kesä"),
    ("jul", "heinä"),
    ("aug", "elo"),
    ("sep", "syys"),
    ("o[ck]t", "loka"),
    ("nov", "marras"),
    ("de[cz]", "joulu"),
)
ZONE_LABEL = _pattern(
    r"time ?_?zone|\btz\b|utc.?offset|time(stamp)?s? (are )?in\b|aikavyöhyke|tidszon|zeitzone"
)
CLOCK_RULE = _pattern(
    r"\bdst\b|daylight|(summer|winter|standard|normal) ?(time|tid|zeit)|(kesä|talvi|normaali)aika"
)
ZONES = {
    "Europe/Helsinki": _pattern(r"fle standard time|finnish time|suomen aika|eastern european time"),
    "Europe/Berlin": _pattern(
        r"(w\. europe|central europe(an)?|romance) standard time|central european time"
    ),
    "UTC": _pattern(r"coordinated universal time"),
}

# Cells
GAPS = frozenset(["", "-", "--", "---", "–", "—"]) | _words(
    "n/a #n/a n/e na <na> null none unavailable unknown"
)
SUMMARY = _pattern(r"\W*(grand |sub)?(total|sum|average|avg|mean|min|max|count|yhteensä|keskiarvo|gesamt)")
QUALITY = _words("quality laatu kvalitet qualität")
STATUS = QUALITY | _words("status tila flag")
GOOD = _pattern(r"(ok|good|valid|measured|actual|mitattu|uppmätt|gemessen|gut|a|136|192|)$")
MISSING = _pattern(r"missing|puuttu|sakna|fehl(t|end)|bad\b|invalid|no.?data|not.?available|ungültig")

# Columns that hold no values
LABEL = STATUS | _words("id datasetid index row unnamed latitude longitude version tunnus gsrn tyyppi type")
LABEL_ALONE = _words("table result int sequence period resolution")
DATA_TYPES = _words("analog counter status double float long string number avg mean smp inst")
UNIT_COLUMN = _pattern(
    r"^(measur\w+ )?(units?|uom|yksikkö\w*|mittayksikkö|enhet|einheit)( type| of measur\w+)?$"
)
CURRENCY_COLUMN = _pattern(r"currency|valuutta|valuta|währung")
# In a file with several series under each other: which quantity a row has, and whose it is.
QUANTITY_COLUMN = _words(
    "field measurement entity sensor variable parameter metric channel signal tag suure product"
)
OWNER_COLUMN = _words(
    "der meter metering meteringpoint mittauspisteen mittauspiste mittari käyttöpaikka käyttöpaikan gsrn "
    "anläggning anläggnings mätpunkt zählpunkt zähler anlage name nimi namn site plant asset device turbine "
    "inverter station havaintoasema kohde id"
)
SERIES_COLUMN = QUANTITY_COLUMN | OWNER_COLUMN | _words("sequence auction direction reading lukeman tuotteen")
SERIES_COLUMN_FILLERS = _words("type tyyppi tunnus point number no nr code")
HEADING_FILLERS = _words("state of battery level holding per wind median percent k m w h s so c in akun")
# In brackets, anything else that is this short is taken for a unit.
NOT_A_UNIT = _words(
    "avg mean min max sum net ac dc pv wind ka med est act new old raw calc east west all tot site grid real "
    "eur € utc cet eet fi sfc"
)

# What a value column holds
FORECAST = _words("forecast forecasted predicted prediction ahead intraday ennuste prognos prognose")
ACTUAL = _words("actual actuals measured metered realized realised observed toteuma mitattu utfall gemessen")
POWER = _words("power available availability value active teho pätöteho effekt leistung wirkleistung")
OUTPUT = _words("output production generation tuotanto produktion erzeugung p pac")
CENTRAL = _words("central mean expected estimate point deterministic best")
BOUND = _pattern(r"\b(min|max|std|lowest|highest|lower|upper|limit|target|setpoint)|capacity|rated|installed")
ENERGY = _pattern(r"energ(y|i)|yield|ertrag|register|meter reading|lukema\b|zählerstand|mätarställning")
METERED = _words("quantity määrä kvantitet menge")
REGISTER = _pattern(
    r"register|cumul|kumul|counter|lifetime|total|today|daily|meter reading|(first|last) value|lukema\b"
    r"|zählerstand|gesamt|tages|mätarställning|\btot wh"
)
CONSUMPTION = _pattern(r"consum|\bimport|kulutus|förbrukning|verbrauch|bezug")
HOLDING_COST = _pattern(r"holding ?cost")
OTHER_QUANTITY = _pattern(
    r"voltage|jännite|spänning|spannung|frequency$|taajuus$|frekvens$|frequenz$|reactive|apparent|loisteho"
    r"|blindleistung|power factor|cos ?phi|temp(erat|\b)|lämpötila|humidity|pressure|speed\b|irradia"
    r"|direction"
    r"|price|hinta|\bpris\b|preis|revenue|\bcost|\beur\b|capacity factor|load factor|cycles|health|\bsoh\b"
    r"|efficiency|hyötysuhde|kunto|verkningsgrad|wirkungsgrad"
)

# A store's columns
STATE_OF_CHARGE = _pattern(
    r"\b[bru]?so ?[ce]\b|state ?of ?(charge|energy)|(charge|battery|storage|energy) (level|state"
    r"|content)|stored(?! power)"
    r"|remaining(?! power)|varaus|varastoitu|jäljellä|ladd(nings)?(nivå|status|tillstånd|grad)"
    r"|batterinivå|lagrad"
    r"|(lade|batterie|akku|speicher|füll) ?(zu)?stand|gespeichert|(energie|speicher)inhalt|restenergie"
)
BATTERY = _words("battery batt bat bess storage akku akun batteri batterie speicher")
CHARGE_IF_PERCENT = BATTERY | _words("charge energy laddning ladung")
ABOUT_TIME = CLOCK | MOMENT | STEP | _words("week weekday month year horizon lead")
CHARGE = _pattern(r"\b(charge|lataus|laddning|ladung)\b")
DISCHARGE = _pattern(r"discharg|purettu|purku|urladd|entlad")
FLOW = _pattern(
    r"charg(e|ed|ing)\b|export|import|throughput|deliver|produc|consum|generat|yield|loss|\b(in|out|to|from) "
    r"(the )?(battery|grid)|energy (in|out)$|purettu|purku|ladattu|lataus|tuotanto|kulutus|laddad|laddat"
    r"|laddning\b"
    r"|laden|ladung|ladeenergie|einspeis|bezug"
)
DEPTH_OF_DISCHARGE = _pattern(r"depth|\bdod\b|purkaussyvyys|urladdningsdjup|entladetiefe")

# Weather
WIND_SPEED = _pattern(r"wind ?speed|tuulen ?nopeus|vindhastighet|windgeschwindigkeit")
IRRADIANCE = _pattern(r"irradiance|radiation|\bghi\b|säteily|strålning|strahlung")
TEMPERATURE = _pattern(r"\btemp(eratur\w*)?\b|lämpötila")
SNOW_DEPTH = _pattern(r"snow depth|lumen ?syvyys|snödjup|schneehöhe")
SNOWFALL = _pattern(r"snow ?fall")
NOT_THE_MEAN = _pattern(
    r"gust|direct|diffuse|terrestrial|\bdew|soil|apparent|puuska|suunta|suora|haja|heijast|kaste|byvind|böe"
)
EXTREME = _pattern(r"\b(min|max|std|standard dev|maksimi|minimi|ylin|alin)")

# Prices. Of the series, the first that fits wins.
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
