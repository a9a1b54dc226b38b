"""`dvpp demo`."""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Annotated

import typer

from app.cli.service import Host
from app.engine.choices import Rules
from app.platform.errors import Invalid

_USUAL_PORT = 8000


def demo(
    serve: Annotated[
        bool, typer.Option(help="Keep serving the dashboard, or exit after the payoffs.")
    ] = True,
    host: Host = "127.0.0.1",
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="8000 if it is free, else any.")] = None,
    rules: Annotated[Rules, typer.Option(help="The pool's market rules.")] = "fingrid",
) -> None:
    """Run the paper's plant through a generated week, and show the payoffs.

    Its database is deleted afterwards, unless DVPP_DATA_DIR or DVPP_DATABASE_URL names one.
    """
    from rich.console import Console

    from app.cli.server import address_of, run_server
    from app.demo.links import make_links
    from app.demo.summary import RULES_IN_WORDS, payoff_table
    from app.demo.week import run_week
    from app.platform import clock
    from app.platform.logs import configure_logs
    from app.platform.processes import exit_on_sigterm
    from app.platform.startup import open_database

    exit_on_sigterm()
    with ExitStack() as stack:
        stack.enter_context(_demo_settings())
        configure_logs()
        listener = stack.enter_context(_listen(host, port)) if serve else None
        embedded = stack.enter_context(open_database())
        with Console(stderr=True).status(
            "Bidding and settling a week. The first run also compiles the engine."
        ):
            week = run_week(clock.now(), rules)
        Console().print(payoff_table(week), RULES_IN_WORDS[rules], highlight=False)
        if listener is not None:
            stack.enter_context(suppress(KeyboardInterrupt))  # the way to end it, so no failure
            links = make_links(week, clock.now())
            run_server(
                listener,
                embedded,
                with_worker=True,
                sign_in_links={link.token: link.key_id for link in links},
                on_ready=partial(
                    _print_links, address_of(listener), {link.label: link.token for link in links}
                ),
            )


def _print_links(address: str, tokens: dict[str, str]) -> None:
    from app.dashboard.urls import url

    # Not through rich, which would break a link that is wider than the terminal.
    print("\nOpen the dashboard, signed in:")
    for label, token in tokens.items():
        print(f"  {label + ':':<21}{address}{url('enter', token=token)}")
    print("Press Ctrl+C to stop.", flush=True)


@contextmanager
def _demo_settings() -> Iterator[None]:
    """Generated data stays out of a real database. Set in the environment, for the worker too."""
    from app.platform.settings import get_settings

    with tempfile.TemporaryDirectory(prefix="dvpp-demo-") as folder:
        for name, value in (("DVPP_DATA_DIR", folder), ("DVPP_LOG_LEVEL", "error")):
            os.environ[name] = os.environ.get(name) or value
        get_settings.cache_clear()
        yield


def _listen(host: str, port: int | None) -> socket.socket:
    from app.cli.server import listen

    try:
        return listen(host, _USUAL_PORT if port is None else port)
    except Invalid:
        if port is not None:
            raise
        return listen(host, 0)
