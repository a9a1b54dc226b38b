import subprocess
import sys
import tomllib
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from app import __version__
from app.cli.main import cli
from dvpp_client import ApiError, Client, Unreachable, connection, join, replies
from tests.support.loopback import serving
from tests.support.plant import Plant

ROOT = Path(__file__).parents[2]
START, DAY = datetime(2025, 4, 12, tzinfo=UTC), date(2025, 4, 12)


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def pauses_s(monkeypatch):
    pauses_s = []
    monkeypatch.setattr(connection, "sleep", pauses_s.append)
    return pauses_s


@pytest.fixture
def owner(api, site_url):
    return join(site_url, "Owner", api.post(f"/pools/{api.create_pool()}/invites")["code"])


@pytest.fixture
def client(site_url, owner):
    with Client(f"{site_url}/v1/", f"{owner.api_key}\n") as client:
        yield client


def test_each_form_of_forecast_arrives(client, owner):
    der = client.register_der(owner.pool_id, "Wind", "wind", 20, time_constant_s=3, firm_share=0)
    assert (client.get_der(der.id).time_constant_s, der.firm_share) == (3, 0)
    single = client.post_forecast(der.id, START, power_mw=np.array([1, np.nan, 3], dtype=np.float32))
    assert single.gaps == [START + timedelta(hours=1)]
    later = START + timedelta(hours=3)
    members_mw = np.array([[4, 5], [6, 7], [8, 9]])
    client.post_forecast(der.id, later, members_mw=members_mw, resolution=timedelta(minutes=30))
    client.post_forecast_file(der.id, b"start,kW\n2025-04-12T04:00Z,7000\n2025-04-12T05:00Z,8000\n")
    assert client.post_forecast(der.id, START, quantiles_mw={0.1: [9], 0.9: [11]}, dry_run=True).id is None
    assert [hour.power_mw for hour in client.list_forecasts(der.id, DAY)] == [1, 3, 6, 7, 8]


def test_a_ders_terms_and_hourly_costs_arrive(client, owner):
    der = client.register_der(
        owner.pool_id, "Hydro", "hydro", 9, meter_id="007", holding_cost=0, sides=("down",)
    )
    assert (der.meter_id, der.holding_cost, der.sides) == ("007", 0, ["down"])
    assert client.update_der(der.id, holding_cost="spot").holding_cost == "spot"
    client.post_forecast(der.id, START, power_mw=[5, 5], holding_cost_eur_per_mw=np.array([12.5, np.nan]))
    assert [hour.holding_cost_eur_per_mw for hour in client.list_forecasts(der.id, DAY)] == [12.5, None]


def test_many_ders_are_posted_at_once_and_a_post_can_be_withdrawn(client, owner):
    def in_effect():
        return [[hour.power_mw for hour in client.list_forecasts(der.id, DAY)] for der in (east, west)]

    east, west = (client.register_der(owner.pool_id, name, "pv", 9) for name in ("East", "West"))
    by_der = {east.id: {"power_mw": np.array([1, 2])}, west.id: {"members_mw": [[2, 3], [3, 4], [4, 5]]}}
    first = client.post_pool_forecasts(owner.pool_id, START, by_der)
    table = b"start,East,West\n2025-04-12T00:00Z,5,7\n2025-04-12T01:00Z,6,8\n"
    second = client.post_pool_forecast_file(owner.pool_id, table)
    assert in_effect() == [[5, 6], [7, 8]]

    (post_id,) = [der.post_id for der in second.ders if der.name == "West"]
    client.withdraw_post(west.id, post_id, "A wrong column.")
    assert in_effect() == [[5, 6], [3, 4]]
    assert next(client.list_posts(west.id)).withdrawal.reason == "A wrong column."
    assert len(client.withdraw_upload(owner.pool_id, first.id).posts) == 2
    assert in_effect() == [[5, 6], []]


def test_every_field_of_a_reply_is_one_that_the_service_sends(http):
    """A default would hide a misspelt name."""
    schemas = http.get("/openapi.json").json()["components"]["schemas"].values()
    sent = [schema.get("properties", {}).keys() for schema in schemas]
    for model in vars(replies).values():
        if isinstance(model, type) and issubclass(model, replies.Reply):
            assert any(names >= model.model_fields.keys() for names in sent), model


def test_a_problem_is_an_exception_and_is_not_retried(client, owner, pauses_s):
    with pytest.raises(ApiError, match="422: rated_power_mw") as raised:
        client.register_der(owner.pool_id, "Wind", "wind", -1)
    assert (raised.value.status, list(raised.value.fields)) == (422, ["rated_power_mw"])
    assert raised.value.request_id
    assert pauses_s == []
    assert owner.api_key not in repr(owner)


def test_a_list_is_followed_to_its_end(client, owner):
    names = [client.register_der(owner.pool_id, f"PV {number}", "pv", 1).name for number in range(5)]
    assert [der["name"] for der in client.items("/ders", limit=2)] == names
    assert [der.name for der in client.list_ders()] == names


def test_money_is_exact_and_a_day_can_be_disputed(api, site_url):
    plant = Plant(api)
    settled = plant.settle()
    with Client(site_url, plant.owners["wind"].key) as client:
        (day,) = client.list_settlements(DAY, DAY)
        assert day.payoff_eur == Decimal(settled["payoffs"][1]["payoff_eur"])
        assert list(client.list_settlements(first_day=DAY + timedelta(days=1))) == []
        assert (
            sum(hour.total_eur for hour in client.get_settlement(plant.pool_id, DAY).hours) == day.payoff_eur
        )
        dispute = client.open_dispute(plant.pool_id, DAY, "Too little.")
        api.post(f"/disputes/{dispute.id}/answer", {"answer": "It is right."})
        assert client.get_dispute(dispute.id).answer == "It is right."


def test_a_lost_reply_is_retried_and_creates_nothing_twice(client, owner, http, pauses_s):
    def lose_the_first_reply(request):
        headers = {name: request.headers[name] for name in ("Authorization", "Idempotency-Key")}
        reply = http.post(request.path, content=request.body, headers=headers)
        return (reply.status_code, reply.content) if len(proxy.requests) > 1 else None

    with serving(lose_the_first_reply) as proxy, Client(proxy.url, owner.api_key) as through_proxy:
        der = through_proxy.register_der(owner.pool_id, "Wind", "wind", 20)
    assert (len(proxy.requests), len(pauses_s)) == (2, 1)
    assert list(client.list_ders()) == [der]


def test_retries_are_bounded_and_wait_as_they_are_told(pauses_s):
    with serving(lambda _: (502, b"<html>")) as proxy, Client(proxy.url, "key", attempts=4) as client:
        proxy.first += [(503, b"", {"Retry-After": "5"}), (503, b"", {"Retry-After": "3600"})]
        with pytest.raises(ApiError, match="502: Bad Gateway"):
            client.call("GET", "/me")
    assert len(proxy.requests) == 4
    assert pauses_s == [pytest.approx(5.375, abs=0.125), 30, pytest.approx(1.5, abs=0.5)]


def test_no_answer_at_all_is_unreachable(pauses_s):
    with serving(lambda _: None) as silent, Client(silent.url, "key") as client, pytest.raises(Unreachable):
        client.call("GET", "/me")
    assert len(silent.requests) == 5


def test_it_imports_nothing_of_the_service():
    code = "import sys, dvpp_client; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"app", "fastapi", "numpy", "sqlalchemy"} & set(modules)


def test_it_is_a_package_of_its_own_with_the_services_version():
    own, service = (
        tomllib.loads((ROOT / name / "pyproject.toml").read_text())["project"] for name in ("client", ".")
    )
    assert own["version"] == service["version"] == __version__
    assert [each.partition(">=")[0] for each in own["dependencies"]] == ["httpx", "pydantic"]
    assert set(own["dependencies"]) <= set(service["dependencies"])
    assert CliRunner().invoke(cli, ["--version"]).output == f"dvpp {own['version']}\n"


def test_its_former_name_and_modules_still_work():
    from app.client import Client as FormerClient
    from app.client.errors import ApiError as FormerError
    from app.client.replies import Der

    assert (FormerClient, FormerError, Der) == (Client, ApiError, replies.Der)
