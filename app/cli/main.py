"""The `dvpp` command. Each command imports what it needs when it runs, to keep start-up quick."""

import sys

import typer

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
cli.command()(verify.verify)
cli.command()(demo.demo)
cli.add_typer(keys.cli, name="keys")


def main() -> None:
    try:
        cli(prog_name="dvpp")
    except (Refusal, EngineError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, Unavailable) else 2)
