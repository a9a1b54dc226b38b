"""A long table, a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from urllib.parse import parse_qsl

from app.dashboard.urls import with_query
from app.dashboard.visit import Visit
from app.platform.paging import Page, PageRequest

Row = TypeVar("Row")

ROWS = 25
EVERYTHING = PageRequest(limit=1_000_000)


@dataclass(frozen=True)
class Listing(Generic[Row]):
    rows: Sequence[Row]
    back_url: str | None
    next_url: str | None
    anchor: str
    back_label: str = "Previous"
    position: str = ""
    search: str = ""
    searchable: bool = False
    kept: Sequence[tuple[str, str]] = ()  # the parameters that a search keeps


def _searched(visit: Visit) -> str:
    return "".join(filter(str.isprintable, visit.request.query_params.get("q", "")[:200])).strip()


def fetched(
    visit: Visit, fetch: Callable[[PageRequest], Page[Row]], parameter: str = "after"
) -> Listing[Row]:
    """From a service that pages by cursor."""
    cursor = visit.request.query_params.get(parameter)
    page = fetch(PageRequest(ROWS, cursor))
    return Listing(
        page.items,
        back_url=with_query(visit.page, **{parameter: None}) if cursor else None,
        next_url=with_query(visit.page, **{parameter: page.next}) if page.next else None,
        anchor=f"list-{parameter}",
        back_label="First page",
    )


def sliced(
    visit: Visit, rows: Sequence[Row], parameter: str = "page", name_of: Callable[[Row], str] | None = None
) -> Listing[Row]:
    """From rows that are all at hand. With `name_of`, they can be searched."""
    search = _searched(visit) if name_of else ""
    searchable = name_of is not None and (len(rows) > ROWS or bool(search))
    if name_of and search:
        rows = [row for row in rows if search.casefold() in name_of(row).casefold()]
    last, asked = max(1, -(-len(rows) // ROWS)), visit.request.query_params.get(parameter, "")[:9]
    number = min(max(int(asked), 1), last) if asked.isdecimal() else 1
    first = (number - 1) * ROWS
    return Listing(
        rows[first : first + ROWS],
        back_url=with_query(visit.page, **{parameter: number - 1}) if number > 1 else None,
        next_url=with_query(visit.page, **{parameter: number + 1}) if number < last else None,
        position=f"{first + 1:,}–{min(first + ROWS, len(rows)):,} of {len(rows):,}",
        anchor=f"list-{parameter}",
        search=search,
        searchable=searchable,
        kept=[pair for pair in parse_qsl(visit.page.partition("?")[2]) if pair[0] not in ("q", parameter)],
    )


def by_name(row: Any) -> str:
    return str(row.name)
