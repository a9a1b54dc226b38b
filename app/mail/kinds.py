"""What a message can be about."""

from typing import Literal

# What each recipient can turn off.
NoticeKind = Literal[
    "forecast_missing", "duty", "correction", "month_closed", "dispute_answer", "terms_changed", "alert"
]
# `account` warns of a changed IBAN or address. Whoever made the change must not be able to silence it.
MailKind = NoticeKind | Literal["invitation", "sign_in", "account"]
MailStatus = Literal["waiting", "sent", "refused", "dropped"]
