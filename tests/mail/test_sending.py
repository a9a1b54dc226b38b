"""The outbox, against a real SMTP server."""

import ssl
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from app.mail.sending import RETRY_DELAYS, send_due
from app.platform import clock
from app.platform.errors import Invalid
from app.platform.settings import get_settings
from tests.support.mail import link_in, mail_server
from tests.support.market import MORNING


def invite(api, name="Operator", email="op@example.com"):
    return api.post("/people", {"name": name, "email": email, "role": "viewer"})


def states(api):
    return {one["address"]: one["status"] for one in api.get("/mail")["items"]}


def test_nothing_is_lost_while_the_server_is_down_and_staff_are_alerted(api, desk, smtp, http):
    smtp.stop()
    invite(api)
    for days in (0, 1, 30):
        desk.at(MORNING + timedelta(days=days))
        assert smtp.take() == []
        assert len(desk.alerts("mail_failed")) == (days > 0)
    (waiting,) = api.get("/mail", status="waiting")["items"]
    assert "cannot be used" in waiting["error"]

    smtp.start()
    (message,) = smtp.take()
    assert http.get(link_in(message)).status_code == 200  # its week began when it was sent
    assert smtp.take() == []
    assert (states(api), desk.alerts("mail_failed")) == ({"op@example.com": "sent"}, [])


def test_workers_that_send_at_once_send_each_message_once(api, smtp):
    addresses = [f"op{number}@example.com" for number in range(12)]
    for address in addresses:
        invite(api, email=address)
    with ThreadPoolExecutor(4) as workers:
        list(workers.map(send_due, [clock.now()] * 4))
    assert sorted(message["To"] for message in smtp.take()) == sorted(addresses)


def test_a_refused_address_holds_up_no_other_and_only_a_final_refusal_is_given_up(api, desk, smtp):
    smtp.refusals = {"gone@example.com": "550 No such user", "full@example.com": "452 Mailbox full"}
    for address in (*smtp.refusals, "op@example.com"):
        invite(api, email=address)
    assert [message["To"] for message in smtp.take()] == ["op@example.com"]
    for delay in RETRY_DELAYS:
        assert states(api)["gone@example.com"] == "waiting"
        desk.at(clock.now() + delay)
        send_due(clock.now())
    assert states(api) == {
        "gone@example.com": "refused",
        "full@example.com": "waiting",
        "op@example.com": "sent",
    }
    assert api.get("/mail", status="refused")["items"][0]["error"].endswith("550 No such user")

    smtp.refusals.clear()
    desk.at(clock.now() + RETRY_DELAYS[-1])
    assert [message["To"] for message in smtp.take()] == ["full@example.com"]


def test_a_server_that_closes_halfway_gets_only_the_rest_again(api, smtp):
    smtp.refusals = {"b@example.com": "421 Shutting down"}
    for name in "abc":
        invite(api, email=f"{name}@example.com")
    assert [message["To"] for message in smtp.take()] == ["a@example.com"]
    smtp.refusals.clear()
    assert [message["To"] for message in smtp.take()] == ["b@example.com", "c@example.com"]


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("Tuuli\r\nBcc: other@example.com", "Tuuli Bcc: other@example.com"),
        ("=?utf-8?q?x=0D=0ABcc:_other@example.com?=", "= ?utf-8?q?x=0D=0ABcc:_other@example.com?="),
        ('Ähtäri "風" <b>\u202e, Oy', 'Ähtäri "風" <b> , Oy'),
    ],
)
def test_a_name_stays_text_in_the_headers(api, smtp, name, shown):
    invite(api.with_key(api.post("/keys", {"role": "aggregator", "name": name})["api_key"]))
    (message,) = smtp.take()
    assert message["Subject"].lstrip() == f"Invitation from {shown} to DVPP Aggregator"
    assert (message.recipients, message["Bcc"]) == (["op@example.com"], None)
    assert message["From"].addresses[0].display_name == "Pooli Öy"
    assert message.get_content_type() == "text/plain"
    assert message.raw.isascii()


@pytest.mark.filterwarnings("ignore:Session.login_data:DeprecationWarning")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_the_password_goes_only_to_a_server_whose_certificate_is_trusted(
    api, set_settings, monkeypatch, tmp_path, security
):
    authority, context, logins = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), []
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")

    def check_login(server, session, envelope, mechanism, login):
        logins.append(tuple(login))
        return AuthResult(success=True)

    options = {"tls_context" if security == "starttls" else "ssl_context": context}
    set_settings(smtp_user="pool", smtp_password="secret")
    with mail_server(
        set_settings, security, authenticator=check_login, auth_require_tls=False, **options
    ) as smtp:
        invite(api)
        assert (smtp.take(), logins) == ([], [])
        assert "certificate verify failed" in api.get("/mail")["items"][0]["error"]
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
        assert (len(smtp.take()), logins) == (1, [(b"pool", b"secret")])


def test_a_server_without_encryption_gets_nothing_unless_that_is_chosen(api, smtp, set_settings):
    set_settings(smtp_security="starttls")
    invite(api)
    assert smtp.take() == []
    assert "STARTTLS" in api.get("/mail")["items"][0]["error"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"smtp_host": "127.0.0.1", "mail_from": "pool@example.com"}, "DVPP_PUBLIC_URL"),
        ({"mail_from": "Pool"}, "DVPP_MAIL_FROM"),
        ({"public_url": "pool.example.com"}, "DVPP_PUBLIC_URL"),
        ({"smtp_user": "pool"}, "DVPP_SMTP_PASSWORD"),
    ],
)
def test_settings_that_could_not_work_stop_the_start(set_settings, settings, cause):
    set_settings(**settings)
    with pytest.raises(Invalid, match=cause):
        get_settings()
