"""A browser without scripts, for tests over plain HTTP, and a settled pool for it to look at."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from types import SimpleNamespace

import httpx
import lxml.html

from app.fingrid.calendar import day_hours, day_start
from app.platform.worker import work_until_idle

SCRIPT = "<script>alert(1)</script>"
DAY = date(2025, 10, 26)  # of 25 hours
NEXT_DAY = DAY + timedelta(days=1)
FAILED_HOUR = 5


class Page:
    def __init__(self, reply):
        self.reply, self.status, self.path = reply, reply.status_code, reply.url.path
        assert reply.headers["content-type"].startswith("text/html"), reply.text
        self.tree = lxml.html.fromstring(reply.text)

    def texts(self, xpath):
        return [" ".join(element.text_content().split()) for element in self.tree.xpath(xpath)]

    @property
    def text(self):
        return self.texts("//main")[0]

    @property
    def tiles(self):
        return dict(
            zip(self.texts("//*[@class='tile']/dt"), self.texts("//*[@class='tile']/dd[1]"), strict=True)
        )

    @property
    def errors(self):
        """By the name of the field that each describes."""
        return {
            field.name: self.tree.get_element_by_id(field.get("aria-describedby")).text_content()
            for field in self.tree.xpath("//*[@aria-invalid]")
        }

    @property
    def charts(self):
        return [json.loads(script.text)["data"] for script in self.tree.xpath("//figure/script")]

    def rows(self, label):
        rows = self.tree.xpath("//*[@aria-label=$label]//tbody/tr", label=label)
        return [[" ".join(cell.text_content().split()) for cell in row] for row in rows]

    def form(self, button):
        return self.tree.xpath("//form[.//button[normalize-space()=$text]]", text=button)[0]

    def link(self, text):
        return self.tree.xpath("//main//a[normalize-space()=$text]/@href", text=text)[0]


class Visitor:
    """Has its own cookies. Addresses without a leading slash are under /dashboard/."""

    def __init__(self, site_url):
        # Without TLS there is nothing to verify, and loading the certificates is slow.
        self.http = httpx.Client(base_url=site_url, timeout=120, trust_env=False, verify=False)

    def send(self, method, address, **options):
        return self.http.request(
            method, address if address[:1] == "/" else f"/dashboard/{address}", **options
        )

    def open(self, address, status=200):
        page = Page(self.send("GET", address, follow_redirects=True))
        assert page.status == status, page.text
        return page

    def submit(self, page, button, fields=None, file=None):
        """As a browser would. A field of None is an unticked box."""
        form = page.form(button)
        values = {
            name: value
            for name, value in (dict(form.form_values()) | (fields or {})).items()
            if value is not None
        }
        files = {"file": ("upload.csv", file)} if file is not None else None
        return Page(self.send("POST", form.action, data=values, files=files, follow_redirects=True))

    def sign_in(self, key):
        page = self.submit(self.open("sign-in"), "Sign in", {"key": key})
        self.csrf = page.form("Sign out").fields["csrf"]
        return self


def series(value, day=DAY, field="power_mw"):
    values = value if isinstance(value, list) else [value] * len(day_hours(day))
    return {"start": day_start(day).isoformat(), field: values}


def csv_of(heading, value, day=DAY):
    return "\n".join(
        [f"time,{heading}", *(f"{start.isoformat()},{value}" for start in day_hours(day))]
    ).encode()


def work():
    """In a thread of its own, since playwright holds this one's event loop."""
    with ThreadPoolExecutor(1) as thread:
        thread.submit(work_until_idle).result()


def run_job(api, pool_id, day, kind):
    job = api.post(f"/pools/{pool_id}/days/{day}/{kind}")
    work()
    assert api.get(f"/jobs/{job['id']}")["error"] is None
    return job["id"]


def build_world(api):
    """Two owners with a DER each. One day is settled with a failed hour and disputed; the next is bid."""
    pool_id = api.create_pool(name=f"Pool {SCRIPT}", scenarios=5, fee_percent=5)
    owner, rival = api.invite_owner(pool_id, f"Owner {SCRIPT}"), api.invite_owner(pool_id, "Rival Oy")
    der_id = owner.register_der(pool_id, "hydro", 20, name=SCRIPT, time_constant_s=2)
    rival_der_id = rival.register_der(pool_id, "battery", 4, name="Rival battery", energy_mwh=5)
    rival.put(f"/ders/{rival_der_id}/standing-availability", {"power_mw": 4})
    for day in (DAY, NEXT_DAY):
        upload = owner.post(f"/pools/{pool_id}/forecasts", {"ders": [series(12, day) | {"der_id": der_id}]})
        for product, price in (("ffr", 30), ("fcr_d_up", 10)):
            api.post(
                f"/pools/{pool_id}/prices", series(price, day, "prices_eur_per_mw") | {"product": product}
            )
        job_id = run_job(api, pool_id, day, "bid")
    api.post(f"/ders/{der_id}/actuals", series([1 if hour == FAILED_HOUR else 12 for hour in range(25)]))
    api.post(f"/ders/{rival_der_id}/actuals", series(4))
    run_job(api, pool_id, DAY, "evaluate")
    dispute = rival.post(f"/pools/{pool_id}/days/{DAY}/disputes", {"message": f"Rival words {SCRIPT}"})
    stranger = api.invite_owner(api.create_pool(name="Elsewhere"), "Stranger")
    staff = {role: api.with_role(role).key for role in ("meter", "viewer")}
    return SimpleNamespace(
        keys={
            "aggregator": api.key,
            **staff,
            "owner": owner.key,
            "rival": rival.key,
            "stranger": stranger.key,
        },
        pool_id=pool_id,
        home=f"pools/{pool_id}",
        owner_id=owner.owner_id,
        der_id=der_id,
        rival_der_id=rival_der_id,
        job_id=job_id,
        upload_id=upload["id"],
        post_id=upload["ders"][0]["post_id"],
        dispute_id=dispute["id"],
        key_id=owner.get("/keys")["items"][0]["id"],
        person_id=owner.post("/people", {"name": SCRIPT, "email": "op@example.com", "role": "owner"})["id"],
        invite_id=api.post(f"/pools/{pool_id}/invites", {"note": SCRIPT})["id"],
        alert_id=api.get("/alerts")["items"][0]["id"],
        document_id=api.get("/market-documents", kind="bid")["items"][0]["id"],
    )
