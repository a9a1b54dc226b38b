"""A study in the terminal: progress on standard error, tables on standard output."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn
from rich.table import Table

from app.backtest import tables
from app.backtest.study import Study


@contextmanager
def progress_bar() -> Iterator[Callable[[int], None]]:
    """Yields what to call after each hour, with the number of all. Input that is refused draws no bar."""
    columns = (
        "Replaying",
        BarColumn(),
        MofNCompleteColumn(),
        "hours",
        TimeRemainingColumn(elapsed_when_finished=True),
    )
    progress = Progress(*columns, console=Console(stderr=True), refresh_per_second=4)
    task = progress.add_task("")

    def advance(total_hours: int) -> None:
        progress.update(task, total=total_hours, advance=1)
        progress.start()

    try:
        yield advance
    finally:
        if progress.live.is_started:
            progress.stop()


def print_study(study: Study) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every console's encoding has a euro sign
    # Without markup, a DER named "[red]" or ":sun:" stays what it is.
    console = Console(markup=False, emoji=False, highlight=False)
    first, last = study.base.days
    console.print(f"{study.folder.pool.name}: {len(study.base.hours)} hours, {first} to {last}", style="bold")
    shown = [tables.totals(study), tables.surpluses(study), tables.sides(study), tables.payoffs(study)]
    shown += [*tables.criteria(study), tables.variations(study)]
    for content in filter(None, shown):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index, name in enumerate(content.header):
            table.add_column(name, justify="right" if index else "left", overflow="fold")
        for row in content.rows:
            table.add_row(*row)
        console.print(f"\n{content.title}", style="bold")
        console.print(table)
        if content.remark:
            console.print(content.remark, style="dim")
    if study.notes:
        console.print("\nAbout the data", style="bold")
        console.print("\n".join(study.notes))
