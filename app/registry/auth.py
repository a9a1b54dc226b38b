"""The caller of an API request."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPBearer
from fastapi.security.utils import get_authorization_scheme_param
from sqlalchemy.orm import Session

from app.platform.database import transaction
from app.platform.errors import Unauthenticated
from app.platform.web import Db
from app.registry.access import Caller
from app.registry.attempts import limit_failures
from app.registry.keys import authenticate

_scheme = HTTPBearer(
    auto_error=False, scheme_name="ApiKey", description="A key from `dvpp keys create` or `POST /v1/owners`."
)


def bearer_key(request: Request) -> str:
    scheme, key = get_authorization_scheme_param(request.headers.get("authorization"))
    if scheme.lower() != "bearer" or not key:
        raise Unauthenticated("Send your key in the header `Authorization: Bearer KEY`.")
    return key


def identify(request: Request, session: Session) -> Caller:
    key = bearer_key(request)
    with limit_failures(request):
        return authenticate(session, key)


def check_key(request: Request) -> None:
    """Refuse a wrong key, and give the database connection back at once."""
    key = bearer_key(request)
    with limit_failures(request), transaction() as session:
        authenticate(session, key)


def _caller(request: Request, session: Db, _declared: Annotated[object, Depends(_scheme)]) -> Caller:
    return identify(request, session)


Who = Annotated[Caller, Depends(_caller)]
