"""Generated requests, valid and not, get no 500 and only replies that the spec describes.

For a harder run: FUZZ_EXAMPLES=300 FUZZ_SEED=7 pytest tests/api/test_schemathesis.py
"""

import copy
import os
import re

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.support.routes import ENTRIES, operations_of, ready_for

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "8"))
SEED = int(os.environ.get("FUZZ_SEED", "1"))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
MOSTLY = st.sampled_from([True, True, True, False])


@pytest.fixture(scope="module")
def schema(spec):
    return schemathesis.openapi.from_dict(spec)


@pytest.fixture(scope="module")
def session():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def aim(case, entry, ids, draw):
    """Random ids would end at 404, and a wholly random body at its first fault. Mostly, use real ones."""
    path = entry.request.format(**ids).split()[1].partition("?")[0]
    real = re.fullmatch(re.sub(r"{(\w+)}", r"(?P<\1>[^/]+)", case.path), path).groupdict()
    if real and draw(MOSTLY):
        case.path_parameters |= real | ({"hour": draw(st.integers(0, 24))} if "hour" in real else {})
    for name in (case.query or {}).keys() & ids.keys():
        if draw(MOSTLY):
            case.query[name] = ids[name]
    if isinstance(entry.body, dict) and case.media_type == "application/json" and draw(MOSTLY):
        generated = sorted(case.body.items()) if isinstance(case.body, dict) else []
        changes = draw(st.lists(st.sampled_from(generated), min_size=1, max_size=2)) if generated else []
        case.body = entry.filled_body(ids) | dict(changes)


# No generated address is ever stored, and no worker runs, so the service calls nothing.
@pytest.mark.parametrize("name", [name for name in ENTRIES if name != "set_alert_webhook"])
def test_replies_match_the_spec(read_only_world, spec, schema, session, site_url, name):
    world = read_only_world
    entry, described = ENTRIES[name], operations_of(spec)[name]
    operation = schema[described["path"]][described["method"]]
    callers = [world.callers[role] for role in ("aggregator", "owner") if role in entry.roles]

    @seed(SEED)
    @settings(
        max_examples=EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.data())
    def send_generated(data):
        has_input = "requestBody" in described or "parameters" in described
        mode = data.draw(st.sampled_from(list(GenerationMode) if has_input else [GenerationMode.POSITIVE]))
        case = data.draw(operation.as_strategy(generation_mode=mode))
        aim(case, entry, world.ids, data.draw)
        headers = {"Authorization": f"Bearer {data.draw(st.sampled_from(callers)).key}"}
        case.call_and_validate(site_url, session=session, headers=headers, checks=CHECKS)

    with ready_for(name, world):
        success = entry.send(callers[-1], world.ids)
    assert success.is_success
    operation.validate_response(success)
    with ready_for(name, world):
        send_generated()


def test_a_mismatch_would_be_found(api, spec, session, site_url):
    wrong = copy.deepcopy(spec)
    wrong["components"]["schemas"]["CallerOut"]["properties"]["name"]["type"] = "integer"
    case = schemathesis.openapi.from_dict(wrong)["/v1/me"]["GET"].Case()
    with pytest.raises(BaseExceptionGroup) as raised:
        case.call_and_validate(site_url, session, {"Authorization": f"Bearer {api.key}"}, CHECKS)
    assert "violates schema" in raised.value.message
