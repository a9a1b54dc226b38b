"""Who is told what, and when."""

from datetime import timedelta

import pytest
from sqlalchemy import update

from app.notices import tick
from app.platform import clock
from app.platform.database import transaction
from app.registry.models import Pool
from tests.support.mail import link_in, mail_server
from tests.support.market import GATE, MORNING

OWNER, STAFF = "owner@example.com", "staff@example.com"
IBAN = "FI2112345600000785"


def open_pool(desk, **settings):
    desk.open(**{"fee_percent": 10} | settings)
    desk.owner_path = f"/owners/{desk.owner.owner_id}"
    desk.owner.patch(desk.owner_path, {"email": OWNER})
    return desk


def set_fee(desk, fee_percent):
    desk.api.patch(f"/pools/{desk.pool_id}", {"fee_percent": fee_percent})


def invite_staff(api, smtp):
    person = api.post("/people", {"name": "Duty officer", "email": STAFF, "role": "viewer"})
    smtp.take()
    return person


def to(address, messages):
    return [message for message in messages if message.recipients == [address]]


def test_a_missing_forecast_is_mailed_once_before_the_gate_to_its_owner_and_to_staff(api, desk, smtp):
    open_pool(desk)
    other = api.invite_owner(desk.pool_id, "Other Oy")
    other.patch(f"/owners/{other.owner_id}", {"email": "other@example.com"})
    load_id = other.register_der(desk.pool_id, "load", 5, name="Other's load")
    other.put(f"/ders/{load_id}/standing-availability", {"power_mw": 5})
    invite_staff(api, smtp)
    assert smtp.take() == []

    desk.tick(GATE - timedelta(hours=3))
    messages = smtp.take()
    (reminder,), (alert,) = to(OWNER, messages), to(STAFF, messages)
    assert len(messages) == 2
    assert reminder["Subject"] == "No forecast for Wed 10 Jun 2026: battery"
    assert "- battery: the whole day" in reminder.text
    assert "by 9 Jun 2026, 17:00 EEST" in reminder.text
    assert "closes on 9 Jun 2026, 18:00 EEST" in reminder.text
    assert "Other" not in reminder.text
    assert link_in(reminder) == f"/dashboard/ders/{desk.der_id}/upload/forecasts"
    assert alert["Subject"] == "Forecasts are missing: Test pool, Wed 10 Jun 2026"
    desk.tick(GATE - timedelta(hours=2))
    assert smtp.take() == []


def test_changed_terms_are_mailed_with_what_changed(desk, smtp):
    open_pool(desk).api.patch(f"/pools/{desk.pool_id}", {"name": "Renamed", "scenarios": 2})
    assert smtp.take() == []
    set_fee(desk, 12.5)
    (message,) = smtp.take()
    assert (message["To"], message["Subject"]) == (OWNER, "The terms of Renamed have changed")
    assert "Now: The aggregator keeps 12.5% of" in message.text
    assert "Before: The aggregator keeps 10% of" in message.text
    assert "The sanction" not in message.text


def test_each_reader_turns_each_kind_off_for_itself_and_one_address_gets_one_copy(desk, smtp):
    owner = open_pool(desk).owner
    colleague = owner.post("/people", {"name": "Colleague", "email": "c@example.com", "role": "owner"})
    smtp.take()

    def readers(fee_percent):
        set_fee(desk, fee_percent)
        return sorted(message["To"] for message in smtp.take() if "terms" in message["Subject"])

    owner.patch(f"/people/{colleague['id']}", {"muted_mail": ["duty"]})
    assert readers(1) == ["c@example.com", OWNER]
    owner.patch(f"/people/{colleague['id']}", {"muted_mail": ["terms_changed"]})
    assert readers(2) == [OWNER]
    owner.patch(desk.owner_path, {"muted_mail": ["terms_changed"]})
    assert readers(3) == []
    owner.patch(desk.owner_path, {"muted_mail": []})
    founder = owner.post("/people", {"name": "Founder", "email": OWNER, "role": "owner"})
    assert readers(4) == [OWNER]
    owner.post(f"/people/{founder['id']}/remove")
    assert readers(5) == []


def test_a_changed_iban_warns_the_former_address_even_if_all_is_turned_off(desk, smtp):
    open_pool(desk).owner.patch(desk.owner_path, {"muted_mail": ["terms_changed", "month_closed"]})
    desk.owner.patch(desk.owner_path, {"iban": IBAN, "email": "new@example.com"})
    (warning,) = smtp.take()
    assert warning["To"] == OWNER
    assert "The bank account now ends in 0785. The e-mail address is now new@example.com." in warning.text
    assert IBAN not in warning.text


@pytest.mark.parametrize("kind", ["replay", "generated"])
def test_nothing_is_mailed_about_a_replay_pool_or_generated_data(api, desk, smtp, kind):
    open_pool(desk, mode="replay" if kind == "replay" else "live")
    with transaction() as session:
        session.execute(update(Pool).values(generated=kind == "generated"))
    invite_staff(api, smtp)
    desk.tick(GATE - timedelta(hours=3))
    assert smtp.take() == []
    desk.bid(10)
    desk.post_prices(ffr=10, fcr_d_up=10)
    desk.tick(GATE + timedelta(hours=5))
    assert smtp.take() == []
    desk.settle(actual_mw=1)
    desk.settle(actual_mw=2)
    dispute = desk.owner.post(desk.path("/disputes"), {"message": "Why?"})
    api.post(f"/disputes/{dispute['id']}/answer", {"answer": "Because."})
    set_fee(desk, 1)
    assert desk.alerts()
    assert smtp.take() == []


def test_neither_a_new_mail_server_nor_a_new_address_brings_history(api, desk, set_settings):
    set_fee(open_pool(desk), 1)
    tick.tick(clock.now())
    with mail_server(set_settings) as smtp:
        assert smtp.take() == []
        desk.owner.patch(desk.owner_path, {"email": None})
        smtp.take()
        set_fee(desk, 2)  # and no worker ticks before the address is given, as across an upgrade
        desk.at(MORNING + timedelta(minutes=1)).owner.patch(desk.owner_path, {"email": OWNER})
        assert smtp.take() == []
        set_fee(desk, 3)
        assert len(smtp.take()) == 1


def test_a_notice_that_cannot_be_written_stops_no_other_and_is_tried_again(desk, smtp, monkeypatch):
    set_fee(open_pool(desk), 1)
    desk.at(GATE - timedelta(hours=3))
    with monkeypatch.context() as patch:
        patch.setattr("app.notices.forecasts.listed", None)
        (message,) = smtp.take(faults=1)
    assert message["Subject"] == "The terms of Test pool have changed"
    assert [message["Subject"] for message in smtp.take()] == ["No forecast for Wed 10 Jun 2026: battery"]
    assert desk.alerts("mail_failed") == []


def test_the_answer_to_a_dispute_is_mailed_to_its_owner(api, desk, smtp):
    open_pool(desk).bid(10)
    desk.post_prices(ffr=10, fcr_d_up=10)
    desk.settle()
    dispute = desk.owner.post(desk.path("/disputes"), {"message": "Too little."})
    assert smtp.take() == []
    api.post(
        f"/disputes/{dispute['id']}/answer", {"answer": "The meter was wrong.\n.\nSorry.", "upheld": True}
    )
    (message,) = smtp.take()
    assert (message["To"], message["Subject"]) == (OWNER, "Your dispute of Wed 10 Jun 2026 has been answered")
    assert "agrees with you:\n\n> The meter was wrong.\n> .\n> Sorry." in message.text
