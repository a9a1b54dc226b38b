"""Units in headings, and their conversion to the ones that the service uses."""

import re
from dataclasses import dataclass
from typing import Literal

Dimension = Literal[
    "power", "energy", "price", "speed", "irradiance", "temperature", "length", "share", "angle"
]


@dataclass(frozen=True)
class Unit:
    """value · factor + offset is in MW, MWh, €/MW, m/s, W/m², °C or cm."""

    name: str
    dimension: Dimension
    factor: float = 1.0
    offset: float = 0.0


_EURO = r"(?:eur|euros?|€) ?(?:/|per )? ?"
# The first that matches wins, so a unit comes before any that is a part of it.
_SPELLINGS = [
    (Unit("€/MW", "price"), rf"{_EURO}mwh?"),
    (Unit("€/kW", "price", 1000), rf"{_EURO}kwh?"),
    (Unit("c/kW", "price", 10), r"(?:c|ct|snt|cents?) ?/ ?kwh?"),
    (Unit("kW/m²", "irradiance", 1000), r"kwh? ?(?:/|per )? ?m\^?[2²]"),
    (Unit("W/m²", "irradiance"), r"wh? ?(?:/|per )? ?m\^?[2²]"),
    (Unit("km/h", "speed", 1 / 3.6), r"km ?(?:/|per )? ?h|kph"),
    (Unit("m/s", "speed"), r"m ?(?:/|per ) ?s|mps|m ?s(?=\W*$)"),
    (Unit("mph", "speed", 0.44704), r"mp/?h"),
    (Unit("knots", "speed", 1852 / 3600), r"(?:kn|kts?)(?=\W*$)|knots"),
    (Unit("MW", "power"), r"mwh/h|mw|megawatts?"),
    (Unit("kW", "power", 1e-3), r"kwh/h|kw|kilowatts?"),
    (Unit("GW", "power", 1e3), r"gw|gigawatts?"),
    (Unit("MWh", "energy"), r"mwh"),
    (Unit("kWh", "energy", 1e-3), r"kwh"),
    (Unit("GWh", "energy", 1e3), r"gwh"),
    (Unit("Wh", "energy", 1e-6), r"wh"),
    (Unit("W", "power", 1e-6), r"(?:(?<=[(\[])|(?<=power )|(?<=in ))w(?=\W*$)|watts?"),
    (Unit("°F", "temperature", 5 / 9, -160 / 9), r"(?:°|º|deg) ?f|fahrenheit|(?<=[(\[])f"),
    (Unit("°C", "temperature"), r"(?:°|º|deg) ?c|celsius|(?<=[(\[])c"),
    (Unit("K", "temperature", 1, -273.15), r"kelvin|(?<=[(\[])k"),
    (Unit("cm", "length"), r"cm"),
    (Unit("mm", "length", 0.1), r"mm(?=[)\]]?$)"),
    (Unit("m", "length", 100), r"(?<=[(\[])m(?=[)\]]?$)"),
    (Unit("inch", "length", 2.54), r"inch(?:es)?"),
    (Unit("%", "share", 0.01), r"(?<!\d)(?<!\d )%|percent|pct"),
    (Unit("°", "angle"), r"°(?=[)\]]?$)"),
]
_ANY_UNIT = re.compile(
    "|".join(rf"(?<![^\W\d])({spelling})(?![^\W\d])" for _, spelling in _SPELLINGS), re.IGNORECASE
)
_PLAIN_MARKS = str.maketrans("_（）［］", " ()[]")
_BRACKETED = re.compile(r"[(\[][^)\]]{1,40}[)\]]")


def unit_named(text: str) -> Unit | None:
    """The unit, if the text is nothing else: "kW", "[kW]"."""
    bare = text.strip("()[]（） ")
    found = _ANY_UNIT.fullmatch(f"({bare}", 1)
    return _unit_of(found) if found else None


def unit_in(heading: str) -> Unit | None:
    """The unit that a heading names. Brackets go first, then the last: "Farm 5 MW (kW)" is in kW."""
    spaced = re.sub(r"(?i)_w$", "(W)", heading).translate(_PLAIN_MARKS)
    spaced = re.sub(r"(?<=[a-z]{2})(?=(?:kW|KW|Kw|MW|Mw)h?\b)", " ", spaced)  # powerKW
    spaced = re.sub(r"(?i)\b([kmg]) (wh?)\b(?!/)", r"\1\2", spaced)  # K W, as title case leaves kW
    for text in [*reversed(_BRACKETED.findall(spaced)), spaced]:
        if found := list(_ANY_UNIT.finditer(text)):
            return _unit_of(found[-1])
    return None


def _unit_of(found: re.Match[str]) -> Unit:
    assert found.lastindex is not None
    return _SPELLINGS[found.lastindex - 1][0]
