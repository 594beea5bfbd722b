"""The bands of wind speed and state that are searched apart, and the weather in each as standard normal variables."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from windtail.config.turbine import Turbine
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition, Length, State, named_columns, points_of
from windtail.core.noise import Mode, MovedNoise, WaveGroup
from windtail.core.variables import VARIABLES, WIND_AXIS
from windtail.metocean.climate import Climate
from windtail.metocean.synthesis import jonswap

_DECIMALS = 3  # so that no run's key depends on the last bits of a sum
_PEAK_SHAPE = 3.3  # it only guides the runs, so need not be the study's
_CALM_SEA = 0.5  # m; keeps the logarithm of Hs finite


class Band(NamedTuple):
    """Hours of one state in a range of wind speeds. A kind of event seldom spans two, so each has chains of its own."""

    name: str
    state: State
    edges: tuple[float, ...]
    """Rising wind speeds, in m/s."""
    shares: tuple[float, ...]
    """Between each two edges, the share of the hours that have the band's state."""

    def exceedances(self, climate: Climate) -> tuple[Floats, Floats]:
        """The probability of a higher wind than each edge, from the highest down: in the band, and at the site."""
        site = climate.wind_sf(np.array(self.edges[::-1]))
        return np.r_[0, np.cumsum(np.diff(site) * self.shares[::-1])], site

    def probability(self, climate: Climate) -> float:
        return float(self.exceedances(climate)[0][-1])


def bands_of(turbine: Turbine) -> list[Band]:
    middle, available = (turbine.rated + turbine.cut_out) / 2, turbine.availability
    calm = Band("idling", "parked", (0, turbine.cut_in), (1,))
    return [
        calm if available == 1 else calm._replace(edges=(*calm.edges, turbine.cut_out), shares=(1, 1 - available)),
        Band("around rated", "operating", (turbine.cut_in, middle), (available,)),
        Band("up to cut-out", "operating", (middle, turbine.cut_out), (available,)),
        Band("storm", "parked", (turbine.cut_out, math.inf), (1,)),
    ]


@dataclass(frozen=True)
class WeatherSpace:
    """A point begins with the Rosenblatt variables of the weather within a band; without waves, the wind's alone.

    Then come the two parts of a run's noise that act as the weather does: the low-frequency wind, and the size of the
    wave group if there is a slow `mode`. Arrays of points have a row for each.
    """

    climate: Climate
    band: Band
    left_out: float
    """The share of all hours that have weather of this band, but so rare that it is never simulated."""
    length: Length
    """That of the short runs."""
    mode: Mode | None = None

    @cached_property
    def _exceedances(self) -> tuple[Floats, Floats]:
        return self.band.exceedances(self.climate)

    @property
    def probability(self) -> float:
        return float(self._exceedances[0][-1])

    @property
    def cost(self) -> float:
        """Of one run, in the unit of a `SamplingPlan`."""
        return sum(self.length)

    @cached_property
    def _weather_axes(self) -> int:
        return len(VARIABLES) if self.climate.has_waves else 1

    @property
    def axes(self) -> int:
        return self._weather_axes + 1 + (self.mode is not None)

    @cached_property
    def _radius_squared(self) -> float:
        return float(special.chdtri(self._weather_axes, min(self.left_out / self.probability, 0.01)))

    def holds(self, points: Floats) -> Bools:
        return (points[..., : self._weather_axes] ** 2).sum(axis=-1) <= self._radius_squared

    def point_with(self, weather: Sequence[float]) -> Floats:
        """The point with these variables of wind, Hs and Tp."""
        return np.r_[weather[: self._weather_axes], np.zeros(self.axes - self._weather_axes)]

    def weather(self, points: Floats) -> Floats:
        """Wind speed, Hs and Tp."""
        normal = np.zeros((*points.shape[:-1], len(VARIABLES)))
        normal[..., : self._weather_axes] = points[..., : self._weather_axes]
        in_band = self.probability * special.ndtr(-normal[..., WIND_AXIS])
        normal[..., WIND_AXIS] = -special.ndtri(np.interp(in_band, *self._exceedances))
        return self.climate.to_physical(normal).round(_DECIMALS)

    def conditions(self, points: Floats, noises: Iterable[MovedNoise]) -> list[Condition]:
        rows = zip(self.weather(points).tolist(), map(self._fixing, points, noises), strict=True)
        return [replace(Condition.at(at, self.band.state), noise=noise, length=self.length) for at, noise in rows]

    def _fixing(self, point: Floats, noise: MovedNoise) -> MovedNoise:
        return noise.fixing(point[self._weather_axes], WaveGroup(self.mode, point[-1]) if self.mode else None)

    def causes(self, points: Floats, conditions: Sequence[Condition] = ()) -> Floats:
        """The variables that a load follows most simply: wind speed, ln Hs, ln Tp, and the rest of each point.

        With a mode, the last is the root of its amplitude. That shows a resonance which few runs have come near.
        """
        at = named_columns(points_of(conditions) if conditions else self.weather(points))
        sea = np.log(at["hs"] + _CALM_SEA), np.log(at["tp"])
        causes = [at["wind_speed"], *sea, points[:, self._weather_axes :]]
        if self.mode:
            spectrum = jonswap(np.array(1 / self.mode.period), at["hs"], at["tp"], _PEAK_SHAPE)
            causes.append((spectrum * -special.log_ndtr(-points[:, -1])) ** 0.25)
        return np.column_stack(causes)


@dataclass(frozen=True)
class Normal:
    """A normal distribution of points, from which a level's weather is drawn. The site's own is the standard one."""

    mean: Floats
    root: Floats
    """The lower Cholesky factor of the covariance."""

    @classmethod
    def around_zero(cls, axes: int) -> Self:
        return cls(np.zeros(axes), np.eye(axes))

    @classmethod
    def of(cls, mean: Floats, covariance: Floats) -> Self:
        return cls(mean.round(_DECIMALS), np.linalg.cholesky(covariance).astype(float).round(_DECIMALS))

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.root).astype(float)

    def points(self, standard: Floats) -> Floats:
        return self.mean + standard @ self.root.T

    def standard(self, points: Floats) -> Floats:
        return (points - self.mean) @ self._inverse.T

    def log_density(self, points: Floats) -> Floats:
        """Up to a constant that all have in common."""
        return -(self.standard(points) ** 2).sum(axis=-1) / 2 - np.log(self.root.diagonal()).sum()

    def towards_site(self, progress: float) -> tuple[Self, float]:
        """The density g^(1 - progress) p^progress between this one, g, and the site's, p; and its integral."""
        own, site = (1 - progress) * self._inverse.T @ self._inverse, self.around_zero(len(self.mean))
        covariance = np.linalg.inv(own + progress * site.root).astype(float)
        between = self.of(covariance @ own @ self.mean, covariance)
        at = between.mean
        product = (1 - progress) * self.log_density(at) + progress * site.log_density(at)
        return between, math.exp(product - between.log_density(at))


def normal_points(seed: int, count: int, axes: int) -> Floats:
    """Rows of standard normal variables. Uniform numbers are the part of NumPy's generators that does not change."""
    return special.ndtri(np.random.default_rng(seed).random((count, axes)).clip(1e-300))
