"""The caller of an API request."""

from typing import Annotated

from fastapi import Depends
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from app.platform.errors import Unauthenticated
from app.platform.web import Db
from app.registry.access import Caller
from app.registry.keys import authenticate

_bearer = HTTPBearer(auto_error=False, scheme_name="ApiKey", description="A key from `dvpp keys create`.")


def _caller(
    session: Db, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> Caller:
    if credentials is None:
        raise Unauthenticated("Send your key in the header `Authorization: Bearer KEY`.")
    return authenticate(session, credentials.credentials)


Who = Annotated[Caller, Depends(_caller)]
