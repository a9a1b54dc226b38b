"""The audit log's entries in words."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from uuid import UUID

from app.dashboard import formats
from app.registry.schemas.keys import AuditEntryOut

_ACTIONS = {
    "activation.post": "Posted a recorded activation",
    "alert.dismiss": "Dismissed an alert",
    "day.bid": "Started a day's bid",
    "day.evaluate": "Started a day's settlement",
    "day.withdraw": "Withdrew a day's bids",
    "der.approve": "Approved a DER",
    "der.pause": "Paused a DER",
    "der.post_actuals": "Posted actuals",
    "der.post_forecast": "Posted a forecast",
    "der.register": "Registered a DER",
    "der.resume": "Resumed a DER",
    "der.retire": "Retired a DER",
    "der.set_site": "Set a DER's site",
    "der.set_standing_availability": "Set standing availability",
    "der.update": "Changed a DER",
    "der.withdraw_standing_availability": "Withdrew standing availability",
    "dispute.answer": "Answered a dispute",
    "dispute.open": "Disputed a day",
    "document.answer": "Recorded the market's answer",
    "document.upload": "Uploaded a market document",
    "invite.create": "Invited an owner",
    "invite.revoke": "Withdrew an invitation",
    "job.cancel": "Cancelled a job",
    "key.create": "Created a key",
    "key.revoke": "Revoked a key",
    "month.close": "Closed a month",
    "owner.change_iban": "Changed the bank account",
    "owner.update": "Changed an owner's details",
    "person.invite": "Invited a person",
    "person.make_link": "Made a sign-in link",
    "person.remove": "Removed a person",
    "person.sign_in": "Signed in",
    "person.update": "Changed a person's settings",
    "pool.create": "Created a pool",
    "pool.import_ders": "Added DERs from a file",
    "pool.join": "Joined a pool",
    "pool.replay": "Started a range of days",
    "pool.update": "Saved a pool's settings",
    "prices.post": "Posted prices",
    "terms.accept": "Accepted the terms",
    "webhook.remove": "Removed the webhook",
    "webhook.set": "Set the webhook",
}


def what_was_done(action: str) -> str:
    noun, _, verb = action.replace("_", " ").partition(".")
    return _ACTIONS.get(action, f"{noun.capitalize()}: {verb}")


def ids_in(entry: AuditEntryOut) -> Iterator[UUID]:
    yield entry.subject_id
    for name, value in entry.detail.items():
        if name.endswith("_id"):
            with suppress(ValueError):
                yield UUID(str(value))


def details_of(entry: AuditEntryOut, names: Mapping[UUID, str]) -> list[tuple[str, str]]:
    """Fields keep the API's names. An id becomes the name of what it stands for."""
    known = {str(id_): name for id_, name in names.items()}
    details = dict(entry.detail)
    before = details.pop("before") if isinstance(details.get("before"), dict) else {}
    shown = []
    for name, value in details.items():
        if name in before:
            shown.append((name, f"{_written(value)} (was {_written(before[name])})"))
        elif name.endswith("_id") and str(value) in known:
            shown.append((name.removesuffix("_id"), known[value]))
        elif value is not None and (name, value) != ("name", names.get(entry.subject_id)):
            shown.append((name, _written(value)))
    return shown


def _written(value: object) -> str:
    if value is None or value in ([], {}):
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return f"({', '.join(f'{name}: {_written(part)}' for name, part in value.items())})"
    if isinstance(value, list):
        return ", ".join(map(_written, value))
    with suppress(ValueError, OverflowError):
        if isinstance(value, str) and value.endswith("Z"):
            return formats.instant(datetime.fromisoformat(value))
    return str(value)
