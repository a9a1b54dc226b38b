"""The `dvpp` command. Each command imports what it needs when it runs, to keep start-up quick."""

import sys
from typing import Annotated

import typer

from app import __version__
from app.cli import backtest, backup, demo, keys, service, solve, verify
from app.engine.errors import EngineError
from app.platform.errors import Refusal, Unavailable

cli = typer.Typer(
    help="Bid a Dynamic Virtual Power Plant into Fingrid's reserve markets, and share the money.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(service.serve)
cli.command()(service.worker)
cli.command()(service.migrate)
cli.command()(backup.backup)
cli.command()(backup.restore)
cli.command()(solve.solve)
cli.command()(solve.allocate)
cli.command()(backtest.backtest)
cli.command()(backtest.example)
cli.command()(verify.verify)
cli.command()(demo.demo)
cli.add_typer(keys.cli, name="keys")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"dvpp {__version__}")
        raise typer.Exit


@cli.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option("--version", help="Show the version, and exit.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    try:
        cli(prog_name="dvpp")
    except (Refusal, EngineError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, Unavailable) else 2)
