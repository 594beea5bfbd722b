"""Where in a band's weather the events are likely to be, by a regression on independent runs.

It only decides where runs are made. Their weights undo that, so a poor guide widens the interval and adds no bias.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from windtail.core.arrays import Floats
from windtail.methods.subset.weather import Normal, WeatherSpace, normal_points

_WIDE, _STORMIER, _HIGHER_SEA = 2.0, 1.5, 1.0  # in the standard normal variables of the weather
_MOST_POINTS, _POINTS_FOR_SCALES = 400, 120
_FIRST_SCALE, _FIRST_NOISE = 0.2, 0.03
_CANDIDATES = 1024
_FLATTER, _LEAST_VARIANCE = 0.65, 0.25  # both widen the guide, for what the regression does not know


@dataclass(frozen=True)
class UsualLoads:
    """A Gaussian-process regression of sqrt(load - lowest) on `WeatherSpace.causes`. The root evens out the scatter."""

    lowest: float
    mean: float
    trend: float
    """The slope in the last cause, which carries on where the regression has no runs."""
    scales: Floats
    centres: Floats
    """The runs' causes, times `scales`."""
    coefficients: Floats
    scatter: float
    """The standard deviation of the root about the regression, where the loads are high."""

    @classmethod
    def of(cls, causes: Floats, loads: Floats, has_trend: bool) -> Self:
        """The loads must not all be equal."""
        lowest = float(loads.min() - (np.median(loads) - loads.min()) / 2)
        roots = np.sqrt(loads - lowest)
        kept = np.union1d(_some(len(loads), _MOST_POINTS), np.argsort(-loads, kind="stable")[:3])
        last = causes[:, -1] - causes[:, -1].mean()
        trend = max(float(last @ roots / (last @ last + 1e-300)), 0) * has_trend
        rest = roots - trend * causes[:, -1]
        causes, mean, roots, rest = causes[kept], float(rest.mean()), roots[kept], (rest - rest.mean())[kept]
        few = _some(len(kept), _POINTS_FOR_SCALES)
        scales, noise = _likeliest_scales(causes[few], rest[few])
        centres = causes * scales
        inverse = np.linalg.inv(_matern(centres, centres) + noise * np.eye(len(kept)))
        coefficients = inverse @ rest
        left_out = coefficients / inverse.diagonal()  # each run's error when it is predicted from the others
        is_high = roots - left_out >= np.median(roots - left_out)
        scatter = max(math.sqrt(np.mean(left_out[is_high] ** 2)), 0.01 * roots.std())
        return cls(lowest, mean, trend, scales, centres, coefficients, scatter)

    def roots_at(self, causes: Floats) -> Floats:
        return self.mean + self.trend * causes[:, -1] + _matern(causes * self.scales, self.centres) @ self.coefficients

    def load_of(self, roots: Floats | float) -> Floats:
        return self.lowest + np.maximum(roots, 0) ** 2

    def at(self, causes: Floats) -> Floats:
        return self.load_of(self.roots_at(causes))


def _some(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def _matern(some: Floats, others: Floats) -> Floats:
    squares = (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T
    distance = np.sqrt(3 * squares.clip(0))
    return (1 + distance) * np.exp(-distance)


def _likeliest_scales(causes: Floats, values: Floats) -> tuple[Floats, float]:
    """The inverse length of each cause and the noise's variance, by steps of one at a time."""
    first = np.r_[_FIRST_SCALE / causes.std(axis=0).clip(1e-3), _FIRST_NOISE]
    causes = causes - causes.mean(axis=0)

    def misfit(logs: Floats) -> float:
        *scales, noise = first * np.exp(logs)
        factor = np.linalg.cholesky(_matern(causes * scales, causes * scales) + noise * np.eye(len(values)))
        squares = (np.linalg.solve(factor, values) ** 2).sum() + 1e-300
        return len(values) * math.log(squares) + 2 * np.log(factor.diagonal()).sum() + logs @ logs / 2

    logs = np.zeros(len(first))
    least = misfit(logs)
    for step in [*np.eye(len(first))[::-1], np.eye(len(first))[-1]]:
        for direction in step, -step:
            while (tried := misfit(logs + direction)) < least:
                logs, least = logs + direction, tried
    *scales, noise = first * np.exp(logs)
    return np.array(scales), noise


class Outlook(NamedTuple):
    """How high a band's loads are likely to go."""

    load: float
    """The band's own return value."""
    reached: float
    """The typical load of its runs so far. The forecast is as uncertain as it is far from this."""
    slope: float
    """By how much the load rises when its probability falls by a factor of e."""


class Guide(NamedTuple):
    weather: Normal
    usual: UsualLoads
    outlook: Outlook


def first_weather(space: WeatherSpace) -> Normal:
    """Far wider than the site has it, so that a few runs reach its extremes, above all the high seas and storms."""
    is_open = math.isinf(space.band.edges[-1])
    return Normal(space.point_with((_STORMIER * is_open, _HIGHER_SEA, 0)), _WIDE * np.eye(space.axes))


def guide_from(space: WeatherSpace, usual: UsualLoads, before: Normal, target: float) -> Guide:
    """`target` is the probability that a run of the band exceeds the return value, and `before` is the last guide."""
    standard, wide = normal_points(0, _CANDIDATES, space.axes), first_weather(space)
    near = Normal(before.mean, 1.3 * before.root)
    points = np.r_[near.points(standard[::2]), wide.points(standard[1::2])]
    points = points[space.holds(points)]
    drawn = np.logaddexp(near.log_density(points), wide.log_density(points)) + math.log(_CANDIDATES / 2)
    site, roots = Normal.around_zero(space.axes).log_density(points), usual.roots_at(space.causes(points))

    def exceeding(root: float) -> Floats:
        return site + special.log_ndtr((roots - root) / usual.scatter)

    def root_at(probability: float) -> float:
        def surplus(root: float) -> float:
            return np.logaddexp.reduce(exceeding(root) - drawn) - math.log(min(probability, 0.3))

        low, high = roots.min() - usual.scatter, roots.max() + 9 * usual.scatter
        return optimize.brentq(surplus, low, high) if surplus(low) > 0 else low

    root = root_at(target)
    shares = special.softmax(_FLATTER * exceeding(root) - drawn)
    covariance = np.cov(points.T, aweights=shares, ddof=0) + _LEAST_VARIANCE * np.eye(space.axes)
    load, commoner, reached = usual.load_of(np.array([root, root_at(target * math.e), shares @ roots])).tolist()
    return Guide(Normal.of(shares @ points, covariance), usual, Outlook(load, reached, load - commoner))
