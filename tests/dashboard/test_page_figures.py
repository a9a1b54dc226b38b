"""What the pages say, against the API and against sums worked by hand."""

from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import get_args

import pytest

from app.alerts.schemas import AlertKind
from app.dashboard import formats, words
from app.dashboard.colours import colour_at
from app.fingrid.calendar import day_hours, gate
from app.platform import clock
from tests.support.dashboard import DAY, FAILED_HOUR, NEXT_DAY, SCRIPT, run_job, series
from tests.support.fingrid import EIC
from tests.support.market import DAY as LIVE_DAY

ESCAPED = "&lt;script&gt;alert(1)&lt;/script&gt;"


def number(text):
    return Decimal(text.removesuffix(" €").replace(",", "").replace("−", "-"))


def trace(chart, name):
    return next(trace for trace in chart if trace["name"] == name)


def test_totals_are_the_apis_on_every_page(world, staff, owner):
    for who, api in ((staff, world.api), (owner, world.api.with_key(world.keys["owner"]))):
        total = {name: Decimal(value) for name, value in api.get("/settlements/totals")["total"].items()}
        wanted = [
            total["payoff_eur"],
            total["net_eur"],
            total["standalone_eur"],
            total["net_eur"] - total["standalone_eur"],
        ]
        for tail in ("", "/earnings", f"/days/{DAY}", "/statements/2025-10"):
            assert [*map(number, who.open(world.home + tail).tiles.values())] == wanted


def test_a_day_of_25_hours_shows_each_hour_once(world, staff):
    page = staff.open(f"{world.home}/days/{DAY}")
    rows, hours = page.rows("hours"), world.api.get(f"/pools/{world.pool_id}/days/{DAY}/settlement")["hours"]
    assert [row[0] for row in rows[:5]] == ["01:00", "02:00", "03:00 EEST", "03:00 EET", "04:00"]
    assert rows[24][0] == "00:00 (27 Oct)"
    assert [hour for hour, row in enumerate(rows) if row[1] == "Fail"] == [FAILED_HOUR]
    assert [number(row[2]) for row in rows] == [Decimal(hour["total_eur"]) for hour in hours]
    assert rows[0][5:7] == ["30.00", "10.00"]
    bars = trace(page.charts[0], ESCAPED)
    assert len(set(bars["x"])) == 25
    assert bars["y"] == [float(hour["payoffs"][0]["payoff_eur"]) for hour in hours]


def test_an_hour_shows_its_response_and_both_games(world, staff):
    page = staff.open(f"{world.home}/days/{DAY}/hours/{FAILED_HOUR}")
    hour = world.api.get(f"/pools/{world.pool_id}/days/{DAY}/hours/{FAILED_HOUR}")
    assert "Fail." in page.text
    assert hour["realized"]["reason"] in page.text
    total, required = (trace(page.charts[0], name)["y"] for name in ("Total", "Required"))
    assert any(given < needed - 1 for given, needed in zip(total, required, strict=True))
    rows = page.rows("coalition values")
    assert [row[0].count(SCRIPT) + row[0].count("Rival") for row in rows] == [1, 1, 2]
    assert [float(number(row[2])) for row in rows] == pytest.approx(hour["realized"]["values_eur"], abs=0.005)
    assert float(min(number(row[4]) for row in rows[:2])) == pytest.approx(
        hour["realized"]["min_excess_eur"], abs=0.011
    )


def test_a_der_has_one_colour_on_every_page_and_for_every_role(world, staff, visitor):
    rival, colours = visitor(world.keys["rival"]), set()
    pages = [
        who.open(world.home + tail)
        for who in (staff, rival)
        for tail in ("", f"/days/{DAY}", f"/days/{NEXT_DAY}")
    ]
    for page in [*pages, staff.open(f"{world.home}/days/{DAY}/hours/0")]:
        drawn = trace(page.charts[0], "Rival battery")
        colours.add(drawn.get("marker", drawn.get("line"))["color"])
    assert len(colours) == 1
    assert trace(pages[0].charts[0], ESCAPED)["marker"]["color"] not in colours
    assert len({colour_at(place) for place in range(1000)}) == 1000


def test_the_overview_counts_down_and_names_who_is_late(world, staff):
    day = NEXT_DAY + timedelta(days=1)
    with clock.stopped_at(gate(day) - timedelta(minutes=90)):
        page = staff.open(world.home)
    assert page.texts("//*[@role='timer']") == ["1 h 30 min"]
    assert page.texts("//ul[@class='rows']//bdi") == [SCRIPT]
    assert "18:00 EET." in page.text
    with clock.stopped_at(gate(day)):
        assert staff.open(world.home).texts("//*[@role='timer']") == ["24 h 0 min"]


def test_an_owner_sees_tomorrows_duty_and_the_reasons_for_yesterday(world, owner):
    api = world.api.with_key(world.keys["owner"])
    with clock.stopped_at(day_hours(DAY)[12]):
        duty = trace(owner.open(world.home).charts[-1], "Upward")
    assert duty["y"] == [
        hour["power_for_full_pay_mw"]
        for hour in api.get(f"/ders/{world.der_id}/duties", day=NEXT_DAY)["items"]
    ]
    assert max(duty["y"]) > 0
    page = owner.open(f"ders/{world.der_id}/days/{DAY}")
    explained = api.get(f"/ders/{world.der_id}/explanations", day=DAY)["items"]
    assert page.texts("//main//details[@open]/p[1]") == [explained[FAILED_HOUR]["summary"]]
    assert [row[1] for row in page.rows("causes")] == ["1", "24"]


def test_an_earlier_version_stays_readable(world, staff):
    address = f"{world.home}/days/{DAY}"
    first = staff.open(address).tiles
    world.api.post(f"/ders/{world.der_id}/actuals", series(12))
    run_job(world.api, world.pool_id, DAY, "evaluate")
    latest = staff.open(address)
    earlier = staff.open(latest.link("Version 1"))
    assert earlier.tiles == first != latest.tiles
    assert "has been replaced" in earlier.text
    assert staff.send("GET", earlier.link("Download the proof")).json()["version"] == 1


def test_every_kind_of_alert_has_advice_here_and_in_the_guide():
    guide = (Path(__file__).parents[2] / "docs" / "aggregator.md").read_text(encoding="utf-8")
    assert words.ALERT.keys() == set(get_args(AlertKind))
    assert [kind for kind in words.ALERT if f"`{kind}`" not in guide] == []


def test_the_criteria_are_the_apis_and_wait_for_a_click_where_they_are_slow(world, staff, monkeypatch):
    criteria = world.api.get(f"/pools/{world.pool_id}/criteria")
    monkeypatch.setattr("app.dashboard.pages.period.QUICK_DER_DAYS", 1)
    page = staff.open(f"{world.home}/earnings")
    assert page.rows("hours by rule") == []
    page = staff.open(page.link("Measure them"))
    assert page.texts("//*[@class='mark']") == ["C1", "C2", "C3", "C4", "C5"]
    in_core = [str(criteria[game]["stability"]["hours_in_core"]) for game in ("forecast", "realized")]
    assert page.rows("hours by rule")[-2] == ["In the core", *in_core]
    assert sum(int(row[2]) for row in page.rows("hours by rule")[:-2]) == criteria["priced_hours"] == 25


def test_the_simulated_market_is_labelled_and_a_real_one_is_not(world, staff):
    assert "Simulated market." in staff.open(world.home).text
    real = world.api.create_pool(mode="live", gateway="manual", sender_eic=EIC)
    assert "Simulated" not in staff.open(f"pools/{real}").text


def test_a_simulated_day_keeps_its_label_when_the_pool_goes_live(desk, visitor):
    desk.open().bid(4)
    desk.post_prices(ffr=30, fcr_d_up=10)
    desk.settle()
    desk.api.patch(f"/pools/{desk.pool_id}", {"gateway": "manual", "sender_eic": EIC})
    owner, home = visitor(desk.owner.key), f"pools/{desk.pool_id}"
    assert "only the simulated market" in owner.open(f"{home}/days/{LIVE_DAY}").text
    statement = owner.open(f"{home}/statements/{LIVE_DAY:%Y-%m}/{desk.owner.owner_id}")
    assert statement.rows("statement lines")[0][0].endswith("Simulated")


def test_what_a_day_waits_for_is_said_in_market_time(world, staff):
    world.api.post(f"/ders/{world.der_id}/actuals", series([12] * 22, NEXT_DAY))
    assert sorted(staff.open(f"{world.home}/days/{NEXT_DAY}").texts("//ul[@class='bullets']/li")) == [
        f"actuals of {SCRIPT} for 27 Oct 23:00–01:00 EET",
        "actuals of Rival battery for all of 27 Oct",
    ]


def test_a_large_pool_is_paged_searched_and_drawn_with_others(api, visitor):
    pool_id = api.create_pool(scenarios=1, allocation_rule="shapley")
    owner = api.invite_owner(pool_id)
    for place in range(30):
        der_id = owner.register_der(pool_id, "load", 9, name=f"Site {place} 100%", time_constant_s=0.01)
        owner.post(f"/ders/{der_id}/forecasts", series([2 + place / 5]))
        api.post(f"/ders/{der_id}/actuals", series(9))
    for product in ("ffr", "fcr_d_up"):
        api.post(f"/pools/{pool_id}/prices", series(10, field="prices_eur_per_mw") | {"product": product})
    for kind in ("bid", "evaluate"):
        run_job(api, pool_id, DAY, kind)
    staff, home = visitor(api.key), f"pools/{pool_id}"
    tables = {
        "ders": "DERs",
        f"days/{DAY}": "payoffs by DER",
        f"days/{DAY}/hours/0": "allocations",
        "earnings": "earnings by DER",
    }
    for tail, label in tables.items():
        first = staff.open(f"{home}/{tail}")
        names = [row[0] for page in (first, staff.open(first.link("Next"))) for row in page.rows(label)]
        assert (len(first.rows(label)), len(names), len(set(names))) == (25, 30, 30)
        assert [row[0] for row in staff.open(f"{home}/{tail}?q=SITE+29%00&page=99").rows(label)] == [
            "Site 29 100%"
        ]
    day = staff.open(f"{home}/days/{DAY}")
    bars = [trace for trace in day.charts[0] if trace.get("type") == "bar"]
    assert [bar["name"] for bar in bars] == [
        *(f"Site {place} 100&#37;" for place in range(24, 30)),
        "24 others",
    ]
    assert sum(sum(bar["y"]) for bar in bars) == pytest.approx(float(number(day.tiles["Payoff"])))
    assert "95% interval of the sampled Shapley value" in staff.open(f"{home}/days/{DAY}/hours/0").text
    assert "The payoff is adjusted from that estimate" in staff.open(f"ders/{der_id}/days/{DAY}").text
    # 7.8 MW alone, at 10 € for each.
    assert "78.00 € realized" in staff.open(f"{home}/days/{DAY}/hours/0?der={der_id}").text


@pytest.mark.parametrize(
    ("written", "wanted"),
    [
        (formats.amount("-1234567.80"), "−1,234,567.80"),
        (formats.amount(-0.001), "0.00"),
        (formats.quantity(0.0012), "0.0012"),
        (formats.percent(0.996), "99.6%"),
        (formats.gain("110.00", "100.00"), "+10.0%"),
        (formats.gain("-5.00", "-10.00"), "–"),
        (formats.hour_span(day_hours(DAY)[2]), "03:00\xa0EEST–03:00\xa0EET"),
        (formats.hour_span(day_hours(DAY)[24]), "27 Oct 00:00–01:00\xa0EET"),
        (formats.day_span(DAY), "01:00\xa0EEST to 01:00\xa0EET"),
        (formats.for_people("Closed at 2025-04-11 15:00 UTC."), "Closed at 11 Apr 2025, 18:00\xa0EEST."),
        (
            formats.for_people("2025-13-45T00:00Z to 2025-13-45T01:00Z"),
            "2025-13-45T00:00Z to 2025-13-45T01:00Z",
        ),
        (formats.for_people("Not 2025-13-45 but 2025-04-02."), "Not 2025-13-45 but 2 Apr 2025."),
        (formats.with_code("Give `unit` <b>"), "Give <code>unit</code> &lt;b&gt;"),
    ],
)
def test_figures_are_written_without_misleading(written, wanted):
    assert written == wanted
