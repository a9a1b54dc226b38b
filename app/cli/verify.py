"""`dvpp verify`."""

from pathlib import Path
from typing import Annotated

import typer

_FAULTS_SHOWN = 50


def verify(
    file: Annotated[Path, typer.Argument(help="A day's export, from the API or the dashboard.")],
) -> None:
    """Recompute an exported day without a database. Exits with 1 if anything differs."""
    from pydantic import ValidationError

    from app import __version__
    from app.files.delimited import decode
    from app.platform.errors import Invalid
    from app.platform.problems import describe, field_errors
    from app.settlement.schemas.proof import DayFile
    from app.settlement.verification import verify_day

    try:
        day = DayFile.model_validate_json(decode(file.read_bytes())[0])
    except OSError as error:
        raise Invalid(f"Cannot read {file}: {error.strerror}.") from None
    except ValidationError as error:
        raise Invalid(f"{file} is not a day's export. {describe(field_errors(error.errors()))}") from None
    verdict = verify_day(day)
    for fault in verdict.faults[:_FAULTS_SHOWN]:
        typer.echo(fault)
    if day.engine_version != __version__:
        typer.echo(f"The file is from engine {day.engine_version}, and this is {__version__}.")
    if count := verdict.games_of_several_runs:
        typer.echo(f"Games that cover the bids of several runs, whose bids are taken as given: {count}.")
    if verdict.faults:
        typer.echo(f"FAILED: {len(verdict.faults)} differences in {day.day}, version {day.version}.")
        raise typer.Exit(1)
    typer.echo(
        f"Verified {day.day}, version {day.version}: {len(day.hours)} hours, {len(day.payoffs)} DERs, "
        f"{day.total_eur} EUR. Nucleoli checked by Kohlberg's criterion: {verdict.nucleoli_checked}."
    )
