"""Return periods, in years, and their hourly exceedance probabilities."""

from collections.abc import Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.metocean.contours import exceedance

_CURVE_PERIODS = (1.0, 5.0, 20.0, 100.0, 500.0)


def curve_periods(periods: Sequence[float]) -> list[float]:
    """These return periods, and enough others to draw a curve of return value against return period."""
    return sorted({*periods, *_CURVE_PERIODS})


def exceedances(periods: Sequence[float]) -> Floats:
    return np.array([exceedance(period) for period in periods])
