"""Each kind of file that people are paid on: it reads right, or its refusal's own advice makes it."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from app.files.options import ReadOptions
from app.files.table import read_table
from app.forecasts.intake.checks import check
from app.forecasts.intake.from_file import table_draft
from app.forecasts.schemas.sites import Site
from app.platform.errors import Invalid
from app.registry.models import Der

PV = Der(kind="pv", rated_power_mw=2)
WIND = Der(kind="wind", rated_power_mw=2)
STORE = Der(kind="battery", rated_power_mw=2, energy_mwh=4)
EIGHT = datetime(2026, 6, 10, 8, tzinfo=UTC)
ONE_AND_HALF = {8: 1, 9: 0.5}  # MW by hour of UTC
DATAHUB = "MeteringPointGSRN;Product Type;Resolution;Unit Type;Reading Type;Start Time;Quantity;Quality"


def table(header, *cells, minutes=60, time="%Y-%m-%dT%H:%M:%SZ", ahead_h=0, row="{time},{cell}"):
    starts = (EIGHT + timedelta(hours=ahead_h, minutes=minutes * n) for n in range(len(cells)))
    lines = (
        row.format(time=start.strftime(time), cell=cell) for start, cell in zip(starts, cells, strict=True)
    )
    return "\n".join([header, *lines])


def quarters(header, first=250, second=125, **shape):
    return table(header, *[first] * 4, *[second] * 4, minutes=15, **shape)


def helsinki(header, **shape):
    return table(header, 1, 0.5, **{"time": "%Y-%m-%d %H:%M", "ahead_h": 3} | shape)


def at(header, *rows):
    return "\n".join([header, *(f"2026-06-10T{row}" for row in rows)])


def checked(content, der=PV, series="actual", **options):
    return check(table_draft(read_table(content.encode(), ReadOptions(**options)), series, der, Site()), der)


def hours(content, der=PV, series="actual", **options):
    found = checked(content, der, series, **options)
    return {start.hour: round(mw, 9) for start, mw in zip(found.hourly.starts, found.power_mw, strict=True)}


def refusal(content, der=PV, series="actual", **options):
    with pytest.raises(Invalid) as refused:
        checked(content, der, series, **options)
    return str(refused.value)


def advice(message):
    """Each parameter that the message spells out, in order."""
    return [{name: value} for name, value in re.findall(r"`(\w+)=([^`]+)`", message)]


def datahub(resolution="PT15M", kind="BN01", quality="OK", meter="643000000000000001"):
    return f"{meter};8716867000030;{resolution};kWh;{kind};{{time}};{{cell}};{quality}"


AS_DOWNLOADED = {
    "Datahub in English": quarters(DATAHUB, "250,000000", "125,000000", row=datahub()),
    "Datahub, from hours to quarters": table(DATAHUB, 1000, row=datahub("PT1H"))
    + table("", *[125] * 4, minutes=15, ahead_h=1, row=datahub()),
    "a column of units in Swedish": quarters("Tid;Värde;Enhet", row="{time};{cell};KWH"),
    "a column of units under any name": quarters("time,value,uom code", row="{time},{cell},kWh"),
    **{
        f"energy as {name}": quarters(f"time,{name}")
        for name in (
            "Energy kWh",
            "energykwh",
            "EnergyKWh",
            "Yield (kilowatt hours)",
            "E [kW·h]",
            "kWh/15min",
        )
    },
    **{
        f"watts as {name}": table(f"time,{name}", 1_000_000, 500_000)
        for name in ("Teho W", "Leistung / W", "PowerW", "Pac W", "GridMs.TotW", "Output [W]", "p_w")
    },
    "a unit in a title": quarters("Tuotantoraportti kWh\nHarju, 2 MW\n\ntime,Harju"),
    "a unit in a title, before a figure": quarters("Values in kWh, 15 min\ntime,Harju"),
    "a unit in the cells": quarters("time,Energy", "250 kWh", "0.125MWh"),
    "units in cells with decimal commas": table("t;P", "1,0 MW", "500 kW", row="{time};{cell}"),
    "a unit in InfluxDB's field": table("_time,_value,_field", "1000,power_kw", "500,power_kw"),
    "a merged cell over the names": table(",Power (kW),\ntime,Actual,Forecast", "1000,1", "500,1"),
    "a flag beside a meter's energy": quarters("time,Energy (kWh),Status", "250,1", "125,1"),
    "consumption beside production": quarters("Aika,Kulutus (kWh),Tuotanto (kWh)", "3,250", "4,125"),
    "Windows' zone": helsinki("Time zone:,(UTC+02:00) Athens, Bucharest\n\ntime,power"),
    "Windows' zone without a label": helsinki("Harju (GMT+02:00) Helsinki\ntime,power"),
    "Windows' own name": helsinki("TimeZone=FLE Standard Time\ntime,power"),
    "Windows' zone in the header": helsinki("Time (UTC+02:00 Helsinki),power"),
    "a reversed sign": helsinki("# tz: Etc/GMT-3\ntime,power"),
    "a reversed sign in the header": helsinki("time (Etc/GMT+1),power", ahead_h=-1),
    "a zone in a name": helsinki("TimestampCET,power", ahead_h=2),
    "a zone in German": helsinki("Zeit (MESZ),power", ahead_h=2),
    "a zone in a column": helsinki("time,timezone,power", row="{time},Europe/Helsinki,{cell}"),
    "FMI's older form": helsinki("Vuosi,Kk,Pv,Klo,Aikavyöhyke,power", time="%Y,6,%d,%H:%M,UTC", ahead_h=0),
    "five columns of time": helsinki(
        "Times in UTC\nYear,Month,Day,Hour,Minute,power", time="%Y,6,%d,%H,0", ahead_h=0
    ),
    **{
        f"a date as {time}": helsinki("Aika (EET);power", time=time, row="{time};{cell}")
        for time in (
            "ke %d.%m.%Y klo %H.%M",
            "onsdag %Y-%m-%d %H:%M",
            "Mi., %d. Juni %Y %H:%M Uhr",
            "%Y%m%d%H",
        )
    },
    "the order of dates in the header": helsinki("DD/MM/YYYY hh:mm (EET),power", time="%d/%m/%Y %H:%M"),
    "nanoseconds": "time,power\n1781078400000000000,1\n1781082000000000000,0.5",
    "PVGIS, ten past the hour": "Elevation "
    "(m):\t80\nSlope:\t35\ntime,P,G(i),T2m,Int\n20260610:0810,1e6,700,17,0.0\n"
    "20260610:0910,5e5,350,18,0.0\n\nP: PV system power (W)\nG(i): Global irradiance (W/m2)\nT2m: 2-m air "
    "temperature",
    "InfluxDB's windows": ",result,table,_start,_stop,_time,_value\n"
    + table("", 1, 0.5, ahead_h=1, row=",,0,2026-06-10T08:00:00Z,2026-06-10T10:00:00Z,{time},{cell}"),
    "stamps that come early": at(
        "time,kWh", "07:59:58Z,500", "08:30:03Z,500", "08:59:59Z,250", "09:29:57Z,250"
    ),
    "stamps that are always late": at("time,power", "08:00:07Z,1", "09:00:07Z,0.5"),
    "from quarters to five minutes": table("time,kWh", *[250] * 4, minutes=15)
    + table("", *[500 / 12] * 12, minutes=5, ahead_h=1),
    "from minutes to half hours": table("time,Wh", *[1e6 / 60] * 60, minutes=1)
    + table("", 250_000, 250_000, "", minutes=30, ahead_h=1),
}


@pytest.mark.parametrize("name", AS_DOWNLOADED)
def test_it_reads_as_downloaded(name):
    assert hours(AS_DOWNLOADED[name]) == ONE_AND_HALF


REGISTER = [9000, 9250, 9500, 9750, 10_000, 10_125, 10_250, 10_375, 10_500]
WITH_ADVICE = {
    "a register": table("time,kWh", *REGISTER, minutes=15),
    "a register by its name": table("time,Zählerstand (kWh)", 0, 1000, 1500),
    "a register within the rating": table("time,E-Today (kWh)", 0, 500, 1000, 1250, 1500, minutes=30),
    "a log of changes": at(
        "t,power", "07:12:40Z,1", "08:50:03Z,1.5", "09:07:11Z,0.5", "09:31:50Z,2", "10:20:00Z,0"
    ),
    "two meters": quarters(DATAHUB, row=datahub()) + quarters("", row=datahub(meter="643000000000000002")),
    "two kinds of reading": quarters(DATAHUB, row=datahub()) + quarters("", 1, 2, row=datahub(kind="BN03")),
    "two series under any name": table("time,power,Lohko", "1,a", "0.5,a") + table("", "2,b", "2,b"),
    "two turbines at different times": table("time,power,Turbine", "1,T1", "0.5,T1")
    + "\n2026-06-10T08:00Z,1,T2",
    "reactive energy between the rows": quarters("t,value,unit", "250,kWh", "125,kWh")
    + quarters("", "7,kvarh", "7,kvarh"),
    "a zone that is not known": helsinki("Time zone: (UTC+02:00) Plant time\ntime,power"),
    "an offset with summer time": helsinki("Time zone: UTC+2 with DST\ntime,power"),
    "the zone of the export's own time": helsinki("Exported 2026-06-11 07:00 UTC\ntime,power"),
}


@pytest.mark.parametrize("name", WITH_ADVICE)
def test_following_a_refusals_advice_stores_the_truth(name):
    content = WITH_ADVICE[name]
    assert hours(content, **advice(refusal(content))[0]) == ONE_AND_HALF


NEEDS_A_UNIT = {
    "energy without one": (quarters("time,Energy"), "kWh"),
    "one that is not known": (table("time,Output (кВт)", 1000, 500), "kW"),
    "one in a column": (quarters("t,value,Unit type", "250,Wirkarbeit", "125,Wirkarbeit"), "kWh"),
    "two in the title": (table("Power in kW and energy in kWh\ntime,Harju", 1000, 500), "kW"),
    "a figure far above the rating": (quarters("time,Harju"), "kWh"),
}


@pytest.mark.parametrize("name", NEEDS_A_UNIT)
def test_a_unit_that_is_not_known_is_asked_for_and_none_is_put_forward(name):
    content, unit = NEEDS_A_UNIT[name]
    assert ("`unit`" in refusal(content), advice(refusal(content))) == (True, [])
    assert hours(content, unit=unit) == ONE_AND_HALF


NO_WAY = {
    "is in kVA, and active power": table("time,S kVA", 1, 1),
    "is in kvar, and active power": table("time,value,Yksikkö", "1,kVArh", "1,kVArh"),
    "is in kVA": table("time,Output", "1 kVA", "1 kVA"),
    "is in kWh/kWp": table("time,Yield (kWh/kWp)", 0.5, 0.6),
    "is in MJ": table("Unit: MJ\ntime,Output", 1, 1),
    "is in hp": table("time,output_hp", 1, 1),
    "is in kW x 10": table("time,Power (kW x 10)", 50, 60),
    "'Voltage' is not power": table("time,Voltage", 0.4, 0.4),
    "'wind_speed' is not power": table("time,wind_speed", 1, 2),
    "is consumption": table("time,Kulutus (kWh)", 1, 2),
    "'500' does not name a unit": table("time,Power", "1 MW", 500),
    "Export the series by the hour": table("time,kWh", 900, 800, minutes=1440),
    "lasts more than an hour": table(DATAHUB, 900, row=datahub("P1D")),
    "starts a second table": table("time,Power (MW)", 1) + table("\ntime,Power (kW)", 1, ahead_h=1),
}


@pytest.mark.parametrize("cause", NO_WAY)
def test_where_no_parameter_would_make_it_right_none_is_put_forward(cause):
    message = refusal(NO_WAY[cause])
    assert (cause in message, advice(message)) == (True, []), message


def test_points_that_may_group_thousands_are_asked_about_where_thousands_would_fit():
    content = table("t;kW", "1.000", "1.500", row="{time};{cell}")
    assert hours(content, **advice(refusal(content))[0]) == {8: 1, 9: 1.5}
    assert hours(content.replace("kW", "MW")) == {8: 1, 9: 1.5}


def test_power_and_energy_are_never_taken_for_each_other():
    assert "is in kWh, but `unit` says kW" in refusal(quarters("time,kWh"), unit="kW")
    assert "is in kW, but `unit` says kWh" in refusal(quarters("time,kW"), unit="kWh")
    assert hours(table("time,kWh", 1000, 500), unit="kW") == ONE_AND_HALF


def test_a_reading_that_is_flagged_as_missing_is_a_gap():
    content = table(DATAHUB, 1000, row=datahub("PT1H", quality="Estimated"))
    content += table("", 0, ahead_h=1, row=datahub("PT1H", quality="Missing"))
    assert hours(content) == {8: 1}
    assert "'Estimated' were used like the others" in " ".join(checked(content).notes)


def test_a_register_copes_with_a_reset_and_with_a_logger_that_drops_to_zero():
    assert hours(table("t,kWh", 700, 1700, 20, 520), cumulative=True) == {8: 1, 10: 0.5}
    assert hours(table("t,kWh", 700, 1700, 0, 0, 1900, 2400), cumulative=True) == {8: 1, 12: 0.5}
    assert hours(table("t,kWh", 700, 1700, "", 1900, 2400), cumulative=True) == {8: 1, 11: 0.5}
    newest_first = table("t,kWh", 1500, 1000, 0, minutes=-60, ahead_h=2)
    assert hours(newest_first, cumulative=True) == ONE_AND_HALF


def test_a_register_that_starts_anew_each_day_is_known_by_its_shape():
    day = [0, 0, 0, 0, 5, 20, 60, 120, 200, 290, 380, 460, 520, 560, 580, 585, *[585] * 8]
    assert advice(refusal(table("t,kWh", *day, *day)))[0] == {"cumulative": "true"}


def test_a_rising_morning_is_no_register():
    morning = table("t,kWh", 10, 80, 300, 600, 900)
    assert list(hours(morning).values()) == [0.01, 0.08, 0.3, 0.6, 0.9]
    assert "keeps rising" in checked(morning).draft.reading.warnings[0]
    assert hours(table("t,kWh", *range(10, 170, 10), minutes=15), cumulative=False)[8] == 0.04


def test_rows_that_are_missing_are_not_taken_for_a_longer_step():
    kept = [f"{8 + n // 4:02}:{n % 4 * 15:02}Z,250" for n in range(12) if n not in (5, 7)]
    assert hours(at("t,kWh", *kept)) == {8: 1, 10: 1}


def test_a_logger_that_drifts_on_and_on_holds_each_value_until_the_next():
    assert hours(table("t,power", *[1] * 40, minutes=15 + 7 / 60)) == dict.fromkeys(range(8, 18), 1)


CHARGE_IN_PERCENT = ["SOC [%]", "StateOfCharge %", "soc_pct", "Battery (%)", "Battery level (%)", "Akku (%)"]
CHARGE_IN_PERCENT += ["Akun varaustila (%)", "Laddningsnivå (%)", "Ladezustand [%]"]
CHARGE_IN_KWH = ["Stored energy (kWh)", "Remaining energy kWh", "Varaus (kWh)", "Energieinhalt (kWh)"]


@pytest.mark.parametrize("name", CHARGE_IN_PERCENT + CHARGE_IN_KWH)
def test_a_stores_charge_is_found_beside_its_other_columns(name):
    cell = 25 if name in CHARGE_IN_PERCENT else 1000
    header = (
        f"t,Power (kW),Charged energy (kWh),Entladene Energie (kWh),SoH (%),Min SoC (%),Temperature,{name}"
    )
    assert checked(table(header, f"2000,3000,3500,98,10,21,{cell}"), STORE).energy_mwh.tolist() == [1]


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Täyttöaste (%)", 25),
        ("Reserv (kWh)", 1000),
        ("Charge (kWh)", 1000),
        ("Available discharge energy (kWh)", 1000),
        ("Nivå", "25 %"),
    ],
)
def test_a_column_that_may_be_the_charge_is_never_passed_over(name, cell):
    content = table(f"t,power,{name}", f"2,{cell}")
    use, ignore = advice(refusal(content, STORE))
    assert checked(content, STORE, **use).energy_mwh.tolist() == [1]
    assert checked(content, STORE, **ignore).energy_mwh is None


def test_a_percentage_that_is_not_the_charge_is_not_put_forward_as_it():
    for name in ("SoH (%)", "Depth of discharge (%)"):
        assert advice(refusal(table(f"t,power,{name}", "2,75"), STORE)) == [{"energy_column": "none"}]


def test_a_charge_without_a_sure_unit_asks_for_it():
    for header, cell, unit in (
        ("soc", 25, "percent"),
        ("SoC (%)", 0.25, "fraction"),
        ("Varaus", 1000, "kWh"),
    ):
        content = table(f"t,power,{header}", f"2,{cell}")
        assert "`energy_unit" in refusal(content, STORE)
        assert checked(content, STORE, energy_unit=unit).energy_mwh.tolist() == [1]


def test_a_charge_on_rows_of_its_own_is_kept():
    content = table("_time,_value,_field", "1000,power_kw", "500,power_kw") + table(
        "", "25,soc_pct", "50,soc_pct"
    )
    assert hours(content, STORE) == ONE_AND_HALF
    assert checked(content, STORE).energy_mwh.tolist() == [1, 2]


def test_a_stores_metered_energy_is_its_mean_power_once_that_is_said():
    content = quarters("time,Discharged (kWh)")
    assert hours(content, STORE, **advice(refusal(content, STORE))[0]) == ONE_AND_HALF
    assert hours(quarters(DATAHUB, row=datahub()), STORE) == ONE_AND_HALF
    assert "is a state of charge" in refusal(table("t,SoC (kWh)", 1), STORE, column="SoC")


@pytest.mark.parametrize(
    "header",
    [
        "pv_estimate,pv_estimate10,pv_estimate90",
        "Most recent forecast,Most recent P10,Most recent P90",
        "mostrecentforecast,mostrecentconfidence10,mostrecentconfidence90",
        "Harju,P10,P90",
        "mean,q0.1,q0.9",
    ],
)
def test_a_central_forecast_is_the_median_of_its_band(header):
    found = checked(table(f"t,{header},Monitored capacity", "1.8,0.2,2,2"), PV, "forecast")
    assert (found.draft.quantile_levels, found.spread_mw.tolist()) == ([0.1, 0.5, 0.9], [[0.2, 1.8, 2]])


def test_one_of_several_sets_can_be_chosen():
    bands = table(
        "t,power,power_p10,power_p90,Day-ahead forecast,Day-ahead P10,Day-ahead P90", "1,0,2,0.5,0.25,1"
    )
    members = table("t,icon_member1,icon_member2,gfs_member1,gfs_member2", "1,2,0.5,0.25")
    for content, sets in ((bands, [[0, 1, 2], [0.25, 0.5, 1]]), (members, [[1, 2], [0.5, 0.25]])):
        choices = advice(refusal(content, PV, "forecast"))
        assert [
            checked(content, PV, "forecast", **choice).spread_mw[0].tolist() for choice in choices
        ] == sets
    assert checked(bands, PV, "forecast", column="power").draft.form == "single"


def test_wind_speed_needs_its_unit():
    content = table("date,wind_speed_100m", 46.8, 7.2)
    assert hours(content, WIND, "forecast", **advice(refusal(content, WIND, "forecast"))[0]) == {8: 2, 9: 0}
    fmi = table(
        "t,Keskituulen nopeus [m/s],Puuskanopeus [m/s],Maksimituulen nopeus [m/s]", "13,30,26", "2,9,8"
    )
    assert hours(fmi, WIND, "forecast") == {8: 2, 9: 0}
