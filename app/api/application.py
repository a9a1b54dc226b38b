"""The API as an ASGI application. The caller connects the database."""

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api import health
from app.api.errors import add_error_handlers
from app.api.routers import ROUTERS


def create_api() -> FastAPI:
    api = FastAPIOffline(
        title="dvpp-aggregator",
        version=__version__,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
    )
    add_error_handlers(api)
    for router in (*ROUTERS, health.router):
        api.include_router(router)
    return api
