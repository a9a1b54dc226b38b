"""What a route's signature does not show. Services enforce the roles; a test holds this list to them."""

from typing import get_args

from app.registry.access import STAFF, KeyRole

EVERY_ROLE: tuple[KeyRole, ...] = get_args(KeyRole)

_OPERATIONS_BY_ROLES: dict[tuple[KeyRole, ...], str] = {
    ("aggregator",): """
        create_pool update_pool create_invite revoke_invite approve_der bid_day evaluate_day withdraw_day
        replay_days upload_market_document answer_market_document close_month answer_dispute dismiss_alert
        import_ders approve_ders get_payout set_alert_webhook get_alert_webhook remove_alert_webhook list_mail
        cancel_job
    """,
    ("aggregator", "meter"): "post_actuals post_pool_actuals post_prices post_activation",
    ("aggregator", "viewer"): "list_audit_log",
    ("aggregator", "owner"): """
        register_der update_der pause_der resume_der retire_der post_forecast set_standing_availability
        invite_person update_person make_sign_in_link remove_person
        withdraw_standing_availability set_site post_pool_forecasts create_key update_owner
    """,
    ("aggregator", "meter", "owner"): "withdraw_post withdraw_upload",
    ("owner",): "join_pool accept_terms open_dispute",
    STAFF: """
        list_invites list_bids list_days get_day list_jobs get_job get_bid_document list_standing_bids
        list_market_documents get_market_document download_market_document list_responses get_bid_test
        get_ceiling list_activations get_activation get_hour get_coalition_value export_day measure_criteria
        list_offers list_open_items list_alerts get_metrics
    """,
}
_ROLES = {name: roles for roles, names in _OPERATIONS_BY_ROLES.items() for name in names.split()}

# 403 for a cause other than the role: a bad invitation, or another's key.
ALSO_FORBID = {"create_owner", "get_offered_terms", "rotate_key", "revoke_key"}

# 404 although their path holds no id.
ALSO_NOT_FOUND = {"register_der", "create_key", "invite_person", "get_alert_webhook", "remove_alert_webhook"}

CONFLICT = {
    "update_pool",
    "register_der",
    "update_der",
    "approve_der",
    "approve_ders",
    "import_ders",
    "pause_der",
    "resume_der",
    "post_forecast",
    "bid_day",
    "evaluate_day",
    "replay_days",
    "withdraw_day",
    "cancel_job",
    "answer_market_document",
    "get_bid_test",
    "get_ceiling",
    "post_activation",
    "close_month",
    "get_payout",
    "open_dispute",
    "answer_dispute",
    "rotate_key",
    "create_owner",
    "join_pool",
    "accept_terms",
    "invite_person",
    "update_person",
    "make_sign_in_link",
}


def roles_of(operation_id: str) -> tuple[KeyRole, ...]:
    return _ROLES.get(operation_id, EVERY_ROLE)
