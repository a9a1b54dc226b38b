"""Ensembles from Open-Meteo (open-meteo.com, CC BY 4.0). Its limits and errors are as in its source."""

import json
import re
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from urllib.parse import urlsplit

import numpy as np
from pydantic import BaseModel, ConfigDict, NaiveDatetime

from app.engine.arrays import Floats, Ints
from app.files.errors import quoted
from app.files.units import Unit, unit_named
from app.platform.outside import OutsideDown, OutsideError, OutsideService, Reply, Sleep

_FREE_HOST = "ensemble-api.open-meteo.com"
_FREE_CALLS_A_MINUTE = 600
_SERIES_A_CALL = 10  # a series is one member of one variable
_MINUTE_S = 61.0  # with a margin
_MEMBER = re.compile(r"(?P<variable>.+?)(?:_member(?P<number>[0-9]{1,3}))?")


@dataclass(frozen=True)
class Ensemble:
    times_s: Ints  # Unix time of each stamp
    # (times, members) in the service's units. A variable that the model lacks is absent.
    variables: dict[str, Floats]


class _Hourly(BaseModel):
    model_config = ConfigDict(extra="allow", allow_inf_nan=False)
    __pydantic_extra__: dict[str, list[float | None]]

    time: list[NaiveDatetime]


class _Answer(BaseModel):
    utc_offset_seconds: int = 0
    hourly_units: dict[str, str] = {}
    hourly: _Hourly


class OpenMeteo(OutsideService):
    name = "Open-Meteo"
    secret_setting = "DVPP_OPEN_METEO_API_KEY"

    def __init__(
        self, url: str, secret: str | None, model: str, sleep: Sleep = time.sleep, budget_s: float = np.inf
    ) -> None:
        super().__init__(url, secret, sleep, budget_s)
        self._model = model
        # Other hosts have no such limit, unless they show one.
        self._limited = urlsplit(url).hostname == _FREE_HOST
        self._recent: deque[tuple[float, float]] = deque()  # when each request ended, and its count of calls

    def ensemble(
        self, latitude: float, longitude: float, variables: dict[str, str], first: date, last: date
    ) -> Ensemble:
        """Whole UTC days. `variables` are Open-Meteo's names, each with the unit that we ask for."""
        query = {
            "latitude": f"{latitude:.4f}",
            "longitude": f"{longitude:.4f}",
            "hourly": ",".join(variables),
            "models": self._model,
            "wind_speed_unit": "ms",
            "timezone": "GMT",
            "start_date": first.isoformat(),
            "end_date": last.isoformat(),
        }
        self._pace()
        reply = self.get(self.url, query | ({"apikey": self.secret} if self.secret else {}))
        answer = self.read_json(reply, _Answer)
        self._recent.append((self.spent_s, max(1, len(answer.hourly.model_extra or {}) / _SERIES_A_CALL)))
        return _read(answer, variables)

    def retry_after_s(self, reply: Reply) -> float | None:
        """It sends no Retry-After, but names the limit that was reached."""
        reason = self.reason(reply) if reply.status == 429 else ""
        if reason.startswith(("Hourly", "Daily")):
            return None
        if reason.startswith("Minutely"):
            self._limited = True
            return super().retry_after_s(reply) or _MINUTE_S
        return super().retry_after_s(reply)

    def reason(self, reply: Reply) -> str:
        try:
            return str(json.loads(reply.content)["reason"])
        except (ValueError, KeyError, TypeError):
            return ""

    def refusal(self, reply: Reply) -> OutsideError:
        if 300 <= reply.status < 400:
            hint = f" A key works only on the host customer-{_FREE_HOST}." if self.secret else ""
            return OutsideDown(f"Open-Meteo redirects the request: check DVPP_OPEN_METEO_URL.{hint}")
        if reply.status == 400 and "API key" in self.reason(reply):
            return self.key_refusal(reply)
        return super().refusal(reply)

    def _pace(self) -> None:
        while self._limited and sum(calls for _, calls in self._recent) >= _FREE_CALLS_A_MINUTE:
            pause_s = max(0.0, self._recent[0][0] + _MINUTE_S - self.spent_s)
            self.wait(pause_s, f"allows {_FREE_CALLS_A_MINUTE} calls a minute")
            self._recent.popleft()


def _read(reply: _Answer, variables: dict[str, str]) -> Ensemble:
    times_s = np.array(reply.hourly.time, "datetime64[s]").astype(np.int64) - reply.utc_offset_seconds
    if (np.diff(times_s) != 3600).any():
        raise OutsideError("Open-Meteo's answer is not hourly.")
    members: dict[str, dict[int, Sequence[float | None]]] = {name: {} for name in variables}
    for key, values in (reply.hourly.model_extra or {}).items():
        found = _MEMBER.fullmatch(key)
        if found and found["variable"] in members:
            if len(values) != len(times_s):
                raise OutsideError(f"Open-Meteo's {key} has {len(values)} values for {len(times_s)} times.")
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
        raise OutsideError(f"Open-Meteo's {variable} is in {quoted(stated)}, not in {asked}.")
    return unit
