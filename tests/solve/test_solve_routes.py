import json
from pathlib import Path

import pytest

CASE = json.loads((Path(__file__).parent / "cases" / "hour-paper-wind-drops.json").read_text())
GAME = {"players": ["a", "b", "c"], "values": [2, 6, 15, 5, 1, 18, 14]}


def pool_of(count, **settings):
    ders = [CASE["input"]["ders"][0] | {"name": f"pv-{number}"} for number in range(count)]
    return CASE["input"] | {"ders": ders} | settings


def test_an_owner_solves_an_hour(api):
    owner = api.invite_owner(api.create_pool())
    solved = owner.post("/solve/hour", CASE["input"], params={"simulate": True})
    assert solved["realized"]["payoffs_eur"] == pytest.approx(CASE["expected"]["realized"]["payoffs_eur"])
    [dvpp] = solved[
        "dvpps"
    ]  # the battery could make up for the wind, but may sell only a quarter of its power
    assert (dvpp["passed"], dvpp["reason"], dvpp["response"]["passed"]) == (
        False,
        "8.7 MW short in firm power",
        True,
    )
    assert "values_eur" not in owner.post("/solve/hour", pool_of(16))["forecast"]
    api.with_key(None).refused(401, "POST", "/solve/hour", CASE["input"])


def test_a_game_takes_its_rule_from_the_body_or_the_query(api):
    assert api.post("/solve/game", GAME)["payoffs"] == {"a": 2, "b": 7, "c": 5}
    assert api.post("/solve/game", GAME | {"rule": "prenucleolus"})["payoffs"] == {"a": -1, "b": 13, "c": 2}
    assert api.post("/solve/game", GAME, params={"rule": "shapley"})["rule"] == "shapley"


def test_limits_and_bad_input_are_refused_with_their_cause(api):
    crowd = {"players": [str(number) for number in range(17)], "values": [1]}
    assert "at most 16" in api.refused(422, "POST", "/solve/game", crowd)
    assert "at most 16" in api.refused(422, "POST", "/solve/hour", pool_of(17))
    assert "at most 400" in api.refused(422, "POST", "/solve/hour", pool_of(5, controller="fixed_filters"))
    estimated = pool_of(3, force_estimates=True, allocation_rule="nucleolus")
    assert "needs an exact game" in api.refused(422, "POST", "/solve/hour", estimated)
    not_finite = {
        "content": '{"players": ["a"], "values": [NaN]}',
        "headers": {"content-type": "application/json"},
    }
    assert "values.0" in api.refused(422, "POST", "/solve/game", **not_finite)
