"""A backtest folder: `pool.json`, `prices.csv`, and a file for each DER."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from app.backtest.pool import FolderPool, read_bytes, read_pool
from app.backtest.series import Series, read_series
from app.files.errors import FileError, quoted
from app.files.options import File
from app.files.prices import SPOT, read_prices
from app.files.table import read_table
from app.platform.errors import Invalid


@dataclass(frozen=True)
class Folder:
    pool: FolderPool
    series: Sequence[Series]  # one for each of the pool's DERs
    prices_eur_per_mw: Mapping[str, Mapping[datetime, float]]  # by product or `spot`, and by hour
    notes: Sequence[str] = ()

    @property
    def spot_eur_per_mwh(self) -> Mapping[datetime, float]:
        return self.prices_eur_per_mw.get(SPOT, {})


def read_folder(path: Path) -> Folder:
    try:
        files = sorted(path.iterdir())
    except OSError as error:
        raise Invalid(f"{path} cannot be read as a folder: {error.strerror}.") from None
    pool = read_pool(_find(files, ["pool.json"], "the pool and its DERs"))
    notes: list[str] = []
    series = []
    for der in pool.ders:
        names = [der.file] if der.file else _table_names(der.name)
        file = _find(files, names, f"the forecasts and actuals of {quoted(der.name)}")
        with _reading(file, pool, notes) as (content, file_notes):
            table, series_notes = read_table(content, pool.read_options), list[str]()
            series.append(read_series(table, der, series_notes))
            file_notes += [*table.notes, *series_notes]
    file = _find(files, _table_names("prices"), "the clearing prices")
    with _reading(file, pool, notes) as (content, file_notes):
        prices = read_prices(File(content, pool.read_options))
        # The period's own note names the hours that lack a price.
        file_notes += [note for note in prices.notes if "of these hours" not in note]
    return Folder(pool, series, prices.by_start(), notes)


def _table_names(stem: str) -> list[str]:
    return [f"{stem}.csv", f"{stem}.xlsx"]


def _find(files: Sequence[Path], names: Sequence[str], purpose: str) -> Path:
    """Chosen from the folder's own listing, so that a name never acts as a path."""
    wanted = {name.casefold() for name in names}
    found = [file for file in files if file.name.casefold() in wanted]
    if not found:
        raise Invalid(f"The folder has no {' or '.join(map(quoted, names))}, for {purpose}.")
    if len(found) > 1:
        both = " and ".join(quoted(file.name) for file in found)
        raise Invalid(f"The folder has both {both}, for {purpose}. Keep one.")
    return found[0]


@contextmanager
def _reading(file: Path, pool: FolderPool, notes: list[str]) -> Iterator[tuple[bytes, list[str]]]:
    """Puts the file's name before every refusal and note."""
    file_notes: list[str] = []
    try:
        yield read_bytes(file), file_notes
    except FileError as error:
        asks_for_option = any(f"`{option}" in str(error) for option in type(pool.read_options).model_fields)
        hint = " In a backtest, that goes under `read_options` in pool.json." if asks_for_option else ""
        raise Invalid(f"{file.name}: {error}{hint}") from None
    notes += [f"{file.name}: {note}" for note in file_notes]
