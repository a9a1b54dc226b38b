"""The API as an ASGI application. The caller connects the database."""

from functools import cache

from fastapi import Depends, FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api import health, metrics
from app.api.body_limit import BodyLimit, receive_body
from app.api.errors import add_error_handlers
from app.api.idempotency import Repeated, honour_idempotency_key, replay
from app.api.openapi.document import complete
from app.api.query_names import refuse_unknown_parameters
from app.api.routers import ROUTERS

# In this order, and before each route's own dependencies: the whole body is in before a session opens.
_FIRST_STEPS = (refuse_unknown_parameters, receive_body, honour_idempotency_key)


def create_api() -> FastAPI:
    api = FastAPIOffline(
        title="dvpp-aggregator",
        version=__version__,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    add_error_handlers(api)
    api.add_exception_handler(Repeated, replay)
    api.add_middleware(BodyLimit)
    for router in ROUTERS:
        api.include_router(router, dependencies=[Depends(step) for step in _FIRST_STEPS])
    api.include_router(health.router)
    api.include_router(metrics.router)
    derive = api.openapi
    api.openapi = cache(lambda: complete(derive()))  # type: ignore[method-assign]
    return api
