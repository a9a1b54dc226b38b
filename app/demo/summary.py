"""The demo week's payoffs, as a table for the terminal."""

from decimal import Decimal

from rich.table import Table

from app.demo.week import DEMO, Week
from app.platform.database import transaction
from app.platform.paging import PageRequest
from app.settlement.schemas.settlements import AmountsOut
from app.settlement.totals import Selection, sum_settlements


def payoff_table(week: Week) -> Table:
    with transaction() as session:
        totals = sum_settlements(session, DEMO, Selection(week.pool_id), "der", PageRequest())
    days = week.settled_days
    table = Table("DER", title=f"Settled {days[0]} to {days[-1]} (generated data)", min_width=60)
    for heading in ("Payoff, €", "Alone, €", "Gain"):
        table.add_column(heading, justify="right")
    for der in totals.items:
        table.add_row(der.name, *_cells(der))
    table.add_section()
    table.add_row("Pool", *_cells(totals.total), style="bold")
    return table


def _cells(amounts: AmountsOut) -> tuple[str, str, str]:
    paid, alone = Decimal(amounts.payoff_eur), Decimal(amounts.standalone_eur)
    return f"{paid:,}", f"{alone:,}", f"{paid / alone - 1:+.0%}" if alone > 0 else ""
