"""Keyset paging: each row comes once, also while rows are added."""

import base64
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import Field, TypeAdapter
from pydantic_core import to_json
from sqlalchemy import Select, SQLColumnExpression, literal, tuple_
from sqlalchemy.orm import Session

from app.platform.errors import Invalid
from app.platform.schemas import Reply

MAX_PAGE_SIZE = 1000
Item = TypeVar("Item")


class Page(Reply, Generic[Item]):
    items: list[Item]
    next: str | None = Field(
        default=None, description="Pass it as `cursor` for the next page; null on the last."
    )


@dataclass(frozen=True)
class PageRequest:
    limit: int = 100
    cursor: str | None = None


async def _page_request(
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE, description="Rows on a page.")] = 100,
    cursor: Annotated[str | None, Query(max_length=400, description="`next` of the page before.")] = None,
) -> PageRequest:
    return PageRequest(limit, cursor)


Paging = Annotated[PageRequest, Depends(_page_request)]


def paginate(
    session: Session,
    query: Select[*tuple[Any, ...]],
    keys: Sequence[SQLColumnExpression[Any]],
    page: PageRequest,
    present: Callable[..., Item],
    *,
    descending: bool = False,
) -> Page[Item]:
    """One page, ordered by `keys`: numbers, dates or ids, unique together. `present` gets a row's columns."""
    columns = tuple_(*keys).clauses
    if page.cursor:
        values = _decode(page.cursor, [column.type.python_type for column in columns])
        last = tuple_(*(literal(value, column.type) for value, column in zip(values, columns, strict=True)))
        query = query.where(tuple_(*keys) < last if descending else tuple_(*keys) > last)
    query = query.add_columns(*keys).order_by(*(key.desc() if descending else key for key in keys))
    rows = session.execute(query.limit(page.limit + 1)).all()
    items = [present(*row[: -len(keys)]) for row in rows[: page.limit]]
    if len(rows) <= page.limit:
        return Page(items=items)
    return Page(
        items=items, next=base64.urlsafe_b64encode(to_json(rows[page.limit - 1][-len(keys) :])).decode()
    )


def _decode(cursor: str, types: list[type]) -> list[Any]:
    whole = Annotated[int, Field(gt=-(2**63), lt=2**63)]
    try:
        raw = TypeAdapter(list[int | str]).validate_json(base64.urlsafe_b64decode(cursor))
        return [
            TypeAdapter(whole if kind is int else kind).validate_python(value)
            for value, kind in zip(raw, types, strict=True)
        ]
    except ValueError:
        raise Invalid("This cursor does not come from this list.", field="cursor") from None
