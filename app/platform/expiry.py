"""Tables of short-lived rows clean up as they are written to, so they need no job."""

from datetime import datetime
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import InstrumentedAttribute, Session

_ROWS_AT_A_TIME = 100


def delete_expired(
    session: Session,
    key: InstrumentedAttribute[Any],
    expires_at: InstrumentedAttribute[datetime],
    now: datetime,
) -> None:
    """Never waits for a lock. As a transaction's last step, it cannot be part of a deadlock."""
    expired = select(key).where(expires_at <= now).limit(_ROWS_AT_A_TIME).with_for_update(skip_locked=True)
    session.execute(delete(key.class_).where(key.in_(expired)).execution_options(synchronize_session=False))
