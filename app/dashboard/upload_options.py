"""The reader's options as the boxes of a form, and its messages in that form's words."""

import re
from dataclasses import dataclass, field
from typing import Literal

from app.dashboard.forms import Form

Upload = Literal["power", "store", "many", "prices"]
_ANY: tuple[Upload, ...] = ("power", "prices")


@dataclass(frozen=True)
class Box:
    label: str
    example: str = ""
    choices: dict[str, str] = field(default_factory=dict)
    shown_for: tuple[Upload, ...] = _ANY


BOXES = {
    "timezone": Box("Time zone", "Europe/Helsinki"),
    "unit": Box("Unit"),
    "column": Box("Value column"),
    "time_column": Box("Time column"),
    "id_column": Box("Column of meter ids or names", shown_for=("many",)),
    "where": Box("Only rows where", "Column=value"),
    "energy_column": Box("State of charge column", shown_for=("store",)),
    "energy_unit": Box(
        "State of charge unit",
        choices={"percent": "Percent", "fraction": "From 0 to 1", "Wh": "Wh", "kWh": "kWh", "MWh": "MWh"},
        shown_for=("store",),
    ),
    "cumulative": Box(
        "Energy is", choices={"true": "A running total", "false": "Each step's own"}, shown_for=("power",)
    ),
    "date_order": Box("Dates", choices={"dmy": "Day first", "mdy": "Month first"}),
    "decimal": Box("Decimal mark", choices={"point": "Point", "comma": "Comma"}),
    "resolution": Box("Each row lasts", "PT15M"),
    "stamps": Box(
        "A row's time is its", choices={"start": "Start", "end": "End", "change": "Change of value"}
    ),
    "area": Box("Bidding zone", "FI", shown_for=("prices",)),
    "sheet": Box("Sheet"),
}
_OPTION = re.compile(rf"`({'|'.join(BOXES)}|product)(?:=([^`]*))?`")


def boxes_for(*uploads: Upload) -> dict[str, Box]:
    return {name: box for name, box in BOXES.items() if set(uploads).intersection(box.shown_for)}


def typed_options(form: Form) -> dict[str, str]:
    """Someone who knows the API may paste `timezone=UTC` whole."""
    for name in BOXES.keys() & form.values.keys():
        form.values[name] = form.values[name].strip(" `").removeprefix(f"{name}=")
    return {name: form.values[name] for name in BOXES if form.values.get(name)}


def in_form_words(message: str, beside: str | None = None) -> str:
    """`timezone=UTC` is what to send to the API. Here, it is `UTC` in the box "Time zone"."""

    def reworded(found: re.Match[str]) -> str:
        box, value = BOXES.get(found[1], Box("Product")), found[2]
        if value is None:
            return "this box" if found[1] == beside else f"the box “{box.label}”"
        shown = f"“{box.choices[value]}”" if value in box.choices else f"`{value}`"
        return shown if found[1] == beside else f"{shown} in the box “{box.label}”"

    return _OPTION.sub(reworded, message).replace("the parameter out", "the box empty")


def move_errors_to_boxes(form: Form) -> None:
    """A refusal belongs beside the first box that it names."""
    errors = {}
    for name, message in form.errors.items():
        box = next((found[1] for found in _OPTION.finditer(message) if found[1] in form.values), name)
        errors[box] = in_form_words(message, box)
    form.errors = errors
