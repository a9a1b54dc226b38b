"""Taking in the forecasts or actuals of many DERs at once: all of them, or none."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from uuid import UUID, uuid4

import numpy as np
from sqlalchemy.orm import Session

from app.files.errors import listed, quoted
from app.files.hourly import NothingToStore
from app.files.limits import MAX_CELLS
from app.files.options import File
from app.files.splitting import split_file
from app.forecasts.intake.checks import Checked
from app.forecasts.posting import POSTERS, Source, checked_post, take_in
from app.forecasts.schemas.pool_posts import (
    LISTED_HOURS_OF_DER,
    DerActuals,
    DerForecast,
    DerNamed,
    DerReceipt,
    PoolActualsBody,
    PoolForecastsBody,
    PoolReceipt,
)
from app.forecasts.schemas.replies import PREVIEW_HOURS, PreviewHour, Receipt, SeriesName
from app.forecasts.sites import sites_of
from app.platform.errors import Conflict, Invalid
from app.registry.access import Caller
from app.registry.ders import visible_ders
from app.registry.models import Der
from app.registry.pools import get_pool

_LISTED_IDS = 2000


class _Directory:
    """The DERs that a caller may post for, by what a sender may call them."""

    def __init__(self, ders: Sequence[Der], series: SeriesName) -> None:
        # Until a DER has been approved, its name and meter id are only its owner's claim.
        vouched = [der for der in ders if der.approved_data is not None]
        claimed = [der for der in ders if der.approved_data is None and series == "forecast"]
        running = [der for der in vouched if der.status != "retired"]
        self._tiers: list[tuple[str, dict[str, list[Der]]]] = []
        for field, among in (
            ("id", ders),
            ("meter_id", vouched),
            ("name", running),
            ("meter_id", claimed),
            ("name", [*vouched, *claimed]),
        ):
            tier = defaultdict(list)
            for der in among:
                tier[_key(getattr(der, field) or "")].append(der)
            self._tiers.append((field, tier))

    def find(self, text: str, only_field: str | None = None) -> Der | None:
        key = _key(text)
        tiers = (tier for field, tier in self._tiers if only_field in (None, field))
        found = next((tier[key] for tier in tiers if key and key in tier), [])
        if len(found) > 1:
            raise Invalid(f"{len(found)} DERs are named {quoted(text)}. Use their meter ids, or rename one.")
        return found[0] if found else None


def post_to_pool(
    session: Session,
    caller: Caller,
    pool_id: UUID,
    series: SeriesName,
    posted: PoolForecastsBody | PoolActualsBody | File,
    now: datetime,
    *,
    dry_run: bool = False,
    skip_unknown: bool = False,
) -> PoolReceipt:
    caller.require(*POSTERS[series])
    pool = get_pool(session, caller, pool_id)
    ders = session.scalars(visible_ders(caller).where(Der.pool_id == pool.id).order_by(Der.serial)).all()
    sources, unknown = _sources(posted, _Directory(ders, series))
    whose = "of this pool" if caller.is_staff else "of yours in this pool"
    nobody = f"No approved DER {whose} has the meter id or name {listed(unknown)}."
    if not sources:
        raise Invalid(
            f"{nobody if unknown else 'The file names no DER.'} Give each DER its `meter_id`. A file needs a "
            "column of meter ids or names, or a column for each DER with one of them as its heading."
        )
    if unknown and not skip_unknown and not dry_run:
        raise Invalid(f"{nobody} Correct that, or give `skip_unknown=true` to store the others.")

    sites = sites_of(session, [der.id for der in sources]) if series == "forecast" else {}
    entries: list[tuple[Der, Checked]] = []
    empty, spanned_hours = [], 0
    for der, source in sources.items():
        try:
            entries.append((der, checked_post(source(), series, der, sites.get(der.id), now)))
        except NothingToStore:
            empty.append(der.name)  # one silent meter must not hold up the others
        except (Invalid, Conflict) as error:
            raise type(error)(f"{quoted(der.name)}: {error}") from None
        else:
            spanned_hours += int(np.ptp(entries[-1][1].hourly.epoch_hours)) + 1
            if spanned_hours > MAX_CELLS:
                raise Invalid(
                    f"The DERs' series span more than {MAX_CELLS:,} hours in all. Send them in parts."
                )
    if not entries:
        raise Invalid("No DER has a value for a whole hour.")
    upload_id = None if dry_run else uuid4()
    receipts = take_in(session, caller, series, entries, now, dry_run=dry_run, upload_id=upload_id)

    counts = Counter(note for receipt in receipts for note in set(receipt.notes))
    shared = [note for note in receipts[0].notes if counts[note] == len(receipts)]
    notes = shared + [f"These have no value for any whole hour: {listed(empty)}."] * bool(empty)
    if unknown and not skip_unknown:
        notes.append(f"{nobody} Storing the others needs `skip_unknown=true`.")
    reached = {der for der, _ in entries}
    items = [_item(*entry, receipt, shared) for entry, receipt in zip(entries, receipts, strict=True)]
    return PoolReceipt(
        id=upload_id,
        dry_run=dry_run,
        format=receipts[0].format,
        timezone=receipts[0].timezone,
        start=min(receipt.start for receipt in receipts),
        end=max(receipt.end for receipt in receipts),
        hours=sum(receipt.hours for receipt in receipts),
        ders=items,
        unknown_ids=[text[:200] for text in unknown[:_LISTED_IDS]],
        left_out=[_named(der) for der in ders if der.status == "active" and der not in reached],
        notes=notes,
        preview=_total(receipts),
    )


def _key(text: object) -> str:
    return " ".join(unicodedata.normalize("NFC", str(text)).split()).casefold()


def _sources(
    posted: PoolForecastsBody | PoolActualsBody | File, directory: _Directory
) -> tuple[dict[Der, Callable[[], Source]], list[str]]:
    if isinstance(posted, File):
        split = split_file(posted, directory.find)
        return dict(split.tables), split.unknown
    sources: dict[Der, Callable[[], Source]] = {}
    unknown = []
    items: Sequence[DerForecast | DerActuals] = posted.ders
    for place, item in enumerate(items):
        field, text = item.identifier
        der = directory.find(text, field)
        if der is None:
            unknown.append(text)
        elif der in sources:
            raise Invalid(f"ders.{place}: {quoted(der.name)} comes twice.", f"ders.{place}")
        else:
            sources[der] = partial(items.__getitem__, place)
    return sources, unknown


def _named(der: Der) -> DerNamed:
    return DerNamed(der_id=der.id, name=der.name, meter_id=der.meter_id)


def _item(der: Der, checked: Checked, receipt: Receipt, shared_notes: list[str]) -> DerReceipt:
    own = {
        "post_id": receipt.id,
        "highest_mw": checked.power_mw.max(),
        "mean_mw": checked.power_mw.mean(),
        "rated_power_mw": der.rated_power_mw,
        "notes": [note for note in receipt.notes if note not in shared_notes],
    }
    own |= {
        name: getattr(receipt, name)[:LISTED_HOURS_OF_DER]
        for name in ("gaps", "partial_hours", "uncovered_hours")
    }
    return DerReceipt.model_validate(dict(receipt) | dict(_named(der)) | own)


def _total(receipts: list[Receipt]) -> list[PreviewHour]:
    by_start = defaultdict(list)
    for receipt in receipts:
        for hour in receipt.preview:
            by_start[hour.start].append(hour)
    totals = []
    for start in sorted(by_start)[:PREVIEW_HOURS]:
        hours = by_start[start]
        forecasts_mw = [hour.forecast_mw for hour in hours if hour.forecast_mw is not None]
        forecast_mw = sum(forecasts_mw) if len(forecasts_mw) == len(hours) else None
        power_mw = sum(hour.power_mw for hour in hours)
        totals.append(PreviewHour(start=start, power_mw=power_mw, energy_mwh=None, forecast_mw=forecast_mw))
    return totals
