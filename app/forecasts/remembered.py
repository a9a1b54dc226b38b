"""The options with which the dashboard last stored a file, so that nobody types them each month."""

from uuid import UUID

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from app.forecasts.models import RememberedOptions


def remembered_options(session: Session, subject_id: UUID, series: str) -> dict[str, str]:
    row = session.get(RememberedOptions, (subject_id, series))
    return {} if row is None else dict(row.options)


def remember_options(session: Session, subject_id: UUID, series: str, options: dict[str, str]) -> None:
    row = insert(RememberedOptions).values(subject_id=subject_id, series=series, options=options)
    session.execute(
        row.on_conflict_do_update(index_elements=["subject_id", "series"], set_={"options": options})
    )
