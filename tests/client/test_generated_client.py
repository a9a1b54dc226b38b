"""A client that openapi-python-client generates from our document."""

import importlib
import json
import os
import re
import subprocess
import sys
from datetime import UTC, date, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from app.platform.worker import work_until_idle
from tests.support.routes import operations_of

GENERATOR = Path(sys.executable).with_name("openapi-python-client")
START, DAY = datetime(2025, 4, 11, 22, tzinfo=UTC), date(2025, 4, 12)


@pytest.fixture(scope="module")
def generated(http, tmp_path_factory):
    if not GENERATOR.exists() and not os.environ.get("CI"):
        pytest.skip("`make test` installs openapi-python-client")
    folder, spec = tmp_path_factory.mktemp("generated"), http.get("/openapi.json").json()
    (folder / "spec.json").write_text(json.dumps(spec))
    (folder / "config.yml").write_text("post_hooks: []")
    options = "--path spec.json --config config.yml --meta none --output-path dvpp_generated"
    run = subprocess.run(
        [GENERATOR, "generate", *options.split()], cwd=folder, capture_output=True, text=True, check=True
    )
    files = (folder / "dvpp_generated" / "api").glob("*/[a-z]*.py")
    modules = {file.stem: f"dvpp_generated.api.{file.parent.name}.{file.stem}" for file in files}
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield SimpleNamespace(spec=spec, modules=modules, warnings=run.stdout + run.stderr)


def test_it_has_every_operation_and_every_json_schema(generated):
    assert generated.modules.keys() == operations_of(generated.spec).keys()
    causes = re.findall(r"^(?:WARNING|ERROR|Unable).*\n+(.*)", generated.warnings, re.M)
    assert [cause for cause in causes if not re.search("Unsupported content.type", cause)] == []


def test_it_settles_a_day(generated, api, site_url):
    package, models = (importlib.import_module(f"dvpp_generated{name}") for name in ("", ".models"))

    def connect(key):
        return package.AuthenticatedClient(site_url, key, httpx_args={"trust_env": False})

    def call(client, operation, *path, **arguments):
        reply = importlib.import_module(generated.modules[operation]).sync_detailed(
            *path, client=client, **arguments
        )
        assert reply.status_code < 300, reply.content
        return reply.parsed

    with connect(api.key) as staff:
        settings = {"name": "Generated", "mode": "replay", "auto_approve": True, "scenarios": 1}
        market = {"mix": {"fcr_d_up": 1}}
        pool = call(staff, "create_pool", body=models.PoolCreate.from_dict(settings | {"market": market}))
        assert [each.id for each in call(staff, "list_pools").items] == [pool.id]
        code = call(staff, "create_invite", pool.id).code
        joined = call(staff, "create_owner", body=models.OwnerCreate(name="Owner", invite_code=code))
        with connect(joined.api_key) as owner:
            hydro = models.DerCreate(
                pool_id=pool.id,
                name="Hydro",
                kind=models.DerCreateKind.HYDRO,
                rated_power_mw=10,
                time_constant_s=0.1,
            )
            der = call(owner, "register_der", body=hydro)
            call(
                owner,
                "post_forecast",
                der.id,
                body=models.PostForecastJsonForecastBody(start=START, power_mw=[10] * 24),
            )
            call(
                staff,
                "post_actuals",
                der.id,
                body=models.PostActualsJsonActualsBody(start=START, power_mw=[10] * 24),
            )
            prices = {"product": "fcr_d_up", "start": START.isoformat(), "prices_eur_per_mw": [8] * 24}
            call(staff, "post_prices", pool.id, body=models.PostPricesJsonPricesBody.from_dict(prices))
            for operation in ("bid_day", "evaluate_day"):
                job = call(staff, operation, pool.id, DAY)
                work_until_idle()
                assert call(staff, "get_job", job.id).status == "succeeded"
            assert call(owner, "get_settlement", pool.id, DAY).total_eur == "1920.00"
