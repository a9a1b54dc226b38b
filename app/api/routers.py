"""Every router of the API, in the order of the docs."""

from app.alerts import routes as alerts
from app.forecasts.routes import series, setup, track_record
from app.market import routes as market
from app.registry.routes import ders, keys, owners, pools

ROUTERS = [
    pools.router,
    owners.router,
    ders.router,
    series.router,
    setup.router,
    track_record.router,
    market.router,
    alerts.router,
    keys.router,
]
