"""A real SMTP server on loopback, which a test can stop and start."""

import email
import email.policy
import re
import socket
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller
from sqlalchemy import func, select

from app.alerts.models import Alert
from app.mail.sending import wake_sender
from app.notices.tick import tick
from app.platform import clock
from app.platform.database import transaction
from tests.support.dashboard import work

PUBLIC_URL = "https://pool.example.com"


class MailServer:
    """`refusals` gives the answer to an address that it is not to take."""

    def __init__(self, **options):
        self.options, self.refusals, self.received, self._controller = options, {}, [], None
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def start(self):
        self._controller = Controller(
            self, "127.0.0.1", self.port, server_hostname="loopback", **self.options
        )
        self._controller.start()

    def stop(self):
        if self._controller:
            self._controller.stop()
        self._controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if address not in self.refusals:
            envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        message.recipients, message.raw = envelope.rcpt_tos, envelope.content
        message.text = message.get_content().replace("\r\n", "\n").replace("\xa0", " ")
        self.received.append(message)
        return "250 OK"

    def take(self, faults=0):
        """What has come since the last time, once a worker has had its minute's tick."""
        tick(clock.now())
        with transaction() as session:
            wake_sender(session)
            # The tick contains its faults, and a test must not take one for silence.
            unwritten = Alert.message.contains("could not be written") & Alert.resolved_at.is_(None)
            assert session.scalar(select(func.count()).where(unwritten)) == faults
        work()
        taken, self.received = self.received, []
        return taken


def link_in(message):
    """Its path. The address before it must be the public one."""
    return re.search(rf"^{re.escape(PUBLIC_URL)}(/\S+)$", message.text, re.MULTILINE)[1]


@contextmanager
def mail_server(set_settings, security="none", **options):
    server = MailServer(**options)
    set_settings(
        smtp_host="127.0.0.1",
        smtp_port=server.port,
        smtp_security=security,
        mail_from="Pooli Öy <pool@example.com>",
        public_url=PUBLIC_URL,
    )
    server.start()
    try:
        yield server
    finally:
        server.stop()


@pytest.fixture
def smtp(set_settings):
    with mail_server(set_settings) as server:
        yield server
