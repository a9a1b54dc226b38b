"""The dashboard as an ASGI application of its own, so that its errors and headers are not the API's."""

from collections.abc import Mapping
from uuid import UUID

from fastapi import FastAPI
from fastapi.responses import RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.dashboard import assets
from app.dashboard.errors import add_error_pages
from app.dashboard.pages import (
    access,
    alerts,
    audit,
    day_actions,
    day_lists,
    days,
    der_batches,
    der_changes,
    der_days,
    der_sites,
    ders,
    disputes,
    hours,
    joining,
    keys,
    mail,
    overview,
    owners,
    people,
    period,
    pools,
    statements,
    uploads,
    webhook,
)
from app.dashboard.urls import ROOT, url

ROUTERS = [
    module.router
    for module in (
        assets,
        access,
        joining,
        pools,
        overview,
        day_lists,
        days,
        day_actions,
        hours,
        period,
        statements,
        disputes,
        der_batches,
        der_changes,
        der_sites,
        ders,
        der_days,
        uploads,
        owners,
        people,
        mail,
        keys,
        alerts,
        webhook,
        audit,
    )
]
_HEADERS = {
    # plotly writes styles into the page. Scripts come only from files of ours.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def mount_dashboard(site: FastAPI, sign_in_links: Mapping[str, UUID]) -> None:
    """`sign_in_links` gives the key that each token signs in as. They last only as long as this process."""
    dashboard = FastAPI(openapi_url=None)
    dashboard.state.sign_in_links = sign_in_links
    add_error_pages(dashboard)
    for router in ROUTERS:
        dashboard.include_router(router)
    site.mount(ROOT, _with_headers(dashboard))
    site.add_route("/", lambda _request: RedirectResponse(url()), include_in_schema=False)


def _with_headers(dashboard: ASGIApp) -> ASGIApp:
    async def serve(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await dashboard(scope, receive, send_with_headers)

    return serve
