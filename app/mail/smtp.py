"""The conversation with the mail server."""

import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from email import policy
from email.headerregistry import Address
from email.message import EmailMessage

from app.mail.models import Message
from app.platform.settings import get_settings

_CONNECT_TIMEOUT_S = 10
_ANSWER_TIMEOUT_S = 60  # giving up on a server that is only slow would send the message twice
_CLOSING = 421
_MAX_SUBJECT_LENGTH = 200
_SEVEN_BIT = policy.SMTP.clone(cte_type="7bit")  # not every server takes more


class Refused(Exception):
    """The server works, but does not take this message."""

    def __init__(self, code: int, words: bytes | str) -> None:
        super().__init__(_answer(code, words))
        self.for_good = code >= 500


@contextmanager
def connection() -> Iterator[smtplib.SMTP]:
    """Raises OSError, as smtplib's own errors are, if the server cannot be used."""
    settings = get_settings()
    assert settings.smtp_host is not None
    address = (settings.smtp_host, settings.smtp_port, _sender().domain)
    if settings.smtp_security == "tls":
        tls = ssl.create_default_context()
        server: smtplib.SMTP = smtplib.SMTP_SSL(*address, timeout=_CONNECT_TIMEOUT_S, context=tls)
    else:
        server = smtplib.SMTP(*address, timeout=_CONNECT_TIMEOUT_S)
    with closing(server):
        if settings.smtp_security == "starttls":
            server.starttls(context=ssl.create_default_context())
        if settings.smtp_user and settings.smtp_password:
            server.login(settings.smtp_user, settings.smtp_password.get_secret_value())
        assert server.sock is not None
        server.sock.settimeout(_ANSWER_TIMEOUT_S)
        yield server
        with suppress(OSError):  # all that it took is sent
            server.quit()


def send(server: smtplib.SMTP, message: Message, link: str | None) -> None:
    try:
        server.send_message(_compose(message, link), _sender().addr_spec, [message.address])
    except smtplib.SMTPRecipientsRefused as error:
        code, words = error.recipients[message.address]
        raise (smtplib.SMTPResponseException if code == _CLOSING else Refused)(code, words) from None
    except smtplib.SMTPDataError as error:
        if error.smtp_code == _CLOSING:
            raise
        raise Refused(error.smtp_code, error.smtp_error) from None


def describe(error: OSError | UnicodeError) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return _answer(error.smtp_code, error.smtp_error)
    return f"The mail server cannot be used: {_printable(str(error)) or type(error).__name__}"


def _compose(message: Message, link: str | None) -> EmailMessage:
    sender, mail = _sender(), EmailMessage(_SEVEN_BIT)
    mail["From"], mail["To"], mail["Date"] = sender, message.address, message.created_at
    # Both this library and the reader's program would decode what follows =?, line breaks included.
    mail["Subject"] = _printable(message.subject).replace("=?", "= ?")[:_MAX_SUBJECT_LENGTH]
    mail["Message-ID"] = f"<{message.id.hex}@{sender.domain}>"  # the same at every attempt
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(f"{message.body}\n\n{link}" if link else message.body)
    return mail


def _sender() -> Address:
    name, _, address = (get_settings().mail_from or "").rpartition("<")
    return Address(name.strip(' "') or "DVPP Aggregator", addr_spec=address.removesuffix(">"))


def _answer(code: int, words: bytes | str) -> str:
    text = words.decode(errors="replace") if isinstance(words, bytes) else words
    return f"The mail server answered {code} {_printable(text)[:300]}"


def _printable(text: str) -> str:
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())
