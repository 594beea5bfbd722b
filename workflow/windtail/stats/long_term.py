"""Return values from the long-term sum: the exceedance probabilities of many conditions, weighted and added.

The T-year value x solves sum_i p_i (1 - F_i(x)) = q, where p_i is the probability of condition i, F_i the distribution
of its one-hour maximum, and q = 1 / (8766 T).
"""

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.core.roots import regula_falsi
from windtail.stats.base import Distributions

_NEGLIGIBLE = 1e-5
"""The conditions left out of a sum hold less than this share of it."""
_THINNED = 300
"""The draws of a smooth fit are summed over a sample of about this many conditions."""
_TOLERANCE = 1e-8
_MOST_STEPS = 80


def return_values(
    distributions: Distributions, weights: ArrayLike, exceedances: ArrayLike, log_form: bool = False
) -> Floats:
    """Solve the long-term sum for x, in each draw of a fit.

    Args:
        distributions: F in each condition, as (draws, conditions).
        weights: p of each condition. They need not add up to 1: all other hours count as never exceeding.
        exceedances: One or more values of q.
        log_form: Solve sum_i p_i ln F_i(x) = ln(1 - q) instead, as Horn and Winterstein (2018) do.

    Returns:
        x in the response's unit, as (draws, exceedances). It is -inf where the conditions together are rarer than q.
    """
    weights = np.asarray(weights, float)
    targets = np.atleast_1d(np.asarray(exceedances, float))
    if log_form:
        targets = -np.log1p(-targets)
    if len(weights) > _THINNED and (pilot := distributions.pilot()) is not distributions:
        distributions, weights = _thinned(distributions, pilot, weights, targets, log_form)
    return np.column_stack([_return_value(distributions, weights, target, log_form) for target in targets])


def shares(distributions: Distributions, weights: ArrayLike, level: ArrayLike) -> Floats:
    """Each condition's share in the exceedance of a level (one, or one for each draw), as (draws, conditions)."""
    terms = terms_at(distributions, weights, level)
    total = terms.sum(axis=1, keepdims=True)
    return terms / np.where(total > 0, total, 1)


def terms_at(distributions: Distributions, weights: ArrayLike, level: ArrayLike) -> Floats:
    """Each condition's term p_i (1 - F_i(x)) at a level (one, or one for each draw), as (draws, conditions)."""
    level = np.reshape(np.asarray(level, float), (-1, 1))
    # Just below the level, so that a constant response that sets it has its share.
    return _terms(distributions, np.asarray(weights, float), np.nextafter(level, -np.inf), log_form=False)


def _terms(distributions: Distributions, weights: Floats, level: Floats, log_form: bool) -> Floats:
    """Each condition's term in the long-term sum at a level."""
    log_cdf = distributions.log_cdf(level)
    return weights * (np.minimum(-log_cdf, 1e200) if log_form else -np.expm1(log_cdf))


def _level_of_term(distributions: Distributions, weights: Floats, target: ArrayLike, log_form: bool) -> Floats:
    """The level at which each condition's own term equals the target; -inf if it never does."""
    ratio = target / np.maximum(weights, 1e-200)
    possible = (weights > 0) & (log_form | (ratio < 1))
    ratio = np.where(possible, ratio, 0.5)
    return np.where(possible, distributions.quantile(np.atleast_2d(-ratio if log_form else np.log1p(-ratio))), -np.inf)


def _lower_bound(distributions: Distributions, weights: Floats, target: float, log_form: bool) -> Floats:
    """A level that is not above the return value, for each draw; -inf where there is no return value."""
    bound = _level_of_term(distributions, weights, target, log_form).max(axis=1, initial=-np.inf)
    if np.isfinite(bound).all():
        return bound
    # No condition is common enough alone. Give each the weight of all, and take the lowest of their levels.
    fitted = np.isfinite(distributions.quantile(np.full((1, len(weights)), -1.0))) & (weights > 0)
    total = np.where(fitted, (weights * fitted).sum(axis=1, keepdims=True), 0)
    levels = _level_of_term(distributions, total, target, log_form)
    lowest = np.where(np.isfinite(levels), levels, np.inf).min(axis=1, initial=np.inf)
    return np.where(np.isfinite(bound) | np.isinf(lowest), bound, lowest)


def _thinned(
    distributions: Distributions, pilot: Distributions, weights: Floats, targets: Floats, log_form: bool
) -> tuple[Distributions, Floats]:
    """A systematic sample of the conditions, drawn by their shares in the `pilot` draws.

    Each weight is divided by its condition's chance of being drawn, so that the sum keeps its expected value.
    """
    importance = np.zeros(len(weights))
    for target in np.unique(np.quantile(targets, [0, 0.5, 1], method="nearest")):
        values = _return_value(pilot, weights, target, log_form)
        importance += shares(pilot, weights, values).mean(axis=0) * np.isfinite(values).all()
    if not importance.any():
        return distributions, weights
    # The power gives more places to conditions that matter only in draws beyond the pilot's.
    chance = importance**0.8
    chance = np.minimum(chance * _THINNED * min(len(targets), 2) / chance.sum(), 1)
    kept = np.flatnonzero((np.diff(np.floor(0.5 + np.cumsum(chance)), prepend=0) > 0) | (chance == 1))
    fewer = distributions.take(kept)
    return (distributions, weights) if fewer is None else (fewer, weights[kept] / chance[kept])


def _without_negligible(
    distributions: Distributions, weights: Floats, importance: Floats
) -> tuple[Distributions, Floats]:
    kept = np.flatnonzero(importance > _NEGLIGIBLE / len(weights))
    fewer = distributions.take(kept) if 0 < len(kept) < 0.8 * len(weights) else None
    return (distributions, weights) if fewer is None else (fewer, weights[kept])


def _return_value(distributions: Distributions, weights: Floats, target: float, log_form: bool) -> Floats:
    """The return value of each draw, for one target of the sum."""
    low = _lower_bound(distributions, weights, target, log_form)
    solvable = np.isfinite(low)
    if not solvable.any():
        return low
    low = np.where(solvable, low, low[solvable].max())
    terms = _terms(distributions, weights, np.nextafter(low, -np.inf)[:, None], log_form)
    distributions, weights = _without_negligible(distributions, weights, terms.max(axis=0) / target)
    high = np.maximum(_level_of_term(distributions, weights, target / len(weights), log_form).max(axis=1), low)

    def log_excess(level: Floats) -> Floats:
        return np.log(np.maximum(_terms(distributions, weights, level[:, None], log_form).sum(axis=1) / target, 1e-30))

    # The logarithm of the sum is nearly straight in the level, so regula falsi needs few steps.
    return np.where(solvable, regula_falsi(log_excess, low, high, _TOLERANCE, _MOST_STEPS), -np.inf)
