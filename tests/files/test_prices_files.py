"""Price files in the forms of ENTSO-E, Nord Pool, Energinet and Svenska kraftnät, with made-up numbers."""

import re

import pytest

from app.files.errors import FileError
from app.files.options import File, ReadOptions
from app.files.prices import read_prices

ENTSOE = (
    "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),"
    "Intraday Period (CET/CEST),Intraday Price (EUR/MWh)\n"
)
HOUR = "2026-06-15T08:00Z"


def entsoe(prices=(4, -20, 2, 2), area="BZN|FI", sequence="Without Sequence"):
    clocks = ["10:00", "10:15", "10:30", "10:45", "11:00"]
    return "".join(
        f"15/06/2026 {clocks[n]}:00 - 15/06/2026 {clocks[n + 1]}:00,{area},{sequence},{price},,\n"
        for n, price in enumerate(prices)
    )


def read(content, product=None, **options):
    found = read_prices(File(content.encode(), ReadOptions(**options)), product).by_start()
    return {name: {start.hour: price for start, price in prices.items()} for name, prices in found.items()}


SPOT = {
    "ENTSO-E": ENTSOE + entsoe(),
    "ENTSO-E with several areas": ENTSOE + entsoe([9] * 4, "BZN|SE3") + entsoe() + entsoe([7] * 4, "BZN|EE"),
    "ENTSO-E's older form": "MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|FI\n"
    "15.06.2026 10:00 - 15.06.2026 11:00,-3,EUR",
    "Nord Pool": "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR);FI Price (EUR)\n"
    "15.06.2026 10:00:00;15.06.2026 10:30:00;9;-8.5\n15.06.2026 10:30:00;15.06.2026 11:00:00;9;2.5",
    "Nord Pool with areas over the names": ";;SE3;FI\nDelivery Start (CET);Delivery End (CET);Price "
    "(EUR);Price (EUR)\n"
    "15.06.2026 10:00:00;15.06.2026 11:00:00;9;-3",
    "Nord Pool's older form": "Elspot Prices in EUR/MWh\nTimes are in "
    "CET\n;Hours;SYS;FI;Kr.sand\n15-06-2026;10 - 11;5;-3,00;8",
    "Energinet": "HourUTC,HourDK,PriceArea,SpotPriceDKK,SpotPriceEUR\n"
    "2026-06-15T08:00,2026-06-15T10:00,DK2,75,10\n"
    "2026-06-15T08:00,2026-06-15T10:00,FI,-22.4,-3",
    "cents": f"Aika;Pörssisähkön hinta (snt/kWh)\n{HOUR};-0,3",
}


@pytest.mark.parametrize("name", SPOT)
def test_a_spot_export_gives_finlands_mean_price(name):
    assert read(SPOT[name]) == read(SPOT[name], "spot") == {"spot": {8: -3}}


RESERVES = [
    f"time,FCR-N Pris (EUR/MW),FCR-D upp Pris (EUR/MW),Total,FCR-D ned Pris (EUR/MW)\n{HOUR},30,8,500,4",
    f"time,FCR_D_UpPurchased,FCR_D_UpPriceDKK,FCR_D_UpPriceEUR,FCR_D_DownPriceEUR\n{HOUR},40,60,8,4",
    f"time,Product,Price (EUR/MW)\n{HOUR},FCR-D up,8\n{HOUR},FCR-D down,4",
    "time;Frequency containment reserve for disturbances upwards regulation, hourly market prices;"
    f"Taajuusohjattu häiriöreservi, alassäätö, tuntimarkkinahinnat\n{HOUR};8;4",
]


@pytest.mark.parametrize("content", RESERVES)
def test_reserve_prices_are_found_among_volumes_and_other_products(content):
    assert read(content) == {"fcr_d_up": {8: 8}, "fcr_d_down": {8: 4}}


REFUSED = [
    ("holds volumes", f"time,FFR hankintamäärä\n{HOUR},40"),
    ("holds volumes", f"FFR, procured volume\n\ntime,value\n{HOUR},40"),
    ("holds no prices", f"time,FFR (MW)\n{HOUR},40"),
    ("is in SEK", f"time,FFR Pris (SEK/MW)\n{HOUR},400"),
    ("is in NOK", f"time,price,currency\n{HOUR},400,NOK"),
    ("is in DKK", f"Prices in DKK\ntime,price\n{HOUR},400"),
    ("is in ÖRE", f"time,Pris (öre/kWh)\n{HOUR},40"),
    ("is not a number", f"time,price\n{HOUR},400 kr"),
    ("includes tax", f"time;Hinta (snt/kWh, sis. alv)\n{HOUR};4"),
    ("prices of FCR-N", f"time,FCR-N price\n{HOUR},4"),
    ("prices of fcr_d_up", f"time,ProductName,Volume,PriceEUR\n{HOUR},FCR-D upp,3,4"),
    ("prices of spot", ENTSOE + entsoe()),
]


@pytest.mark.parametrize(("cause", "content"), REFUSED)
def test_what_is_no_price_in_euros_is_refused_and_no_unit_is_put_forward(cause, content):
    with pytest.raises(FileError, match=cause) as refused:
        read(content, "ffr")
    assert "`unit" not in str(refused.value)


def test_no_parameter_turns_kronor_into_euros():
    with pytest.raises(FileError, match="is in SEK"):
        read(f"time,price_sek\n{HOUR},400", "ffr", column="price_sek", unit="EUR/MW")


def test_another_areas_spot_price_must_be_asked_for():
    content = ENTSOE + entsoe(area="BZN|SE3")
    with pytest.raises(FileError, match="of SE3, not of FI"):
        read(content)
    assert read(content, area="se3") == {"spot": {8: -3}}


@pytest.mark.parametrize(
    "second",
    [entsoe([9] * 4, sequence="Sequence 2"), "15/06/2026 10:00 - 15/06/2026 11:00,BZN|FI,Sequence 2,9,,"],
)
def test_two_auctions_are_never_mixed(second):
    content = ENTSOE + entsoe(sequence="Sequence 1") + second
    with pytest.raises(FileError) as refused:
        read(content)
    assert read(content, where=re.search("`where=(.*)`", str(refused.value))[1]) == {"spot": {8: -3}}


def test_an_hour_that_lacks_a_quarter_has_no_price():
    assert read(ENTSOE + entsoe([4, "", 2, 2])) == {"spot": {}}
