"""Units in headings, and their conversion to the ones that the service uses."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from app.files import names

Dimension = Literal[
    "power", "energy", "price", "speed", "irradiance", "temperature", "length", "share", "angle",
    "electrical",  # of use to an electrician, but not active power: kVA, kvar, V, kWp
    "unknown",
]  # fmt: skip


@dataclass(frozen=True)
class Unit:
    """value · factor + offset is in MW, MWh, €/MW, m/s, W/m², °C or cm."""

    name: str
    dimension: Dimension
    factor: float = 1.0
    offset: float = 0.0


_EURO = r"(?:eur|euros?|€) ?(?:/|per )? ?"
_HOURS = r"(?:[ -]?hours?|itunti\w*|timmar|stunden?)"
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
    (Unit("kVA", "electrical"), r"[km]vah?|(?<=[(\[])vah?"),
    (Unit("kvar", "electrical"), r"[km]varh?|(?<=[(\[])varh?"),
    (Unit("kWp", "electrical"), r"[km]?wp"),
    (Unit("V", "electrical"), r"(?<=[(\[])k?v(?=[)\]]?$)|volts?"),
    (Unit("Ah", "electrical"), r"(?<=[(\[])ah"),
    (Unit("Hz", "electrical"), r"hz"),
    (Unit("MWh", "energy"), rf"mw[ ·*-]?h(?!/h\b)r?|megawatt{_HOURS}"),
    (Unit("kWh", "energy", 1e-3), rf"kw[ ·*-]?h(?!/h\b)r?|kilowatt{_HOURS}"),
    (Unit("GWh", "energy", 1e3), r"gwh"),
    (Unit("Wh", "energy", 1e-6), rf"wh|watt{_HOURS}"),
    (Unit("MW", "power"), r"mwh/h|mw(?:ac|el?)?|maw|megawatt(?:s|ia)?"),
    (Unit("kW", "power", 1e-3), r"kwh/h|kw(?:ac|el?|t)?|kilowatt(?:s|ia)?"),
    (Unit("GW", "power", 1e3), r"gw|gigawatts?"),
    (Unit("W", "power", 1e-6), r"(?:(?<=[(\[])|(?<=in ))w(?=\W*$|[,;)\]])|watt(?:s|ia)?"),
    (Unit("other", "unknown"), r"(?:twh?|[kmg]j|hp|btu|pu)(?=\W*$)"),
    (Unit("°F", "temperature", 5 / 9, -160 / 9), r"(?:°|º|deg) ?f|fahrenheit|(?<=[(\[])f"),
    (Unit("°C", "temperature"), r"(?:°|º|deg) ?c|celsius|(?<=[(\[])c"),
    (Unit("K", "temperature", 1, -273.15), r"kelvin|(?<=[(\[])k"),
    (Unit("cm", "length"), r"cm"),
    (Unit("mm", "length", 0.1), r"mm(?=[)\]]?$)"),
    (Unit("m", "length", 100), r"(?<=[(\[])m(?=[)\]]?$)"),
    (Unit("inch", "length", 2.54), r"inch(?:es)?"),
    (Unit("%", "share", 0.01), r"(?<!\d)(?<!\d )%|percent|pct"),
    (Unit("fraction", "share"), r"fraction|(?<=[(\[])0 ?[-–] ?1(?=[)\]])"),
    (Unit("°", "angle"), r"(?:°|deg|degrees?)(?=[)\]]?$)"),
]
_ANY_UNIT = re.compile(
    "|".join(rf"(?<![^\W\d])({spelling})(?![^\W\d])" for _, spelling in _SPELLINGS), re.IGNORECASE
)
_PLAIN_MARKS = str.maketrans("_（）［］", " ()[]")
_BRACKETED = re.compile(r"[(\[][^)\]]{1,40}[)\]]")
_QUANTITY = "|".join(sorted(names.POWER | names.OUTPUT - {"p"} | {"energy", "energia", "energie", "energi"}))
_JOINED = re.compile(rf"(?<=[a-z]{{2}})(?=(?:[kKM][Ww]h?|Wh|[kM]VA[Rr]?)\b)|(?i:({_QUANTITY})(?=[km]wh?\b))")
_BARE_WATT = re.compile(rf"(?i)(?:_|(?:\b|(?<=[a-z]))(?P<of>{_QUANTITY}|\bp|\btot|\bac)[ .]?|[,/:] )w$")
_PER_SOMETHING = re.compile(r" ?(?:/|per ) ?(?!(?:h|hr|hour|step|interval)\b)(\w+)", re.IGNORECASE)
_SCALED = re.compile(r"[x×*] ?10+\b|\b10+ ?[x×*]|10\^|[(\[](?:0[.,]0*1|10+) ?k?wh?[)\]]", re.IGNORECASE)
_AMOUNT = re.compile(r"(€ ?)?([-+−]?[\d.,][\d.,\s'’]*(?:[eE][-+]?\d+)?)([^\d\s.,].{0,11})?")
_LABELS_A_FIGURE = re.compile(r"[)\]]?[:= ]+\d[\d., ]*")  # "Rated power (kW): 500"
_LABELLED = re.compile(r"\W*(?:units?|yksikkö|enhet|einheit)\W+(\S+)", re.IGNORECASE)
_IN_CELLS = ("power", "energy", "price", "speed", "irradiance", "temperature", "share", "electrical")


def unknown_unit(name: str) -> Unit:
    return Unit(name, "unknown")


@lru_cache(maxsize=4096)
def unit_named(text: str) -> Unit | None:
    """The unit, if the text is nothing else: "kW", "[kW]"."""
    bare = text.strip("()[]（） ")
    found = _ANY_UNIT.fullmatch(f"({bare}", 1)
    return _unit_of(found) if found else None


@lru_cache(maxsize=4096)
def unit_in(heading: str) -> Unit | None:
    """The unit that a heading names. Brackets go first, then the last: "Farm 5 MW (kW)" is in kW."""
    spaced = _BARE_WATT.sub(r"\g<of>(W)", heading).translate(_PLAIN_MARKS)
    spaced = _JOINED.sub(r"\1 ", spaced)  # powerKW
    spaced = re.sub(r"(?i)\b([kmg]) (wh?)\b(?!/)", r"\1\2", spaced)  # K W, as title case leaves kW
    for text in [*reversed(_BRACKETED.findall(spaced)), spaced]:
        found = [match for match in _ANY_UNIT.finditer(text) if not _is_nameplate(match)]
        # "kWh/kWp" is neither of the two.
        for match in found:
            per = _PER_SOMETHING.match(text, match.end())
            dimension = _unit_of(match).dimension
            if per and dimension in ("power", "energy", "price") and not _is_step(per[1], dimension):
                return unknown_unit(text[match.start() : per.end()])
        if found:
            return unknown_unit(text.strip("()[]")) if _SCALED.search(text) else _unit_of(found[-1])
    return None


def units_in_title(title: str) -> set[Unit]:
    """As in "Power in kW" or "Unit: kW". After a figure, a unit is only that figure's: "Harju, 3 MW"."""
    text = re.sub(r"(?i)\bunits?\W{1,3}w\b", "(W)", title)
    found = (match for match in _ANY_UNIT.finditer(text) if not text[: match.start()].rstrip()[-1:].isdigit())
    of_values = ("power", "energy", "price", "speed", "irradiance", "electrical")
    units = (_unit_of(match) for match in found if not _LABELS_A_FIGURE.fullmatch(text, match.end()))
    known = {unit for unit in units if unit.dimension in of_values and unit.name not in ("kWp", "V", "Hz")}
    labelled = _LABELLED.fullmatch(title)
    return known or ({unknown_unit(labelled[1])} if labelled and looks_like_unit(labelled[1]) else set())


def looks_like_unit(text: str) -> bool:
    """Whether a text that names no unit we know is one all the same: "hp", "MJ", "kg/s", "x1000"."""
    bare = text.strip("()[] ")
    is_symbol = re.fullmatch(r"[^\W\d]{1,4}|p\.u\.?|[^\W\d]{1,4}\d? ?/ ?[^\W\d]{1,4}\d?", bare)
    is_initials = re.fullmatch(
        r"[A-FH-JLN-Z][A-Z]{2,3}", bare
    )  # BESS, WTG; a unit would have k, M or G first
    return (
        bool((is_symbol and not is_initials) or _SCALED.search(bare)) and bare.lower() not in names.NOT_A_UNIT
    )


def unknown_unit_in(heading: str) -> Unit | None:
    found = next(filter(looks_like_unit, _BRACKETED.findall(heading)), None)
    return None if found is None else unknown_unit(found[1:-1])


def split_amount(cell: str) -> tuple[str, Unit | None]:
    """A cell such as 980 kW as its figure and its unit. Any other cell comes back whole."""
    found = None if cell[-1:].isdigit() and cell[0] != "€" else _AMOUNT.fullmatch(cell)
    if found is None or not (found[1] or found[3]):
        return cell, None
    unit = unit_named("EUR/MW" if found[3] in (None, "€", "EUR") else found[3])
    return (
        (found[2].strip(), unit)
        if unit and unit.dimension in _IN_CELLS and unit.name != "K"
        else (cell, None)
    )


def _is_nameplate(found: re.Match[str]) -> bool:
    """The size in a name, as in "Roof 10 kWp", is not the unit of the values."""
    return _unit_of(found).name == "kWp" and found.string[: found.start()].rstrip()[-1:].isdigit()


def _is_step(text: str, dimension: Dimension) -> bool:
    return dimension == "energy" and text[0].isdigit()


def _unit_of(found: re.Match[str]) -> Unit:
    assert found.lastindex is not None
    unit = _SPELLINGS[found.lastindex - 1][0]
    return unknown_unit(found.group()) if unit.dimension == "unknown" else unit
