"""For each operation: who may call it, and a request that succeeds in the test world."""

from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from unittest.mock import patch

from tests.support.world import RECORDING, START

AGGREGATOR = {"aggregator"}
METER = {"aggregator", "meter"}
STAFF = {"aggregator", "meter", "viewer"}
OWNER = {"aggregator", "owner"}
ALL = STAFF | {"owner"}
NO_KEY = ALL | {"nobody"}


@dataclass(frozen=True)
class Entry:
    """`{name}` stands for that id of the world, in the request and in the body's values."""

    roles: set
    request: str
    body: object = None
    before: str | None = None  # an operation that is called first, by the owner where an owner may

    @property
    def method(self):
        return self.request.split()[0]

    def send(self, caller, ids, **headers):
        method, path = self.request.format(**ids).split()
        headers |= {"Authorization": f"Bearer {caller.key}"} if caller.key else {}
        if isinstance(self.body, bytes):
            return caller.http.request(method, path, content=self.body, headers=headers)
        return caller.http.request(method, path, json=self.body and self.filled_body(ids), headers=headers)

    def filled_body(self, ids):
        return _filled(self.body, ids)


def _filled(value, ids):
    if isinstance(value, dict):
        return {name: _filled(inner, ids) for name, inner in value.items()}
    if isinstance(value, list):
        return [_filled(inner, ids) for inner in value]
    return value.format(**ids) if isinstance(value, str) else value


POOL, DER, BATTERY = "/v1/pools/{pool_id}", "/v1/ders/{der_id}", "/v1/ders/{battery_id}"
DAY, LIVE_DAY = POOL + "/days/{day}", "/v1/pools/{live_pool_id}/days/{live_day}"
HOUR, MONTH, DOCUMENT = DAY + "/hours/0", POOL + "/months/{month}", "/v1/market-documents/{document_id}"
SERIES = {"start": START, "power_mw": [1, 2]}
WEBHOOK = {"url": "{outside_url}/hook-secret-path", "secret": "hook-secret-for-signing"}
NEW_DER = {"pool_id": "{pool_id}", "owner_id": "{owner_id}", "name": "New", "kind": "pv", "rated_power_mw": 1}
REVIEWED_DER = {"id": "{pending_der_id}", "revision": "{pending_revision}"}
NEW_PERSON = {"name": "New", "email": "new@example.com", "role": "owner", "owner_id": "{owner_id}"}
HOUR_TO_SOLVE = {
    "prices_eur_per_mw": {"ffr": 40, "fcr_d_up": 8},
    "ders": [{"name": "store", "time_constant_s": 0.1, "scenarios_mw": [10]}],
}

ENTRIES = {
    "create_pool": Entry(AGGREGATOR, "POST /v1/pools", {"name": "New"}),
    "list_pools": Entry(ALL, "GET /v1/pools"),
    "get_pool": Entry(ALL, f"GET {POOL}"),
    "update_pool": Entry(AGGREGATOR, f"PATCH {POOL}", {"name": "Renamed"}),
    "create_invite": Entry(AGGREGATOR, f"POST {POOL}/invites"),
    "list_invites": Entry(STAFF, f"GET {POOL}/invites"),
    "revoke_invite": Entry(AGGREGATOR, "POST /v1/invites/{invite_id}/revoke"),
    "create_owner": Entry(NO_KEY, "POST /v1/owners", {"name": "New", "invite_code": "{invite_code}"}),
    "list_owners": Entry(ALL, "GET /v1/owners"),
    "get_owner": Entry(ALL, "GET /v1/owners/{owner_id}"),
    "update_owner": Entry(OWNER, "PATCH /v1/owners/{owner_id}", {"iban": "FI21 1234 5600 0007 85"}),
    "join_pool": Entry({"owner"}, "POST /v1/memberships", {"invite_code": "{invite_code}"}),
    "get_offered_terms": Entry(NO_KEY, "GET /v1/terms?invite_code={invite_code}"),
    "get_terms": Entry(ALL, f"GET {POOL}/terms"),
    "accept_terms": Entry({"owner"}, f"POST {POOL}/terms/accept", {"version": 1}),
    "list_acceptances": Entry(ALL, f"GET {POOL}/terms/acceptances"),
    "register_der": Entry(OWNER, "POST /v1/ders", NEW_DER),
    "list_ders": Entry(ALL, "GET /v1/ders?owner_id={owner_id}"),
    "get_der": Entry(ALL, f"GET {DER}"),
    "update_der": Entry(OWNER, f"PATCH {DER}", {"name": "Renamed"}),
    "approve_der": Entry(AGGREGATOR, "POST /v1/ders/{pending_der_id}/approve"),
    "import_ders": Entry(
        AGGREGATOR, f"POST {POOL}/der-imports", b"owner,name,kind,rated_power_mw\nNew,New,pv,1"
    ),
    "approve_ders": Entry(
        AGGREGATOR, "POST /v1/pools/{waiting_pool_id}/der-approvals", {"ders": [REVIEWED_DER]}
    ),
    "pause_der": Entry(OWNER, f"POST {DER}/pause"),
    "resume_der": Entry(OWNER, f"POST {DER}/resume", before="pause_der"),
    "retire_der": Entry(OWNER, f"POST {DER}/retire"),
    "post_forecast": Entry(OWNER, f"POST {DER}/forecasts", SERIES),
    "list_forecasts": Entry(ALL, f"GET {DER}/forecasts?day={{day}}"),
    "post_actuals": Entry(METER, f"POST {DER}/actuals", SERIES),
    "list_actuals": Entry(ALL, f"GET {DER}/actuals?day={{day}}"),
    "list_posts": Entry(ALL, f"GET {DER}/posts"),
    "withdraw_post": Entry(OWNER, f"POST {BATTERY}/posts/{{post_id}}/withdraw", {"reason": "Wrong zone."}),
    "post_pool_forecasts": Entry(OWNER, f"POST {POOL}/forecasts", {"ders": [SERIES | {"name": "wind"}]}),
    "post_pool_actuals": Entry(METER, f"POST {POOL}/actuals", {"ders": [SERIES | {"name": "wind"}]}),
    "withdraw_upload": Entry(OWNER, f"POST {POOL}/uploads/{{upload_id}}/withdraw"),
    "set_standing_availability": Entry(OWNER, f"PUT {BATTERY}/standing-availability", {"power_mw": 1}),
    "get_standing_availability": Entry(ALL, f"GET {BATTERY}/standing-availability"),
    "withdraw_standing_availability": Entry(OWNER, f"DELETE {BATTERY}/standing-availability"),
    "set_site": Entry(OWNER, f"PUT {DER}/site", {"latitude": 63, "longitude": 24}),
    "get_site": Entry(ALL, f"GET {DER}/site"),
    "get_accuracy": Entry(ALL, f"GET {DER}/accuracy"),
    "get_forecast_fan": Entry(ALL, f"GET {DER}/forecast-fan?day={{day}}"),
    "get_forecast_treatment": Entry(ALL, f"GET {DER}/forecast-treatment?day={{day}}"),
    "post_prices": Entry(
        METER, f"POST {POOL}/prices", {"product": "ffr", "start": START, "prices_eur_per_mw": [1]}
    ),
    "list_prices": Entry(ALL, f"GET {POOL}/prices?day={{day}}"),
    "list_bids": Entry(STAFF, f"GET {DAY}/bids"),
    "list_forecast_payoffs": Entry(ALL, f"GET {DAY}/forecast-payoffs"),
    "list_days": Entry(STAFF, f"GET {POOL}/days"),
    "get_day": Entry(STAFF, f"GET {DAY}"),
    "bid_day": Entry(AGGREGATOR, f"POST {LIVE_DAY}/bid"),
    "evaluate_day": Entry(AGGREGATOR, f"POST {DAY}/evaluate"),
    "replay_days": Entry(AGGREGATOR, f"POST {POOL}/replays", {"first_day": "{day}", "last_day": "{day}"}),
    "list_jobs": Entry(STAFF, "GET /v1/jobs"),
    "cancel_job": Entry(AGGREGATOR, "POST /v1/jobs/{job_id}/cancel", before="bid_day"),
    "list_offers": Entry(STAFF, f"GET {DAY}/offers"),
    "get_job": Entry(STAFF, "GET /v1/jobs/{job_id}"),
    "get_bid_document": Entry(STAFF, f"GET {DAY}/bid-documents/ffr"),
    "list_standing_bids": Entry(STAFF, f"GET {DAY}/standing-bids"),
    "withdraw_day": Entry(AGGREGATOR, f"POST {LIVE_DAY}/withdraw"),
    "upload_market_document": Entry(AGGREGATOR, "POST /v1/pools/{live_pool_id}/market-documents", b"<a/>"),
    "list_market_documents": Entry(STAFF, "GET /v1/market-documents"),
    "get_market_document": Entry(STAFF, f"GET {DOCUMENT}"),
    "download_market_document": Entry(STAFF, f"GET {DOCUMENT}/content"),
    "answer_market_document": Entry(
        AGGREGATOR, f"POST {DOCUMENT}/answer", {"accepted": True, "note": "Seen."}
    ),
    "list_responses": Entry(STAFF, f"GET {HOUR}/responses"),
    "get_bid_test": Entry(STAFF, f"GET {HOUR}/bid-test?bid_mw=10"),
    "get_ceiling": Entry(STAFF, f"GET {HOUR}/ceiling?der_id={{der_id}}"),
    "list_duties": Entry(ALL, f"GET {DER}/duties?day={{day}}"),
    "post_activation": Entry(METER, f"POST {HOUR}/activations", RECORDING),
    "list_activations": Entry(STAFF, f"GET {HOUR}/activations"),
    "get_activation": Entry(STAFF, "GET /v1/activations/{activation_id}"),
    "get_settlement": Entry(ALL, f"GET {DAY}/settlement"),
    "list_settlement_versions": Entry(ALL, f"GET {DAY}/settlement/versions"),
    "list_settlements": Entry(ALL, "GET /v1/settlements?der_id={der_id}"),
    "sum_settlements": Entry(ALL, "GET /v1/settlements/totals?owner_id={owner_id}"),
    "list_ledger": Entry(ALL, "GET /v1/ledger?owner_id={owner_id}"),
    "explain_payoffs": Entry(ALL, f"GET {DER}/explanations?day={{day}}&hour=1"),
    "get_hour": Entry(STAFF, f"GET {HOUR}"),
    "get_coalition_value": Entry(STAFF, f"GET {HOUR}/coalition-value?der_id={{der_id}}"),
    "export_day": Entry(STAFF, f"GET {DAY}/export"),
    "measure_criteria": Entry(STAFF, f"GET {POOL}/criteria"),
    "list_months": Entry(ALL, f"GET {POOL}/months"),
    "close_month": Entry(AGGREGATOR, f"POST {MONTH}/close"),
    "list_open_items": Entry(STAFF, f"GET {MONTH}/open-items"),
    "get_payout": Entry(AGGREGATOR, f"GET {MONTH}/payout", before="close_month"),
    "list_statements": Entry(ALL, f"GET {MONTH}/statements"),
    "get_statement": Entry(ALL, f"GET {MONTH}/statements/{{owner_id}}"),
    "open_dispute": Entry({"owner"}, f"POST {POOL}/days/{{next_day}}/disputes", {"message": "Again."}),
    "list_disputes": Entry(ALL, "GET /v1/disputes"),
    "get_dispute": Entry(ALL, "GET /v1/disputes/{dispute_id}"),
    "answer_dispute": Entry(AGGREGATOR, "POST /v1/disputes/{dispute_id}/answer", {"answer": "No."}),
    "list_alerts": Entry(STAFF, "GET /v1/alerts"),
    "dismiss_alert": Entry(AGGREGATOR, "POST /v1/alerts/{alert_id}/dismiss"),
    "set_alert_webhook": Entry(AGGREGATOR, "PUT /v1/alert-webhook", WEBHOOK),
    "get_alert_webhook": Entry(AGGREGATOR, "GET /v1/alert-webhook", before="set_alert_webhook"),
    "remove_alert_webhook": Entry(AGGREGATOR, "DELETE /v1/alert-webhook", before="set_alert_webhook"),
    "solve_hour": Entry(ALL, "POST /v1/solve/hour", HOUR_TO_SOLVE),
    "solve_game": Entry(ALL, "POST /v1/solve/game", {"players": ["a", "b"], "values": [1, 2, 4]}),
    "invite_person": Entry(OWNER, "POST /v1/people", NEW_PERSON),
    "list_people": Entry(ALL, "GET /v1/people"),
    "update_person": Entry(OWNER, "PATCH /v1/people/{person_id}", {"muted_mail": ["duty"]}),
    "make_sign_in_link": Entry(OWNER, "POST /v1/people/{person_id}/sign-in-link"),
    "remove_person": Entry(OWNER, "POST /v1/people/{person_id}/remove"),
    "list_mail": Entry(AGGREGATOR, "GET /v1/mail"),
    "get_caller": Entry(ALL, "GET /v1/me"),
    "create_key": Entry(OWNER, "POST /v1/keys", {"role": "owner", "owner_id": "{owner_id}"}),
    "list_keys": Entry(ALL, "GET /v1/keys"),
    "rotate_key": Entry(OWNER, "POST /v1/keys/{key_id}/rotate"),
    "revoke_key": Entry(OWNER, "POST /v1/keys/{key_id}/revoke"),
    "list_audit_log": Entry({"aggregator", "viewer"}, "GET /v1/audit-log"),
    "check_health": Entry(NO_KEY, "GET /healthz"),
    "check_readiness": Entry(NO_KEY, "GET /readyz"),
    "get_metrics": Entry(STAFF, "GET /metrics"),
}

CHANGING = [
    name for name, entry in ENTRIES.items() if entry.method != "GET" and not name.startswith("solve_")
]


@contextmanager
def ready_for(name, world):
    """The state in which this entry succeeds, in a copy of its own if anything changes."""
    before = ENTRIES[name].before
    copy = world.copy() if before or name in CHANGING else nullcontext()
    with copy, patch.dict(world.ids, prepare(name, world)):
        yield


def prepare(name, world):
    """Call the operation that must come before this one. Returns the id of a job that it started."""
    if (before := ENTRIES[name].before) is None:
        return {}
    caller = world.callers["owner" if ENTRIES[before].roles == OWNER else "aggregator"]
    reply = ENTRIES[before].send(caller, world.ids)
    assert reply.is_success
    return {"job_id": reply.json()["id"]} if reply.status_code == 202 else {}


def operations_of(spec):
    return {
        operation["operationId"]: operation | {"method": method.upper(), "path": path}
        for path, methods in spec["paths"].items()
        for method, operation in methods.items()
    }
