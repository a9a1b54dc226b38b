"""`dvpp keys`: the first key of an installation comes from here."""

from typing import Annotated
from uuid import UUID

import typer

from app.platform.errors import Invalid
from app.registry.access import COMMAND_LINE, KeyRole

cli = typer.Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@cli.command()
def create(
    role: Annotated[KeyRole, typer.Option(help="What the key may do.")],
    name: Annotated[str | None, typer.Option(help="Stands in the audit log.")] = None,
    owner_id: Annotated[UUID | None, typer.Option(help="Whose key it is, for the role owner.")] = None,
) -> None:
    """Print a new API key. It is shown only now."""
    from pydantic import ValidationError

    from app.platform import clock
    from app.platform.database import transaction
    from app.platform.problems import describe, field_errors
    from app.platform.startup import open_database
    from app.registry.keys import create_key
    from app.registry.schemas.keys import KeyCreate

    if role == "owner" and owner_id is None:
        raise Invalid("An owner's key needs --owner-id. A new owner gets a key by accepting an invitation.")
    try:
        body = KeyCreate(role=role, name=name, owner_id=owner_id)
    except ValidationError as error:
        raise Invalid(describe(field_errors(error.errors()))) from None
    with open_database(), transaction() as session:
        key = create_key(session, COMMAND_LINE, body, clock.now())
    print(key.api_key)


@cli.command("list")
def list_all() -> None:
    """Print each key's id, first characters, role, state and name."""
    from sqlalchemy import select

    from app.platform.database import transaction
    from app.platform.startup import open_database
    from app.registry.models import ApiKey

    with open_database(), transaction() as session:
        for key in session.scalars(select(ApiKey).order_by(ApiKey.serial)):
            print(key.id, key.hint, key.role, "revoked" if key.revoked_at else "valid", key.name, sep="\t")


@cli.command()
def revoke(key_id: Annotated[UUID, typer.Argument(help="From `dvpp keys list`.")]) -> None:
    """Stop a key at once."""
    from app.platform import clock
    from app.platform.database import transaction
    from app.platform.startup import open_database
    from app.registry.keys import revoke_key

    with open_database(), transaction() as session:
        revoke_key(session, COMMAND_LINE, key_id, clock.now())
