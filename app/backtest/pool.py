"""A folder's `pool.json`."""

import json
from collections import Counter
from pathlib import Path
from typing import Self

from pydantic import Field, ValidationError, model_validator

from app.engine.choices import DEFAULT_TIME_CONSTANT_S, Kind, Role
from app.engine.fleet import Unit
from app.engine.settings import HoldingCostField, PoolRules, SidesField
from app.files.options import NO_OPTIONS, ReadOptions
from app.offers.terms import Terms
from app.platform.errors import Invalid
from app.platform.schemas import Body, Name
from app.registry.schemas.ders import Energy, FirmShare, RatedPower, TimeConstant


class FolderDer(Body):
    name: Name
    kind: Kind
    rated_power_mw: RatedPower
    energy_mwh: Energy | None = None
    time_constant_s: TimeConstant | None = None
    firm_share: FirmShare = 1.0
    role: Role | None = None
    holding_cost: HoldingCostField | None = None  # this and the next follow from its kind unless given
    sides: SidesField | None = None
    file: Name | None = None  # its name with .csv or .xlsx unless given

    @property
    def unit(self) -> Unit:
        time_constant_s = self.time_constant_s or DEFAULT_TIME_CONSTANT_S[self.kind]
        return Unit(self.name, time_constant_s, self.firm_share, self.role)

    @property
    def terms(self) -> Terms:
        return Terms.of_kind(self.kind, self.sides, self.holding_cost, self.energy_mwh)


class FolderPool(PoolRules):
    name: Name = "Backtest"
    ders: list[FolderDer] = Field(min_length=1)
    read_options: ReadOptions = NO_OPTIONS

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        name, count = Counter(der.name.casefold() for der in self.ders).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} DERs are named {name!r}")
        return self


def read_pool(path: Path) -> FolderPool:
    try:
        data = json.loads(read_bytes(path))
    except UnicodeDecodeError:
        raise Invalid(f"{path.name} is in an encoding that JSON does not allow. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise Invalid(f"{path.name} is not valid JSON: {error}") from None
    return validated_pool(data, path.name)


def validated_pool(data: object, source: str) -> FolderPool:
    if not isinstance(data, dict):
        raise Invalid(f"{source} must hold one JSON object, with `ders` in it.")
    try:
        return FolderPool.model_validate(data)
    except ValidationError as error:
        from app.platform.problems import describe, field_errors  # loads the web framework

        raise Invalid(f"{source}: {describe(field_errors(error.errors())).removeprefix('body: ')}") from None


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise Invalid(f"{path} cannot be read: {error.strerror}.") from None
