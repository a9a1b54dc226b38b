"""The demo week's money, as a table for the terminal, and what the pool's rules had to do with it."""

from decimal import Decimal

from rich.table import Table

from app.demo.week import DEMO, Week
from app.engine.choices import Rules
from app.platform.database import transaction
from app.platform.paging import PageRequest
from app.settlement.schemas.settlements import AmountsOut
from app.settlement.totals import Selection, sum_settlements

_COLUMNS = {
    "Payoff": "payoff_eur",
    "Fee": "fee_eur",
    "Holding cost": "holding_cost_eur",
    "Surplus": "net_surplus_eur",
    "Surplus alone": "standalone_surplus_eur",
}
_SURPLUS = "The surplus is the payoff less the fee and the holding cost, such as energy that was not sold."
RULES_IN_WORDS: dict[Rules, str] = {
    "fingrid": f"{_SURPLUS} This pool has `rules: fingrid`, the choice for real use: each DER is offered "
    "only at a price that should cover its holding cost, and wind and PV can sell downward reserve while "
    "they produce. `dvpp demo --rules paper` shows the same week under the research paper's rules.",
    "paper": f"{_SURPLUS} This pool has `rules: paper`, which reproduce the research paper: all power is "
    "offered upward, whatever holding it costs. `dvpp demo` shows the same week under `rules: fingrid`, the "
    "choice for real use.",
}


def payoff_table(week: Week) -> Table:
    with transaction() as session:
        totals = sum_settlements(session, DEMO, Selection(week.pool_id), "der", PageRequest())
    days = week.settled_days
    table = Table("DER", title=f"Settled {days[0]} to {days[-1]}, in € (generated data)")
    for heading in _COLUMNS:
        table.add_column(heading, justify="right")
    for der in totals.items:
        table.add_row(der.name, *_cells(der))
    table.add_section()
    table.add_row("Pool", *_cells(totals.total), style="bold")
    return table


def _cells(amounts: AmountsOut) -> list[str]:
    return [f"{Decimal(getattr(amounts, field)):,}" for field in _COLUMNS.values()]
