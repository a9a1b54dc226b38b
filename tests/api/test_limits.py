"""For each row of the table in docs/api.md, one more is refused, and the refusal names the limit."""

import io
import re
import zipfile
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest
from sqlalchemy import text

from app.api import body_limit
from app.platform.database import transaction
from app.registry.models import Der
from app.settlement import fairness
from benchmarks.workbooks import STYLES, padded
from tests.support.routes import HOUR_TO_SOLVE
from tests.support.world import START

DOC = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
LIMITS = {
    name: (int(most.replace(",", "")), int(status))
    for name, most, status in re.findall(r"^\| (.+) \| ([\d,]+) \| (4\d\d) \|$", DOC, re.M)
}
FORECASTS, POOL = "/ders/{der_id}/forecasts", "/pools/{pool_id}"


def series(**fields):
    return "POST", FORECASTS, {"json": {"start": START} | fields}


def file(content):
    return "POST", FORECASTS, {"content": content}


def post(path, **fields):
    return "POST", path, {"json": fields}


def get(path):
    return "GET", path, {}


def workbook(sheets=1, padding_bytes=0):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for _ in range(sheets - 1):
        book.create_sheet()
    book.save(content)
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("padding", bytes(padding_bytes))
    return content.getvalue()


def stores(count, scenarios=1):
    return [{"name": f"store {i}", "kind": "battery", "scenarios_mw": [1] * scenarios} for i in range(count)]


def last_of(days):
    return date(2025, 1, 1) + timedelta(days=days - 1)


# Each takes a size, and gives a request of at least that size.
REQUESTS = {
    "JSON body, in MB": lambda n: ("POST", "/pools", {"content": bytes((n - 1) * 2**20 + 1)}),
    "Body of a route that takes files, in MB": lambda n: file(bytes((n - 1) * 2**20 + 1)),
    "Strings, lists and objects in a JSON body": lambda n: post("/pools", name=[[]] * n),
    "Fields in one JSON object": lambda n: post("/pools", **{f"field {i}": 1 for i in range(n)}),
    "Rows in a file": lambda n: file(b"1,1\n" * n),
    "Steps in a JSON series": lambda n: series(power_mw=[1] * n, resolution="PT1S"),
    "Cells in a file": lambda n: file((b"1," * 100 + b"1\n") * (n // 100 + 1)),
    "Values in a JSON post": lambda n: series(members_mw=[[1] * (n // 10 + 1)] * 10),
    "Columns in a file": lambda n: file((b",".join([b"1"] * n) + b"\n") * 2),
    "Columns in a file for many DERs": lambda n: ("POST", f"{POOL}/actuals", {"content": b"1," * n + b"1"}),
    "Styles, names and rules in a workbook": lambda n: file(padded(STYLES, "</cellXfs>", "<xf/>", n)),
    "Characters in a cell": lambda n: file(b"start,mw\n2025-04-12T00:00Z," + b"x" * n),
    "Workbook once unpacked, in MB": lambda n: file(workbook(padding_bytes=(n - 1) * 2**20)),
    "Sheets in a workbook": lambda n: file(workbook(sheets=n)),
    "Hours that one post spans": lambda n: series(power_mw=[1] * n),
    "Members of an ensemble": lambda n: series(members_mw=[[1]] * n),
    "Quantile levels": lambda n: series(quantiles_mw={str((i + 0.5) / n): [1] for i in range(n)}),
    "Scenarios": lambda n: post("/pools", name="Pool", scenarios=n),
    "Players in `/solve/game`": lambda n: post(
        "/solve/game", players=[f"p{i}" for i in range(n)], values=[1] * (2**n - 1)
    ),
    "DERs in `/solve/hour`": lambda n: post("/solve/hour", **HOUR_TO_SOLVE | {"ders": stores(n)}),
    "Coalitions × scenarios × mixes in `/solve/hour` under `fixed_filters`": lambda n: post(
        "/solve/hour", **HOUR_TO_SOLVE | {"ders": stores(2, -(-n // 3)), "controller": "fixed_filters"}
    ),
    "Rows on a page": lambda n: get(f"/pools?limit={n}"),
    "Days in a view of forecasts or actuals": lambda n: get(f"{FORECASTS}?day=2025-04-12&days={n}"),
    "Days in a report of accuracy": lambda n: get(
        f"/ders/{{der_id}}/accuracy?from=2025-01-01&to={last_of(n)}"
    ),
    "Days in a range to replay": lambda n: post(
        f"{POOL}/replays", first_day="2025-01-01", last_day=str(last_of(n))
    ),
    "Characters in a name": lambda n: post("/pools", name="x" * n),
    "Characters in a message": lambda n: post("/disputes/{dispute_id}/answer", answer="x" * n),
    "Characters in an `Idempotency-Key`": lambda n: (
        "POST",
        f"{POOL}/invites",
        {"headers": {"Idempotency-Key": "k" * n}},
    ),
    "Days that an invitation lasts": lambda n: post(f"{POOL}/invites", valid_days=n),
}
POOL_SIZES = {
    "DERs in a pool": {},
    "Active DERs under the rule `nucleolus`": {"allocation_rule": "nucleolus"},
    "Active DERs under the controller `fixed_filters`": {"controller": "fixed_filters"},
}
SILENCE = "Silence within a body, in seconds"
CRITERIA = "DERs × days in a report of the criteria"
SIGN_INS = "Failed sign-ins from one address in 5 minutes"


def names(detail, number):
    return re.search(rf"\b{number}\b", detail.replace(",", ""))


def test_every_row_has_a_test():
    assert LIMITS.keys() == {*REQUESTS, *POOL_SIZES, SILENCE, CRITERIA, SIGN_INS}


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request_past_a_limit_is_refused(read_only_world, name):
    most, status = LIMITS[name]
    method, path, options = REQUESTS[name](most + 1)
    api, ids = read_only_world.callers["aggregator"], read_only_world.ids
    assert names(detail := api.refused(status, method, path.format(**ids), **options), most), detail


@pytest.mark.parametrize("name", POOL_SIZES)
def test_a_pool_takes_its_last_der_and_no_more(api, name):
    most, status = LIMITS[name]
    pool = api.create_pool(**POOL_SIZES[name])
    owner = api.invite_owner(pool)
    owner.register_der(pool)
    columns = ", ".join(
        column.name for column in Der.__table__.columns if column.name not in ("id", "serial")
    )
    copies = f"SELECT gen_random_uuid(), {columns} FROM ders, generate_series(3, {most})"
    with transaction() as session:
        session.execute(text(f"INSERT INTO ders (id, {columns}) {copies}"))
    owner.register_der(pool)
    body = {"pool_id": pool, "name": "One more", "kind": "pv", "rated_power_mw": 1}
    assert names(owner.refused(status, "POST", "/ders", body), most)


def test_too_long_a_report_is_refused(read_only_world, monkeypatch):
    most, status = LIMITS[CRITERIA]
    assert most == fairness.MAX_DER_DAYS
    monkeypatch.setattr(fairness, "MAX_DER_DAYS", 5)  # the world has three DERs on two days
    path = f"/pools/{read_only_world.ids['pool_id']}/criteria"
    assert names(read_only_world.callers["viewer"].refused(status, "GET", path), 5)


def test_failed_sign_ins_are_limited(api):
    most, status = LIMITS[SIGN_INS]
    statuses = [api.with_key("wrong").send("GET", "/me").status_code for _ in range(most + 1)]
    assert statuses == [401] * most + [status]


def test_the_silence_is_the_one_that_test_bodies_shortens():
    assert LIMITS[SILENCE] == (body_limit.MAX_SILENCE_S, 408)
