"""`Idempotency-Key`: a repeat of a creating request gets the first reply, and creates nothing.

The reply is stored in the transaction that makes the change, so there is never one without the other. It is
encrypted with a key that follows from the caller's own secret, which the database does not hold.
"""

import hashlib
import hmac
import json
import re
import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json
from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.api.models import StoredReply
from app.platform.bodies import MAX_JSON_BYTES, check_json
from app.platform.database import lock
from app.platform.errors import Invalid
from app.platform.expiry import delete_expired
from app.platform.web import Db, Now, before_commit
from app.registry.auth import bearer_key, identify
from app.registry.routes.owners import create_owner

HEADER = "Idempotency-Key"
REPLAYED_HEADER = "Idempotent-Replayed"
KEY_PATTERN = r"^[ -~]{1,255}$"
KEPT_FOR = timedelta(hours=24)
CREATING_STATUSES = (201, 202)
_NONCE_BYTES = 12


class Repeated(Exception):
    """Ends a request that has been answered before."""

    def __init__(self, response: Response) -> None:
        self.response = response


@dataclass(frozen=True)
class _Claim:
    lookup_hash: bytes
    request_hash: bytes
    cipher: AESGCM


async def replay(_request: Request, repeated: Exception) -> Response:
    assert isinstance(repeated, Repeated)
    return repeated.response


async def honour_idempotency_key(request: Request, session: Db, now: Now) -> None:
    route, key = request.scope["route"], request.headers.get(HEADER)
    if key is None or route.status_code not in CREATING_STATUSES:
        return
    if not re.fullmatch(KEY_PATTERN, key):
        raise Invalid(f"{HEADER} must be 1 to 255 printable ASCII characters, such as a UUID.", field=HEADER)
    if route.endpoint is create_owner:
        secret = await _invite_code(request)
    else:
        # A revoked key gets no stored reply.
        await run_in_threadpool(identify, request, session)
        secret = bearer_key(request)
    claim = await run_in_threadpool(_claim, request, await request.body(), secret, key)
    await run_in_threadpool(_replay_if_stored, session, claim, now)
    before_commit(request, partial(_store, session, claim, now))


async def _invite_code(request: Request) -> str:
    """Who has no key yet is known by the code. A body without one is refused later, by the route."""
    body = await request.json() if await request.body() else None
    return str(body.get("invite_code")) if isinstance(body, dict) else ""


def _claim(request: Request, body: bytes, secret: str, key: str) -> _Claim:
    def derive(purpose: bytes) -> bytes:
        return hmac.digest(purpose, f"{key}\n{secret.strip()}".encode(), "sha256")

    target = json.dumps([request.method, request.url.path, sorted(request.query_params.multi_items())])
    content = hashlib.sha256(_comparable(body, request.headers.get("content-type", ""))).digest()
    return _Claim(
        lookup_hash=derive(b"lookup"),
        request_hash=hmac.digest(derive(b"request"), target.encode() + content, "sha256"),
        cipher=AESGCM(derive(b"cipher")),
    )


def _comparable(body: bytes, content_type: str) -> bytes:
    """Without what a client may change when it sends the same again: the boundary, or the order of fields."""
    if boundary := re.search(r'boundary="?([^";]+)', content_type):
        return body.replace(b"--" + boundary[1].encode("latin-1"), b"--")
    if len(body) <= MAX_JSON_BYTES:
        with suppress(ValueError, Invalid):
            check_json(body.decode())
            return json.dumps(from_json(body), sort_keys=True).encode()
    return body


def _replay_if_stored(session: Session, claim: _Claim, now: datetime) -> None:
    # A simultaneous repeat waits here until the first has committed or failed.
    lock(session, StoredReply.__tablename__, claim.lookup_hash.hex())
    stored = session.scalar(
        select(StoredReply).where(StoredReply.lookup_hash == claim.lookup_hash, StoredReply.expires_at > now)
    )
    if stored is None:
        return
    if stored.request_hash != claim.request_hash:
        raise Invalid(f"This {HEADER} was used for another request. Make a new one for each.", field=HEADER)
    body = claim.cipher.decrypt(stored.sealed_body[:_NONCE_BYTES], stored.sealed_body[_NONCE_BYTES:], None)
    raise Repeated(Response(body, stored.status_code, {REPLAYED_HEADER: "true"}, "application/json"))


def _store(session: Session, claim: _Claim, now: datetime, response: Response) -> None:
    if response.status_code not in CREATING_STATUSES:  # a dry run
        return
    nonce = secrets.token_bytes(_NONCE_BYTES)
    reply = {
        "request_hash": claim.request_hash,
        "status_code": response.status_code,
        "sealed_body": nonce + claim.cipher.encrypt(nonce, bytes(response.body), None),
        "expires_at": now + KEPT_FOR,
    }
    session.execute(
        insert(StoredReply)
        .values(lookup_hash=claim.lookup_hash, **reply)
        .on_conflict_do_update(index_elements=[StoredReply.lookup_hash], set_=reply)
    )
    delete_expired(session, StoredReply.lookup_hash, StoredReply.expires_at, now)
