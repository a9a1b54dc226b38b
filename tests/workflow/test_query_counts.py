"""No query for each row: more DERs cost no more statements."""

from sqlalchemy import event

from app.platform.database import get_engine
from tests.support.plant import DAY, Plant


def count_statements(api, size):
    plant = Plant(api, {f"der {n}": {"kind": "wind", "rated_power_mw": 5} for n in range(size)}, scenarios=2)
    plant.post_forecasts({name: [3, 4] for name in plant.ids})
    plant.post_actuals(dict.fromkeys(plant.ids, 4))
    plant.post_prices()
    pool = f"/pools/{plant.pool_id}"
    paths = [
        *(
            f"{plant.path}{part}"
            for part in ("", "/bids", "/forecast-payoffs", "/settlement", "/hours/0", "/export")
        ),
        *(f"{pool}/{part}" for part in ("days", "criteria", "months", "months/2025-04/statements")),
        *(
            f"/{listing}?pool_id={plant.pool_id}"
            for listing in ("ders", "owners", "settlements", "settlements/totals", "ledger")
        ),
        f"/ders/{plant.ids['der 0']}/explanations?day={DAY}",
    ]
    statements, counts = [], {}

    def note(_connection, _cursor, statement, *_):
        statements.append(statement)

    event.listen(get_engine(), "before_cursor_execute", note)
    for number, step in enumerate(["bid", "evaluate", *paths]):
        statements.clear()
        (api.get if step in paths else plant.run)(step)
        counts[number] = len(statements)
    event.remove(get_engine(), "before_cursor_execute", note)
    return counts


def test_jobs_and_reads_make_as_many_statements_for_seven_ders_as_for_two(api):
    few = count_statements(api, 2)
    assert all(few.values())
    assert count_statements(api, 7) == few
