"""Every router of the API, in the order of the docs."""

from app.alerts import routes as alerts
from app.bidding import routes as bidding
from app.control import routes as control
from app.forecasts.routes import pool_series, series, setup, track_record
from app.market import routes as market
from app.registry.routes import ders, keys, owners, people, pools, terms
from app.settlement.routes import disputes, evidence, settlements, statements
from app.solve import routes as solve
from app.workflow import routes as workflow

ROUTERS = [
    pools.router,
    owners.router,
    terms.router,
    ders.router,
    series.router,
    pool_series.router,
    setup.router,
    track_record.router,
    bidding.router,
    workflow.router,
    market.router,
    control.router,
    settlements.router,
    evidence.router,
    statements.router,
    disputes.router,
    solve.router,
    alerts.router,
    people.router,
    keys.router,
]
