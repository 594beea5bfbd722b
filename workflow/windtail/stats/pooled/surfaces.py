"""Smooth functions of wind, Hs and Tp, and the Bayesian linear regression that fits them.

A surface is a sum of Gaussian radial basis functions, which stand on grids of several spacings. The coefficients of
each grid have a normal prior about 0, whose variance is learnt from the data (MacKay, 1992).

`points` are rows of `coordinates`. `grid_of` gives the number of each coefficient's grid, or `FIXED`. `variances` has
an entry for each grid.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtri

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition, named_columns, points_of
from windtail.core.variables import VARIABLE_NAMES

_WIDTH = 0.75
"""A basis function's standard deviation, in spacings. A grid's squared functions then sum to a constant within 1 %."""
_SUPPORT = 0.2
"""A basis function that stays below this share of its height at every condition is left out."""
_AXES = (*VARIABLE_NAMES, "steepness")


class BasisGrid:
    """One regular grid of basis functions.

    `size` is the prior standard deviation of what the grid adds to the fitted function. The other arguments are its
    spacings in `coordinates`, by the variable's name, or along `steepness`. It is constant along all others.
    """

    def __init__(self, *, size: float, **spacings: float) -> None:
        self.size = size
        self.axes = tuple(sorted(map(_AXES.index, spacings)))
        self.spacings = tuple(spacings[_AXES[axis]] for axis in self.axes)


def coordinates(conditions: Sequence[Condition]) -> Floats:
    """A row for each condition, of sqrt(wind + 1), ln(Hs + 0.5) and ln Tp. Loads vary about evenly along these."""
    values = {name: np.ascontiguousarray(column) for name, column in named_columns(points_of(conditions)).items()}
    transformed = {
        "wind_speed": np.sqrt(values["wind_speed"] + 1),
        "hs": np.log(values["hs"] + 0.5),
        "tp": np.log(values["tp"]),
    }
    return np.column_stack([transformed[name] for name in VARIABLE_NAMES])


def _with_steepness(points: Floats) -> Floats:
    """Add ln(Tp / sqrt(Hs)), which is constant at one wave steepness. Loads change abruptly where waves break."""
    columns = named_columns(points)
    return np.column_stack([points, columns["tp"] - columns["hs"] / 2])


def wind_speed_at(coordinate: Floats) -> Floats:
    """The wind speed in m/s, from its column of `coordinates`."""
    return coordinate**2 - 1


@dataclass(frozen=True)
class _BasisFunctions:
    """Some of the basis functions of one grid."""

    grid: BasisGrid
    centres: Ints
    """The centre of each function, in whole spacings along the grid's axes."""

    def evaluate(self, points: Floats, height: float, out: Floats) -> Floats:
        """Fill `out`, of (functions, points), with the values of functions of this height."""
        by_axis = zip(self.grid.axes, self.grid.spacings, self.centres.T, strict=True)
        for number, (axis, spacing, centres) in enumerate(by_axis):
            values, places = np.unique(points[:, axis], return_inverse=True)
            along = np.exp(-np.minimum(0.5 * ((values / spacing - centres[:, None]) / _WIDTH) ** 2, 50))
            if number:
                out *= along.take(places, axis=1)
            else:
                np.take(height * along, places, axis=1, out=out, mode="clip")
        return out


def _functions_near(grid: BasisGrid, points: Floats) -> _BasisFunctions:
    """The basis functions of a grid that reach `_SUPPORT` of their height at some point."""
    scaled = points[:, grid.axes] / grid.spacings
    ranges = [np.arange(np.floor(along.min()) - 1, np.ceil(along.max()) + 2, dtype=np.int64) for along in scaled.T]
    centres = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(grid.axes))
    height = _BasisFunctions(grid, centres).evaluate(points, 1.0, np.empty((len(centres), len(points)))).max(axis=1)
    return _BasisFunctions(grid, centres[height > _SUPPORT])


class Basis:
    """The basis functions near some conditions. A grid is used only if they differ along each of its axes."""

    def __init__(self, grids: Sequence[BasisGrid], points: Floats) -> None:
        points = _with_steepness(points)
        varies = np.ptp(points, axis=0) > 0
        grids = [grid for grid in grids if all(varies[axis] for axis in grid.axes)]
        self.functions = [_functions_near(grid, points) for grid in grids]
        self.sizes = np.array([grid.size for grid in grids])
        self.grid_of = np.repeat(np.arange(len(grids)), [len(functions.centres) for functions in self.functions])
        """The number of the grid that each basis function belongs to."""

    def design(self, points: Floats, leading: Sequence[Floats | float]) -> Floats:
        """The design matrix, as (rows, points): the `leading` rows, then a row for each basis function.

        The functions are scaled so that the squares of a whole grid add up to the square of its size.
        """
        design = np.empty((len(leading) + len(self.grid_of), len(points)))
        for number, row in enumerate(leading):
            design[number] = row
        start, points = len(leading), _with_steepness(points)
        for size, functions in zip(self.sizes, self.functions, strict=True):
            height = size * (_WIDTH * np.sqrt(np.pi)) ** (-len(functions.grid.axes) / 2)
            start += len(functions.evaluate(points, height, design[start : start + len(functions.centres)]))
        return design

    def unexplored(self, design: Floats, variances: Floats) -> Floats:
        """The prior variance, at each point, of the basis functions that were left out. `variances` are by grid."""
        values = design[len(design) - len(self.grid_of) :]
        return np.maximum(0.9 * variances @ self.sizes**2 - variances[self.grid_of] @ np.square(values), 0)


DRAWS = 400
FIXED = -1
"""The grid number of a coefficient whose prior variance stays 1."""
_PULL = 0.5
"""The weight, in degrees of freedom, that draws a grid's variance to 1 and so keeps it from collapsing to 0."""
_NUGGETS = np.geomspace(0.5, 100, 24) ** 2
_OUTLIER = 3.5


class Posterior(NamedTuple):
    """The normal distribution of the coefficients, given the data."""

    mean: Floats
    root: Floats
    """A square root of the covariance matrix."""
    variances: Floats
    """The next estimate of each grid's prior variance, by MacKay's (1992) rule."""

    def draws(self, seed: int) -> Floats:
        """The mean, then random draws in antithetic pairs, as (1 + DRAWS, coefficients)."""
        return self.mean + _paired(_standard_normals(seed, len(self.mean)) @ self.root.T)


@lru_cache(64)
def _standard_normals(seed: int, count: int) -> Floats:
    return np.random.default_rng(seed).standard_normal((DRAWS // 2, count))


@cache
def drift_normals() -> Floats:
    """A standard normal variable for each draw, as (1 + DRAWS, 1). They are its quantiles, in a random order."""
    return _paired(np.random.default_rng(1).permutation(ndtri((np.arange(DRAWS // 2) + 0.5) / DRAWS))[:, None])


def _paired(errors: Floats) -> Floats:
    return np.vstack([np.zeros(errors.shape[1]), np.stack([errors, -errors], 1).reshape(DRAWS, -1)])


def by_coefficient(variances: Floats, grid_of: Ints) -> Floats:
    """The prior variance of each coefficient."""
    return np.append(variances, 1.0)[grid_of]


def posterior(information: Floats, score: Floats, grid_of: Ints, variances: Floats) -> Posterior:
    """The posterior of coefficients b that have independent normal priors about 0, with the variances V.

    Its covariance is C = (information + V^-1)^-1, and its mean is C score.

    Args:
        information: The negative Hessian of the log-likelihood, as (coefficients, coefficients).
        score: The log-likelihood's gradient at b = 0.
        grid_of: Each coefficient's grid.
        variances: Each grid's prior variance.
    """
    prior = np.sqrt(by_coefficient(variances, grid_of))
    precision = information * prior * prior[:, None]
    precision.flat[:: len(prior) + 1] += 1 + 1e-13 * precision.diagonal()
    lower, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the information of a surface is not finite")
    inverse, _ = lapack.dtrtri(lower, lower=True, overwrite_c=True)
    standard = inverse.T @ (inverse @ (prior * score))
    learnt = 1 - np.einsum("ij,ij->j", inverse, inverse)
    squares, freedom = (np.bincount(grid_of + 1, part, len(variances) + 1)[1:] for part in (standard**2, learnt))
    guess = variances * (squares + _PULL) / (freedom + _PULL * variances)
    return Posterior(prior * standard, prior[:, None] * inverse.T, guess)


@dataclass(frozen=True)
class Surface:
    """A smooth function, plus a nugget: each condition's own departure from it."""

    coefficients: Floats
    """The best estimate and then its draws, as (1 + DRAWS, coefficients)."""
    variances: Floats
    nugget: float
    """The variance of a condition's departure, in the squared `unit` that `smooth` was given."""
    observed: Floats
    noise: Floats
    """The sampling variance of each observation."""
    own: Floats
    """For each condition, the weight of its observation against the smooth function."""
    smooth: Floats
    leverage: Floats
    """The weight of each observation in its own fitted value."""

    @property
    def fitted(self) -> Floats:
        return self.smooth + self.own * (self.observed - self.smooth)

    def with_nugget(self, smooth: Floats, known: Ints, unfitted_variance: Floats, normals: Floats) -> Floats:
        """Add each point's own departure to the smooth values, which are (draws, points).

        `known` is the position of a point's observation, or -1. A point without one departs by `unfitted_variance`.
        """
        own = np.where(known >= 0, self.own[known], 0)
        variance = np.where(own > 0, own * self.noise[known], unfitted_variance)
        return smooth + own * (self.observed[known] - smooth) + np.sqrt(variance) * normals


def smooth(
    design: Floats, grid_of: Ints, observed: Floats, noise: Floats, unit: Floats, least: float, departure: Floats
) -> Surface:
    """Fit observed = coefficients @ design + nugget + noise, and learn the variances of the grids and of the nugget.

    Args:
        design: The basis functions' values, as (coefficients, conditions).
        grid_of: Each coefficient's grid.
        observed: The value in each condition.
        noise: The sampling variance of each value.
        unit: For each condition: the nugget's standard deviation is the same multiple of this in all.
        least: The multiple to expect.
        departure: For each condition: it gets a nugget of its own if it is more standard deviations from the surface.
    """
    variances = np.ones(grid_of.max() + 1)
    nugget, nuggets = least**2, (least * unit) ** 2
    for steps in (3, 2, 1):
        weights = 1 / (noise + nuggets)
        weighted = design * np.sqrt(weights)
        information, score = weighted @ weighted.T, design @ (weights * observed)
        for _ in range(steps):
            result = posterior(information, score, grid_of, variances)
            variances = result.variances
        fitted = result.mean @ design
        leverage = np.minimum(np.square(result.root.T @ weighted).sum(axis=0), 1 - 1e-9)
        if steps > 1:
            misses = (observed - fitted) / (1 - leverage)
            expected = noise + leverage / (1 - leverage) / weights
            nugget = _likeliest_nugget(misses / unit, expected / unit**2, least)
            departs = (misses / departure) ** 2 > expected + nugget * unit**2
            nuggets = np.where(departs, misses**2 - expected, nugget * unit**2)
    own = nuggets * weights
    coefficients = result.draws(seed=len(grid_of))
    return Surface(coefficients, variances, nugget, observed, noise, own, fitted, own + (1 - own) * leverage)


def _likeliest_nugget(misses: Floats, expected: Floats, least: float) -> float:
    """The nugget's variance, from leave-one-out errors of which a few may be outliers."""
    variance = expected + least**2 * _NUGGETS[:, None]
    deviance = np.log(variance) + np.minimum(misses**2 / variance, _OUTLIER**2)
    return float(least**2 * _NUGGETS[np.argmin(deviance.sum(axis=1) + 2 * np.sqrt(_NUGGETS))])
