"""Bayesian linear regression that learns from the data how large each layer of a basis is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from windtail.core.arrays import Floats, Ints

DRAWS = 400
FIXED = -1
"""The layer of coefficients whose prior variance stays 1."""
_PULL = 0.5
"""In degrees of freedom: how hard a layer's variance is drawn to 1, and so kept from collapsing to 0."""
_NUGGETS = np.geomspace(0.5, 100, 24) ** 2
_OUTLIER = 3.5


class Posterior(NamedTuple):
    mean: Floats
    root: Floats
    """Its product with standard normals is an error of the coefficients."""
    variances: Floats
    """By layer: the next guess, by MacKay's (1992) rule."""

    def draws(self, seed: int) -> Floats:
        """(1 + DRAWS, coefficients): the mean, then draws in opposite pairs."""
        errors = np.random.default_rng(seed).standard_normal((DRAWS // 2, len(self.mean))) @ self.root.T
        return self.mean + np.vstack([np.zeros(len(self.mean)), np.stack([errors, -errors], 1).reshape(DRAWS, -1)])


def by_coefficient(variances: Floats, layer: Ints) -> Floats:
    return np.append(variances, 1.0)[layer]


def posterior(information: Floats, score: Floats, layer: Ints, variances: Floats) -> Posterior:
    """For a log-likelihood score' b - b' information b / 2, and independent priors about 0."""
    prior = np.sqrt(by_coefficient(variances, layer))
    precision = information * prior * prior[:, None]
    precision.flat[:: len(prior) + 1] += 1 + 1e-13 * precision.diagonal()
    lower, failed = lapack.dpotrf(precision.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the information of a surface is not finite")
    inverse, _ = lapack.dtrtri(lower, lower=True, overwrite_c=True)
    standard = inverse.T @ (inverse @ (prior * score))
    learnt = 1 - np.einsum("ij,ij->j", inverse, inverse)
    squares, freedom = (np.bincount(layer + 1, part, len(variances) + 1)[1:] for part in (standard**2, learnt))
    guess = variances * (squares + _PULL) / (freedom + _PULL * variances)
    return Posterior(prior * standard, prior[:, None] * inverse.T, guess)


@dataclass(frozen=True)
class Surface:
    """A smooth function, plus a nugget: each condition's own departure from it."""

    coefficients: Floats
    """(1 + DRAWS, coefficients), the best estimate first."""
    variances: Floats
    nugget: float
    observed: Floats
    noise: Floats
    own: Floats
    """For each condition, the weight of its observation against the smooth function."""
    smooth: Floats
    leverage: Floats
    """The weight of each observation in its own fitted value."""

    @property
    def fitted(self) -> Floats:
        return self.smooth + self.own * (self.observed - self.smooth)

    def with_nugget(self, smooth: Floats, known: Ints, spare: Floats, normals: Floats) -> Floats:
        """(draws, points). `known` is a point's observation or -1; `spare` its variance where it has none."""
        own = np.where(known >= 0, self.own[known], 0)
        variance = np.where(own > 0, own * self.noise[known], spare)
        return smooth + own * (self.observed[known] - smooth) + np.sqrt(variance) * normals


def smooth(
    design: Floats, layer: Ints, observed: Floats, noise: Floats, unit: Floats, least: float, departure: Floats
) -> Surface:
    """Fit (coefficients, conditions) to observations with these noise variances.

    The nugget's standard deviation is a multiple of `unit`, expected to be about `least`. A condition that is more
    than `departure` standard deviations from the surface gets a nugget of its own.
    """
    variances = np.ones(layer.max() + 1)
    nugget, nuggets = least**2, (least * unit) ** 2
    for steps in (3, 2, 1):
        weights = 1 / (noise + nuggets)
        weighted = design * np.sqrt(weights)
        information, score = weighted @ weighted.T, design @ (weights * observed)
        for _ in range(steps):
            result = posterior(information, score, layer, variances)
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
    coefficients = result.draws(seed=len(layer))
    return Surface(coefficients, variances, nugget, observed, noise, own, fitted, own + (1 - own) * leverage)


def _likeliest_nugget(misses: Floats, expected: Floats, least: float) -> float:
    """From leave-one-out errors, of which a few may be far larger than the rest."""
    variance = expected + least**2 * _NUGGETS[:, None]
    deviance = np.log(variance) + np.minimum(misses**2 / variance, _OUTLIER**2)
    return float(least**2 * _NUGGETS[np.argmin(deviance.sum(axis=1) + 2 * np.sqrt(_NUGGETS))])
