"""An operator's calls. Their names follow the operation ids of the OpenAPI document."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Literal, SupportsFloat
from uuid import UUID

from dvpp_client import replies
from dvpp_client.connection import Connection

Id = UUID | str
Series = Iterable[SupportsFloat | None]  # a list, or a numpy or pandas series; None or NaN is a gap


def join(url: str, name: str, invite_code: str) -> replies.Owner:
    """Accept an invitation. Keep the reply's `api_key`: it is shown only now."""
    with Connection(url) as connection:
        body = {"name": name, "invite_code": invite_code}
        return replies.Owner(**connection.call("POST", "/owners", body))


class Client(Connection):
    def register_der(
        self,
        pool_id: Id,
        name: str,
        kind: Literal["pv", "wind", "battery", "hydro", "load", "other"],
        rated_power_mw: float,
        *,
        energy_mwh: float | None = None,
        time_constant_s: float | None = None,
        firm_share: float | None = None,
        role: str | None = None,
    ) -> replies.Der:
        body = _given(
            pool_id=pool_id,
            name=name,
            kind=kind,
            rated_power_mw=rated_power_mw,
            energy_mwh=energy_mwh,
            time_constant_s=time_constant_s,
            firm_share=firm_share,
            role=role,
        )
        return replies.Der(**self.call("POST", "/ders", body))

    def get_der(self, der_id: Id) -> replies.Der:
        return replies.Der(**self.call("GET", f"/ders/{der_id}"))

    def list_ders(self) -> Iterator[replies.Der]:
        return (replies.Der(**item) for item in self.items("/ders"))

    def post_forecast(
        self,
        der_id: Id,
        start: datetime,
        *,
        power_mw: Series | None = None,
        members_mw: Iterable[Series] | None = None,
        quantiles_mw: Mapping[float, Series] | None = None,
        energy_mwh: Series | None = None,
        resolution: timedelta = timedelta(hours=1),
        dry_run: bool = False,
    ) -> replies.Receipt:
        """Give one of `power_mw`, `members_mw` and `quantiles_mw`. `start` needs a time zone."""
        body = _given(
            start=start,
            resolution=resolution,
            power_mw=_values(power_mw),
            members_mw=None if members_mw is None else [_values(member) for member in members_mw],
            quantiles_mw=quantiles_mw and {str(level): _values(mw) for level, mw in quantiles_mw.items()},
            energy_mwh=_values(energy_mwh),
        )
        return replies.Receipt(**self.call("POST", f"/ders/{der_id}/forecasts", body, dry_run=dry_run))

    def post_forecast_file(
        self, der_id: Id, file: str | PathLike[str] | bytes, *, dry_run: bool = False, **options: str
    ) -> replies.Receipt:
        """A CSV or XLSX file, by its path or content. A refusal names any option that it needs."""
        content = file if isinstance(file, bytes) else Path(file).read_bytes()
        reply = self.call("POST", f"/ders/{der_id}/forecasts", content, dry_run=dry_run, **options)
        return replies.Receipt(**reply)

    def list_forecasts(self, der_id: Id, day: date) -> list[replies.HourValue]:
        return [replies.HourValue(**item) for item in self.items(f"/ders/{der_id}/forecasts", day=day)]

    def set_standing_availability(self, der_id: Id, power_mw: float, energy_mwh: float | None = None) -> None:
        """It holds in every hour that has no forecast. Not for wind or PV."""
        body = _given(power_mw=power_mw, energy_mwh=energy_mwh)
        self.call("PUT", f"/ders/{der_id}/standing-availability", body)

    def list_duties(self, der_id: Id, day: date) -> list[replies.Duty]:
        return [replies.Duty(**item) for item in self.items(f"/ders/{der_id}/duties", day=day)]

    def get_settlement(self, pool_id: Id, day: date, version: int | None = None) -> replies.Settlement:
        path = f"/pools/{pool_id}/days/{day}/settlement"
        return replies.Settlement(**self.call("GET", path, version=version))

    def list_settlements(
        self, first_day: date | None = None, last_day: date | None = None
    ) -> Iterator[replies.SettledDay]:
        """Newest first. Both days are included."""
        period = {"from": first_day, "to": last_day}
        return (replies.SettledDay(**item) for item in self.items("/settlements", **period))

    def explain_payoffs(self, der_id: Id, day: date, hour: int | None = None) -> list[replies.Explanation]:
        items = self.items(f"/ders/{der_id}/explanations", day=day, hour=hour)
        return [replies.Explanation(**item) for item in items]

    def get_statement(self, pool_id: Id, month: str) -> replies.Statement:
        """Your own, for a month such as "2025-04"."""
        return replies.Statement(**self.call("GET", self._statement_path(pool_id, month)))

    def get_statement_file(self, pool_id: Id, month: str, file_format: Literal["csv", "xlsx"]) -> bytes:
        return self.send("GET", self._statement_path(pool_id, month), format=file_format).content

    def open_dispute(self, pool_id: Id, day: date, message: str) -> replies.Dispute:
        path = f"/pools/{pool_id}/days/{day}/disputes"
        return replies.Dispute(**self.call("POST", path, {"message": message}))

    def get_dispute(self, dispute_id: Id) -> replies.Dispute:
        return replies.Dispute(**self.call("GET", f"/disputes/{dispute_id}"))

    def _statement_path(self, pool_id: Id, month: str) -> str:
        if (owner_id := self.call("GET", "/me")["owner_id"]) is None:
            raise ValueError("Only an owner's key has a statement of its own.")
        return f"/pools/{pool_id}/months/{month}/statements/{owner_id}"


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}


def _values(series: Series | None) -> list[float | None] | None:
    if series is None:
        return None
    return [None if value is None or math.isnan(value) else float(value) for value in series]
