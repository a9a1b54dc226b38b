"""What staff see of offers and sides, and what they do to many days and to jobs."""

from datetime import timedelta

from app.fingrid.calendar import day_start
from tests.market.test_obligation import two_dvpps
from tests.market.test_offers_in_service import PAIRED, post, worked_case
from tests.support.dashboard import DAY, NEXT_DAY, work
from tests.support.fingrid import result_of
from tests.support.market import DAY as LIVE_DAY
from tests.support.market import EVENING
from tests.support.plant import Plant


def test_an_hour_shows_each_sides_offer_against_the_clearing_price(api, visitor):
    plant, staff = worked_case(api), visitor(api.key)
    day = f"pools/{plant.pool_id}/days/{plant.day}"
    assert {row[-1] for row in staff.open(f"{day}/hours/0").rows("price steps")} == {"Awaits the auction"}
    plant.post_prices({"fcr_d_up": 8, "fcr_d_down": 4})
    post(plant, "battery", "actuals", power_mw=6, energy_mwh=6)
    plant.evaluate()

    page = staff.open(day)
    assert page.rows("hours")[0] == [
        "01:00",
        "Pass",
        "60.00",
        "5.00 of 15.00",
        "5.00 of 5.00",
        "8.00",
        "4.00",
    ]
    up = staff.open(page.link("01:00"))
    assert up.rows("price steps") == [
        ["battery", "0.00", "5.00", "5.00", "Taken"],
        ["hydro", "20.00", "10.00", "15.00", "Not taken"],
    ]
    assert [(trace["name"], trace["x"], trace["y"]) for trace in up.charts[0]] == [
        ("Offer", [0, 5, 15], [0, 20, 20]),
        ("Clearing price", [0, 5, 15], [8, 8, 8]),
    ]
    down = staff.open(up.link("Downward"))
    assert (up.tiles["Realized value"], down.tiles["Realized value"]) == ("40.00 €", "20.00 €")
    assert "possible power" in up.text
    assert "metered output" in down.text
    for side in ("up", "down"):
        assert f"Nothing was sold {side}ward" in staff.open(f"{day}/hours/1?side={side}").text


def test_an_hour_with_two_games_shows_each_with_its_own_response(desk, visitor):
    sent, _, settle = two_dvpps(desk)
    desk.upload(result_of(sent, 10, by_bid=True, share=[1, 0.5]))
    assert settle(10, 0) == "-50.00"
    staff = visitor(desk.api.key)
    first = staff.open(f"pools/{desk.pool_id}/days/{LIVE_DAY}/hours/0")
    assert [(row[0], row[1], row[-1]) for row in first.rows("DVPPs")] == [
        ("DVPP 1", "1", "Pass"),
        ("DVPP 2", "2", "Fail"),
    ]
    assert (first.tiles["Realized value"], "Pass. It bid" in first.text) == ("100.00 €", True)
    for link in ("Game 2", "DVPP 2"):
        second = staff.open(first.link(link))
        assert (second.tiles["Realized value"], "Fail. It bid" in second.text) == ("−150.00 €", True)


def test_every_page_of_money_says_when_holding_cost_more_than_it_paid(api, visitor):
    hydro = {"kind": "hydro", "rated_power_mw": 10, "time_constant_s": 0.01, "holding_cost": 20}
    plant = Plant(api, {"hydro": hydro}, market={"mix": {"fcr_d_up": 1}})
    plant.settle({"hydro": 10}, {"hydro": [10, 10]})  # 240 MWh that earn 8 € each

    pool, owner = f"pools/{plant.pool_id}", plant.owners["hydro"]
    for key, whom in ((api.key, "the owners"), (owner.key, "you")):
        person = visitor(key)
        for path in (pool, f"{pool}/days/{plant.day}", f"{pool}/statements/2025-04/{owner.owner_id}"):
            assert f"would have left {whom} 2,880.00 € better off." in person.open(path).text, path


def test_the_papers_rules_show_no_sides_steps_or_costs(world, staff, owner):
    pages = [staff.open(f"{world.home}/days/{DAY}{tail}") for tail in ("", "/hours/0")]
    pages += [owner.open(f"ders/{world.der_id}/days/{day}") for day in (DAY, NEXT_DAY)]
    for page in pages:
        assert not [
            word for word in ("ownward", "price step", "our ask", "Holding cost") if word in page.text
        ]


def test_a_results_warnings_are_shown_in_the_pools_zone(desk, visitor):
    sent = desk.accept(desk.open("manual", **PAIRED).bid([8]))["ffr"]
    desk.at(EVENING).upload(result_of(sent, 30))
    staff = visitor(desk.api.key)
    day = staff.open(f"pools/{desk.pool_id}/days/{LIVE_DAY}")
    page = staff.submit(day, "Upload", file=result_of(sent, 7).replace(b"Z85", b"Z06"))
    (notice,) = page.texts("//*[@class='notice warn'][@role='status']")
    assert "is applied" in notice
    assert "already bought as FFR" in notice
    assert not [written for written in ("UTC", ":00Z", str(LIVE_DAY)) if written in page.text]


def test_a_job_is_cancelled_from_its_day(world, staff):
    page = staff.submit(staff.open(f"{world.home}/days/{NEXT_DAY}"), "Bid again")
    page = staff.submit(page, "Cancel")
    work()
    job = world.api.get("/jobs")["items"][0]
    assert (job["status"], job["started_at"]) == ("failed", None)
    assert f"The bid did not finish. {job['error']}" in page.text


def three_days(api, days_with_actuals):
    plant = Plant(api, {"load": {"kind": "load", "rated_power_mw": 4, "time_constant_s": 0.01}}, scenarios=1)
    der, start = f"/ders/{plant.ids['load']}", {"start": day_start(plant.day).isoformat()}
    api.put(f"{der}/standing-availability", {"power_mw": 4})
    api.post(f"{der}/actuals", start | {"power_mw": [4] * 24 * days_with_actuals})
    plant.post_prices({"ffr": [30] * 72, "fcr_d_up": [10] * 72})
    return plant, {"first_day": str(plant.day), "last_day": str(plant.day + timedelta(days=2))}


def test_a_range_is_bid_and_settled_in_one_action_and_a_day_that_fails_stops_no_other(api, visitor):
    (plant, days), staff = three_days(api, days_with_actuals=2), visitor(api.key)
    address = f"pools/{plant.pool_id}/days"
    page = staff.submit(staff.open(address), "Bid and settle", days)
    assert "Working on 3 days" in page.text
    (progress,) = page.tree.xpath("//@data-job")
    assert staff.send("GET", progress).json() == {"status": "running", "progress": 0, "finished_at": None}
    work()
    assert staff.send("GET", progress).json()["finished_at"]
    page = staff.open(address)
    assert [row[1:3] for row in page.rows("days")] == [["Bid", "–"], *[["Settled", "1,920.00"]] * 2]
    assert "1 day could not be finished" in page.text
    assert "actuals of load for all of 14 Apr" in page.text
    assert page.form("Bid and settle").fields["first_day"] == "2025-04-14"

    again = api.post(f"/pools/{plant.pool_id}/replays", days | {"missing_actuals_as_zero": True})["jobs"]
    assert [job["kind"] for job in again] == ["evaluate", "evaluate", "bid", "evaluate"]
    work()
    assert [row[1::2] for row in staff.open(address).rows("days")] == [["Settled", "1"]] * 3


def test_a_range_leaves_out_a_withdrawn_day_and_can_be_cancelled(api, visitor):
    (plant, days), staff = three_days(api, days_with_actuals=3), visitor(api.key)
    plant.run("bid")
    api.post(f"{plant.path}/withdraw")
    jobs = api.post(f"/pools/{plant.pool_id}/replays", days)["jobs"]
    assert {job["day"] for job in jobs} == {"2025-04-13", "2025-04-14"}
    assert "Cancelled 4 jobs." in staff.submit(staff.open(f"pools/{plant.pool_id}/days"), "Cancel all").text
    work()
    assert [day["state"] for day in api.get(f"/pools/{plant.pool_id}/days")["items"]] == ["withdrawn"]


def test_a_range_that_cannot_be_replayed_starts_nothing(world, staff):
    before, page = world.api.get("/jobs"), staff.open(f"{world.home}/days")
    for last_day, reason in (
        ("2025-04-30", "at most 92 days, not 120"),
        ("2024-12-31", "ends before it begins"),
    ):
        refused = staff.submit(page, "Bid and settle", {"first_day": "2025-01-01", "last_day": last_day})
        assert reason in refused.errors["last_day"]
    days = {"first_day": str(DAY), "last_day": str(DAY)}
    for mode, reason in (("live", "needs a replay pool"), ("replay", "no approved DER")):
        assert reason in world.api.refused(
            409, "POST", f"/pools/{world.api.create_pool(mode=mode)}/replays", days
        )
    assert world.api.get("/jobs") == before
