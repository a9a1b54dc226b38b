"""No single request may take much memory or time before it is refused."""

import json
import resource

import psutil
import pytest
from pydantic import ValidationError

from app.platform.bodies import MAX_FORM_BYTES, MAX_JSON_FIELDS, MAX_JSON_PARTS, check_json
from app.platform.errors import Invalid
from app.platform.schemas import Body
from tests.support.processes import Installation
from tests.support.routes import ENTRIES, operations_of


def fields(count):
    return "{" + ",".join(f'"{number:x}":0' for number in range(count)) + "}"


def test_every_route_refuses_too_many_fields_before_it_validates_them(read_only_world, spec):
    api, ids, body = read_only_world.callers["aggregator"], read_only_world.ids, fields(MAX_JSON_FIELDS + 1)
    operations = operations_of(spec).items()
    names = [
        name
        for name, each in operations
        if "application/json" in each.get("requestBody", {}).get("content", ())
    ]
    assert len(names) > 15
    for name in names:
        method, path = ENTRIES[name].request.format(**ids).split()
        assert "2,500 fields" in api.refused(422, method, path.removeprefix("/v1"), content=body), name


def test_punctuation_in_text_does_not_count_and_nesting_hides_nothing():
    check_json(
        json.dumps(
            {"note": '\\":{[,' * MAX_JSON_PARTS + "\\", "many": [json.loads(fields(MAX_JSON_FIELDS))] * 3}
        )
    )
    with pytest.raises(Invalid, match="2,500 fields"):
        check_json(json.dumps([{"\\": '"'} | {str(number): {"a": "}"} for number in range(MAX_JSON_FIELDS)}]))


def test_any_list_or_map_of_a_body_stops_at_its_first_bad_item():
    class Item(Body):
        size: int

    class Order(Body):
        items: list[Item]
        by_name: dict[str, list[int]] | None = None

    with pytest.raises(ValidationError) as caught:
        Order.model_validate({"items": [{}] * 9, "by_name": dict.fromkeys("abc", "xyz")})
    assert [error["loc"] for error in caught.value.errors()] == [("items", 0, "size"), ("by_name", "a")]


def test_a_server_with_little_memory_to_spare_refuses_them_all(tmp_path, database):
    with Installation(tmp_path, database_url=database) as service:
        server = service.serve("--no-worker")
        api, pool = server.api, server.api.create_pool()
        forecasts = f"/ders/{api.invite_owner(pool).register_der(pool)}/forecasts"
        process = psutil.Process(server.process.pid)
        cap = process.memory_info().data + 300 * 2**20
        process.rlimit(resource.RLIMIT_DATA, (cap, cap))
        for path, body, cause in (
            ("/owners", fields(400_000), "200,000 strings"),
            ("/owners", fields(MAX_JSON_FIELDS), "name: Field required"),
            ("/owners", json.dumps({"x" * 4_000_000: 0}), "xxx…: Extra inputs"),
            ("/pools", f"[{'[],' * 1_000_000}[]]", "200,000 strings"),
            ("/solve/hour", f'{{"ders": [{"{}," * 190_000}{{}}]}}', "ders"),
            (forecasts, fields(2_000_000), "200,000 strings"),
            (
                forecasts,
                f'{{"members_mw": [{",".join(["[" + "true," * 3_900 + "0]"] * 500)}]}}',
                "members_mw.0.0",
            ),
        ):
            detail = api.refused(422, "POST", path, content=body, headers={"Idempotency-Key": "one"})
            assert (cause in detail, len(detail) < 5_000) == (True, True), detail[:200]
        form = {
            "content": b"a." * MAX_FORM_BYTES,
            "headers": {"Content-Type": "application/x-www-form-urlencoded"},
        }
        assert api.http.post("/dashboard/sign-in", **form).status_code == 413
        assert api.get("/me")["role"] == "aggregator"
