"""What was typed into a form, and what is wrong with it."""

import re
import secrets
from dataclasses import dataclass, field
from types import TracebackType
from typing import Any, TypeVar

from fastapi import Request
from pydantic import BaseModel, ValidationError
from sqlalchemy.orm import Session
from starlette.datastructures import UploadFile

from app.dashboard.cookies import check_form_token
from app.engine.errors import EngineError
from app.platform.errors import Conflict, Invalid, TooLarge, TooMany, Unauthenticated
from app.platform.problems import field_errors, status_of
from app.registry.owners import BadInvite

Model = TypeVar("Model", bound=BaseModel)

WHOLE_FORM = ""
MAX_FIELDS = 250
_MENDABLE = (Invalid, Conflict, TooLarge, TooMany, Unauthenticated, BadInvite, EngineError)
_NUMBER = "Enter a number, such as 21.6 or 21,6."
# Groups of thousands, if any, and then decimals after the other mark.
_WRITTEN_NUMBERS = (
    re.compile(r"(-?\d*),(\d+)"),
    re.compile(r"(-?[1-9]\d{0,2}(?:\s\d{3})+)(?:[.,](\d+))?"),
    re.compile(r"(-?[1-9]\d{0,2}(?:\.\d{3})+),(\d+)"),
    re.compile(r"(-?[1-9]\d{0,2}(?:,\d{3})+)(?:\.(\d+))?"),
)
_AMBIGUOUS_NUMBER = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_PLAINER = {
    "missing": "Fill this in.",
    "float_parsing": _NUMBER,
    "decimal_parsing": _NUMBER,
    "finite_number": _NUMBER,
    "int_parsing": "Enter a whole number.",
}


@dataclass
class Form:
    """Fields are named as in the API. A dot nests: `market.lot_mw`."""

    values: dict[str, str] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    status: int = 200
    file_content: bytes = b""
    file_name: str = ""
    suffix: str = field(default_factory=lambda: secrets.token_hex(4))

    @classmethod
    def of(cls, model: BaseModel) -> "Form":
        return cls(_flattened(model.model_dump(mode="json")))

    def id_of(self, name: str) -> str:
        """Two forms on a page may each have a field of this name."""
        return f"{name}-{self.suffix}"

    def given(self) -> dict[str, Any]:
        """The fields that are filled in, nested."""
        nested: dict[str, Any] = {}
        for name, value in sorted(self.values.items()):
            *parents, leaf = name.split(".")
            level: Any = nested
            for parent in parents:
                level = level.setdefault(parent, {}) if isinstance(level, dict) else None
            if value.strip() and isinstance(level, dict):
                level[leaf] = value.strip()
        return nested

    def parse(self, model: type[Model], **fixed: object) -> Model:
        given = {name: value for name, value in self.given().items() if name in model.model_fields}
        return validated(model, given | fixed)

    def attempt(self, session: Session, blame: str = WHOLE_FORM) -> "_Attempt":
        """A refusal in the block undoes its changes, and lands beside its field, or else beside `blame`."""
        return _Attempt(self, session, blame)

    def add_error(self, name: str | None, message: str, blame: str = WHOLE_FORM) -> None:
        within = [own for own in self.values if f"{own}.".startswith(f"{name}.")]
        if self.errors.keys() & within:
            return  # the other branch of a union has said it more exactly
        # A refusal of the whole often names the field that would settle it.
        named = (word for word in re.findall(r"(?<=`)\w+(?=`)|\w+_\w+", message) if word in self.values)
        self.errors.setdefault(within[0] if within else next(named, blame), _as_sentence(message))


class _Attempt:
    def __init__(self, form: Form, session: Session, blame: str) -> None:
        self._form, self._session, self._blame = form, session, blame

    def __enter__(self) -> None:
        self._savepoint = self._session.begin_nested()

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if error is None:
            self._savepoint.commit()
            return False
        if isinstance(error, ValidationError):
            for detail, fault in zip(error.errors(), field_errors(error.errors()), strict=False):
                message = _ambiguity(detail["input"]) or _PLAINER.get(detail["type"], fault.message)
                self._form.add_error(fault.field, message, self._blame)
        elif isinstance(error, _MENDABLE):
            self._form.add_error(getattr(error, "field", None), str(error), self._blame)
        else:
            return False
        self._savepoint.rollback()
        self._form.status = status_of(error)
        return True


def validated(model: type[Model], given: dict[str, Any]) -> Model:
    """Numbers may be typed with a decimal comma. A field that takes the text as it is keeps it."""
    try:
        return model.model_validate(given)
    except ValidationError as error:
        refused = {field_errors([detail])[0].field for detail in error.errors()}
    return model.model_validate(_with_points(given, refused))


def _with_points(given: dict[str, Any], refused: set[str], prefix: str = "") -> dict[str, Any]:
    mended = dict(given)
    for name, value in given.items():
        if isinstance(value, dict):
            mended[name] = _with_points(value, refused, f"{prefix}{name}.")
        elif isinstance(value, str) and prefix + name in refused:
            mended[name] = plain_number(value)
    return mended


def plain_number(typed: str) -> str:
    """From 1 500,5 to 1500.5. What is no number, or could be two, stays as it is."""
    text = typed.replace("\N{MINUS SIGN}", "-")
    if not _AMBIGUOUS_NUMBER.fullmatch(text):
        for pattern in _WRITTEN_NUMBERS:
            if found := pattern.fullmatch(text):
                return re.sub(r"[\s.,]", "", found[1]) + (f".{found[2]}" if found[2] else "")
    return text


def _ambiguity(typed: object) -> str | None:
    if not (isinstance(typed, str) and _AMBIGUOUS_NUMBER.fullmatch(typed)):
        return None
    return f"{typed} can be read in two ways. Write {typed.replace(',', '.')} or {typed.replace(',', '')}."


async def read_form(request: Request, cookie_name: str, max_files: int = 0) -> Form:
    """The posted form, if it carries the token of this cookie."""
    async with request.form(max_files=max_files, max_fields=MAX_FIELDS) as parts:
        form = Form({name: part for name, part in parts.items() if isinstance(part, str)})
        check_form_token(request, cookie_name, form.values.pop("csrf", ""))
        if isinstance(upload := parts.get("file"), UploadFile):
            form.file_content, form.file_name = await upload.read(), upload.filename or ""
    return form


def chosen_file(form: Form) -> bytes:
    if not form.file_content:
        raise Invalid("This file is empty." if form.file_name else "Choose a file.")
    return form.file_content


def _flattened(nested: dict[str, Any], prefix: str = "") -> dict[str, str]:
    flat: dict[str, str] = {}
    for name, value in nested.items():
        if isinstance(value, dict):
            flat |= _flattened(value, f"{prefix}{name}.")
        elif value is not None and value is not False:
            flat[prefix + name] = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return flat


def _as_sentence(message: str) -> str:
    message = re.sub(r"^(Input|String|Decimal input) should", "It should", message)
    return message[:1].upper() + message[1:] + ("" if message.endswith((".", "?")) else ".")
