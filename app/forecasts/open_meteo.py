"""Ensembles from Open-Meteo (open-meteo.com, CC BY 4.0)."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import httpx
import numpy as np
from pydantic import BaseModel, ConfigDict, NaiveDatetime, ValidationError

from app.engine.arrays import Floats, Ints
from app.files.errors import quoted
from app.files.units import Unit, unit_named

_ATTEMPTS = 3
_FIRST_PAUSE_S = 2.0
_MAX_PAUSE_S = 60.0
_MEMBER = re.compile(r"(?P<variable>.+?)(?:_member(?P<number>[0-9]{1,3}))?")


class OpenMeteoError(Exception):
    """This request failed. Another may succeed."""


class OpenMeteoDown(OpenMeteoError):
    """It cannot be reached, refuses the key, or keeps throttling. More requests would only delay the bid."""


@dataclass(frozen=True)
class Ensemble:
    times_s: Ints  # Unix time of each stamp
    variables: dict[
        str, Floats
    ]  # (times, members) in the service's units; one that the model lacks is absent


class _Hourly(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False)
    __pydantic_extra__: dict[str, list[float | None]]

    time: list[NaiveDatetime]


class _Reply(BaseModel):
    utc_offset_seconds: int = 0
    hourly_units: dict[str, str] = {}
    hourly: _Hourly


@dataclass(frozen=True)
class OpenMeteo:
    client: httpx.Client
    url: str
    model: str
    api_key: str | None
    sleep: Callable[[float], None] = time.sleep

    def ensemble(
        self, latitude: float, longitude: float, variables: dict[str, str], first: date, last: date
    ) -> Ensemble:
        """Whole UTC days. `variables` are Open-Meteo's names, each with the unit that we ask for."""
        query = {
            "latitude": f"{latitude:.4f}",
            "longitude": f"{longitude:.4f}",
            "hourly": ",".join(variables),
            "models": self.model,
            "wind_speed_unit": "ms",
            "timezone": "GMT",
            "start_date": first.isoformat(),
            "end_date": last.isoformat(),
        }
        return _read(self._get(query | ({"apikey": self.api_key} if self.api_key else {})), variables)

    def _get(self, query: dict[str, str]) -> bytes:
        pause_s = 0.0
        for attempt in range(_ATTEMPTS):
            if attempt:
                self.sleep(pause_s)
            pause_s = _FIRST_PAUSE_S * 2**attempt
            try:
                response = self.client.get(self.url, params=query)
            except httpx.RequestError as error:  # its text may hold the address, and with it the key
                failure = f"could not be reached ({type(error).__name__})"
                continue
            if response.is_success:
                return response.content
            if response.status_code in (401, 403):
                raise OpenMeteoDown("Open-Meteo refused the key: check DVPP_OPEN_METEO_API_KEY.")
            failure = f"answered {response.status_code}{self._reason(response)}"
            if response.status_code != 429 and not response.is_server_error:
                raise OpenMeteoError(f"Open-Meteo {failure}.")
            if (asked_s := response.headers.get("retry-after", "")).isdecimal():
                pause_s = min(float(asked_s), _MAX_PAUSE_S)
        raise OpenMeteoDown(f"Open-Meteo {failure}, at the last of {_ATTEMPTS} attempts.")

    def _reason(self, response: httpx.Response) -> str:
        try:
            reason = str(response.json()["reason"])
        except (ValueError, KeyError, TypeError):
            return ""
        return f" ({quoted(reason.replace(self.api_key, '…') if self.api_key else reason)})"


def _read(content: bytes, variables: dict[str, str]) -> Ensemble:
    try:
        reply = _Reply.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "body"
        raise OpenMeteoError(f"Open-Meteo's answer cannot be read: {where}: {first['msg']}.") from None
    times_s = np.array(reply.hourly.time, "datetime64[s]").astype(np.int64) - reply.utc_offset_seconds
    if (np.diff(times_s) != 3600).any():
        raise OpenMeteoError("Open-Meteo's answer is not hourly.")
    members: dict[str, dict[int, Sequence[float | None]]] = {name: {} for name in variables}
    for key, values in (reply.hourly.model_extra or {}).items():
        found = _MEMBER.fullmatch(key)
        if found and found["variable"] in members:
            if len(values) != len(times_s):
                raise OpenMeteoError(f"Open-Meteo's {key} has {len(values)} values for {len(times_s)} times.")
            members[found["variable"]][int(found["number"] or 0)] = values
    arrays = {}
    for name, by_number in members.items():
        array = np.array([by_number[number] for number in sorted(by_number)], np.float64).T
        if not np.isnan(array).all():
            unit = _unit(name, reply.hourly_units.get(name), variables[name])
            arrays[name] = array * unit.factor + unit.offset
    return Ensemble(times_s, arrays)


def _unit(variable: str, stated: str | None, asked: str) -> Unit:
    """The answer's own unit counts, in case it is not the one that we asked for."""
    unit, expected = unit_named(stated or asked), unit_named(asked)
    if unit is None or expected is None or unit.dimension != expected.dimension:
        raise OpenMeteoError(f"Open-Meteo's {variable} is in {quoted(stated)}, not in {asked}.")
    return unit
