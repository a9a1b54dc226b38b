from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.fingrid.eic import SIMULATED_EIC, check_eic
from app.fingrid.errors import DocumentError
from app.fingrid.offers import limits_for, revise, split
from tests.support.fingrid import EIC, utc

FCR = limits_for("fcr_d_up")
NOON, ONE = utc("2026-06-10T12:00"), utc("2026-06-10T13:00")


@pytest.mark.parametrize(
    ("planned_mw", "limits", "parts"),
    [
        (0, FCR, []),
        (0.9, FCR, []),
        (10, FCR, ["10.0"]),
        (10.1, FCR, ["9.1", "1.0"]),
        (20.5, FCR, ["10.0", "9.5", "1.0"]),
        (23, FCR, ["10.0", "10.0", "3.0"]),
        (3.289, FCR, ["3.2"]),
        (0.1 + 0.7 + 0.2, FCR, ["1.0"]),
        (23, limits_for("fcr_d_up", portfolio_mw=12.55), ["10.0", "2.5"]),
        (23, limits_for("fcr_d_up", portfolio_mw=0), []),
        (12, limits_for("fcr_d_up", min_bid_mw=0.05, max_bid_mw=50), ["10.0", "2.0"]),
        (37.5, limits_for("ffr"), ["37.5"]),
        (0.3, limits_for("ffr", min_bid_mw=0.05), ["0.3"]),
        (5.5, limits_for("ffr", min_bid_mw=3, max_bid_mw=5), ["5.0"]),
        (5.5, limits_for("ffr", min_bid_mw=3, max_bid_mw=2), []),
    ],
)
def test_a_plan_is_split_into_valid_bids(planned_mw, limits, parts):
    assert [str(part) for part in split(planned_mw, limits)] == parts


@settings(max_examples=200, derandomize=True, deadline=None)
@given(planned=st.integers(0, 600), smallest=st.integers(1, 60), largest=st.integers(1, 120))
def test_splitting_offers_the_most_that_valid_bids_can(planned, smallest, largest):
    parts = split(planned / 10, limits_for("ffr", smallest / 10, largest / 10))
    reachable = [min(planned, n * largest) for n in range(601) if n * smallest <= min(planned, n * largest)]
    assert sum(parts) * 10 == max(reachable)
    assert all(smallest <= part * 10 <= largest for part in parts)


def test_an_absurd_plan_is_refused_with_the_remedy():
    with pytest.raises(DocumentError, match="portfolio_limit_mw"):
        split(1e7, FCR)


def test_bidding_again_updates_and_cancels_by_mrid():
    first = revise([], {NOON: 14, ONE: 2}, 0.65, FCR)
    second = revise(first, {NOON: 6}, 1.1, FCR)

    assert [(bid.mrid, bid.start) for bid in second] == [(bid.mrid, bid.start) for bid in first]
    assert [bid.quantity_mw for bid in second] == [6, 0, 0]
    assert (first[0].price_eur_per_mw, second[0].price_eur_per_mw) == (Decimal("0.65"), Decimal("1.10"))

    third = revise(second[:1], {NOON: 11}, 0, FCR)
    assert third[0].mrid == first[0].mrid
    assert third[1].mrid not in {bid.mrid for bid in first}


def test_valid_eics_pass_however_they_are_typed():
    assert check_eic(f" {EIC.lower()} ") == EIC
    assert check_eic(SIMULATED_EIC) == SIMULATED_EIC


@pytest.mark.parametrize(
    ("code", "cause"),
    [("44X-266I", "must have 16"), ("44X-00000000266J", "check character"), ("10YFI-1--------U", "third")],
)
def test_a_wrong_eic_is_refused_with_the_cause(code, cause):
    with pytest.raises(ValueError, match=cause):
        check_eic(code)
