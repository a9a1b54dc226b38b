from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.fingrid.eic import SIMULATED_EIC, check_eic
from app.fingrid.offers import in_documents, limits_for, new_bids, revise, split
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


def test_an_absurd_plan_is_cut_to_what_one_document_holds():
    assert split(1e7, FCR) == [10] * 2000


def test_a_pair_keeps_its_identities_when_it_is_updated_and_is_never_made_of_a_plain_bid():
    first = new_bids(NOON, 6, FCR, 9, fallback_price_eur_per_mw=2)
    second = revise(first, new_bids(NOON, 4, FCR, 8, fallback_price_eur_per_mw=1))
    assert [(bid.mrid, bid.pair_id) for bid in second] == [(bid.mrid, bid.pair_id) for bid in first]
    assert [(bid.quantity_mw, bid.price_eur_per_mw, bid.fallback) for bid in second] == [
        (4, 8, False),
        (4, 1, True),
    ]

    third = revise(second, new_bids(NOON, 4, FCR, 8))
    assert [(bid.quantity_mw, bid.pair_id is None) for bid in third] == [(0, False), (0, False), (4, True)]


def test_documents_hold_2000_bids_and_part_neither_an_hour_nor_a_pair():
    fitting = new_bids(NOON, 12_000, FCR, 0) + new_bids(ONE, 9_000, FCR, 0)
    assert [len(document) for document in in_documents(fitting)] == [1200, 900]

    crowded = new_bids(NOON, 1, FCR, 0) + new_bids(ONE, 10_010, FCR, 0, fallback_price_eur_per_mw=0)
    first, second = in_documents(crowded)
    assert (len(first), len(second)) == (1999, 4)
    assert {bid.pair_id for bid in first}.isdisjoint(bid.pair_id for bid in second)


def test_bidding_again_updates_and_cancels_by_mrid():
    first = revise([], new_bids(NOON, 14, FCR, 0.65) + new_bids(ONE, 2, FCR, 0.65))
    second = revise(first, new_bids(NOON, 6, FCR, 1.1))

    assert [(bid.mrid, bid.start) for bid in second] == [(bid.mrid, bid.start) for bid in first]
    assert [bid.quantity_mw for bid in second] == [6, 0, 0]
    assert (first[0].price_eur_per_mw, second[0].price_eur_per_mw) == (Decimal("0.65"), Decimal("1.10"))

    third = revise(second[:1], new_bids(NOON, 11, FCR, 0))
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
