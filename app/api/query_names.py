"""Refuses a query parameter that a route does not have. Ignored, a misspelt filter would change a sum."""

from fastapi import Request
from fastapi.dependencies.models import Dependant

from app.files.errors import quoted
from app.platform.errors import Invalid

# A client may page every list alike, also one that always comes whole.
_ALWAYS_ALLOWED = {"limit", "cursor"}


async def refuse_unknown_parameters(request: Request) -> None:
    route = request.scope["route"]
    if route.takes_files:  # these suggest the option that was meant
        return
    known = _names(route.dependant)
    for name in request.query_params:
        if name not in known and name not in _ALWAYS_ALLOWED:
            offer = f"It takes {', '.join(known)}." if known else "It takes none."
            raise Invalid(f"This route has no parameter {quoted(name)}. {offer}")


def _names(dependant: Dependant) -> list[str]:
    own = [parameter.alias for parameter in dependant.query_params]
    return own + [name for child in dependant.dependencies for name in _names(child)]
