"""`dvpp backtest` and `dvpp example`."""

import json
import shlex
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

import typer

from app.platform.errors import Invalid

_DAY = ["%Y-%m-%d"]


def backtest(
    folder: Annotated[Path, typer.Argument(help="With pool.json, prices.csv, and NAME.csv for each DER.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a self-contained HTML report.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="CHANGE", help="Override the folder, as in market.lot_mw=0.1 or prices=10."
        ),
    ] = None,
    variations: Annotated[
        list[str] | None,
        typer.Option(
            "--vary",
            metavar="CHANGE",
            help="Compare with a replay of, say, market.mix=auto or ders.battery.rated_power_mw=2.5. "
            "Join changes that go together with ';'.",
        ),
    ] = None,
    incentives: Annotated[
        bool,
        typer.Option(
            "--incentives", help="Measure what misreporting pays (C2): four more replays for each DER."
        ),
    ] = False,
    first_day: Annotated[
        datetime | None, typer.Option("--from", formats=_DAY, metavar="DAY", help="The first delivery day.")
    ] = None,
    last_day: Annotated[
        datetime | None, typer.Option("--to", formats=_DAY, metavar="DAY", help="The last delivery day.")
    ] = None,
    skip_missing_actuals: Annotated[
        bool, typer.Option("--skip-missing-actuals", help="Leave out the hours that lack an actual.")
    ] = False,
    activation: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%dT%H:%M%z", "%Y-%m-%dT%H:%M:%S%z"],
            metavar="HOUR",
            help="The hour whose activation the report draws, such as 2025-04-12T11:00Z.",
        ),
    ] = None,
) -> None:
    """Replay a folder of forecasts, actuals and prices, without hindsight and without a database."""
    from app.backtest.changes import with_changes
    from app.backtest.folder import read_folder
    from app.backtest.period import Selection
    from app.backtest.study import run_study
    from app.backtest.summary import summarise
    from app.backtest.terminal import print_study, progress_bar

    if activation and not report:
        raise Invalid("--activation chooses a figure of the report. Give --report FILE too.")
    if report and (report.is_dir() or not report.parent.is_dir()):
        raise Invalid(f"--report needs a file name in a folder that exists, not {report}.")
    data = read_folder(folder)
    if changes:
        joined = "; ".join(changes)
        data = replace(with_changes(data, joined), notes=[f"Changed for this run: {joined}.", *data.notes])
    selection = Selection(
        first_day.date() if first_day else date.min,
        last_day.date() if last_day else date.max,
        skip_missing_actuals,
    )
    with progress_bar() as advance:
        study = run_study(data, selection, variations or (), incentives=incentives, on_hour=advance)
    if report:
        from app.backtest.report import render_report

        try:
            report.write_text(render_report(study, activation), encoding="utf-8")
        except OSError as error:
            raise Invalid(f"{report} cannot be written: {error.strerror}.") from None
    if as_json:
        print(json.dumps(summarise(study), indent=2))
    else:
        print_study(study)


def example(folder: Annotated[Path, typer.Argument(help="A new or empty folder.")]) -> None:
    """Write a backtest folder of generated data, to try the backtest on and to copy from."""
    from app.demo.example_folder import write_example

    print(f"Wrote {', '.join(write_example(folder))}. Their data is generated, not measured.")
    print(f"Next: dvpp backtest {shlex.quote(str(folder))}")
