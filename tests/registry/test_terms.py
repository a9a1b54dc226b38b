import re

import pytest

from tests.support.fingrid import EIC


def join(api, pool_id, **fields):
    code = api.post(f"/pools/{pool_id}/invites")["code"]
    return api.with_key(None).send("POST", "/owners", {"name": "Wind Oy", "invite_code": code} | fields)


def clauses(terms):
    return {clause["topic"]: clause["text"] for clause in terms["clauses"]}


def test_the_terms_can_be_read_before_joining_and_their_acceptance_keeps_the_words(api):
    pool_id = api.create_pool(fee_percent=7.5, rules="fingrid", loss_sharing="by_cause")
    code, nobody = api.post(f"/pools/{pool_id}/invites")["code"], api.with_key(None)
    offered = nobody.get("/terms", invite_code=code)
    said = " ".join(clauses(offered).values())
    for words in ("keeps 7.5% of", "both directions", "for what was missing", "is not charged to you"):
        assert words in said
    person = {"person_name": "Director", "email": "director@example.com"}
    nobody.post("/owners", {"name": "Wind Oy", "invite_code": code, "terms_version": 1} | person)
    assert "has been used" in nobody.refused(403, "GET", "/terms", params={"invite_code": code})

    api.patch(f"/pools/{pool_id}", {"fee_percent": 20})
    (accepted,) = api.get(f"/pools/{pool_id}/terms/acceptances")["items"]
    assert (accepted["accepted_by"], accepted["clauses"]) == ("Director", offered["clauses"])


def test_joining_without_a_version_works_and_claims_no_acceptance(api):
    pool_id = api.create_pool()
    assert join(api, pool_id).status_code == 201
    assert api.get(f"/pools/{pool_id}/terms/acceptances")["items"] == []


def test_terms_that_changed_while_they_were_read_are_not_accepted(api):
    pool_id = api.create_pool()
    api.patch(f"/pools/{pool_id}", {"fee_percent": 20})
    assert join(api, pool_id, terms_version=1).status_code == 409
    assert api.get("/owners")["items"] == []
    owner = api.invite_owner(pool_id)
    assert "Read version 2" in owner.refused(409, "POST", f"/pools/{pool_id}/terms/accept", {"version": 1})
    first, again = (owner.post(f"/pools/{pool_id}/terms/accept", {"version": 2}) for _ in range(2))
    assert api.get(f"/pools/{pool_id}/terms/acceptances")["items"] == [first] == [again]
    assert api.invite_owner(pool_id).get(f"/pools/{pool_id}/terms/acceptances")["items"] == []


def test_each_term_makes_a_version_and_no_other_setting_does(api):
    path = f"/pools/{api.create_pool(fee_percent=5, mode='live')}"
    api.patch(path, {"name": "Renamed", "fee_percent": "5.00", "market": {"lot_mw": 0.5}})
    assert api.get(f"{path}/terms")["changes"] == []
    changes = [
        ("The market", {"gateway": "manual", "sender_eic": EIC}),
        ("The fee", {"fee_percent": 0}),
        ("The sanction", {"market": {"penalty_factor": 1}}),
        ("The sanction", {"market": {"penalty_basis": "shortfall"}}),
        ("When another owner falls short", {"loss_sharing": "by_cause"}),
        ("What is sold", {"market": {"sell_down": True}}),
        ("Your own costs", {"market": {"priced_by_cost": True}}),
    ]
    for version, (topic, change) in enumerate(changes, 2):
        api.patch(path, change)
        terms = api.get(f"{path}/terms")
        assert (terms["version"], clauses(terms["changes"][0])) == (version, {topic: clauses(terms)[topic]})


@pytest.mark.parametrize("basis", ["whole_bid", "shortfall"])
@pytest.mark.parametrize("factor", [0, 3, 12.25])
def test_the_example_of_a_sanction_is_what_the_engine_would_charge(api, basis, factor):
    market = {"penalty_basis": basis, "penalty_factor": factor}
    text = clauses(api.get(f"/pools/{api.create_pool(market=market)}/terms"))["The sanction"]
    verb, amount = re.search(r"With only 9 MW ready, it (costs|earns) ([\d,.]+) €", text).groups()
    stated_eur = float(amount.replace(",", "")) * (-1 if verb == "costs" else 1)
    der = {"name": "a", "time_constant_s": 0.01, "scenarios_mw": [10], "actual_mw": 9}
    hour = {"market": market, "prices_eur_per_mw": {"ffr": 10, "fcr_d_up": 10}, "ders": [der]}
    assert stated_eur == pytest.approx(float(api.post("/solve/hour", hour)["realized"]["total_eur"]))
