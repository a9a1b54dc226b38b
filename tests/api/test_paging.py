from datetime import date

from tests.support.mail import mail_server
from tests.support.plant import PAPER_ACTUALS_MW, Plant
from tests.support.routes import ENTRIES, operations_of
from tests.support.world import RECORDING


def pages(api, path, **query):
    page = api.get(path, **query)
    yield page["items"]
    while page["next"]:
        page = api.get(path, **query, cursor=page["next"])
        yield page["items"]


def add_seconds(world, set_settings):
    """A second row for each list. The clock stands still, so all rows share their time, and two a day."""
    api = world.callers["aggregator"]
    plant = Plant(api)
    for day in (date(2025, 3, 31), plant.day):
        plant.day = day
        plant.settle()
    plant.post_actuals(PAPER_ACTUALS_MW | {"wind": 1})
    plant.evaluate()
    for name in ("pv", "wind"):
        plant.owners[name].post(f"{plant.path}/disputes", {"message": "Too little."})
        api.post(f"{plant.path}/hours/0/activations", RECORDING)
    for owner in plant.owners.values():
        owner.post(f"/pools/{plant.pool_id}/terms/accept", {"version": 1})
    with mail_server(set_settings):
        for name in ("first", "second"):
            api.post("/people", {"name": name, "email": f"{name}@example.com", "role": "viewer"})
    return world.ids | {"pool_id": plant.pool_id}


def test_every_list_gives_each_row_once_whatever_the_page_size(world, spec, set_settings):
    api, ids = world.callers["aggregator"], add_seconds(world, set_settings)
    paths = [
        ENTRIES[name].request.format(**ids).removeprefix("GET /v1").partition("?")[0]
        for name, operation in operations_of(spec).items()
        if any(parameter.get("name") == "cursor" for parameter in operation.get("parameters", ()))
    ]
    totals = [("/settlements/totals", {"group_by": by}) for by in ("pool", "owner", "day", "month")]
    assert len(paths) > 15
    for path, query in [(path, {}) for path in paths] + totals:
        (whole,) = pages(api, path, limit=1000, **query)
        assert len(whole) > 1 or path.endswith("/responses"), path
        limit = 1 if len(whole) < 20 else 7
        assert [row for page in pages(api, path, limit=limit, **query) for row in page] == whole, path
        assert "cursor" in api.refused(422, "GET", path, params={"cursor": "WyJ4IiwieCIsIngiXQ=="}), path


def test_rows_that_are_added_meanwhile_repeat_none(api):
    pool = api.create_pool()
    created = [api.post(f"/pools/{pool}/invites")["id"] for _ in range(5)]
    seen = []
    for page in pages(api, f"/pools/{pool}/invites", limit=2):
        seen += [invite["id"] for invite in page]
        api.post(f"/pools/{pool}/invites")
    assert seen == created[::-1]
