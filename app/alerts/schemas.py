"""Alerts and their webhook, as the API shows them."""

from datetime import date, datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import ConfigDict, Field, HttpUrl, StringConstraints

from app.platform.schemas import Body, Reply

AlertKind = Literal[
    "forecasts_missing",
    "spot_missing",
    "der_left_out",
    "bid_at_risk",
    "document_rejected",
    "document_unacknowledged",
    "document_set_aside",
    "gateway_failed",
    "day_missed",
    "results_overdue",
    "result_mismatch",
    "prices_overdue",
    "actuals_overdue",
    "hour_failed",
    "simulation_disagrees",
    "fetch_failed",
    "job_failed",
    "dispute_open",
    "mail_failed",
]
AlertStatus = Literal["open", "dismissed", "resolved"]
WebhookStatus = Literal["pending", "delivered", "failed"]


class AlertOut(Reply):
    id: UUID
    kind: AlertKind
    message: str
    pool_id: UUID | None = Field(description="Null if it concerns the whole installation.")
    day: date | None
    status: AlertStatus = Field(
        description="`resolved`: its cause has gone. `dismissed`: staff have seen it."
    )
    raised_at: datetime
    resolved_at: datetime | None
    dismissed_at: datetime | None
    webhook_status: WebhookStatus | None = Field(description="Null if no webhook was set.")
    webhook_error: str | None


class WebhookSet(Body):
    model_config = ConfigDict(json_schema_extra={"examples": [{"url": "http://127.0.0.1:9000/alerts"}]})

    url: HttpUrl = Field(description="Each new alert is posted here as JSON.")
    secret: Annotated[str, StringConstraints(pattern=r"^[!-~]{16,200}$")] | None = Field(
        default=None,
        description="16 to 200 ASCII characters. With it, `X-DVPP-Signature` holds the body's HMAC-SHA256.",
    )


class WebhookOut(Reply):
    host: str = Field(description="The rest of the address is not shown, since it is often a secret.")
    signed: bool
    set_at: datetime
