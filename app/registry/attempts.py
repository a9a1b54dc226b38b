"""The limit on failed sign-ins, counted in the database so that it holds across processes.

A right key, code or link is never refused. Many callers may share a proxy's address, and none of them must be
able to lock out another. What stops guessing is the 192 random bits of each secret.
"""

import ipaddress
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from fastapi import Request
from sqlalchemy import case, text
from sqlalchemy.dialects.postgresql import insert

from app.platform import clock
from app.platform.database import transaction
from app.platform.errors import TooMany, Unauthenticated
from app.platform.expiry import delete_expired
from app.registry.models import FailedAttempts
from app.registry.owners import BadInvite

log = logging.getLogger(__name__)

MAX_FAILURES = 30
MAX_LINK_REQUESTS = 30
WINDOW = timedelta(minutes=5)


@contextmanager
def limit_failures(request: Request) -> Iterator[None]:
    """Count a wrong key or invitation code in the block. Past the limit, it becomes `TooMany`."""
    try:
        yield
    except (Unauthenticated, BadInvite) as refusal:
        address, now = _address(request), clock.now()
        failures, expires_at = _count(address, now)
        if failures <= MAX_FAILURES:
            raise
        if failures == MAX_FAILURES + 1:
            log.warning("More than %d failed sign-ins from %s", MAX_FAILURES, address)
        wait_s = math.ceil((expires_at - now).total_seconds())
        raise TooMany(
            f"{refusal} More than {MAX_FAILURES} sign-ins from your address have failed. "
            f"Wait {wait_s} s before you try another.",
            retry_after_s=wait_s,
        ) from None


def limit_link_requests(request: Request) -> None:
    """Every request counts, known address or not, so the limit gives nothing away."""
    now = clock.now()
    requests, expires_at = _count(f"links/{_address(request)}", now)
    if requests > MAX_LINK_REQUESTS:
        wait_s = math.ceil((expires_at - now).total_seconds())
        raise TooMany(
            f"Too many links were asked for from your network. Wait {wait_s} s.", retry_after_s=wait_s
        )


def _count(address: str, now: datetime) -> tuple[int, datetime]:
    over = FailedAttempts.expires_at <= now
    count = (
        insert(FailedAttempts)
        .values(address=address, failures=1, expires_at=now + WINDOW)
        .on_conflict_do_update(
            index_elements=[FailedAttempts.address],
            set_={
                "failures": case((over, 1), else_=FailedAttempts.failures + 1),
                "expires_at": case((over, now + WINDOW), else_=FailedAttempts.expires_at),
            },
        )
        .returning(FailedAttempts.failures, FailedAttempts.expires_at)
    )
    # The request's own transaction is rolled back. A flood of failures is not worth waiting for the disk.
    with transaction() as session:
        session.execute(text("SET LOCAL synchronous_commit = off"))
        failures, expires_at = session.execute(count).one()
        delete_expired(session, FailedAttempts.address, FailedAttempts.expires_at, now)
    return failures, expires_at


def _address(request: Request) -> str:
    try:
        address = ipaddress.ip_address(request.client.host if request.client else "")
    except ValueError:
        return "unknown"
    if isinstance(address, ipaddress.IPv4Address):
        return str(address)
    # One subscriber has a whole /64.
    return str(address.ipv4_mapped or ipaddress.IPv6Network((int(address), 64), strict=False))
