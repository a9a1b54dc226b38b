"""Exports of estimated days, written by release 1.0.0 from generated data.

Each has four hours with power, three twins and an idle DER. The `whole_bid` day shares its losses `by_cause`.
They pass only while the realized game's sampling and stabilising give the same digits as that release.
"""

import gzip
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from app.cli.main import cli


def released_day(basis):
    file = Path(__file__).parent / "released" / f"estimated-{basis}-1.0.0.json.gz"
    return json.loads(gzip.decompress(file.read_bytes()))


def verify(day, folder):
    (folder / "day.json").write_text(json.dumps(day))
    return CliRunner().invoke(cli, ["verify", str(folder / "day.json")], catch_exceptions=False)


@pytest.mark.parametrize("basis", ["shortfall", "whole_bid"])
def test_a_released_export_of_an_estimated_day_verifies_to_the_cent(basis, tmp_path):
    day = released_day(basis)
    assert {hour["rule"] for hour in day["hours"]} == {"stabilised_shapley"}
    result = verify(day, tmp_path)
    assert result.exit_code == 0, result.output


def test_it_fails_if_a_tenth_of_a_kilowatt_moves_between_two_ders(tmp_path):
    day = released_day("shortfall")
    day["hours"][1]["payoffs_mw"][2] += 1e-4
    day["hours"][1]["payoffs_mw"][3] -= 1e-4
    result = verify(day, tmp_path)
    assert result.exit_code == 1
    assert "The payoffs before rounding are not those of the game." in result.output
