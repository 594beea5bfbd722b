"""Hindcasts drawn from a known site."""

import numpy as np

from windtail.core.conditions import named_columns
from windtail.core.variables import VARIABLES
from windtail.metocean.climate import Climate
from windtail.metocean.contours import HOURS_PER_YEAR, reliability_index
from windtail.metocean.hindcast import Hindcast


def sample(climate: Climate, years: float, seed: int) -> Hindcast:
    """Independent hours, rounded to two decimals as hindcasts are."""
    u = np.random.default_rng(seed).standard_normal((round(years * HOURS_PER_YEAR), len(VARIABLES)))
    columns = named_columns(climate.to_physical(u).round(2))
    return Hindcast(wind=columns["wind_speed"], hs=columns["hs"], tp=columns["tp"], height=10)


def fifty_year_values(climate: Climate) -> np.ndarray:
    """Wind, Hs, and the median Tp given both."""
    beta = reliability_index(50)
    wind, hs = climate.wind_at(beta), climate.hs_at(beta)
    return np.array([wind, hs, climate.tp_distribution(wind, hs).from_standard_normal(0)])
