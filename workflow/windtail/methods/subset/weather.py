"""The weather and the turbine's availability as standard normal variables, and the load that is usual in them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np
from scipy import special

from windtail.config.simulation import Simulation
from windtail.config.turbine import Turbine
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition, Length
from windtail.core.noise import MovedNoise
from windtail.core.variables import VARIABLES, WIND_AXIS
from windtail.metocean.climate import Climate

WEATHER = slice(len(VARIABLES))
AVAILABILITY_AXIS = len(VARIABLES)
LOW_FREQUENCY_AXIS = len(VARIABLES) + 1
AXES = len(VARIABLES) + 2
_LOW_FREQUENCY_SHARE = 0.6  # about its standard deviation, over that of the wind at a point
_DECIMALS = 3  # so that no run's key depends on the last bits of a sum
# A load changes about three times as fast with the wind's variable as with the sea's.
_SCALE = np.where(np.arange(len(VARIABLES)) == WIND_AXIS, 1, 1 / 3)
_SLOPES = np.r_[0, np.ones(len(VARIABLES))]
_FEWEST_NEIGHBOURS = 12
_POINTS_AT_ONCE = 256


@dataclass(frozen=True)
class WeatherSpace:
    """A point has the site's Rosenblatt variables, one that is high when the turbine is unavailable, and a last one.

    That is the low-frequency wind, which belongs to a run's noise but acts as the mean wind does.
    A variable that does not vary, as Hs at a site without waves, stays at 0.
    """

    climate: Climate
    turbine: Turbine
    simulation: Simulation
    left_out: float
    """The share of hours with weather so rare that it is never simulated."""
    length: Length
    """That of the short runs."""

    @cached_property
    def varying(self) -> Bools:
        varying = np.full(AXES, self.climate.has_waves)
        varying[[WIND_AXIS, LOW_FREQUENCY_AXIS, AVAILABILITY_AXIS]] = True, True, self.turbine.availability < 1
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
        """Of normal variables with these `spreads`, up to a constant that does not depend on them."""
        spreads = self.spreads(spread)
        return -((points / spreads) ** 2).sum(axis=-1) / 2 - self.varying @ np.log(spreads)

    def spreads(self, spread: float) -> Floats:
        """Each variable's standard deviation when the weather has this one. The low-frequency wind keeps 1."""
        return np.where(np.arange(AXES) == LOW_FREQUENCY_AXIS, 1.0, spread)

    def turned_axes(self, point: Floats, spread: float) -> Floats:
        """Orthogonal directions, as rows, for variables of spread 1 near a point.

        They are the variables' own, but for two: that in which the mean and the low-frequency wind together raise the
        wind at the rotor, and that in which one makes up for the other. A chain can move further along the second.
        """
        low, speed, high = self.climate.wind_at(point[WIND_AXIS] + np.array([-0.25, 0, 0.25]))
        angle = math.atan2(
            _LOW_FREQUENCY_SHARE * self.simulation.intensity_at(speed) * speed, 2 * (high - low) * spread
        )
        axes, both = np.eye(AXES), [WIND_AXIS, LOW_FREQUENCY_AXIS]
        axes[np.ix_(both, both)] = [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
        return axes

    def condition(self, point: Floats, noise: MovedNoise) -> Condition:
        weather = self.climate.to_physical(point[WEATHER]).round(_DECIMALS)
        available = NormalDist().cdf(point[AVAILABILITY_AXIS]) <= self.turbine.availability
        state = self.turbine.state_at(weather[WIND_AXIS]) if available else "parked"
        noise = noise.with_low_frequency_wind(point[LOW_FREQUENCY_AXIS])
        return replace(Condition.at(weather, state), noise=noise, length=self.length)


@dataclass(frozen=True)
class UsualLoads:
    """A local linear regression on the first runs, for the operating and the parked turbine apart."""

    points: Floats
    """The weather's standard normal variables in each run."""
    operating: Bools
    loads: Floats

    @cached_property
    def _by_state(self) -> dict[bool, tuple[Floats, Floats]]:
        """The scaled points, after a column of ones, and the loads."""
        basis = np.column_stack([np.ones(len(self.loads)), self.points * _SCALE])
        return {state: (basis[self.operating == state], self.loads[self.operating == state]) for state in (False, True)}

    def at(self, points: Floats, operating: Bools) -> Floats:
        usual = np.empty(len(points))
        for state in set(operating.tolist()):
            own = np.flatnonzero(operating == state)
            for start in range(0, len(own), _POINTS_AT_ONCE):
                part = own[start : start + _POINTS_AT_ONCE]
                usual[part] = self._in_state(points[part], state)
        return usual

    def _in_state(self, points: Floats, operating: bool) -> Floats:
        basis, loads = self._by_state[operating]
        if len(loads) < _FEWEST_NEIGHBOURS:
            return np.full(len(points), np.median(loads if len(loads) else self.loads))
        centres = np.column_stack([np.zeros(len(points)), points * _SCALE])
        count = max(_FEWEST_NEIGHBOURS, round(1.5 * len(loads) ** 0.5))
        near = (basis**2 @ _SLOPES - 2 * centres @ basis.T).argpartition(count - 1)[:, :count]
        offsets = basis[near] - centres[:, None]
        distances = (offsets**2 @ _SLOPES)[:, None]
        reach = 1.01 * distances.max(axis=2, keepdims=True)
        weighted = offsets.swapaxes(1, 2) * (1 - distances / reach)
        # A little ridge on the slopes keeps it from running away where the neighbours all lie to one side.
        ridge = 0.1 * reach * np.diag(_SLOPES)
        return np.linalg.solve(weighted @ offsets + ridge, weighted @ loads[near, None])[:, 0, 0]
