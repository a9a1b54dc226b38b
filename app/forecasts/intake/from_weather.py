"""Weather to a DER's power, step by step."""

from collections.abc import Mapping

import numpy as np

from app.engine import weather
from app.engine.arrays import Floats, Ints
from app.forecasts.intake.draft import Values
from app.forecasts.schemas.sites import PvPlant, Site, WindPlant
from app.platform.errors import Invalid
from app.registry.models import Der

WIND_SPEED = "wind_speed_m_per_s"
IRRADIANCE = "irradiance_w_per_m2"
TEMPERATURE = "temperature_c"
SNOWFALL = "snowfall_cm"
SNOW_DEPTH = "snow_depth_cm"

# The first of each kind is needed; the others refine it.
VARIABLES = {"wind": [WIND_SPEED], "pv": [IRRADIANCE, TEMPERATURE, SNOWFALL, SNOW_DEPTH]}
UNITS = {WIND_SPEED: "m/s", IRRADIANCE: "W/m²", TEMPERATURE: "°C", SNOWFALL: "cm", SNOW_DEPTH: "cm"}
_PLAUSIBLE = {
    WIND_SPEED: (0, 75),
    IRRADIANCE: (-20, 1600),  # pyranometers read a little below 0 at night
    TEMPERATURE: (-70, 60),
    SNOWFALL: (0, 100),
    SNOW_DEPTH: (0, 2000),
}


def power_from_weather(
    given: Mapping[str, Values],
    start_s: Ints,
    end_s: Ints,
    der: Der,
    site: Site,
    notes: list[str],
    wind_height_m: float | None = None,
) -> Values:
    """Each variable has one column, or one for each member. Adds to `notes` which model was used."""
    if der.kind not in VARIABLES:
        raise Invalid(f"Weather gives the power of wind and PV only, and this DER is {der.kind}.", "weather")
    main = VARIABLES[der.kind][0]
    if main not in given:
        raise Invalid(f"The weather of a {der.kind} DER needs {main}.", f"weather.{main}")
    if unused := sorted(given.keys() - VARIABLES[der.kind]):
        notes.append(f"The {der.kind} model does not use {', '.join(unused)}.")
    arrays = {name: _plausible(name, given[name]) for name in VARIABLES[der.kind] if name in given}
    if len({array.shape[1] for array in arrays.values()} - {1}) > 1:
        counts = ", ".join(f"{name} has {array.shape[1]}" for name, array in arrays.items())
        raise Invalid(f"The members are ragged: {counts}.", "weather")
    if der.kind == "wind":
        power_mw = _wind_mw(arrays[WIND_SPEED], wind_height_m, der, site.wind or WindPlant(), notes)
    else:
        power_mw = der.rated_power_mw * _pv_share(arrays, start_s, end_s, site.pv or PvPlant(), notes)
    return Values(power_mw, lambda step, _member: given[main].place(step, 0))


def _plausible(name: str, values: Values) -> Floats:
    lowest, highest = _PLAUSIBLE[name]
    for step, column in np.argwhere((values.array < lowest) | (values.array > highest))[:1]:
        raise Invalid(
            f"{values.place(step, column)}: {values.array[step, column]:g} {UNITS[name]} is not within "
            f"{lowest} to {highest}. Is it in another unit?"
        )
    return values.array


def _wind_mw(speed: Floats, height_m: float | None, der: Der, plant: WindPlant, notes: list[str]) -> Floats:
    if height_m and plant.hub_height_m and height_m != plant.hub_height_m:
        speed = weather.at_hub_height(speed, height_m, plant.hub_height_m)
        notes.append(f"Wind speed was scaled from {height_m:g} m to the hub, at {plant.hub_height_m:g} m.")
    elif height_m and not plant.hub_height_m:
        notes.append(f"Wind speed at {height_m:g} m was used as it is, since the site has no hub height.")
    if plant.power_curve:
        notes.append("Power follows from wind speed by the site's own power curve.")
        speeds = [point.wind_speed_m_per_s for point in plant.power_curve]
        return weather.tabled_power_mw(speed, speeds, [point.power_mw for point in plant.power_curve])
    limits = (plant.cut_in_m_per_s, plant.rated_m_per_s, plant.cut_out_m_per_s)
    notes.append("Power follows from wind speed: cut-in {:g}, rated {:g}, cut-out {:g} m/s.".format(*limits))
    return der.rated_power_mw * weather.wind_share(speed, *limits)


def _pv_share(
    arrays: dict[str, Floats], start_s: Ints, end_s: Ints, plant: PvPlant, notes: list[str]
) -> Floats:
    irradiance, air_c, depth_cm = arrays[IRRADIANCE], arrays.get(TEMPERATURE), arrays.get(SNOW_DEPTH)
    if SNOWFALL in arrays:
        if air_c is None or depth_cm is not None:
            raise Invalid(f"Snowfall needs {TEMPERATURE} to melt it, and excludes {SNOW_DEPTH}.", "weather")
        # Rows may come in any order, and twice; snow falls once, and in order.
        _, rows, step_of_row = np.unique(start_s, return_index=True, return_inverse=True)
        step_h = (end_s - start_s)[rows, None] / 3600
        depth_cm = weather.snow_depth_cm(arrays[SNOWFALL][rows], air_c[rows], step_h, plant.melt_cm_per_c_h)
        depth_cm = depth_cm[step_of_row]
    thermal: Floats | float = 1.0
    if air_c is not None:
        thermal = weather.thermal_factor(
            irradiance, air_c, plant.nominal_cell_temperature_c, plant.temperature_coefficient_per_c
        )
    snow = 1.0 if depth_cm is None else weather.snow_factor(depth_cm, plant.snow_cover_cm)
    notes.append(
        f"Power follows from irradiance, {'without' if air_c is None else 'with'} temperature "
        f"and {'without' if depth_cm is None else 'with'} snow."
    )
    return weather.pv_share(irradiance, thermal, snow)
