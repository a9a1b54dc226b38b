"""An owner is told its duty when that is final, and again only if it changes."""

from datetime import timedelta

from app.fingrid.calendar import day_start
from tests.support.fingrid import result_of
from tests.support.market import DAY, EVENING, GATE

LAST_CALL = day_start(DAY) - timedelta(hours=1)


def offer(desk, power_mw):
    desk.open("manual").owner.patch(f"/owners/{desk.owner.owner_id}", {"email": "a@example.com"})
    return desk.accept(desk.bid(power_mw))


def answer(desk, documents, share=1, hours_later=0):
    for content in documents.values():
        created_at = EVENING + timedelta(hours=hours_later)
        assert desk.upload(result_of(content, 10, share=share, created_at=created_at))["status"] == "applied"


def lines(message):
    return [line for line in message.text.splitlines() if line.startswith("- ")]


def test_the_duty_is_mailed_after_the_auction_and_again_when_the_result_changes_it(desk, smtp):
    documents = offer(desk, [10, 10, 0, 4])
    desk.at(GATE + timedelta(minutes=1))
    assert smtp.take() == []
    answer(desk.at(EVENING), documents)
    (message,) = smtp.take()
    assert message["Subject"] == "Your duty for Wed 10 Jun 2026"
    assert lines(message) == [
        "- 01:00–03:00 EEST: 10.00 MW upward, at least 10.00 MW",
        "- 04:00–05:00 EEST: 4.00 MW upward, at least 4.00 MW",
    ]
    assert "can last 20 min" in message.text
    desk.post_prices(ffr=11)
    desk.at(LAST_CALL)
    assert smtp.take() == []

    subjects = []
    for hours_later, share in ((1, 0), (2, 1)):
        answer(desk, documents, share, hours_later)
        subjects += [message["Subject"] for message in smtp.take()]
    assert subjects == ["Changed: No duty for Wed 10 Jun 2026", "Changed: Your duty for Wed 10 Jun 2026"]


def test_without_a_result_the_owner_is_told_to_be_ready_for_all_that_was_offered(desk, smtp):
    documents = offer(desk, [10])
    desk.at(LAST_CALL - timedelta(minutes=1))
    assert smtp.take() == []
    desk.at(LAST_CALL)
    (message,) = smtp.take()
    assert (message["Subject"], len(lines(message))) == ("Provisional duty for Wed 10 Jun 2026", 1)
    answer(desk, documents)
    assert [message["Subject"] for message in smtp.take()] == ["Changed: Your duty for Wed 10 Jun 2026"]


def test_the_mail_gives_each_direction_as_the_api_does_and_nothing_of_another_owner(desk, smtp):
    desk.open(rules="fingrid").owner.patch(f"/owners/{desk.owner.owner_id}", {"email": "a@example.com"})
    other = desk.api.invite_owner(desk.pool_id, "Other Oy")
    other_id = other.register_der(desk.pool_id, "load", 7, name="Other's load", time_constant_s=0.01)
    other.put(f"/ders/{other_id}/standing-availability", {"power_mw": 7})
    half_full = {"start": day_start(DAY).isoformat(), "power_mw": [12] + [0] * 23, "energy_mwh": [50] * 24}
    desk.owner.post(f"/ders/{desk.der_id}/forecasts", half_full)
    desk.post_prices(ffr=10, fcr_d_up=10, fcr_d_down=10)
    desk.run("bid")
    assert smtp.take() == []  # the bid can change until the gate
    desk.tick(EVENING)
    (message,) = smtp.take()
    duties = desk.owner.get(f"/ders/{desk.der_id}/duties", day=DAY, side="both")["items"]
    held = [duty for duty in duties if duty["power_mw"]]
    assert [duty["side"] for duty in held] == ["up", "down"]
    assert lines(message) == [
        f"- 01:00–02:00 EEST: {duty['power_for_full_pay_mw']:.2f} MW {duty['side']}ward, "
        f"at least {duty['power_mw']:.2f} MW"
        for duty in held
    ]
    assert message["Subject"].endswith("(simulated)")
    assert "Other" not in message.text
