import json
import re

import pytest
from jsonschema import Draft202012Validator

from app.api.openapi import operations
from tests.support.compatibility import resolve
from tests.support.openapi import COMMITTED
from tests.support.routes import operations_of

# Numbers without a unit: shares, factors, degrees, and a game's values, which are in whatever unit it uses.
UNITLESS = re.compile(
    r"share|probabilities|reliability|progress|stated|observed|below|penalty_factor|latitude|longitude"
    r"|values|payoffs|shapley|min_excess|weight"
)


def nodes(node):
    if isinstance(node, dict):
        yield node
        node = list(node.values())
    for child in node if isinstance(node, list) else ():
        yield from nodes(child)


def validator(spec, schema):
    return Draft202012Validator(schema | {"components": spec["components"]})


def test_the_committed_spec_is_current(spec):
    is_current = json.loads(COMMITTED.read_text(encoding="utf-8")) == spec
    assert is_current, "run `python -m tests.support.openapi`"


def test_each_operation_has_its_own_id_and_says_what_it_does(spec):
    found = operations_of(spec)
    assert len(found) == sum(map(len, spec["paths"].values()))
    tags = {tag["name"] for tag in spec["tags"] if tag["description"]}
    for name, operation in found.items():
        assert re.fullmatch(r"[a-z]+(_[a-z]+)+", name)
        assert operation["description"], name
        assert set(operation["tags"]) <= tags, name
        assert all(resolve(spec, p).get("description") for p in operation.get("parameters", ())), name
    assert found.keys() >= operations.CONFLICT | operations.ALSO_FORBID | operations.ALSO_NOT_FOUND


def test_every_reference_resolves(spec):
    assert all(resolve(spec, node) for node in nodes(spec) if "$ref" in node)


def test_every_error_is_a_problem(spec):
    for name, operation in operations_of(spec).items():
        for status, reply in operation["responses"].items():
            if not status.startswith("2"):
                content = resolve(spec, reply)["content"]
                assert list(content) == ["application/problem+json"], name
                assert content["application/problem+json"]["example"]["status"] == int(status)


def test_every_number_states_its_unit(spec):
    fields = [field for node in nodes(spec) for field in node.get("properties", {}).items()]
    numbers = [(name, field) for name, field in fields if '"number"' in json.dumps(field)]
    nested = ("weather", "ders")  # objects, whose own fields are checked
    assert len(numbers) > 100
    assert {n for n, field in numbers if "x-unit" not in field and not UNITLESS.search(n)} <= set(nested)


def test_no_field_has_a_default_that_a_generator_would_require_or_send(spec):
    fields = [field for node in nodes(spec) for field in node.get("properties", {}).values()]
    assert [field for field in fields if "default" in field] == []
    assert spec["components"]["schemas"]["DerCreate"]["properties"]["firm_share"]["x-default"] == 1


def test_every_json_body_has_an_example(spec):
    for name, operation in operations_of(spec).items():
        if media := operation.get("requestBody", {}).get("content", {}).get("application/json"):
            schema = resolve(spec, media["schema"].get("anyOf", [media["schema"]])[0])
            fields = [f for f in schema["properties"].values() if "x-default" not in f]
            assert "examples" in media or "examples" in schema or all("examples" in str(f) for f in fields), (
                name
            )


def test_examples_fit_their_schemas(spec):
    checked = 0
    for node in nodes(spec):
        given = node.get("examples", [])
        examples = [example["value"] for example in given.values()] if isinstance(given, dict) else given
        for example in [*examples, *([node["example"]] if "example" in node else [])]:
            validator(spec, node.get("schema", node)).validate(example)
            checked += 1
    assert checked > 100


@pytest.mark.parametrize(
    ("method", "path", "status", "cause"),
    [("GET", "/v1/nothing", 404, "/docs lists it"), ("DELETE", "/v1/pools", 405, "takes GET, POST.")],
)
def test_a_wrong_path_or_method_is_a_problem_too(http, method, path, status, cause):
    reply = http.request(method, path)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert cause in reply.json()["detail"]


def test_an_unknown_parameter_is_refused_rather_than_ignored(api):
    detail = api.refused(422, "GET", "/settlements/totals?form=2025-04-01")
    assert "'form'" in detail
    assert "from, to" in detail
    assert "takes none" in api.refused(422, "POST", "/pools?dry_run=true", {"name": "Pool"})
    assert api.get("/pools")["items"] == []
