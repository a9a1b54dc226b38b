"""Every router of the API, in the order of the docs."""

from app.alerts import routes as alerts
from app.registry.routes import ders, keys, owners, pools

ROUTERS = [
    pools.router,
    owners.router,
    ders.router,
    alerts.router,
    keys.router,
]
