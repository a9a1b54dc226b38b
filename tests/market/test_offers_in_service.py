"""Price steps, both sides and pairs, from a forecast to the documents, duties, ledger and proof."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from app.fingrid import calendar
from app.settlement.schemas.proof import DayFile
from app.settlement.verification import verify_day
from tests.support.fingrid import acknowledgement_of, assert_fits_schema, result_of, texts
from tests.support.market import DAY, DAY_AFTER, EVENING, GATE, MORNING
from tests.support.model_market import SIDE_OF, ModelMarket, assert_valid, bids_of
from tests.support.plant import Plant, by_name

WORKED_CASE = {
    "battery": {"kind": "battery", "rated_power_mw": 6, "energy_mwh": 12, "time_constant_s": 0.1},
    "hydro": {
        "kind": "hydro",
        "rated_power_mw": 10,
        "time_constant_s": 0.1,
        "holding_cost": 20,
        "sides": ["up"],
    },
}
FCR = {"mix": {"fcr_d_up": 1}}


def post(plant, name, series, **values):
    """For the day's first hour."""
    body = {"start": calendar.day_start(plant.day).isoformat()} | {
        key: [value] for key, value in values.items()
    }
    return plant.api.post(f"/ders/{plant.ids[name]}/{series}", body)


def worked_case(api, **settings):
    plant = Plant(api, WORKED_CASE, DAY, rules="fingrid", **{"market": FCR} | settings)
    post(plant, "battery", "forecasts", power_mw=6, energy_mwh=6)
    post(plant, "hydro", "forecasts", power_mw=10)
    plant.run("bid")
    return plant


def duties(plant, name, side="both"):
    listed = plant.owners[name].get(f"/ders/{plant.ids[name]}/duties", day=str(plant.day), side=side)["items"]
    return {duty["side"]: duty for duty in listed if duty["hour"] == 0}


def faults(export):
    return verify_day(DayFile.model_validate(export)).faults


@pytest.mark.parametrize("mode", ["replay", "live"])
def test_the_worked_case_is_exact(desk, mode):
    plant = worked_case(desk.api, mode=mode)
    desk.pool_id = plant.pool_id
    sent = {
        name: [(bid.quantity_mw, bid.price_eur_per_mw) for bid in bids_of(content)]
        for name, content in desk.bid_documents().items()
    }
    assert sent == {"fcr_d_up": [(5, 0), (10, 20)], "fcr_d_down": [(5, 0)]}
    assert [duties(plant, "hydro")["up"][name] for name in ("provisional", "taken", "ask_eur_per_mw")] == [
        True,
        None,
        20,
    ]

    desk.at(DAY_AFTER)
    post(plant, "battery", "actuals", power_mw=6, energy_mwh=6)
    rows = []
    for price, hydro_mw in [(8, None), (50, 10), (50, 9)]:
        plant.post_prices({"fcr_d_up": price, "fcr_d_down": 4})
        if hydro_mw:
            post(plant, "hydro", "actuals", power_mw=hydro_mw)
        battery, hydro = plant.evaluate()["payoffs"]
        rows.append(
            (battery["payoff_eur"], hydro["payoff_eur"], hydro["holding_cost_eur"], hydro["surplus_eur"])
        )
        assert duties(plant, "hydro")["up"]["power_mw"] == (10 if hydro_mw else 0)
        assert faults(desk.api.get(desk.path("/export"))) == []
    assert rows == [
        ("60.00", "0.00", "0.00", "0.00"),
        ("270.00", "500.00", "200.00", "300.00"),
        ("270.00", "300.00", "180.00", "120.00"),
    ]
    total = desk.api.get("/settlements/totals", pool_id=plant.pool_id)["total"]
    assert (total["payoff_eur"], total["holding_cost_eur"]) == ("570.00", "180.00")


def test_each_reader_gets_the_side_that_it_names_and_totals_of_both(api):
    plant = worked_case(api, fee_percent=10)
    plant.post_prices({"fcr_d_up": 50, "fcr_d_down": 4})
    assert by_name(api.get(f"{plant.path}/forecast-payoffs")["items"][0]["payoffs"]) == {
        "battery": "270.00",
        "hydro": "500.00",
    }
    post(plant, "battery", "actuals", power_mw=6)
    post(plant, "hydro", "actuals", power_mw=9)
    assert "with the stored energy that an hour held downward needs" in plant.attempt("evaluate")["error"]
    post(plant, "battery", "actuals", power_mw=6, energy_mwh=6)
    hour = plant.evaluate()["hours"][0]
    assert [(game["side"], game["passed"], game["total_eur"]) for game in hour["games"]] == [
        ("up", False, "550.00"),
        ("down", True, "20.00"),
    ]

    for query, bid_mw, total_eur in [({}, 15, "550.00"), ({"side": "down"}, 5, "20.00")]:
        assert [bid["bid_mw"] for bid in api.get(f"{plant.path}/bids", **query)["items"]] == [bid_mw]
        assert api.get(f"{plant.path}/hours/0", **query)["realized"]["total_eur"] == total_eur
        assert api.get(f"{plant.path}/hours/0/responses", **query)["items"][0]["bid_mw"] == bid_mw
        assert api.get(f"{plant.path}/hours/0/bid-test", bid_mw=5, **query)["passed"]
    assert list(duties(plant, "battery", "up")) == ["up"]
    down = duties(plant, "battery")["down"]
    assert (down["power_mw"], down["energy_mwh"], down["duration_s"], down["has_duty_on_other_side"]) == (
        5,
        6,
        1200,
        True,
    )

    up, _ = api.get(f"{plant.path}/offers")["items"][:2]
    assert [(step["price_eur_per_mw"], step["added_mw"], step["taken"]) for step in up["steps"]] == [
        (0, 5, True),
        (20, 10, True),
    ]
    assert (up["clearing_prices_eur_per_mw"], up["sold_mw"]) == ({"fcr_d_up": 50}, {"fcr_d_up": 15})

    hydro = plant.owners["hydro"]
    (why,) = hydro.get(f"/ders/{plant.ids['hydro']}/explanations", day=str(DAY), hour=0)["items"]
    assert [side["cause"] for side in why["sides"]] == ["own_shortfall", "not_offered"]
    assert why["summary"] == (
        "Upward: You had less than your duty, so the joint bid of 2 DERs (15.00 MW sold) could not be "
        "delivered in full, and is sanctioned. Your forecast counted as 10.00 MW, and you had 9.00 MW. "
        "Your duty was to hold at least 10.00 MW. Your payoff is 300.00 €, where 500.00 € was forecast. "
        "Holding the reserve cost you 180.00 €, which leaves 120.00 € before the fee."
    )
    (own,) = hydro.get(f"{plant.path}/settlement")["payoffs"]
    assert (own["net_surplus_eur"], own["standalone_surplus_eur"], own["gain_eur"]) == (
        "90.00",
        "120.00",
        "-30.00",
    )
    efficiency = api.get(f"/pools/{plant.pool_id}/criteria")["efficiency"]
    assert efficiency == {"money_in_eur": "570.00", "money_out_eur": "570.00", "unbalanced_hours": 0}

    falling = {"time_s": list(range(1201)), "power_mw": [0] + [-5] * 1200}
    verdicts = [
        api.post(f"{plant.path}/hours/0/activations", falling, params={"side": side})
        for side in ("down", "up")
    ]
    assert [(verdict["side"], verdict["passed"]) for verdict in verdicts] == [("down", True), ("up", False)]


@pytest.mark.parametrize(
    ("place", "value", "finding"),
    [
        (("other_games", 0, "prices_eur_per_mw", "fcr_d_down"), 5, "The payoff of battery is 270.00"),
        (("other_games", 0, "dvpps", 0, "bid_mw"), 4, "The bids are not the best ones"),
        (("other_games",), [], "The total is 770.00"),
        (("holding_cost_eur", 1), "1.00", "The holding cost of hydro is 1.00"),
        (("forecast_holding_costs_eur_per_mw",), {"1": 30}, "The holding cost of hydro is 200.00"),
    ],
)
def test_verify_notices_a_change_on_either_side(api, place, value, finding):
    plant = worked_case(api)
    plant.post_prices({"fcr_d_up": 50, "fcr_d_down": 4})
    post(plant, "battery", "actuals", power_mw=6, energy_mwh=6)
    post(plant, "hydro", "actuals", power_mw=10)
    plant.evaluate()
    export = api.get(f"{plant.path}/export")
    node = export["hours"][0]
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    assert any(finding in fault for fault in faults(export))


PAIRED = {"market": {"mix": {"ffr": 1}, "combination": True, "penalty_basis": "shortfall"}}


@pytest.mark.parametrize(
    ("ffr", "total_eur", "products"), [(30, "360.00", ["ffr"]), (0, "84.00", ["fcr_d_up"])]
)
def test_ffr_that_is_not_bought_is_sold_as_fcr_d_up(desk, ffr, total_eur, products):
    sent = desk.open(**PAIRED).bid([12])
    assert list(sent) == ["ffr"]
    assert_fits_schema(sent["ffr"])
    assert_valid(bids_of(sent["ffr"]))
    desk.post_prices(ffr=ffr, fcr_d_up=7)
    desk.tick(EVENING)

    duty = desk.api.get(f"/ders/{desk.der_id}/duties", day=str(DAY))["items"][0]
    assert (duty["provisional"], duty["products"], desk.settle()) == (False, products, total_eur)


def test_a_pair_that_is_sold_twice_is_owed_twice_and_reported(desk):
    sent = desk.accept(desk.open("manual", **PAIRED).bid([8]))["ffr"]
    desk.at(EVENING).upload(result_of(sent, 30))
    as_fcr = result_of(sent, 7).replace(b"Z85", b"Z06")
    assert "already bought as FFR" in desk.upload(as_fcr)["warnings"][0]
    assert desk.settle(16) == "296.00"


def test_one_result_may_answer_both_directions(desk):
    plant = worked_case(desk.api, mode="live", gateway="manual", sender_eic="44X-00000000266I")
    desk.pool_id = plant.pool_id
    sent = desk.accept(desk.bid_documents())
    up, down = result_of(sent["fcr_d_up"], 8, share=[1, 0]), result_of(sent["fcr_d_down"], 4)
    end = b"</ReserveAllocationResultDocument>"
    desk.at(EVENING).upload(up.replace(end, down[down.index(b"<AllocationTimeSeries>") :]))

    assert [(duty["provisional"], duty["power_mw"]) for duty in duties(plant, "battery").values()] == [
        (False, 5)
    ] * 2
    assert (
        duties(plant, "hydro")["up"]["taken"],
        len(desk.documents(kind="acknowledgement", direction="out")),
    ) == (False, 1)


def test_moving_from_plain_bids_to_pairs_never_exceeds_the_portfolio_limit(desk):
    desk.open(market=FCR, portfolio_limit_mw={"fcr_d_up": 10}).bid([10])
    desk.api.patch(f"/pools/{desk.pool_id}", PAIRED)
    desk.bid([10])
    assert {document["status"] for document in desk.documents(kind="bid")} == {"accepted"}
    assert desk.standing_mw() == {"ffr": 10, "fcr_d_up": 10}


def test_the_portfolio_limit_cuts_the_dearest_step_first(desk):
    desk.pool_id = worked_case(desk.api, mode="live", portfolio_limit_mw={"fcr_d_up": 8}).pool_id
    assert texts(desk.bid_documents()["fcr_d_up"], "quantity.quantity") == ["5.0", "3.0"]


def test_a_missing_spot_price_is_reported_and_the_bid_is_renewed_when_it_comes(desk):
    fleet = {"wind": {"kind": "hydro", "rated_power_mw": 10, "holding_cost": "spot", "sides": ["up"]}}
    plant = Plant(desk.api, fleet, DAY, rules="fingrid", mode="live", market=FCR)
    desk.pool_id = plant.pool_id
    post(plant, "wind", "forecasts", power_mw=10)
    desk.tick(GATE - timedelta(minutes=30))
    assert ("not offered upward" in desk.alerts("spot_missing")[0], desk.standing_mw()) == (True, {})

    desk.post_prices(DAY - calendar.DAY, spot=10)
    desk.run("bid")
    assert "The mean of the last 7 days stands in" in desk.alerts("spot_missing")[0]
    first_ask = duties(plant, "wind")["up"]["ask_eur_per_mw"]

    desk.post_prices(spot=20)
    desk.tick(GATE - timedelta(minutes=20))
    assert desk.alerts("spot_missing") == []
    assert duties(plant, "wind")["up"]["ask_eur_per_mw"] == pytest.approx(2 * first_ask, abs=0.02)


def test_a_holding_cost_that_is_raised_before_the_gate_renews_the_bid(desk):
    plant = worked_case(desk.api, mode="live")
    desk.pool_id = plant.pool_id
    post(plant, "hydro", "forecasts", power_mw=10, holding_cost_eur_per_mw=35)
    desk.tick(MORNING + timedelta(minutes=1))
    assert texts(desk.bid_documents()["fcr_d_up"], "price.amount") == ["0.00", "35.00"]


def test_a_live_pool_goes_through_a_week_unattended(desk, endpoint):
    """Across a clock change, with Fingrid played by a market that shares no code with ours."""
    days = [date(2026, 10, 22) + timedelta(days=index) for index in range(7)]
    fleet = WORKED_CASE | {"wind": {"kind": "wind", "rated_power_mw": 20}}
    desk.at(calendar.gate(days[0]) - timedelta(hours=5))
    plant = Plant(
        desk.api,
        fleet,
        rules="fingrid",
        mode="live",
        market={},
        gateway="folder",
        sender_eic="44X-00000000266I",
    )
    desk.pool_id, markets, sold_eur = plant.pool_id, {day: ModelMarket() for day in days}, {}
    plant.owners["battery"].put(
        f"/ders/{plant.ids['battery']}/standing-availability", {"power_mw": 6, "energy_mwh": 6}
    )
    plant.owners["hydro"].put(f"/ders/{plant.ids['hydro']}/standing-availability", {"power_mw": 10})

    def forecast(day):
        plant.day = day
        plant.post_forecasts({"wind": [14]})
        plant.post_prices({"spot": 3 if day.day % 2 else 60})
        desk.tick(calendar.gate(day) - timedelta(hours=1))
        for name, content in endpoint.take().items():
            assert_fits_schema(content)
            if bids := bids_of(content):
                assert_valid(bids)
                markets[day].take_in(bids)
                endpoint.deliver(f"ack-{name}", acknowledgement_of(content))
        desk.tick(calendar.gate(day) - timedelta(minutes=59))

    def clear(day):
        market = markets[day]
        market.clear(day, {"ffr": 40 * (day.day % 3 == 0), "fcr_d_up": 25, "fcr_d_down": 6})
        for product in SIDE_OF:
            if result := market.result(day, product, by_bid=day.day % 2 == 0):
                endpoint.deliver(f"{product}-{day}.xml", result)
        sold_eur[day] = sum(
            market.taken_mw[bid.mrid] * market.prices[bid.product] for bid in market.standing()
        )
        desk.tick(calendar.gate(day) + timedelta(hours=5))

    def meter(day):
        plant.day, hours = day, len(calendar.day_hours(day))
        desk.at(calendar.day_end(day))
        plant.post_actuals({"hydro": 10, "wind": 20})
        store = {
            "start": calendar.day_start(day).isoformat(),
            "power_mw": [6] * hours,
            "energy_mwh": [6] * hours,
        }
        desk.api.post(f"/ders/{plant.ids['battery']}/actuals", store)
        desk.tick(calendar.day_end(day))

    events = [
        (calendar.gate(day) + timedelta(hours=hours), step, day)
        for day in days
        for hours, step in ((-1, forecast), (5, clear))
    ]
    for _, step, day in sorted(
        events + [(calendar.day_end(day), meter, day) for day in days], key=lambda event: event[0]
    ):
        step(day)

    assert {day: Decimal(desk.settlement(day)["total_eur"]) for day in days} == sold_eur
    assert {
        bid.product for market in markets.values() for bid in market.standing() if market.taken_mw[bid.mrid]
    } == set(SIDE_OF)
    assert [desk.alerts(day=str(day)) for day in days] == [[]] * 7
