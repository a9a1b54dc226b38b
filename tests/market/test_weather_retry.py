from datetime import timedelta

from app.market.feeds import retry_weather
from tests.support.loopback import serving
from tests.support.market import DAY, GATE

STORM = {
    "hourly": {
        "time": [f"{DAY + timedelta(hour // 24)}T{hour % 24:02}:00" for hour in range(-24, 24)],
        "wind_speed_100m": [15] * 48,
    }
}


def test_weather_that_failed_is_fetched_again_and_bid_before_the_gate(desk, set_settings):
    with serving(lambda _: (429, {"reason": "Hourly API request limit exceeded."})) as service:
        set_settings(open_meteo_url=service.url)
        desk.open().post_series("forecasts", 0)
        wind = desk.owner.register_der(desk.pool_id, "wind", 10)
        desk.owner.put(f"/ders/{wind}/site", {"latitude": 63, "longitude": 24})
        desk.tick(GATE - timedelta(minutes=60))
        assert "Hourly API request limit" in desk.alerts("fetch_failed")[0]
        assert desk.bid_documents() == {}

        service.answer = lambda _: (200, STORM)
        retry_weather(GATE)
        assert len(service.requests) == 1
        retry_weather(GATE - timedelta(minutes=30))
        assert desk.alerts("fetch_failed") == []
        desk.tick(GATE - timedelta(minutes=29))
        assert desk.bid_documents().keys() == {"ffr", "fcr_d_up"}
