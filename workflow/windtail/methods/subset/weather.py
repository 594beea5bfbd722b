"""The weather and the turbine's availability as standard normal variables."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from scipy import special

from windtail.config.turbine import Turbine
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition
from windtail.core.variables import VARIABLES, WIND_AXIS
from windtail.metocean.climate import Climate

WEATHER = slice(len(VARIABLES))
AVAILABILITY_AXIS = len(VARIABLES)
AXES = len(VARIABLES) + 1
_DECIMALS = 3  # so that no run's key depends on the last bits of a sum


@dataclass(frozen=True)
class WeatherSpace:
    """A point has the site's Rosenblatt variables, and one more that is high when the turbine is unavailable.

    A variable that does not vary, as Hs at a site without waves, stays at 0.
    """

    climate: Climate
    turbine: Turbine
    left_out: float
    """The share of hours with weather so rare that it is never simulated."""

    @cached_property
    def varying(self) -> Bools:
        varying = np.full(AXES, self.climate.has_waves)
        varying[WIND_AXIS], varying[AVAILABILITY_AXIS] = True, self.turbine.availability < 1
        return varying

    @cached_property
    def _radius_squared(self) -> float:
        return float(special.chdtri(self.varying[WEATHER].sum(), self.left_out))

    def holds(self, point: Floats) -> bool:
        return bool(point[WEATHER] @ point[WEATHER] <= self._radius_squared)

    def share_held(self, spread: float) -> float:
        """The probability that it holds a normal point whose variables have this standard deviation."""
        return float(special.chdtr(self.varying[WEATHER].sum(), self._radius_squared / spread**2))

    def log_density(self, points: Floats, spread: float = 1.0) -> Floats:
        """Of normal variables with this standard deviation, up to a constant that does not depend on it."""
        return -(points**2).sum(axis=-1) / (2 * spread**2) - self.varying.sum() * math.log(spread)

    def condition(self, point: Floats, noise: str) -> Condition:
        weather = self.climate.to_physical(point[WEATHER]).round(_DECIMALS)
        available = NormalDist().cdf(point[AVAILABILITY_AXIS]) <= self.turbine.availability
        state = self.turbine.state_at(weather[WIND_AXIS]) if available else "parked"
        return replace(Condition.at(weather, state), noise=noise)
