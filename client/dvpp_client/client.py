"""An operator's calls. Their names follow the operation ids of the OpenAPI document."""

import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any, Literal, SupportsFloat
from uuid import UUID

from dvpp_client import replies
from dvpp_client.connection import Connection

Id = UUID | str
File = str | PathLike[str] | bytes  # a path, or the content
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
        meter_id: str | None = None,
        holding_cost: float | Literal["spot"] | None = None,
        sides: Iterable[Literal["up", "down"]] | None = None,
    ) -> replies.Der:
        """`holding_cost` is in €/MW for an hour. What is left out takes the default for this kind."""
        body = _given(
            pool_id=pool_id,
            name=name,
            kind=kind,
            rated_power_mw=rated_power_mw,
            energy_mwh=energy_mwh,
            time_constant_s=time_constant_s,
            firm_share=firm_share,
            role=role,
            meter_id=meter_id,
            holding_cost=holding_cost,
            sides=None if sides is None else list(sides),
        )
        return replies.Der(**self.call("POST", "/ders", body))

    def update_der(self, der_id: Id, **changes: object) -> replies.Der:
        """Takes the fields of `register_der`. A change to technical data may need a new approval."""
        return replies.Der(**self.call("PATCH", f"/ders/{der_id}", changes))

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
        holding_cost_eur_per_mw: Series | None = None,
        resolution: timedelta = timedelta(hours=1),
        dry_run: bool = False,
    ) -> replies.Receipt:
        """Give one of `power_mw`, `members_mw` and `quantiles_mw`. `start` needs a time zone."""
        series = _given(
            power_mw=power_mw,
            members_mw=members_mw,
            quantiles_mw=quantiles_mw,
            energy_mwh=energy_mwh,
            holding_cost_eur_per_mw=holding_cost_eur_per_mw,
        )
        body = _forecast(start, resolution, series)
        return replies.Receipt(**self.call("POST", f"/ders/{der_id}/forecasts", body, dry_run=dry_run))

    def post_forecast_file(
        self, der_id: Id, file: File, *, dry_run: bool = False, **options: str
    ) -> replies.Receipt:
        """A CSV or XLSX file. A refusal names any option that it needs."""
        reply = self.call("POST", f"/ders/{der_id}/forecasts", _content(file), dry_run=dry_run, **options)
        return replies.Receipt(**reply)

    def post_pool_forecasts(
        self,
        pool_id: Id,
        start: datetime,
        by_der: Mapping[Any, Mapping[str, Any]],
        *,
        resolution: timedelta = timedelta(hours=1),
        dry_run: bool = False,
    ) -> replies.PoolReceipt:
        """All are stored, or none. Each DER's id gives the series of `post_forecast`: {"power_mw": [...]}."""
        ders = [
            {"der_id": der_id} | _forecast(start, resolution, series) for der_id, series in by_der.items()
        ]
        reply = self.call("POST", f"/pools/{pool_id}/forecasts", {"ders": ders}, dry_run=dry_run)
        return replies.PoolReceipt(**reply)

    def post_pool_forecast_file(
        self, pool_id: Id, file: File, *, dry_run: bool = False, **options: str | bool
    ) -> replies.PoolReceipt:
        """A file with a column of meter ids or names, or with a column for each DER."""
        reply = self.call("POST", f"/pools/{pool_id}/forecasts", _content(file), dry_run=dry_run, **options)
        return replies.PoolReceipt(**reply)

    def list_posts(self, der_id: Id) -> Iterator[replies.Post]:
        """Newest first."""
        return (replies.Post(**item) for item in self.items(f"/ders/{der_id}/posts"))

    def withdraw_post(self, der_id: Id, post_id: Id, reason: str | None = None) -> replies.Withdrawn:
        """What the post had replaced is in effect again. Its id is the receipt's."""
        path = f"/ders/{der_id}/posts/{post_id}/withdraw"
        return replies.Withdrawn(**self.call("POST", path, {"reason": reason}))

    def withdraw_upload(self, pool_id: Id, upload_id: Id, reason: str | None = None) -> replies.Withdrawn:
        """The same for all DERs of a post to the pool."""
        path = f"/pools/{pool_id}/uploads/{upload_id}/withdraw"
        return replies.Withdrawn(**self.call("POST", path, {"reason": reason}))

    def list_forecasts(self, der_id: Id, day: date) -> list[replies.HourValue]:
        return [replies.HourValue(**item) for item in self.items(f"/ders/{der_id}/forecasts", day=day)]

    def set_standing_availability(self, der_id: Id, power_mw: float, energy_mwh: float | None = None) -> None:
        """It holds in every hour that has no forecast. Not for wind or PV."""
        body = _given(power_mw=power_mw, energy_mwh=energy_mwh)
        self.call("PUT", f"/ders/{der_id}/standing-availability", body)

    def list_duties(
        self, der_id: Id, day: date, side: Literal["up", "down", "both"] | None = None
    ) -> list[replies.Duty]:
        """One for each hour and side. Without `side`, only the upward ones: a controller needs "both"."""
        return [replies.Duty(**item) for item in self.items(f"/ders/{der_id}/duties", day=day, side=side)]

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


def _content(file: File) -> bytes:
    return file if isinstance(file, bytes) else Path(file).read_bytes()


def _forecast(start: datetime, resolution: timedelta, series: Mapping[str, Any]) -> dict[str, object]:
    body: dict[str, object] = {"start": start, "resolution": resolution}
    for name, given in series.items():
        if name == "members_mw":
            body[name] = [_values(member) for member in given]
        elif name == "quantiles_mw":
            body[name] = {str(level): _values(mw) for level, mw in given.items()}
        else:
            body[name] = _values(given)
    return body


def _values(series: Series) -> list[float | None]:
    return [None if value is None or math.isnan(value) else float(value) for value in series]
