"""The figures in an owner's e-mail are those of its statement, and simulated money is never pay."""

from datetime import timedelta

import pytest

from tests.support.mail import link_in
from tests.support.market import DAY_AFTER


def settle(desk, gateway, actual_mw, holding_cost=0):
    """10 MW in one hour at 10 €/MW, with a fee of 10%. The owner's neighbour takes no part."""
    desk.open(gateway, fee_percent=10)
    desk.owner.patch(f"/ders/{desk.der_id}", {"holding_cost": holding_cost})
    for number, owner in enumerate((desk.owner, desk.api.invite_owner(desk.pool_id, "Idle Oy"))):
        owner.patch(f"/owners/{owner.owner_id}", {"email": f"owner{number}@example.com"})
    documents = desk.bid([10])
    if gateway != "simulated":
        desk.accept(documents)
    desk.post_prices(ffr=10, fcr_d_up=10)
    desk.settle(actual_mw)


def close_june(desk):
    desk.at(DAY_AFTER + timedelta(days=21)).api.post(f"/pools/{desk.pool_id}/months/2026-06/close")


def test_a_closed_month_and_its_later_correction_give_the_money_after_the_fee(desk, smtp):
    settle(desk, "manual", actual_mw=10)
    assert smtp.take() == []
    close_june(desk)
    (closed,) = smtp.take()
    assert (closed["To"], closed["Subject"]) == (
        "owner0@example.com",
        "Your statement for June 2026: Test pool",
    )
    assert "it comes to 90.00 €" in closed.text
    assert "bank account is missing" in closed.text
    assert link_in(closed) == f"/dashboard/pools/{desk.pool_id}/statements/2026-06/{desk.owner.owner_id}"

    desk.settle(actual_mw=11)  # a new version, but the same pay
    assert (desk.settlement()["version"], smtp.take()) == (2, [])
    desk.settle(actual_mw=9)
    (corrected,) = smtp.take()
    assert corrected["Subject"] == "Correction of Wed 10 Jun 2026: −390.00 €"
    assert "it comes to −300.00 €" in corrected.text
    assert "on your statement for July 2026" in corrected.text
    july = desk.owner.get(f"/pools/{desk.pool_id}/months/2026-07/statements/{desk.owner.owner_id}")
    assert (july["net_eur"], smtp.take()) == ("-390.00", [])


@pytest.mark.parametrize("gateway", ["manual", "simulated"])
def test_only_real_money_is_called_pay_or_owed(desk, smtp, gateway):
    settle(desk, gateway, actual_mw=10)
    desk.settle(actual_mw=9)
    (corrected,) = smtp.take()
    close_june(desk)
    (closed,) = smtp.take()
    real = gateway == "manual"
    assert ("Your pay" in corrected.text, "€" in corrected["Subject"]) == (real, real)
    assert ("you owe" in closed.text, "€" in closed.text) == (real, real)
    assert ["nothing is paid" in message.text for message in (corrected, closed)] == [not real] * 2


def test_the_owners_own_cost_of_holding_is_taken_off(desk, smtp):
    settle(desk, "manual", actual_mw=10, holding_cost=12)
    close_june(desk)
    (closed,) = smtp.take()
    assert "comes to 90.00 €. Holding the reserve cost you 120.00 €, which leaves −30.00 €." in closed.text
