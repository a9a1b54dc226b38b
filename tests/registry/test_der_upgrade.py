"""DERs that were registered before they had terms."""

from uuid import uuid4

from app.platform.database import connected
from app.platform.migrations import migrate
from tests.support.processes import query

# By name: kind, status, and what the audit log holds.
BEFORE = {
    "active": ("wind", "active", "aggregator:pause owner:resume"),
    "by both": ("battery", "paused", "aggregator:pause owner:pause"),
    "by its owner": ("pv", "paused", "aggregator:pause aggregator:resume owner:pause"),
    "edited": ("hydro", "pending", "aggregator:approve aggregator:pause owner:update"),
    "new": ("load", "pending", ""),
}


def test_they_sell_only_upward_and_keep_who_paused_them(postgres):
    url, pool, owner = postgres("template0"), uuid4(), uuid4()
    with connected(url) as engine:
        migrate(engine, "0002")
        rows = [
            "pools (id, name, mode, settings, generated, created_at) "
            f"VALUES ('{pool}', 'Pool', 'live', '{{}}', false, now())",
            f"owners (id, name, created_at) VALUES ('{owner}', 'Owner', now())",
        ]
        for name, (kind, status, log) in BEFORE.items():
            der, approved_at = uuid4(), "NULL" if status == "pending" else "now()"
            rows.append(
                "ders (id, pool_id, owner_id, name, kind, rated_power_mw, time_constant_s, firm_share, "
                f"status, created_at, approved_at) VALUES ('{der}', '{pool}', '{owner}', '{name}', '{kind}', "
                f"10, 2, 1, '{status}', now(), {approved_at})"
            )
            rows += [
                "audit_entries (id, at, actor, role, action, subject_id, detail) "
                f"VALUES ('{uuid4()}', now(), 'Someone', '{role}', 'der.{action}', '{der}', '{{}}')"
                for role, action in (entry.split(":") for entry in log.split())
            ]
        query(url, ";".join(f"INSERT INTO {row}" for row in rows))
        migrate(engine)
    after = "SELECT sides, holding_cost, paused_by, approved_data IS NOT NULL FROM ders ORDER BY serial"
    assert query(url, after) == [
        (["up"], "spot", None, True),
        (["up"], 0, "aggregator", True),
        (["up"], "spot", "owner", True),
        (["up"], 0, "aggregator", True),
        (["up"], 0, None, False),
    ]
