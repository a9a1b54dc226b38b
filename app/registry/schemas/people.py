"""People, and their sign-in links."""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from pydantic import AfterValidator, Field

from app.mail.addresses import Email
from app.mail.kinds import MailKind, MailStatus, NoticeKind
from app.platform.schemas import Body, Name, Reply, example
from app.registry.access import KeyRole

MutedMail = Annotated[
    list[NoticeKind],
    Field(max_length=20, description="The kinds of e-mail that are turned off."),
    AfterValidator(lambda kinds: sorted(set(kinds))),
]
_LINK = "It signs the person in once. Without `DVPP_PUBLIC_URL` it is only a path."


class PersonCreate(Body):
    model_config = example(name="Duty officer", email="duty@example.com", role="viewer")

    name: Name = Field(description="Stands in the audit log.")
    email: Email
    role: KeyRole
    owner_id: UUID | None = Field(
        default=None, description="Whom the person acts for, with the role `owner`."
    )


class PersonUpdate(Body):
    """Only the fields that are given change. For another address or role, invite the person anew."""

    model_config = example(muted_mail=["duty"])

    name: Name | None = None
    muted_mail: MutedMail | None = None


class PersonOut(Reply):
    id: UUID
    name: str
    email: str
    role: KeyRole
    owner_id: UUID | None
    muted_mail: list[NoticeKind]
    created_at: datetime
    signed_in_at: datetime | None = Field(description="The last time.")
    removed_at: datetime | None


class PersonInvited(PersonOut):
    link: str | None = Field(description=f"Null if it was sent by e-mail; else pass it on. {_LINK}")


class PersonRemoved(PersonOut):
    key_ids: list[UUID] = Field(
        description="The keys that the person made. They work until they are revoked."
    )


class SignInLink(Reply):
    link: str = Field(description=f"Shown only now. {_LINK}")
    expires_at: datetime


class LinkRequest(Body):
    email: Email


class MailOut(Reply):
    id: UUID
    kind: MailKind
    address: str
    subject: str
    status: MailStatus = Field(
        description="`sent`: the mail server took it. `dropped`: its recipient was removed while it waited."
    )
    error: str | None = Field(description="Why the last attempt failed.")
    created_at: datetime
    sent_at: datetime | None
