"""A study as one HTML file that needs no network."""

from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from app.backtest import charts, tables
from app.backtest.activation import activation
from app.backtest.study import Study
from app.backtest.summary import hours_by_mix


def render_report(study: Study, activation_start: datetime | None = None) -> str:
    shown = activation(study, activation_start)
    figures = {
        "cooperation": charts.cooperation(study),
        "earnings": charts.earnings(study),
        "rules": charts.rules(study),
    }
    if shown is not None:
        figures["activation"] = charts.response(shown)
    if study.variations:
        figures["variations"] = charts.variations(study)
    environment = Environment(
        loader=PackageLoader("app.backtest"), autoescape=True, undefined=StrictUndefined
    )
    return environment.get_template("report.html").render(
        study=study,
        run=study.base,
        pool=study.folder.pool,
        mixes=hours_by_mix(study.base),
        tables=tables,
        activation=shown,
        figures=figures,
        most_ders=charts.MOST_DERS,
        plotly_script=get_plotlyjs(),
    )
