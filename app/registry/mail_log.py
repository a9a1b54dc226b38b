"""What has become of the e-mail, for the aggregator."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.mail.kinds import MailStatus
from app.mail.models import Message
from app.platform.paging import Page, PageRequest, paginate
from app.registry.access import Caller
from app.registry.schemas.people import MailOut


def list_mail(
    session: Session, caller: Caller, page: PageRequest, status: MailStatus | None = None
) -> Page[MailOut]:
    caller.require("aggregator")
    query = select(Message).filter_by(status=status) if status else select(Message)
    return paginate(session, query, [Message.serial], page, MailOut.model_validate, descending=True)
