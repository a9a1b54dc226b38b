"""Pure numerics: no I/O and no clock. docs/library.md shows how to use what is named here.

Each name is loaded when it is first used, so that the engine's light modules stay quick to import.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from app.engine.allocation import allocate
    from app.engine.capability import capability_mw, judge_bid
    from app.engine.control.response import simulate
    from app.engine.errors import EngineError
    from app.engine.fleet import Availability, Unit
    from app.engine.hour import Hour
    from app.engine.market import Market
    from app.engine.money import hour_cents
    from app.engine.play import PlayedHour
    from app.engine.products import PRODUCTS, Product

__all__ = [
    "PRODUCTS",
    "Availability",
    "EngineError",
    "Hour",
    "Market",
    "PlayedHour",
    "Product",
    "Unit",
    "allocate",
    "capability_mw",
    "hour_cents",
    "judge_bid",
    "simulate",
]
_MODULES = (
    "errors",
    "products",
    "market",
    "fleet",
    "hour",
    "money",
    "capability",
    "allocation",
    "play",
    "control.response",
)


def __getattr__(name: str) -> object:
    for module in _MODULES if name in __all__ else ():
        if name in (names := vars(import_module(f"{__name__}.{module}"))):
            return names[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
