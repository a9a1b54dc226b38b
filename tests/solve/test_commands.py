import io
import json
import subprocess
import sys
from copy import deepcopy
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
HOURS = sorted(CASES.glob("hour-*.json"))
GAMES = json.loads((CASES / "games.json").read_text())
PAPER = json.loads((CASES / "hour-paper.json").read_text())["input"]


def with_wind(**fields):
    hour = deepcopy(PAPER)
    hour["ders"][1] |= fields
    return hour


def pool_of(count):
    ders = [
        {"name": f"d{i}", "kind": "wind", "scenarios_mw": [2 + i % 3, 3], "actual_mw": 3}
        for i in range(count)
    ]
    return PAPER | {"ders": ders}


@pytest.mark.parametrize("file", HOURS, ids=lambda file: file.stem)
def test_the_worked_hours(dvpp, file):
    expected, solved = json.loads(file.read_text())["expected"], dvpp("solve", file)
    assert [{key: each[key] for key in ("members", "bid_mw")} for each in solved["dvpps"]] == expected[
        "dvpps"
    ]
    for game in ("forecast", "realized"):
        for field, value in expected[game].items():
            assert solved[game][field] == pytest.approx(value, abs=1e-6)
        assert sum(solved[game]["payoffs_cents"].values()) == solved[game]["total_cents"]
        assert solved[game]["total_cents"] == round(100 * expected[game]["values_eur"][-1])


@pytest.mark.parametrize("case", GAMES, ids=lambda case: case["about"][:50])
def test_the_worked_games(dvpp, case):
    expected = case["expected"]
    assert dvpp("allocate", case["input"])["rule"] == expected["auto"]
    for rule in ("shapley", "nucleolus", "prenucleolus"):
        applied = rule if expected[rule] else "prenucleolus"
        solved = dvpp("allocate", case["input"], "--rule", rule)
        assert solved["rule"] == applied
        assert list(solved["payoffs"].values()) == pytest.approx(expected[applied], abs=1e-6)
        assert sum(solved["payoffs_cents"].values()) == 100 * case["input"]["values"][-1]


def test_the_forecast_is_close_to_the_papers_table(dvpp):
    forecast = dvpp("solve", PAPER)["forecast"]
    assert forecast["values_eur"] == pytest.approx([263, 370, 632, 107, 401, 618, 939], rel=0.03)
    assert forecast["payoffs_eur"] == pytest.approx({"pv": 287, "wind": 450, "battery": 202}, rel=0.01)


def test_a_list_gives_what_its_hours_give_one_by_one(dvpp):
    hours = [json.loads(file.read_text())["input"] for file in HOURS] + [pool_of(13), pool_of(21)]
    solved = dvpp("solve", hours)
    assert solved == [dvpp("solve", hour) for hour in hours]
    assert [("values_eur" in each["forecast"], each["estimated"]) for each in solved[-3:]] == [
        (True, False),
        (False, False),
        (False, True),
    ]
    assert len(solved[-1]["realized"]["half_interval_eur"]) == 21


@pytest.mark.parametrize("controller", ["adaptive", "fixed_filters"])
@pytest.mark.parametrize("passed", [True, False])
def test_simulate_adds_each_response(dvpp, controller, passed):
    hour = with_wind(actual_mw=21.6 * passed) | {"controller": controller}
    hour["ders"][2]["actual_mw"] = 15 * passed
    [solved] = dvpp("solve", hour, "--simulate")["dvpps"]
    response = solved["response"]
    assert response["passed"] == solved["passed"] == passed
    assert list(response["by_der_mw"]) == ["pv", "wind", "battery"]
    assert [sum(mw) for mw in zip(*response["by_der_mw"].values(), strict=True)] == pytest.approx(
        response["total_mw"]
    )
    assert (response["time_s"][-1], response["required_mw"][-1]) == pytest.approx(
        (1200, solved["bid_mw"] / 2)
    )


def test_by_cause_spares_the_battery_that_the_papers_rule_charges(dvpp):
    realized = dvpp("solve", with_wind(actual_mw=9) | {"loss_sharing": "by_cause"})["realized"]
    assert realized["cause_charges_eur"] == pytest.approx({"pv": 0, "wind": 4 * 937.4275, "battery": 0})
    assert realized["payoffs_eur"]["battery"] == pytest.approx(202.961652)


def test_an_auto_mix_follows_the_prices(dvpp):
    hour = PAPER | {"market": {"mix": "auto"}, "prices_eur_per_mw": {"ffr": 0, "fcr_d_up": 8}}
    assert dvpp("solve", hour)["mix"] == {"fcr_d_up": 1}


def test_without_actuals_only_the_forecast_is_played(dvpp):
    hour = PAPER | {"ders": [{"name": "pv", "kind": "pv", "scenarios_mw": [10]}]}
    assert "realized" not in dvpp("solve", hour)
    assert "needs actual_mw" in dvpp("solve", hour, "--simulate", refused=True)


def test_nothing_is_simulated_when_nothing_was_taken(dvpp):
    solved = dvpp("solve", PAPER | {"accepted_share": {"ffr": 0, "fcr_d_up": 0}}, "--simulate")
    assert "response" not in solved["dvpps"][0]
    assert solved["realized"]["values_eur"] == [0] * 7


@pytest.mark.parametrize("scale", [1e-6, 1e9, 1e13])
def test_tiny_and_huge_games_keep_their_digits(dvpp, scale):
    solved = dvpp("allocate", {"players": list("abc"), "values": [0, 0, scale, 0, scale, scale, scale]})
    assert list(solved["payoffs"].values()) == pytest.approx([scale / 3] * 3, rel=1e-11, abs=0)
    assert sum(solved["payoffs_cents"].values()) == round(100 * scale)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(dvpp, encoding):
    text = '{\r\n"players": ["Sähkö", "b"],\r\n"values": [1, 2, 5]}\r\n'
    assert dvpp("allocate", text.encode(encoding))["payoffs"] == {"Sähkö": 2, "b": 3}


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Sähkö", "mac_roman"),
        ("Sähkö", "cp850"),
        ("Łódź", "cp1250"),
        ("Ветер", "cp1251"),
        ("風力", "shift_jis"),
    ],
)
def test_a_name_that_would_be_garbled_is_refused(dvpp, name, encoding):
    text = json.dumps({"players": [name], "values": [1]}, ensure_ascii=False)
    assert "Save it as UTF-8" in dvpp("allocate", text.encode(encoding), refused=True)


def test_standard_input_and_a_list_of_games(dvpp, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((CASES / "games.json").read_bytes())))
    assert [game["rule"] for game in dvpp("allocate", Path("-"))] == [
        case["expected"]["auto"] for case in GAMES
    ]


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (Path("absent.json"), "Cannot read absent.json"),
        (b" ", "empty"),
        (b'{"ders": [}', "line 1, column 11"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"ders": [], "ders": []}', "'ders' stands twice"),
        ([], "no hour"),
        ([PAPER, 5], "hour 2: Each hour must be a JSON object"),
        (
            [PAPER, pool_of(9) | {"controller": "fixed_filters"}],
            "hour 2: The controller fixed_filters takes at most 8",
        ),
        (pool_of(21) | {"allocation_rule": "nucleolus"}, "nucleolus needs an exact game"),
        (with_wind(actual_mw=float("nan")), "ders.1.actual_mw (of 'wind'): Input should be a finite number"),
        (with_wind(scenarios_mw=[float("inf")] * 25), "ders.1.scenarios_mw.0 (of 'wind')"),
        (with_wind(actual_mw=-1), "actual_mw (of 'wind'): Input should be greater than or equal to 0"),
        (with_wind(actual_mw=True), "actual_mw (of 'wind'): Input should be a valid number"),
        (with_wind(actual_mw=None), "'wind' has no actual_mw"),
        (with_wind(scenarios_mw=[1, 2]), "'wind' has 2 scenarios_mw, but 'pv' has 25"),
        (with_wind(scenarios_mwh=[1]), "'wind' has 25 scenarios_mw but 1 scenarios_mwh"),
        (with_wind(scenarios_mwh=[1] * 25), "needs actual_mwh"),
        (with_wind(actual_mwh=1), "needs scenarios_mwh"),
        (with_wind(time_constant_s=None), "needs time_constant_s"),
        (with_wind(time_constant_s=0), "time_constant_s"),
        (with_wind(name="pv"), "duplicate name 'pv'"),
        (with_wind(firm=1), "ders.1.firm"),
        (PAPER | {"probabilities": [0.5, 0.5]}, "2 probabilities for 25 scenarios"),
        (PAPER | {"probabilities": [0.05] * 25}, "add up to 1.25"),
        (PAPER | {"prices_eur_per_mw": {"ffr": 1}}, "no price for fcr_d_up"),
        (PAPER | {"accepted_share": {"fcr_n": 1}}, "unknown product 'fcr_n'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_hour_is_refused_by_name(dvpp, document, cause):
    assert cause in dvpp("solve", document, refused=True)


@pytest.mark.parametrize(
    ("players", "values", "cause"),
    [
        ("ab", [0, 1, 2, 3], "2 players need 3 values"),
        ("aa", [1, 2, 3], "duplicate name 'a'"),
        ("ab", [1, float("nan"), 3], "values.1: Input should be a finite number"),
        ("abcdefghijklmnopqrstu", [1], "at most 20"),
        ("", [], "players"),
    ],
)
def test_a_bad_game_is_refused_by_name(dvpp, players, values, cause):
    assert cause in dvpp("allocate", {"players": list(players), "values": values}, refused=True)


def test_the_command_needs_no_database(tmp_path, monkeypatch):
    monkeypatch.setenv("DVPP_DATA_DIR", str(tmp_path / "data"))
    output = subprocess.check_output([sys.executable, "-m", "app.cli", "solve", CASES / "hour-paper.json"])
    assert json.loads(output)["realized"]["total_cents"] == 93743
    assert not (tmp_path / "data").exists()
