"""The links that sign in to the demo. Their tokens are not keys, and end with the process."""

from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from app.demo.week import DEMO, Week
from app.platform.database import transaction
from app.platform.tokens import new_secret
from app.registry import keys
from app.registry.schemas.keys import KeyCreate


@dataclass(frozen=True)
class Link:
    label: str
    token: str
    key_id: UUID


def make_links(week: Week, now: datetime) -> list[Link]:
    with transaction() as session:
        staff = keys.create_key(session, DEMO, KeyCreate(role="aggregator", name="Demo aggregator"), now)
        owner = keys.authenticate(session, week.owner_keys["wind"])
    assert owner.key_id is not None
    return [
        Link("As the aggregator", new_secret("demo"), staff.id),
        Link("As the wind's owner", new_secret("demo"), owner.key_id),
    ]
