"""The engine's public face, and the examples of its page."""

import doctest
from dataclasses import replace
from pathlib import Path

import pytest

from app import engine
from app.engine import Availability, EngineError, Market, PlayedHour, Unit, simulate
from app.offers.terms import Terms
from tests.support.hours import hour_of

HOUR, ACTUAL = hour_of([[4, 6]]), Availability.given([4, 6])


def test_the_examples_of_the_page_run_as_they_stand():
    page = Path(__file__).parents[2] / "docs" / "library.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 15) == (0, True)


def test_every_public_name_loads_and_no_other():
    assert all(getattr(engine, name) for name in engine.__all__)
    assert not hasattr(engine, "Bidder")


@pytest.mark.parametrize(
    "misspelt",
    [
        lambda: replace(HOUR, controller="mine"),
        lambda: replace(HOUR, allocation_rule="mine"),
        lambda: replace(HOUR, loss_sharing="mine"),
        lambda: Market(mix={"mine": 1}),
        lambda: Market(min_bid_mw={"mine": 1}),
        lambda: Market(penalty_basis="mine"),
        lambda: Unit("wind", 2, role="mine"),
        lambda: PlayedHour(HOUR).evaluate(ACTUAL, {"mine": 0}),
        lambda: simulate(HOUR.market, HOUR.units, ACTUAL, 1, "mine"),
        lambda: Terms(sides=["mine"]),
        lambda: Terms(holding_cost="mine"),
    ],
)
def test_an_unknown_name_is_refused(misspelt):
    with pytest.raises(EngineError, match="'mine'"):
        misspelt()
