import pytest

from tests.support.shared import shared_path

START = "2025-04-12T00:00:00+02:00"


@pytest.fixture
def prices(api):
    return f"/pools/{api.create_pool()}/prices"


def in_effect(api, prices, day="2025-04-12"):
    return [(row["product"], row["price_eur_per_mw"]) for row in api.get(prices, day=day)["items"]]


def test_the_latest_post_wins_and_a_null_is_a_gap(api, prices):
    meter = api.with_role("meter")
    changed = [
        meter.post(prices, {"product": "ffr", "start": START, "prices_eur_per_mw": values})["changed"]
        for values in ([1, 2, 3], [5, None, 3], [1])
    ]
    assert changed == [3, 1, 1]
    assert in_effect(api, prices) == [("ffr", 1), ("ffr", 2), ("ffr", 3)]


def test_a_file_names_its_products_in_the_header(api, prices):
    file = f"Start;FFR;FCR-D up (EUR/MW)\n{START};48,9;8\n2025-04-12T01:00:00+02:00;;7,5\n".encode("utf-16")
    assert api.post(f"{prices}?dry_run=true", content=file)["products"] == ["ffr", "fcr_d_up"]
    assert in_effect(api, prices) == []
    assert "ffr has a price in only 1 of these hours." in api.post(prices, content=file)["notes"]
    assert in_effect(api, prices) == [("fcr_d_up", 8), ("ffr", 48.9), ("fcr_d_up", 7.5)]


def test_a_lone_column_needs_its_product(api, prices):
    file = f"time,value\n{START},4\n2025-04-12T01:00:00+02:00,5\n"
    assert "`product`" in api.refused(422, "POST", prices, content=file)
    assert "prices of ffr" in api.refused(
        422, "POST", f"{prices}?product=fcr_d_up", content=file.replace("value", "FFR")
    )
    api.post(f"{prices}?product=ffr", content=file)
    assert in_effect(api, prices) == [("ffr", 4), ("ffr", 5)]


def test_fingrids_export_is_known_by_its_dataset(api, prices):
    file = shared_path("exports", "fingrid-fcr-d-up-prices-clock-change.csv").read_bytes()
    assert "prices of fcr_d_up" in api.refused(422, "POST", f"{prices}?product=ffr", content=file)
    assert api.post(prices, content=file)["hours"] == 72
    assert [product for product, _ in in_effect(api, prices, "2026-03-29")] == ["fcr_d_up"] * 23


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"product": "afrr"}, "no product"),
        ({"start": "2025-04-12T00:00:00"}, "timezone"),
        ({"start": "2025-04-12T00:15:00Z"}, "on the hour"),
        ({"prices_eur_per_mw": [1, -1]}, "prices_eur_per_mw.1"),
        ({"prices_eur_per_mw": [None]}, "no values"),
    ],
)
def test_bad_prices_are_refused_whole(api, prices, change, cause):
    assert cause in api.refused(
        422, "POST", prices, {"product": "ffr", "start": START, "prices_eur_per_mw": [1]} | change
    )
    assert in_effect(api, prices) == []


def test_a_negative_price_in_a_file_is_refused_by_row(api, prices):
    assert "Row 3" in api.refused(
        422, "POST", prices, content=f"time,ffr\n{START},4\n2025-04-12T01:00:00+02:00,-5\n"
    )


def test_spot_may_be_negative_and_an_hour_is_the_mean_of_its_quarters(api, prices):
    quarters = [4, -20, 0.1, 0.2, 1, 1, None, 1]
    body = {"product": "spot", "start": START, "resolution": "PT15M", "prices_eur_per_mw": quarters}
    receipt = api.post(prices, body)
    assert (receipt["unit"], receipt["partial_count"]) == ("EUR/MWh", 1)
    api.post(prices, content=f"start,FCR-D down\n{START},3")
    assert in_effect(api, prices) == [("fcr_d_down", 3), ("spot", -3.925)]
