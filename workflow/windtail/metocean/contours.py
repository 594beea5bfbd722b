"""Return periods, and environmental contours by inverse FORM (Winterstein and others, 1993).

A contour is the set of conditions whose Rosenblatt variables u have |u| = beta. Each contour here is an array of
(count, 3), with the columns hub wind (m/s), Hs (m) and Tp (s). Return periods are in years.
"""

from statistics import NormalDist

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.core.variables import VARIABLES
from windtail.metocean.climate import HOURS_PER_YEAR, Climate, stack_variables

_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def exceedance(years: float) -> float:
    """q = 1 / (8766 years): the probability that an hour exceeds the return value."""
    if not 1 < years * HOURS_PER_YEAR < np.inf:
        raise WindtailError(f"a return period should be longer than one condition of 1 h, not {years:g} years")
    return 1 / (HOURS_PER_YEAR * years)


def reliability_index(years: float) -> float:
    """beta = -Phi^-1(q), the radius of the contour in standard normal space. It is 4.584 for 50 years."""
    return -NormalDist().inv_cdf(exceedance(years))


def sphere(count: int, dimensions: int) -> Floats:
    """Evenly spread unit vectors, as (count, dimensions): a Fibonacci lattice, a circle, or +1 and -1.

    The first lies along the first axis.
    """
    if dimensions == 1:
        return np.array([[1.0], [-1.0]])[:count]
    steps = np.arange(count)
    if dimensions == 2:
        angle = 2 * np.pi * steps / count
        return np.column_stack([np.cos(angle), np.sin(angle)])
    if dimensions != 3:
        raise ValueError(f"a sphere has 1, 2 or 3 dimensions here, not {dimensions}")
    along = np.linspace(1, -1, count)
    radius, angle = np.sqrt(1 - along**2), _GOLDEN_ANGLE * steps
    return np.column_stack([along, radius * np.cos(angle), radius * np.sin(angle)])


def contour(climate: Climate, years: float, count: int = 1000) -> Floats:
    """Points that cover the contour surface. Without waves, they are just the highest and the lowest wind."""
    directions = sphere(count, len(VARIABLES) if climate.has_waves else 1)
    return climate.to_physical(reliability_index(years) * _in_all_variables(directions))


def wind_hs_contour(climate: Climate, years: float, count: int = 360) -> Floats:
    """The closed contour line of hub wind and Hs, with the median Tp at each point."""
    return climate.to_physical(reliability_index(years) * _in_all_variables(sphere(count, 2)))


def hs_tp_contour(climate: Climate, years: float, count: int = 360) -> Floats:
    """The closed contour line of Hs and Tp over all winds, with the expected wind at each point."""
    u_hs, u_tp = (reliability_index(years) * sphere(count, 2)).T
    hs = climate.hs_at(u_hs)
    tp = climate.tp_given_hs(hs, u_tp)
    return stack_variables(wind_speed=climate.expected_wind(hs, tp), hs=hs, tp=tp)


def _in_all_variables(directions: Floats) -> Floats:
    """Directions in the first variables of the Rosenblatt transform, with 0 (the median) for the others."""
    padded = np.zeros((len(directions), len(VARIABLES)))
    padded[:, : directions.shape[1]] = directions
    return padded
