"""The policy that all outside clients share."""

import pytest

from app.platform import outside
from app.platform.outside import OutOfTime, OutsideDown, OutsideError, OutsideService
from tests.support.loopback import serving


class Example(OutsideService):
    name, secret_setting = "Example", "EXAMPLE_KEY"


def test_pauses_double_and_heed_the_service_up_to_a_limit():
    pauses_s = []
    with serving(lambda _: (200, b"ok")) as service, Example(service.url, None, pauses_s.append) as client:
        service.first = [None, (503, b""), (429, b"", {"Retry-After": "9000"})]
        assert [client.get(service.url, {}).content for _ in range(2)] == [b"ok"] * 2
    assert pauses_s == [2, 4, 120]


def test_no_pause_is_begun_that_would_outlast_the_budget():
    pauses_s = []
    with (
        serving(lambda _: (429, b"", {"Retry-After": "40"})) as service,
        Example(service.url, None, pauses_s.append, budget_s=60) as client,
        pytest.raises(OutOfTime, match="answered 429, and the 60 s allowed have run out"),
    ):
        client.get(service.url, {})
    assert pauses_s == [40]


def test_an_endless_reply_is_cut_off(monkeypatch):
    monkeypatch.setattr(outside, "_MAX_REPLY_BYTES", 2**10)
    with (
        serving(lambda _: (200, b"x" * 2**11)) as service,
        Example(service.url, None) as client,
        pytest.raises(OutsideError, match="larger than"),
    ):
        client.get(service.url, {})


def test_a_key_that_cannot_be_sent_is_named_and_not_shown():
    with (
        serving(lambda _: (200, b"")) as service,
        Example(service.url, "sécret") as client,
        pytest.raises(OutsideDown, match=r"^The address of Example, or EXAMPLE_KEY, is not valid\.$"),
    ):
        client.get(service.url, {}, {"x-api-key": client.secret})
