"""Weather to available power, as a share of the rating.

The models are the paper's, and the default constants are those of its authors' program
(cvonholly/dvpp_reward_mechanism). Time is the first axis of every array, and NaN stays NaN.
"""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Floats

NOMINAL_CELL_TEMPERATURE_C = 45.0
TEMPERATURE_COEFFICIENT_PER_C = -0.004
SNOW_COVER_CM = 0.5
MELT_CM_PER_C_H = 0.5
CUT_IN_M_PER_S = 3.0
RATED_M_PER_S = 13.0
CUT_OUT_M_PER_S = 25.0

_STANDARD_IRRADIANCE_W_PER_M2 = 1000.0
_STANDARD_CELL_TEMPERATURE_C = 25.0
_SHEAR_EXPONENT = 1 / 7


def pv_share(
    irradiance_w_per_m2: Floats, thermal: Floats | float = 1.0, snow: Floats | float = 1.0
) -> Floats:
    """G / 1000 · κ_thermal · κ_snow, held between 0 and the rating."""
    return np.clip(irradiance_w_per_m2 / _STANDARD_IRRADIANCE_W_PER_M2 * thermal * snow, 0.0, 1.0)


def thermal_factor(
    irradiance_w_per_m2: Floats,
    air_temperature_c: Floats,
    nominal_cell_temperature_c: float = NOMINAL_CELL_TEMPERATURE_C,
    coefficient_per_c: float = TEMPERATURE_COEFFICIENT_PER_C,
) -> Floats:
    """κ_thermal = 1 + γ · (T_cell − 25), with T_cell = T_air + G / 800 · (NOCT − 20)."""
    cell_c = air_temperature_c + irradiance_w_per_m2 / 800 * (nominal_cell_temperature_c - 20)
    return 1 + coefficient_per_c * (cell_c - _STANDARD_CELL_TEMPERATURE_C)


def snow_factor(depth_cm: Floats, cover_cm: float = SNOW_COVER_CM) -> Floats:
    """κ_snow: 0 under more than `cover_cm` of snow, else 1."""
    return np.heaviside(cover_cm - depth_cm, 1.0)


def snow_depth_cm(
    snowfall_cm: Floats, air_temperature_c: Floats, step_h: Floats, melt_cm_per_c_h: float = MELT_CM_PER_C_H
) -> Floats:
    """d ← max(0, d + snowfall − melt · max(T, 0) · Δt), from bare panels. Snow outlasts a gap unchanged."""
    change_cm = snowfall_cm - melt_cm_per_c_h * np.maximum(air_temperature_c, 0) * step_h
    unbounded_cm = np.nancumsum(change_cm, axis=0)
    depth_cm = unbounded_cm - np.minimum.accumulate(np.minimum(unbounded_cm, 0), axis=0)
    return np.where(np.isnan(change_cm), np.nan, depth_cm.round(9))


def at_hub_height(speed_m_per_s: Floats, height_m: float, hub_height_m: float) -> Floats:
    """The power law for open land: v · (hub / height)^(1/7)."""
    return speed_m_per_s * float((hub_height_m / height_m) ** _SHEAR_EXPONENT)


def wind_share(
    speed_m_per_s: Floats,
    cut_in_m_per_s: float = CUT_IN_M_PER_S,
    rated_m_per_s: float = RATED_M_PER_S,
    cut_out_m_per_s: float = CUT_OUT_M_PER_S,
) -> Floats:
    """(v³ − v_in³) / (v_rated³ − v_in³) up to the rated speed, then 1, and 0 from the cut-out speed on."""
    rising = (speed_m_per_s**3 - cut_in_m_per_s**3) / (rated_m_per_s**3 - cut_in_m_per_s**3)
    return np.where(speed_m_per_s >= cut_out_m_per_s, 0.0, np.clip(rising, 0.0, 1.0))


def tabled_power_mw(
    speed_m_per_s: Floats, table_m_per_s: Sequence[float], table_mw: Sequence[float]
) -> Floats:
    """Straight between the points of an owner's own curve, and 0 outside it."""
    return np.interp(speed_m_per_s, table_m_per_s, table_mw, left=0.0, right=0.0)
