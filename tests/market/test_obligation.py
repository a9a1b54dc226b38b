"""What is settled is what the market took."""

from datetime import timedelta

import pytest

from app.settlement.schemas.proof import DayFile
from app.settlement.verification import verify_day
from tests.support.fingrid import acknowledgement_of, assert_fits_schema, example, result_of, texts
from tests.support.market import DAY, DAY_AFTER, EVENING, GATE

START = "2026-06-09T22:00:00Z"


@pytest.mark.parametrize("by_bid", [False, True])
def test_results_set_quantities_and_prices_and_are_acknowledged(desk, by_bid):
    sent = desk.accept(desk.open("manual").bid([24, 6]))
    assert "result, due at" in " ".join(desk.at(EVENING).api.get(desk.path())["waiting_for"])
    unbought = result_of(sent["ffr"], 0, share=0, by_bid=by_bid)
    in_part = result_of(sent["fcr_d_up"], 7.25, share=0.6, by_bid=by_bid)
    uploaded = [desk.upload(content) for content in (unbought, in_part)]

    assert [desk.content(document) for document in uploaded] == [unbought, in_part]
    assert [hour["accepted_mw"] for hour in desk.api.get(desk.path("/standing-bids"))["items"]] == [
        0,
        7.2,
        0,
        1.8,
    ]
    assert desk.settle() == "65.25"  # (7.2 + 1.8) MW at 7.25

    answers = desk.documents(direction="out", kind="acknowledgement")
    assert [answer["answers_id"] for answer in answers] == [document["id"] for document in uploaded]
    assert ("ACCEPTED-BIDS-CIM-ACK" if by_bid else "RESERVERESULTS-ERRP-ACK") in answers[0]["file_name"]
    assert texts(desk.content(answers[0]), "code") == ["A01"]
    assert_fits_schema(desk.content(answers[0]))


def test_only_what_was_accepted_must_be_delivered(desk):
    sent = desk.accept(desk.open("manual").bid([20, 20]))
    desk.at(EVENING).upload(result_of(sent["ffr"], 0, share=0))
    desk.upload(result_of(sent["fcr_d_up"], 10, share=0.5))
    assert (
        desk.settle([5, 4.9]) == "-100.00"
    )  # 5 MW paid in the first hour, and sanctioned threefold in the second


@pytest.mark.parametrize(("mode", "total_eur"), [("live", "10.80"), ("replay", "14.67")])
def test_rounding_and_fingrids_minimum_cost_money_only_in_a_live_pool(desk, mode, total_eur):
    market = {"lot_mw": 0, "min_bid_mw": {"ffr": 0.05, "fcr_d_up": 0.05}}
    sent = desk.open(mode=mode, market=market).bid([2.468, 1.2])
    desk.post_prices(ffr=2, fcr_d_up=6)

    assert texts(sent["ffr"], "quantity.quantity") == ["1.2", "0.6"]
    assert texts(sent["fcr_d_up"], "quantity.quantity") == ["1.2"]
    assert desk.settle() == total_eur


@pytest.mark.parametrize("mode", ["live", "replay"])
def test_the_portfolio_limit_trims_the_bid_and_the_money(desk, mode):
    desk.open(mode=mode, portfolio_limit_mw={"fcr_d_up": 7}, max_bid_mw={"ffr": 5}).post_prices(
        ffr=1, fcr_d_up=10
    )
    sent = desk.bid([24])

    assert texts(sent["ffr"], "quantity.quantity") == ["5.0", "5.0", "2.0"]
    assert desk.standing_mw() == {"ffr": 12, "fcr_d_up": 7}
    assert desk.settle() == "82.00"


def test_a_replay_follows_the_prices_that_staff_post_and_correct(desk):
    desk.at(DAY_AFTER).open(mode="replay", market={"offer_price_eur_per_mw": {"fcr_d_up": 5}})
    sent = desk.bid([8])
    desk.post_series("actuals", 50)
    assert "price" in desk.run("evaluate")["error"]

    desk.post_prices(ffr=3, fcr_d_up=4.99)
    assert desk.settle() == "12.00"
    desk.post_prices(ffr=0, fcr_d_up=5)
    assert desk.settle() == "20.00"
    desk.upload(result_of(sent["fcr_d_up"], 6, share=0.25))
    assert desk.settle() == "6.00"
    assert {document["gateway"] for document in desk.documents(direction="out")} == {"simulated"}


def test_a_replay_drops_results_when_it_bids_again(desk):
    sent = desk.open(mode="replay").bid([8])
    desk.upload(result_of(sent["ffr"], 1, share=0.5))
    desk.bid([4])
    desk.post_prices(fcr_d_up=10)
    assert desk.settle() == "22.00"


def test_a_rejected_product_creates_no_obligation_and_needs_no_price(desk):
    sent = desk.open("manual").bid([8])
    desk.upload(acknowledgement_of(sent["ffr"], "Over the limit."))
    desk.upload(acknowledgement_of(sent["fcr_d_up"]))

    (alert,) = desk.alerts("document_rejected")
    assert "Over the limit. No FFR bid stands." in alert
    desk.at(EVENING).upload(result_of(sent["fcr_d_up"], 10))
    assert desk.settle(actual_mw=4) == "40.00"


def test_a_rejected_bid_can_be_sent_again(desk):
    sent = desk.open("manual").bid([8])
    desk.upload(acknowledgement_of(sent["ffr"], "Try later."))
    again = desk.bid([8])

    assert again["fcr_d_up"] == sent["fcr_d_up"]
    desk.accept(again)
    assert (desk.standing_mw(), desk.alerts()) == ({"ffr": 4, "fcr_d_up": 4}, [])


def test_a_bid_that_is_never_acknowledged_alerts_before_the_gate_and_does_not_stand(desk):
    sent = desk.at(GATE - timedelta(minutes=6)).open("manual").bid([8])
    desk.tick(GATE - timedelta(minutes=4))
    assert desk.alerts() == []
    desk.tick(GATE - timedelta(minutes=3))
    assert len(desk.alerts("document_unacknowledged")) == 2

    desk.tick(GATE)
    assert (desk.state(), len(desk.alerts("day_missed"))) == ("missed", 1)
    desk.api.refused(404, "GET", desk.path("/bids"))

    desk.accept(sent)  # the answers had come in time, and are uploaded late
    desk.tick(GATE + timedelta(minutes=1))
    assert (desk.state(), desk.alerts()) == ("bid", [])


@pytest.mark.parametrize("answer", ["rejected", "none"])
def test_the_earlier_run_stands_if_bidding_again_fails(desk, answer):
    desk.accept(desk.open("manual").bid([8]))
    again = desk.bid([20])
    if answer == "rejected":
        for content in again.values():
            desk.upload(acknowledgement_of(content, "No."))
    desk.tick(GATE)

    assert desk.api.get(desk.path("/bids"))["items"][0]["bid_mw"] == 8
    desk.post_prices(ffr=1, fcr_d_up=10)
    assert desk.settle(actual_mw=8) == "44.00"


def test_half_a_new_bid_is_put_back(desk):
    desk.accept(desk.open("manual").bid([8]))
    again = desk.bid([0, 20])
    desk.upload(acknowledgement_of(again["ffr"]))
    desk.upload(acknowledgement_of(again["fcr_d_up"], "Over the limit."))

    assert "put back" in desk.alerts("document_rejected")[0]
    desk.accept({"ffr": desk.bid_documents()["ffr"]})
    assert desk.standing_mw() == {"ffr": 4, "fcr_d_up": 4}
    assert [bid["bid_mw"] for bid in desk.api.get(desk.path("/bids"))["items"] if bid["bid_mw"]] == [8]


def test_money_is_exact_when_two_runs_stand_in_part(desk):
    desk.accept(desk.open("manual").bid([8, 20]))
    desk.upload(acknowledgement_of(desk.bid([12, 10])["ffr"]))
    desk.tick(GATE)
    desk.post_prices(ffr=1, fcr_d_up=10)

    assert desk.settle() == "151.00"  # FFR 6 + 5 MW of the second run, FCR-D 4 + 10 MW of the first


def duties_mw(desk, der_id=None):
    duties = desk.api.get(f"/ders/{der_id or desk.der_id}/duties", day=str(DAY))["items"]
    return [duty["power_mw"] for duty in duties[:2]]


def assert_verifies(desk):
    assert verify_day(DayFile.model_validate(desk.api.get(desk.path("/export")))).faults == []


def test_duties_and_pay_cover_all_of_a_half_answered_bid(desk):
    desk.accept(desk.open("manual").bid([10, 30]))
    desk.upload(acknowledgement_of(desk.bid([30, 10])["ffr"]))
    assert min(duties_mw(desk)) >= 20
    desk.tick(GATE)
    desk.post_prices(ffr=10, fcr_d_up=10)

    assert min(duties_mw(desk)) >= 20
    assert "offered twice in 2026-06-09T22:00Z to 2026-06-10T00:00Z" in desk.alerts("result_mismatch")[0]
    assert desk.settle([20, 20]) == "400.00"
    assert desk.settle([20, 10]) == "-400.00"
    assert_verifies(desk)


def test_bids_that_no_one_run_covers_are_all_settled(desk):
    desk.accept(desk.open("manual").bid([8]))
    desk.upload(acknowledgement_of(desk.bid([0, 6])["ffr"]))
    desk.tick(GATE)
    desk.post_prices(ffr=1, fcr_d_up=10)

    assert (len(desk.alerts("result_mismatch")), duties_mw(desk), desk.settle()) == (1, [8, 6], "43.00")
    assert_verifies(desk)


def test_mw_that_two_runs_sold_as_different_products_are_owed_twice(desk):
    desk.accept(desk.open("manual", market={"mix": {"fcr_d_up": 1}}).bid([10]))
    desk.api.patch(f"/pools/{desk.pool_id}", {"market": {"mix": {"ffr": 1}}})
    desk.upload(acknowledgement_of(desk.bid([10])["ffr"]))
    desk.tick(GATE)
    desk.post_prices(ffr=1, fcr_d_up=10)

    assert duties_mw(desk) == [20, 0]
    assert (desk.settle(20), desk.settle(19)) == ("110.00", "-330.00")
    assert_verifies(desk)


def test_a_der_that_drops_out_between_versions_gives_its_payoff_back(desk):
    second = desk.open("manual").owner.register_der(desk.pool_id, "load", 10, time_constant_s=0.01)
    desk.owner.put(f"/ders/{second}/standing-availability", {"power_mw": 10})
    desk.accept(desk.bid(10))
    desk.owner.post(f"/ders/{second}/pause")
    without = desk.bid(10)
    desk.post_prices(ffr=10, fcr_d_up=10)
    desk.at(DAY_AFTER).api.post(f"/ders/{second}/actuals", {"start": START, "power_mw": [10] * 24})
    assert desk.settle(10) == "4800.00"

    desk.accept({"ffr": without["ffr"]})  # the answers had come in time, and are uploaded late
    assert (desk.settle(10), desk.settlement()["difference_eur"]) == ("3600.00", "-1200.00")
    assert_verifies(desk)
    desk.accept({"fcr_d_up": without["fcr_d_up"]})
    assert desk.settle(10) == "2400.00"
    for reader in (desk.api, desk.owner):
        settlement = reader.get(desk.path("/settlement"))
        latest = reader.get(desk.path("/settlement/versions"))["items"][-1]
        assert settlement["difference_eur"] == latest["difference_eur"] == "-1200.00"
        assert [(one["payoff_eur"], one["difference_eur"]) for one in settlement["payoffs"]] == [
            ("2400.00", "600.00"),
            ("0.00", "-1800.00"),
        ]


def two_dvpps(desk, **market):
    """A sure DER, and one that has nothing in a fifth of its scenarios."""
    desk.open("manual", scenarios=5, market={"mix": {"fcr_d_up": 1}} | market)
    unsure = desk.owner.register_der(desk.pool_id, "hydro", 50, time_constant_s=0.01)
    desk.api.post(f"/ders/{unsure}/forecasts", {"start": START, "members_mw": [[0]] + [[10]] * 4})
    sent = desk.accept(desk.bid([10]))["fcr_d_up"]
    desk.at(EVENING).post_prices(fcr_d_up=10)

    def settle(sure_mw, unsure_mw):
        desk.at(DAY_AFTER).api.post(f"/ders/{unsure}/actuals", {"start": START, "power_mw": [unsure_mw]})
        return desk.settle(sure_mw)

    return sent, unsure, settle


def test_under_whole_bid_each_dvpp_has_its_own_bid_and_sanction(desk):
    sent, _, settle = two_dvpps(desk)
    assert "judges each bid alone" in desk.api.get(f"/pools/{desk.pool_id}")["warnings"][0]
    assert (texts(sent, "quantity.quantity"), texts(sent, "text")) == (["10.0"] * 2, ["group-1", "group-2"])
    assert (settle(9.9, 20), settle(10, 0)) == ("-200.00", "-200.00")


def test_a_result_by_bid_applies_to_that_bids_dvpp(desk):
    sent, unsure, settle = two_dvpps(desk)
    only_the_first = result_of(sent, 10, by_bid=True, share=[1, 0])
    desk.upload(result_of(sent, 10, share=0.5))
    assert desk.upload(only_the_first)["warnings"] == []

    assert (duties_mw(desk), duties_mw(desk, unsure)) == ([10, 0], [0, 0])
    assert (settle(10, 0), settle(9.9, 20)) == ("100.00", "-300.00")
    assert [payoff["payoff_eur"] for payoff in desk.settlement()["payoffs"]] == ["-300.00", "0.00"]
    assert_verifies(desk)


def test_under_shortfall_the_portfolio_is_offered_and_judged_as_one(desk):
    sent, _, settle = two_dvpps(desk, penalty_basis="shortfall")
    assert desk.api.get(f"/pools/{desk.pool_id}")["warnings"] == []
    assert (texts(sent, "text"), settle(9.9, 20), settle(0, 10)) == ([], "200.00", "-200.00")
    assert len(desk.alerts("hour_failed")) == 1
    assert (settle(10, 9), desk.alerts("hour_failed")) == ("160.00", [])  # a miss that the bid had risked


@pytest.mark.parametrize("by_bid", [False, True])
def test_a_result_that_leaves_out_an_hour_is_reported_until_the_rest_comes(desk, by_bid):
    sent = desk.accept(desk.open("manual", market={"mix": {"ffr": 1}}).bid([8, 8]))["ffr"]
    reply = desk.at(EVENING).upload(result_of(sent, 5, by_bid=by_bid, left_out=1))

    (alert,) = desk.alerts("result_mismatch")
    assert (reply["status"], reply["warnings"]) == ("applied", [alert])
    assert "leaves out bids in 2026-06-09T23:00Z to 2026-06-10T00:00Z" in alert
    assert "2026-06-09T23:00Z" in desk.api.get(desk.path())["waiting_for"][0]

    desk.upload(result_of(sent, 5, by_bid=by_bid, created_at=EVENING))
    assert desk.alerts() == []


def test_a_der_whose_forecast_was_zero_needs_no_actual(desk):
    desk.open(mode="replay").bid([8])
    idle = desk.owner.register_der(desk.pool_id, "hydro", 10)
    desk.api.post(f"/ders/{idle}/forecasts", {"start": START, "power_mw": [0] * 24})
    desk.bid([8])
    desk.post_prices(ffr=1, fcr_d_up=10)
    assert desk.settle() == "44.00"
    assert [payoff["assumed_zero"] for payoff in desk.settlement()["payoffs"]] == [[], []]


def test_more_than_2000_bids_go_in_several_documents_and_each_stands_by_its_own_answer(desk):
    desk.open("manual", market={"mix": {"ffr": 1}, "min_bid_mw": {"ffr": 0.1}}, max_bid_mw={"ffr": 0.1}).bid(
        10
    )
    first, second = (
        desk.api.send("GET", desk.path("/bid-documents/ffr"), params={"part": n}) for n in (1, 2)
    )
    assert [len(texts(part.content, "Bid_TimeSeries")) for part in (first, second)] == [2000, 400]
    assert "the last is 2" in desk.api.refused(
        404, "GET", desk.path("/bid-documents/ffr"), params={"part": 3}
    )

    desk.upload(acknowledgement_of(first.content))
    desk.upload(acknowledgement_of(second.content, "No."))
    desk.post_prices(ffr=1)
    assert (len(desk.alerts("document_rejected")), desk.settle()) == (1, "200.00")


def test_a_static_provider_bids_its_own_product_type(desk):
    sent = desk.open(fcr_d_type="static").bid([8])
    name = "standard_MarketProduct.marketProductType"
    assert (texts(sent["fcr_d_up"], name), texts(sent["ffr"], name)) == (["Z03"], [])
    assert desk.standing_mw() == {"ffr": 4, "fcr_d_up": 4}


def test_unknown_duplicate_and_malformed_documents_are_kept_and_change_nothing(desk):
    sent = desk.accept(desk.open("manual").bid([8]))
    good = result_of(sent["ffr"], 5)
    assert "gate is still open" in desk.upload(good)["reason"]
    assert desk.at(EVENING).upload(good)["status"] == "applied"

    for content, reason in [
        (good, "duplicate"),
        (good.replace(b'<Price v="5"', b'<Price v="50"'), "same identification"),
        (result_of(sent["ffr"], 50, share=2), "accepts 8.0 MW at 2026-06-09T22:00Z, where 4.0 MW stands"),
        (result_of(sent["ffr"].replace(b"44X-00000000266I", b"22XWATTPLUS----G"), 50), "has sent no bid"),
        (acknowledgement_of(sent["ffr"]), "duplicate"),
        (acknowledgement_of(sent["ffr"], "Message reference must be unique."), "already been accepted"),
        (sent["ffr"], "neither an acknowledgement"),
        (b"\xff\x00 no XML", "not well-formed"),
        (example("ack-accepted"), "no bid document that we know"),
        (example("fcr-result-hourly"), "no product that we sell"),
        (example("ffr-result-per-bid"), "has sent no bid"),
    ]:
        document = desk.upload(content)
        assert (document["status"], desk.content(document)) == ("set_aside", content)
        assert reason in document["reason"]

    assert "empty" in desk.api.refused(422, "POST", f"/pools/{desk.pool_id}/market-documents")
    desk.post_prices(fcr_d_up=0)
    assert desk.settle() == "20.00"


def test_the_result_that_was_made_later_holds(desk):
    sent = desk.accept(desk.open("manual", market={"mix": {"fcr_d_up": 1}}).bid([8]))["fcr_d_up"]
    desk.at(EVENING).upload(result_of(sent, 3, share=0.5, created_at=EVENING))
    desk.upload(result_of(sent, 9, by_bid=True, created_at=EVENING - timedelta(minutes=1)))

    assert "different quantities" in desk.alerts("result_mismatch", day=str(DAY))[0]
    assert desk.settle() == "12.00"


def test_staff_can_record_an_answer_that_came_in_no_document(desk):
    sent = desk.open("manual", market={"mix": {"ffr": 1}}).bid([8])
    desk.tick(EVENING)
    assert desk.upload(result_of(sent["ffr"], 5))["status"] == "set_aside"

    path = f"/market-documents/{desk.documents(kind='bid')[0]['id']}/answer"
    body = {"accepted": True, "note": "Valid in the web interface."}
    desk.api.with_role("viewer").refused(403, "POST", path, body)
    assert desk.api.post(path, body)["reason"] == body["note"]
    assert "already been accepted" in desk.api.refused(409, "POST", path, body | {"accepted": False})

    answers = desk.documents(direction="out", kind="acknowledgement")
    assert [texts(desk.content(answer), "code") for answer in answers] == [["A02"], ["A01"]]
    assert desk.settle() == "40.00"


def test_a_mix_that_changes_by_the_hour_is_offered_and_paid_as_chosen(desk):
    desk.open(market={"mix": "auto"})
    for product, prices in {"ffr": [30, 0], "fcr_d_up": [5, 5]}.items():
        body = {"product": product, "start": "2026-06-09T22:00:00Z", "prices_eur_per_mw": prices}
        desk.api.post(f"/pools/{desk.pool_id}/prices", body | {"kind": "expected"})
    sent = desk.bid([8, 6])
    assert [texts(content, "quantity.quantity") for content in sent.values()] == [["8.0"], ["6.0"]]

    desk.post_prices(ffr=20, fcr_d_up=4)
    desk.tick(EVENING)
    assert desk.settle() == "184.00"


def test_uploads_are_taken_as_curl_and_browsers_send_them(desk):
    first, second = map(acknowledgement_of, desk.open("manual").bid([8]).values())
    path, form = f"/pools/{desk.pool_id}/market-documents", "application/x-www-form-urlencoded"
    raw = desk.api.post(path, content=first, headers={"Content-Type": form})
    multipart = desk.api.post(path, files={"file": ("ack.xml", second)})

    assert [desk.content(raw), desk.content(multipart)] == [first, second]
    assert desk.standing_mw() == {"ffr": 4, "fcr_d_up": 4}
