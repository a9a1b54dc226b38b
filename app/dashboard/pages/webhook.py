"""Where alerts are posted."""

from contextlib import suppress

from fastapi import APIRouter, Response
from sqlalchemy import select

from app.alerts import webhook
from app.alerts.models import Alert
from app.alerts.schemas import WebhookSet
from app.dashboard.forms import Form
from app.dashboard.urls import url
from app.dashboard.visit import SignedIn, Submitted, Visit
from app.platform.errors import NotFound

router = APIRouter()

_POSTS_SHOWN = 10


@router.get("/webhook")
def webhook_page(visit: SignedIn) -> Response:
    return _show(visit, Form())


@router.post("/webhook")
def set_webhook(visit: SignedIn, form: Submitted) -> Response:
    visit.caller.require("aggregator")
    with form.attempt(visit.session):
        host = webhook.set_webhook(visit.session, visit.caller, form.parse(WebhookSet), visit.now).host
        return visit.done(f"New alerts will be posted to {host}.", url("webhook"))
    form.values.pop("secret", None)  # so that it is not sent back
    return _show(visit, form)


@router.post("/webhook/remove")
def remove_webhook(visit: SignedIn) -> Response:
    with suppress(NotFound):
        webhook.remove_webhook(visit.session, visit.caller, visit.now)
    return visit.done("Alerts are no longer posted.", url("webhook"))


def _show(visit: Visit, form: Form) -> Response:
    current = None
    with suppress(NotFound):
        current = webhook.get_webhook(visit.session, visit.caller)
    posted = select(Alert).where(Alert.webhook_status.is_not(None)).order_by(Alert.serial.desc())
    posts = visit.session.scalars(posted.limit(_POSTS_SHOWN)).all()
    return visit.show("webhook", {"webhook": form}, webhook=current, posts=posts)
