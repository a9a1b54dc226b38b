"""`dvpp solve` and `dvpp allocate`: the engine without a database."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.engine.choices import GameRule
from app.platform.errors import Invalid

if TYPE_CHECKING:
    from pydantic import BaseModel

JsonFile = Annotated[Path, typer.Argument(metavar="FILE", help="A JSON file, or - for standard input.")]


def solve(
    file: JsonFile,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Add each DVPP's closed-loop response.")
    ] = False,
) -> None:
    """Print the bids, games and payoffs of one hour, or of a list of hours."""
    from app.solve.inputs import HourInput
    from app.solve.reading import read_forms

    given = read_forms(_read(file), HourInput, "hour")
    from app.solve.service import solve_hour, solve_hours

    if isinstance(given, list):
        _print(solve_hours(given, simulate=simulate))
    else:
        _print(solve_hour(given, simulate=simulate))


def allocate(
    file: JsonFile,
    rule: Annotated[GameRule | None, typer.Option(help="Without it, the file's rule, or auto.")] = None,
) -> None:
    """Print the payoffs of a game: its players, and its values for the bitmasks 1 to 2^n - 1."""
    from app.solve.inputs import GameInput
    from app.solve.reading import read_forms

    given = read_forms(_read(file), GameInput, "game")
    from app.solve.service import solve_game

    _print([solve_game(game, rule) for game in given] if isinstance(given, list) else solve_game(given, rule))


def _read(file: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    except OSError as error:
        raise Invalid(f"Cannot read {file}: {error.strerror}.") from None


def _print(results: "BaseModel | Sequence[BaseModel]") -> None:
    if isinstance(results, Sequence):
        print(_layout([result.model_dump(exclude_none=True) for result in results]))
    else:
        print(_layout(results.model_dump(exclude_none=True)))


def _layout(value: object, indent: str = "") -> str:
    """Indented JSON, but with each list of numbers or names on one line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return json.dumps(value, allow_nan=False)
