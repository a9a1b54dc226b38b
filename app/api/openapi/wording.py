"""The document's introduction, and the words that many operations share."""

INTRODUCTION = """\
Pools distributed energy resources (DERs) into a Dynamic Virtual Power Plant, bids it into Fingrid's reserve
markets, and shares the money.

**An owner** accepts an invitation (`POST /v1/owners`), registers a DER, posts its forecasts, and reads its
duty, its payoffs and its statement. **The aggregator** creates a pool, invites owners and approves their
DERs. A **meter** posts actuals and prices, and a **viewer** reads. The last three are *staff*.

- Send `Authorization: Bearer KEY`. The first key comes from `dvpp keys create --role aggregator`.
  Each operation lists who may call it in `x-roles`. What is another owner's is 404.
- A *day* is a delivery day: the calendar day in CET/CEST, of 23, 24 or 25 hours. Instants carry an offset,
  and come back in UTC.
- A field's name ends in its unit, which `x-unit` repeats. Settled money is a string with two decimals.
- A field that is left out takes the default in its `x-default`.
- Lists are `{"items": [...], "next": ...}`. Pass `next` as `cursor` until it is null.
- Errors are RFC 9457 problem details. `detail` names the cause, and a refused request stores nothing.
- Creating answers 201, and starting a job 202. Send an `Idempotency-Key` to repeat either safely.
- Later releases may add operations, fields, and values of a reply's enumerations. They remove none.
"""

TAGS = {
    "Pools": "A pool is the DERs that bid together, with its market settings and allocation rule.",
    "Owners": "Invitations, the owners who accept them, and a pool's terms.",
    "DERs": "Registration, approval, pausing and retirement.",
    "Forecasts and actuals": "The power that a DER will hold for the service, and what it did hold.",
    "Prices and bids": "Clearing and expected prices, and what was bid.",
    "Days and jobs": "Bid and evaluate a delivery day, and follow its progress.",
    "Market": "The documents exchanged with Fingrid, or with the simulated market.",
    "Control": "What each DER must do in an activation, and whether a bid can be delivered.",
    "Settlement": "Payoffs by day and hour, their versions and their sums.",
    "Evidence": "Why each amount is what it is.",
    "Statements": "Each owner's month.",
    "Disputes": "An owner's objection to a settled day, and its answer.",
    "Alerts": "What needs the aggregator's attention.",
    "Solve": "One hour or one game, without storing anything.",
    "Access": "People, keys, e-mail and the audit log.",
    "Health": "Probes for an orchestrator, and metrics.",
}

# For a query parameter that has no description of its own.
QUERY_PARAMETERS = {
    "day": "Only this delivery day.",
    "der_id": "Only this DER's.",
    "direction": "Only those that were sent, or received.",
    "format": "JSON, or a file to download.",
    "group_by": "What each row sums.",
    "kind": "Only this kind.",
    "owner_id": "Only this owner's.",
    "pool_id": "Only this pool's.",
    "search": "A part of the name.",
    "status": "Only those with this status.",
    "subject_id": "Only changes to the thing with this id.",
}

# By the end of a field's name: its unit, and an example. The first that fits counts.
UNITS = {
    "holding_cost": ("EUR/MW", 20.0),
    "_eur_per_mwh": ("EUR/MWh", 40.0),
    "_eur_per_mw": ("EUR/MW", 8.0),
    "_eur_per_hour": ("EUR/h", 1.5),
    "_m_per_s": ("m/s", 9.5),
    "_w_per_m2": ("W/m²", 420.0),
    "_cm_per_c_h": ("cm/(°C·h)", 0.05),
    "_per_c": ("1/°C", -0.004),
    "_eur": ("EUR", 287.16),
    "_mwh": ("MWh", 5.0),
    "_mw": ("MW", 8.2),
    "_cm": ("cm", 2.0),
    "_c": ("°C", 20.0),
    "_m": ("m", 100.0),
    "_s": ("s", 1.5),
    "_minutes": ("min", 60),
    "_percent": ("%", 5),
}

EXAMPLES_BY_FORMAT = {"date": "2025-04-12", "date-time": "2025-04-12T10:00:00Z"}


def in_words(name: str) -> str:
    """`list_ders` reads "list DERs"."""
    return " ".join({"der": "DER", "ders": "DERs"}.get(word, word) for word in name.split("_"))
