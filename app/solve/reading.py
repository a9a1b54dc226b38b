"""Read hours or games from a JSON file, however it was saved."""

import json
import re
from collections import Counter
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.platform.errors import Invalid

Form = TypeVar("Form", bound=BaseModel)

# Read as Windows-1252, other encodings give signs in place of letters, or whole words of accented ones.
_GARBLED = re.compile(rb"[\x80-\xbf\xd7\xf7]|[\xc0-\xff]{4}")


def read_forms(data: bytes, form: type[Form], noun: str) -> Form | list[Form]:
    """One form or a list of them. Each may be the `input` of a worked case."""
    document = _parse(data)
    if not isinstance(document, list):
        return _validate(document, form, noun, where="")
    if not document:
        raise Invalid(f"The list holds no {noun}.")
    return [
        _validate(item, form, noun, f"{noun} {number}: ") for number, item in enumerate(document, start=1)
    ]


def _parse(data: bytes) -> Any:
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = _as_windows_text(data)
    if not text.strip():
        raise Invalid("The file is empty.")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise Invalid(f"Not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}.") from None
    except (RecursionError, ValueError):
        raise Invalid("Not valid JSON: it is nested too deeply, or a number is too long.") from None


def _as_windows_text(data: bytes) -> str:
    """What Windows editors call ANSI, if it reads as Western European letters."""
    if json.detect_encoding(data) == "utf-8" and not _GARBLED.search(data):
        return data.decode("cp1252")
    raise Invalid("The file is not UTF-8, and its letters cannot be told for sure. Save it as UTF-8.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise Invalid(f"The key {key!r} stands twice in one object.")
    return fields


def _validate(item: Any, form: type[Form], noun: str, where: str) -> Form:
    if isinstance(item, dict) and "input" in item and item.keys() <= {"about", "input", "expected"}:
        item = item["input"]
    if not isinstance(item, dict):
        raise Invalid(f"{where}Each {noun} must be a JSON object.")
    try:
        return form.model_validate(item)
    except ValidationError as error:
        from app.platform.problems import field_errors  # loads FastAPI

        details = error.errors()
        faults = [
            f"{fault.field}{_der_named(item, detail['loc'])}: {fault.message}"
            if detail["loc"]
            else fault.message
            for detail, fault in zip(details, field_errors(details), strict=False)
        ]
        raise Invalid(where + "; ".join(faults)) from None


def _der_named(item: dict[str, Any], location: tuple[int | str, ...]) -> str:
    der = item["ders"][location[1]] if len(location) > 2 and location[0] == "ders" else None
    return f" (of {der['name']!r:.60})" if isinstance(der, dict) and "name" in der else ""
