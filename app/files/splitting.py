"""A file of many DERs as a table for each: long, with a column of ids, or wide, with columns for each."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from app.files import names
from app.files.cells import Cell, Row, Sheet
from app.files.errors import FileError, listed, quoted
from app.files.layout import Layout, phrase_of, text_of, words_of
from app.files.limits import MAX_POOL_COLUMNS
from app.files.numbers import Numbers, is_number
from app.files.options import File, ReadOptions
from app.files.steps import read_steps
from app.files.table import Table, read_layout, table_of
from app.files.units import unit_in, unit_named

Owner = TypeVar("Owner", bound=Hashable)
Find = Callable[[str], Owner | None]

_BREAK = re.compile(r"[\s_:/.,|;–-]+|(?=[(\[])")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_NUMBERED = re.compile(r"\b(p|q|m|member|ens|quantile|percentile)( \d+){1,2}")
_ROUNDED_ID = re.compile(r"\d([.,]\d+)?e\+?\d\d", re.IGNORECASE)
_QUANTITY_WORDS = names.POWER | names.OUTPUT | names.FORECAST | names.ACTUAL | names.CENTRAL | names.STATUS
_QUANTITY_PARTS = (names.ENERGY, names.STATE_OF_CHARGE, names.FLOW, names.OTHER_QUANTITY, names.REGISTER)
_MOST_BREAKS = 12
_SAMPLE_CELLS = 50


@dataclass(frozen=True)
class Split(Generic[Owner]):
    tables: dict[Owner, Callable[[], Table]]  # each is read when it is called, and may be refused then
    unknown: list[str]  # ids, or headings, that are nobody's


def split_file(file: File, find: Find[Owner]) -> Split[Owner]:
    """`find` says whose an id or a name is."""
    sheet, layout = read_layout(file.content, file.options, MAX_POOL_COLUMNS)
    index = _id_column(layout, file.options.id_column, find)
    if index is not None:
        return _long(sheet, layout, file.options, index, find)
    return _wide(sheet, layout, file.options, find)


def _id_column(layout: Layout, wanted: str | None, find: Find[Owner]) -> int | None:
    others = [index for index in range(len(layout.names)) if index not in layout.time_columns]
    if wanted is not None:
        for index in others:
            if words_of(layout.names[index]) == words_of(wanted):
                return index
        raise FileError(f"There is no column {quoted(wanted)}. The columns are {listed(layout.names)}.")
    ranks = {}
    for index in others:
        words, first = set(words_of(layout.names[index])), layout.rows[0].cell(index)
        is_named = (
            bool(words & names.OWNER_COLUMN) and words <= names.SERIES_COLUMN | names.SERIES_COLUMN_FILLERS
        )
        if is_number(first) and not is_named and len(text_of(first)) < 13:
            continue  # a value of 1 is not meter 1
        cells = layout.distinct(index)
        _refuse_rounded_ids(layout, index, cells if is_named else [])
        if count := sum(find(text_of(cell)) is not None for cell in cells):
            ranks[index] = (count, is_named and words.isdisjoint({"name", "nimi", "namn", "site"}))
    return max(ranks, key=ranks.__getitem__, default=None)


def _refuse_rounded_ids(layout: Layout, index: int, cells: list[Cell]) -> None:
    for text in filter(_ROUNDED_ID.fullmatch, map(text_of, cells)):
        raise FileError(
            f"A spreadsheet has rounded the ids in {quoted(layout.names[index])} to numbers such as {text}. "
            "Send the file as it was downloaded, or keep that column as text."
        )


def _long(sheet: Sheet, layout: Layout, options: ReadOptions, index: int, find: Find[Owner]) -> Split[Owner]:
    owners = {cell: find(text_of(cell)) for cell in layout.distinct(index)}
    rows: defaultdict[Owner, list[Row]] = defaultdict(list)
    for row in layout.rows:
        if row.cell(index) == "":
            raise FileError(f"Row {row.number} has no {quoted(layout.names[index])}, so it is nobody's.")
        if (owner := owners[row.cell(index)]) is not None:
            rows[owner].append(row)
    # One DER's cells may show the decimal mark that another's leave open.
    others = set(range(len(layout.names))) - {index, *layout.time_columns}
    valued = [other for other in others if any(map(is_number, layout.distinct(other)[:_SAMPLE_CELLS]))]
    numbers = Numbers(layout.rows, valued, sheet.separator, options.decimal)
    labelled = replace(layout, names=[*layout.names[:index], "id", *layout.names[index + 1 :]])

    def reader(own: list[Row]) -> Callable[[], Table]:
        return lambda: table_of(sheet, replace(labelled, rows=own), options, numbers)

    unknown = [text_of(cell) for cell, owner in owners.items() if owner is None]
    return Split({owner: reader(own) for owner, own in rows.items()}, unknown)


def _wide(sheet: Sheet, layout: Layout, options: ReadOptions, find: Find[Owner]) -> Split[Owner]:
    """A column loses its DER's name, so that a farm called "Energy Park P10" says nothing of its values."""
    steps = read_steps(layout, options)
    owners: dict[int, Owner] = {}
    renamed, headings = list(layout.names), {}
    for index in range(len(layout.names)):
        headings[index] = own = layout.headings(index)
        found = [] if index in steps.columns else [_owner_in(text, find) or (None, text) for text in own]
        named = {owner for owner, _ in found if owner is not None}
        if len(named) > 1:
            raise FileError(f"The headings {listed(own)} of one column name different DERs.")
        if named:
            owners[index], headings[index] = named.pop(), [rest for _, rest in found if rest]
            renamed[index] = " ".join(reversed(headings[index])) or "value"
    table = Table(
        sheet, replace(layout, names=renamed, under_names=[], more_headings=headings), steps, options
    )
    shared = [column for column in table.columns if column.index not in owners]
    flags = [column for column in shared if names.STATUS.issuperset(column.words) and column.is_label]
    columns = defaultdict(list)
    for column in table.columns:
        if column.index in owners:
            columns[owners[column.index]].append(column)

    def reader(owner: Owner) -> Callable[[], Table]:
        return lambda: table.narrowed(columns[owner] + flags)

    unknown = [
        c.name
        for c in shared
        if c.has_numbers and phrase_of(c.name) not in ("column 1", "") and c not in flags
    ]
    if not owners:
        ids = (c.index for c in shared if names.OWNER_COLUMN.intersection(c.words))
        unknown = next(
            (list(dict.fromkeys(text_of(row.cell(i)) for row in layout.rows)) for i in ids), unknown
        )
    return Split({owner: reader(owner) for owner in columns}, unknown)


def _owner_in(heading: str, find: Find[Owner]) -> tuple[Owner, str] | None:
    """Whose a heading such as "Harju SoC (%)" is, and the rest of it. "Harju 2" is not Harju's."""
    breaks = list(_BREAK.finditer(heading))[:_MOST_BREAKS]
    parts = [(heading[: found.start()], heading[found.end() :]) for found in reversed(breaks)]
    parts += [(heading[found.end() :], heading[: found.start()]) for found in breaks]
    parts += [(found[1], heading.replace(found[0], "").strip()) for found in _BRACKETED.finditer(heading)]
    for name, rest in [(heading, ""), *parts]:
        owner = find(name) if name else None
        if owner is not None and _names_a_quantity(rest):
            return owner, rest
        if owner is not None and (again := find(rest.strip("()[] "))) is not None and again == owner:
            return owner, ""
    return None


def _names_a_quantity(text: str) -> bool:
    unit, phrase = (
        unit_in(text) or unit_named(text),
        phrase_of(_BRACKETED.sub("", text) if unit_in(text) else text),
    )
    if unit and unit.dimension == "share" and not names.STATE_OF_CHARGE.search(phrase):
        return True  # it may be a store's charge under a name that is not known, which must not be lost
    return all(
        word in _QUANTITY_WORDS
        or word in names.HEADING_FILLERS
        or unit_named(word)
        or any(part.search(word) for part in _QUANTITY_PARTS)
        for word in _NUMBERED.sub("", phrase).split()
    )
