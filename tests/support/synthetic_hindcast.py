"""Hindcasts drawn from a known site."""

import numpy as np

from windtail.metocean.climate import Climate
from windtail.metocean.contours import HOURS_PER_YEAR, reliability_index
from windtail.metocean.hindcast import Hindcast


def sample(climate: Climate, years: float, seed: int) -> Hindcast:
    """Rounded to two decimals, as hindcasts are."""
    scores = np.random.default_rng(seed).standard_normal((round(years * HOURS_PER_YEAR), 3))
    return Hindcast(*climate.to_physical(scores).round(2).T, height=10)


def fifty_year_values(climate: Climate) -> np.ndarray:
    """Wind, Hs, and the median Tp given both."""
    beta = reliability_index(50)
    wind, hs = climate.wind_at(beta), climate.hs_at(beta)
    return np.array([wind, hs, climate.tp_distribution(wind, hs).from_standard_normal(0)])
