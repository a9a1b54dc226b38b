import copy

import pytest

from tests.support.compatibility import breaking_changes
from tests.support.openapi import released_specs

DERS, DER = ("paths", "/v1/ders"), ("paths", "/v1/ders/{der_id}")
CREATE, OUT = ("components", "schemas", "DerCreate"), ("components", "schemas", "DerOut")
FORECAST_BODY = ("paths", "/v1/ders/{der_id}/forecasts", "post", "requestBody", "content")
REMOVED = object()
NULL = {"type": "null"}


def test_nothing_that_was_released_is_broken(spec):
    releases = released_specs()
    assert releases
    for name, released in releases.items():
        assert breaking_changes(released, spec) == [], name


def edited(spec, place, value):
    """A function as the value gets what was there."""
    node = spec = copy.deepcopy(spec)
    for key in place[:-1]:
        node = node[key]
    if value is REMOVED:
        del node[place[-1]]
    else:
        node[place[-1]] = value(node[place[-1]]) if callable(value) else value
    return spec


def with_parameter(**fields):
    return lambda parameters: [*parameters, {"name": "new", "in": "query", "schema": {}} | fields]


BREAKING = {
    "GET /v1/ders/{der_id}: removed": (DER, REMOVED),
    "POST /v1/ders: removed": ((*DERS, "post"), REMOVED),
    "operation id changed": ((*DERS, "get", "operationId"), "find_ders"),
    "closed to owner": ((*DERS, "get", "x-roles"), ["aggregator", "meter", "viewer"]),
    "now needs a key": (("paths", "/v1/owners", "post", "security"), [{"ApiKey": []}]),
    "parameters.query.pool_id removed": ((*DERS, "get", "parameters", 0), REMOVED),
    "parameters.query.new is now required": ((*DERS, "get", "parameters"), with_parameter(required=True)),
    "body is now required": (
        ("paths", "/v1/pools/{pool_id}/invites", "post", "requestBody", "required"),
        True,
    ),
    "body as text/csv removed": ((*FORECAST_BODY, "text/csv"), REMOVED),
    "body.role removed": ((*CREATE, "properties", "role"), REMOVED),
    "body.firm_share is now required": ((*CREATE, "required"), lambda names: [*names, "firm_share"]),
    "body.kind: value pv removed": ((*CREATE, "properties", "kind", "enum"), lambda kinds: kinds[1:]),
    "body.rated_power_mw: type changed": ((*CREATE, "properties", "rated_power_mw", "type"), "integer"),
    "body.energy_mwh: type changed": ((*CREATE, "properties", "energy_mwh", "anyOf", 1), REMOVED),
    "body.name: maxLength tightened": ((*CREATE, "properties", "name", "maxLength"), 10),
    "body.name: minLength tightened": ((*CREATE, "properties", "name", "minLength"), 2),
    "body.name: pattern changed": ((*CREATE, "properties", "name", "pattern"), "^a"),
    "body.name: now an enumeration": ((*CREATE, "properties", "name", "enum"), ["a"]),
    "body.firm_share: default changed": ((*CREATE, "properties", "firm_share", "x-default"), 0.5),
    "reply 201 removed": ((*DERS, "post", "responses", "201"), REMOVED),
    "reply 200.items[].name removed": ((*OUT, "properties", "name"), REMOVED),
    "reply 200.id is now optional": ((*OUT, "required", 0), REMOVED),
    "reply 200.name: type changed": ((*OUT, "properties", "name"), lambda name: {"anyOf": [name, NULL]}),
    "reply 200.status: value pending removed": ((*OUT, "properties", "status", "enum", 0), REMOVED),
    "reply 200.created_at: format changed": ((*OUT, "properties", "created_at", "format"), "date"),
    "reply 404.detail removed": (("components", "schemas", "Problem", "properties", "detail"), REMOVED),
}
HARMLESS = {
    "a new route": (("paths", "/v1/new"), {"get": {"operationId": "get_new", "responses": {}}}),
    "new words": ((*DERS, "get", "description"), "Other words."),
    "an optional parameter": ((*DERS, "get", "parameters"), with_parameter()),
    "an optional field": ((*CREATE, "properties", "new"), {"type": "string"}),
    "a field made optional": ((*CREATE, "required"), []),
    "a wider bound": ((*CREATE, "properties", "name", "maxLength"), 1000),
    "a wider type": ((*CREATE, "properties", "name"), lambda name: {"anyOf": [name, NULL]}),
    "a new kind": ((*CREATE, "properties", "kind", "enum"), lambda kinds: [*kinds, "new"]),
    "a new field of a reply": ((*OUT, "properties", "new"), {"type": "string"}),
    "a new value of a reply": ((*OUT, "properties", "status", "enum"), lambda values: [*values, "new"]),
    "a reply that is no longer null": ((*OUT, "properties", "approved_at", "anyOf", 1), REMOVED),
}


@pytest.mark.parametrize("finding", BREAKING)
def test_a_breaking_change_is_flagged(spec, finding):
    assert any(finding in change for change in breaking_changes(spec, edited(spec, *BREAKING[finding])))


@pytest.mark.parametrize("change", HARMLESS)
def test_a_harmless_change_is_not(spec, change):
    assert breaking_changes(spec, edited(spec, *HARMLESS[change])) == []
