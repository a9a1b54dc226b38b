"""A file of reserve or spot prices, for the service and the backtest alike."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from app.files import names
from app.files.errors import FileError, listed, quoted
from app.files.hourly import Hourly, mean_by_hour
from app.files.layout import Layout, phrase_of, text_of, words_of
from app.files.options import File
from app.files.table import Column, Table, read_layout, table_of

SPOT = "spot"
PRICE_SERIES = ("ffr", "fcr_d_up", "fcr_d_down", SPOT)
MAX_PRICE_EUR_PER_MW = 100_000
HOME_AREA = "FI"


@dataclass(frozen=True)
class Prices:
    by_series: dict[str, Hourly]  # €/MW, or €/MWh for spot; an hour is the mean of its steps
    table: Table
    columns: list[Column]
    unit: str
    notes: list[str]

    def by_start(self) -> dict[str, dict[datetime, float]]:
        return {
            name: dict(zip(hourly.starts, hourly.values.tolist(), strict=True))
            for name, hourly in self.by_series.items()
        }


def lowest_price(series: str) -> float:
    return -MAX_PRICE_EUR_PER_MW if series == SPOT else 0


def unit_of_series(series: str) -> str:
    return "EUR/MWh" if series == SPOT else "EUR/MW"


def known_series(name: str) -> str:
    if name not in PRICE_SERIES:
        raise FileError(
            f"There is no product {quoted(name)}. Prices are taken for {', '.join(PRICE_SERIES)}.", "product"
        )
    return name


def read_prices(file: File, product: str | None = None, datasets: Mapping[int, str] | None = None) -> Prices:
    """Every series that the file names, or only `product`. `datasets` gives the series of Fingrid's ids."""
    if file.options.cumulative:
        raise FileError("`cumulative` is for a meter's readings, not for prices.")
    area = (file.options.area or HOME_AREA).upper()
    sheet, layout = read_layout(file.content, file.options)
    layout, stated_area = _rows_of_area(layout, area)
    table = table_of(sheet, layout, file.options)
    wanted = _wanted_series(table, None if product is None else known_series(product), datasets or {})
    columns = _columns_by_series(table, wanted, area)
    notes = []
    for series, column in columns.items():
        _refuse_other_than_price(table, column)
        if {"fcr_d_up": "down", "fcr_d_down": "up"}.get(series) in _words(column) and not file.options.column:
            raise FileError(f"The file holds prices of the other direction than {series}.", "product")
        own_area = _area_in(" ".join(column.headings))
        found = own_area or stated_area
        if found not in (None, area) and series == SPOT and not (own_area and file.options.column):
            raise FileError(
                f"These are the spot prices of {found}, not of {area}. Download those of {area}. "
                "Only a pool outside Finland should name its own with `area`."
            )
        if found:
            notes.append(f"The prices of {series} are those of the area {found}.")
    by_series = {series: _hourly(table, column, series) for series, column in columns.items()}
    counts = {series: len(hourly.epoch_hours) for series, hourly in by_series.items()}
    notes += [
        f"{series} has a price in only {count} of these hours."
        for series, count in counts.items()
        if count < max(counts.values())
    ]
    if (table.steps.end_s - table.steps.start_s).min() < 3600:
        notes.append("Each hour has the mean of the prices within it.")
    if unused := [column.name for column in table.value_columns if column not in columns.values()]:
        notes.append(f"Columns that were not used: {listed(unused)}.")
    series, first = next(iter(columns.items()))
    unit = table.unit_of(first, "EUR/MW").name + "h" * (series == SPOT)
    return Prices(by_series, table, list(columns.values()), unit, table.notes + notes)


def _area_in(text: str) -> str | None:
    found = names.AREA.search(text.replace("_", " "))
    return None if found is None else HOME_AREA if found["finland"] else found.group().upper()


def _rows_of_area(layout: Layout, area: str) -> tuple[Layout, str | None]:
    """Of a file with a row for each area, those of ours. Also the area that the file is then about."""
    for index, name in enumerate(layout.names):
        if name.upper().startswith("BZN|") and not any(row.cell(index) for row in layout.rows):
            return layout, _area_in(name)  # ENTSO-E's older exports end their header with it
        if names.AREA_COLUMN.isdisjoint(words_of(name)):
            continue
        areas = {cell: _area_in(text_of(cell)) for cell in layout.distinct(index)}
        found = set(filter(None, areas.values()))
        if area in found:
            return replace(layout, rows=[row for row in layout.rows if areas[row.cell(index)] == area]), area
        if len(found) > 1:
            raise FileError(f"The file has the areas {listed(sorted(found))}, and not {area}. Give `area`.")
        if found:
            return layout, found.pop()
    labelled = (title for title in layout.titles if names.AREA_COLUMN.intersection(words_of(title)))
    return layout, next(filter(None, map(_area_in, labelled)), None)


def _wanted_series(table: Table, product: str | None, datasets: Mapping[int, str]) -> str | None:
    """Fingrid's exports name their dataset, and others their product."""
    column = table.named("datasetId")
    if column is None or not datasets:
        return _agreed(_product_on_every_row(table), product)
    given = {text_of(row.cell(column.index)).removesuffix(".0") for row in table.steps.rows} - {""}
    series = next((name for dataset, name in datasets.items() if given == {str(dataset)}), None)
    if series is None:
        known = " or ".join(f"{dataset} ({name})" for dataset, name in datasets.items())
        raise FileError(
            f"The file holds dataset {quoted(', '.join(sorted(given)))}, and prices come from {known}."
        )
    return _agreed(series, product)


def _product_on_every_row(table: Table) -> str | None:
    cells = (
        table.layout.distinct(c.index) for c in table.columns if "product" in c.words and not c.has_numbers
    )
    return next((_series_in(text_of(texts[0])) for texts in cells if len(texts) == 1), None)


def _agreed(in_file: str | None, product: str | None) -> str | None:
    if in_file and product not in (None, in_file):
        raise FileError(f"The file holds prices of {in_file}, but `product` says {product}.", "product")
    return product or (in_file and known_series(in_file))


def _series_in(text: str) -> str | None:
    phrase = phrase_of(text)
    return next((series for series, pattern in names.PRICE_SERIES.items() if pattern.search(phrase)), None)


def _series_of(column: Column) -> str | None:
    """The series that a column's headings speak of. It may be one that the service has no use for."""
    named = _series_in(" ".join([column.name, *column.headings]))
    # Nord Pool heads a column with its area and little else: "FI Price (EUR)".
    rest = set(words_of(names.AREA.sub("", column.name.replace("_", " ")))) - names.PRICE
    return named or (
        SPOT if column.has_numbers and _area_in(column.name) and rest <= {"eur", "mwh", "bzn"} else None
    )


def _columns_by_series(table: Table, wanted: str | None, area: str) -> dict[str, Column]:
    if table.options.column is not None:
        column = table.require(table.options.column)
        _refuse_other_than_price(table, column)
        series = wanted or _series_of(column)
        if series not in PRICE_SERIES:
            raise _asks_for_product()
        return {series: column}
    columns = [c for c in table.columns if c in table.value_columns or _series_of(c) in PRICE_SERIES]
    prices = [column for column in columns if _objection(table, column) is None]
    if columns and not prices:
        _refuse_other_than_price(table, next((c for c in columns if _currency_of(table, c)), columns[0]))

    def likeliest(choices: list[Column]) -> Column:
        for preferred in (
            [column for column in choices if _area_in(" ".join(column.headings)) == area],
            [column for column in choices if _says_price(column)],
        ):
            choices = [column for column in choices if column in preferred] or choices
        return table.value_column(choices)

    named = {series: [c for c in prices if _series_of(c) == series] for series in PRICE_SERIES}
    if wanted is None:
        for column in columns:
            if _currency_of(table, column) and named.get(_series_of(column) or "") == []:
                _refuse_other_than_price(table, column)
        if not any(named.values()):
            raise _asks_for_product()
        return {series: likeliest(choices) for series, choices in named.items() if choices}
    unnamed = [column for column in prices if _series_of(column) is None]
    if named[wanted] and not any(map(_says_price, named[wanted])) and any(map(_says_price, unnamed)):
        # Beside "Price", a bare "FFR" is as likely to be the volume.
        return {wanted: table.value_column([*named[wanted], *filter(_says_price, unnamed)])}
    if prices and not named[wanted] and not unnamed:
        raise FileError(
            f"The file holds prices of {_series_of(prices[0])}, but `product` says {wanted}.", "product"
        )
    return {wanted: likeliest(named[wanted] or unnamed)}


def _asks_for_product() -> FileError:
    return FileError(f"Say which prices these are with `product`: {', '.join(PRICE_SERIES)}.", "product")


def _words(column: Column) -> list[str]:
    return words_of(" ".join(column.headings))


def _says_price(column: Column) -> bool:
    is_named = any(word.endswith(tuple(names.PRICE)) or word == "eur" for word in _words(column))
    return is_named or (column.dimension == "price" and names.VOLUME.isdisjoint(column.words))


def _currency_of(table: Table, column: Column) -> str | None:
    """The currency, if it is not the euro: from the column's own headings, a column of them, or a title."""
    layout = table.layout
    beside = [c.index for c in table.columns if c.says(names.CURRENCY_COLUMN) or c.says(names.UNIT_COLUMN)]
    cells = {text_of(row.cell(index)) for index in beside for row in layout.rows}
    for text in [*column.headings, " ".join(sorted(cells)), " ".join(layout.titles)]:
        if found := names.OTHER_CURRENCY.search(text):
            return found.group().upper()
        if names.EURO.search(text):
            return None
    return None


def _objection(table: Table, column: Column) -> str | None:
    if currency := _currency_of(table, column):
        return f"is in {currency}, and prices are never converted. Send the prices in euros"
    if names.WITH_TAX.search(" ".join([*column.headings, *table.layout.titles])):
        return "includes tax. Send the market's own prices"
    titles = set(words_of(" ".join(table.layout.titles)))
    in_title = bool(titles & names.VOLUME - {"total"}) and titles.isdisjoint(names.PRICE)
    is_volume = (in_title or not names.VOLUME.isdisjoint(_words(column))) and not _says_price(column)
    if column.unit and column.dimension not in ("price", "unknown") and not table.given_unit("price"):
        return f"is in {column.unit.name}, so it holds no prices. Send the prices"
    return "holds volumes, not prices. Send the prices" if is_volume else None


def _refuse_other_than_price(table: Table, column: Column) -> None:
    if objection := _objection(table, column):
        raise FileError(f"The column {quoted(column.name)} {objection}.")


def _hourly(table: Table, column: Column, series: str) -> Hourly:
    if table.given_unit() and not table.given_unit("price"):
        raise FileError(f"`unit` must be that of a price, such as {unit_of_series(series)}.")
    steps = table.steps
    values = table.values_in(column, table.unit_of(column, "EUR/MW"), may_overlap=False)
    for step in np.flatnonzero((values < lowest_price(series)) | (values > MAX_PRICE_EUR_PER_MW))[:1]:
        raise FileError(
            f"Row {steps.rows[step].number}: the price of {series} is {values[step]:g}; it must be from "
            f"{lowest_price(series):,} to {MAX_PRICE_EUR_PER_MW:,} {unit_of_series(series)}."
        )
    return mean_by_hour(steps.start_s, steps.end_s, values)
