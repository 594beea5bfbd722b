"""The wind models of IEC 61400-1 and the sea states of IEC 61400-3-1, for the design load cases.

They follow WEIS, DTU's Wind Energy Toolbox and TurbSim, and are not verified against the standards' own text.

V is the mean wind at the hub and sigma its longitudinal standard deviation, both in m/s. D is the rotor's diameter
and Lambda the turbulence scale parameter, both in m. Sea states last for one hour, with Hs in m and Tp in s.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import STILL_WATER_TP, Timeline
from windtail.core.variables import HS_AXIS, TP_AXIS, WIND_AXIS
from windtail.metocean.bins import integrate
from windtail.metocean.climate import Climate, ScatterClimate
from windtail.metocean.contours import reliability_index
from windtail.metocean.distributions import LONGEST_TP, normal_cdf, possible_tp, to_standard_normal
from windtail.metocean.synthesis import scale_parameter

REFERENCE_WIND = {"I": 50.0, "II": 42.5, "III": 37.5}
"""Vref of each class: the ten-minute mean that recurs once in 50 years."""
MEAN_PER_REFERENCE = 0.2
ONE_YEAR_PER_REFERENCE = 0.8
HOUR_PER_TEN_MINUTES = 0.95
"""An extreme hourly mean, over the ten-minute mean of the same return period."""
EWM_INTENSITY = EWM_SHEAR = 0.11
SHEAR_ON_LAND = 0.2
ECD_RISE = 15.0
GUST_SECONDS = {"EOG": 10.5, "ECD": 10.0, "EWS vertical": 12.0, "EWS horizontal": 12.0}
_GUST_PER_MEAN = 1.4
_HOURLY_EXTRA_SIGMA = 0.2
_ETM_C = 2.0


def reference_intensity(sigma_at_15: float) -> float:
    """Iref of the normal turbulence model (NTM), sigma = Iref (0.75 V + 5.6), that has this sigma at 15 m/s."""
    return sigma_at_15 / (0.75 * 15 + 5.6)


def etm_sigma(wind_speed: float, intensity: float, annual_mean: float) -> float:
    """sigma of the extreme turbulence model (ETM): c Iref (0.072 (Vave / c + 3) (V / c - 4) + 10), with c = 2 m/s.

    `intensity` is Iref, and `annual_mean` is Vave in m/s.
    """
    return _ETM_C * intensity * (0.072 * (annual_mean / _ETM_C + 3) * (wind_speed / _ETM_C - 4) + 10)


def ewm_for_run(ten_minute_mean: float, duration: float) -> tuple[float, float]:
    """The mean wind and sigma of the turbulent extreme wind model (EWM), for a run of `duration` seconds.

    Ten minutes have the mean V and sigma = 0.11 V. An hour has 0.95 V, and a sigma that is 0.2 m/s larger. Between
    the two lengths, both are interpolated in the logarithm of time.
    """
    hourly = min(max(math.log(duration / 600, 6), 0), 1)
    mean = ten_minute_mean * (1 - hourly * (1 - HOUR_PER_TEN_MINUTES))
    return mean, EWM_INTENSITY * ten_minute_mean + hourly * _HOURLY_EXTRA_SIGMA


def eog_amplitude(wind_speed: float, sigma: float, one_year_wind: float, diameter: float, hub_height: float) -> float:
    """Vgust of the extreme operating gust (EOG), in m/s: min(1.35 (1.4 V1 - V), 3.3 sigma / (1 + 0.1 D / Lambda)).

    `one_year_wind` is V1, the ten-minute mean that recurs once a year.
    """
    below_storm = 1.35 * (_GUST_PER_MEAN * one_year_wind - wind_speed)
    return max(min(below_storm, 3.3 * sigma / (1 + 0.1 * diameter / scale_parameter(hub_height))), 0)


def ecd_turn(wind_speed: float) -> float:
    """The turn of the extreme coherent gust with direction change (ECD), in degrees: 720 / V, and at most 180."""
    return 720 / max(wind_speed, 4)


def ews_amplitude(sigma: float, diameter: float, hub_height: float) -> float:
    """The largest difference across the rotor that the extreme wind shear (EWS) adds, in m/s.

    It is 2 (2.5 + 0.2 beta sigma (D / Lambda)^0.25), with beta = 6.4.
    """
    return 2 * (2.5 + 0.2 * 6.4 * sigma * (diameter / scale_parameter(hub_height)) ** 0.25)


def gust_shape(timeline: Timeline, time: Floats) -> Floats:
    """A gust as a share of its amplitude, at these times in s. With t from its start and T as its length, that is

    EOG: -0.37 sin(3 pi t / T) (1 - cos(2 pi t / T))
    ECD: (1 - cos(pi t / T)) / 2, for both the rise and the turn
    EWS: (1 - cos(2 pi t / T)) / 2
    """
    phase = np.pi * np.clip((time - timeline.gust_time) / GUST_SECONDS[timeline.gust], 0, 1)
    if timeline.gust == "EOG":
        return -0.37 * np.sin(3 * phase) * (1 - np.cos(2 * phase))
    return (1 - np.cos(phase if timeline.gust == "ECD" else 2 * phase)) / 2


HOUR_PER_THREE_HOURS = 1.09
"""An extreme Hs of one hour, over that of three hours with the same return period, in deep water."""
TP_RANGE = 0.9
"""The share of a sea state's peak periods that its range holds."""
_HS_EDGES, _TP_EDGES = np.arange(0, 25.1, 0.25), np.arange(0, LONGEST_TP + 0.1, 0.5)
_GOLDEN = (math.sqrt(5) - 1) / 2


class Sea(NamedTuple):
    hs: float
    tp: float


STILL_WATER = Sea(0.0, STILL_WATER_TP)


def normal_seas(climate: Climate, wind_speed: float, count: int) -> list[Sea]:
    """The normal sea state (NSS): the expected Hs at a wind speed, with `count` peak periods over `TP_RANGE`."""
    if isinstance(climate, ScatterClimate):
        return _normal_in_table(climate, wind_speed, count)
    return _with_periods(climate, wind_speed, float(climate.hs_distribution(wind_speed).mean), count)


def severe_seas(climate: Climate, wind_speed: float, count: int, years: float = 50) -> list[Sea]:
    """The severe sea state (SSS): the highest Hs on the contour at a wind speed, with `count` peak periods.

    In standard normal space, that is u_hs = sqrt(beta^2 - u_wind^2).
    """
    u_wind = float(to_standard_normal(climate.wind_cdf(wind_speed), climate.wind_sf(wind_speed)))
    u_hs = math.sqrt(max(reliability_index(years) ** 2 - u_wind**2, 0))
    hs = float(climate.hs_distribution(wind_speed).from_standard_normal(u_hs))
    expected = normal_seas(climate, wind_speed, 1)[0].hs  # the contour does not reach every wind speed
    return _with_periods(climate, wind_speed, max(hs, expected), count)


def extreme_seas(climate: Climate, years: float, count: int) -> list[Sea]:
    """The extreme sea state (ESS): the marginal Hs that recurs once in so many years, with `count` peak periods."""
    hs = float(climate.hs_at(reliability_index(years)))
    return _rounded(hs, climate.tp_given_hs(hs, _tp_normals(count)))


def joint_seas(climate: Climate, low: float, high: float, count: int) -> list[tuple[Sea, float]]:
    """Seas for fatigue that stand for all hours with winds from `low` to `high`, each with its share of those hours.

    They are `count` points of a Fibonacci lattice in Hs and Tp. The rare high seas do much of the damage, so Hs is
    sampled from f(Hs) (1 + Hs^3 / E[Hs^3]) / 2, and the shares are the importance weights that undo this.
    """
    highest = climate.hs_distribution([low, high]).from_standard_normal(5.5).max() if climate.has_tail else np.inf
    hs_edges = _HS_EDGES[: np.searchsorted(_HS_EDGES, highest) + 1]
    probability = integrate(climate, np.array([low, high]), hs_edges, _TP_EDGES)[0][0]
    heights, periods = ((edges[1:] + edges[:-1]) / 2 for edges in (hs_edges, _TP_EDGES))
    of_hs = probability.sum(axis=1) / probability.sum()
    emphasis = (1 + heights**3 / (of_hs @ heights**3)) / 2
    # Each wind has the lattice shifted by another amount, so that their errors do not add up.
    along, across = (0.5 + low * np.sqrt([2, 3])) % 1
    rows = _class_at(of_hs * emphasis, (np.arange(count) + along) / count)
    columns = (_class_at(probability[row], (across + k * _GOLDEN) % 1) for k, row in enumerate(rows))
    seas = (Sea(float(heights[i]), float(possible_tp(periods[j]))) for i, j in zip(rows, columns, strict=True))
    shares = 1 / emphasis[rows]
    return list(zip(seas, (shares / shares.sum()).tolist(), strict=True))


def _class_at(weights: Floats, uniform: Floats | float) -> np.ndarray:
    """The class in which the cumulative share of the weights passes `uniform`, which is from 0 to 1."""
    cumulative = np.cumsum(weights)
    return np.asarray(np.searchsorted(cumulative, uniform * cumulative[-1], "right"))


def _tp_normals(count: int) -> Floats:
    """Evenly spaced standard normal variables over `TP_RANGE`. A single one is the median."""
    return NormalDist().inv_cdf((1 + TP_RANGE) / 2) * np.linspace(-1, 1, count) * (count > 1)


def _with_periods(climate: Climate, wind_speed: float, hs: float, count: int) -> list[Sea]:
    return _rounded(hs, possible_tp(climate.tp_distribution(wind_speed, hs).from_standard_normal(_tp_normals(count))))


def _rounded(hs: float, periods: Floats) -> list[Sea]:
    """To two decimals, so that no run's key depends on the last bits of a function."""
    return [Sea(round(max(hs, 0), 2), round(tp, 2)) for tp in periods.tolist()]


def _normal_in_table(climate: ScatterClimate, wind_speed: float, count: int) -> list[Sea]:
    """The normal sea state of a scatter table, from the occupied bins nearest to the wind speed and its mean Hs."""

    def nearest_occupied(axis: int, value: float, table: Floats) -> Floats:
        occupied = table.reshape(len(table), -1).any(axis=1)
        return table[np.where(occupied, np.abs(climate.cells[axis].centres - value), np.inf).argmin()]

    at_wind = nearest_occupied(WIND_AXIS, wind_speed, climate.probabilities)
    hs = float(np.average(climate.cells[HS_AXIS].centres, weights=at_wind.sum(axis=1)))
    of_tp = nearest_occupied(HS_AXIS, hs, at_wind)
    periods = climate.cells[TP_AXIS].centres[_class_at(of_tp, normal_cdf(_tp_normals(count)))]
    return _rounded(hs, possible_tp(periods))
