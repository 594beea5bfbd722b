"""The long-term level: where the weighted exceedance of many conditions equals a target."""

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.stats.base import Distributions

_NEGLIGIBLE = 1e-5
"""The conditions left out of a sum hold less than this share of it."""
_THINNED = 300
"""About how many conditions stand for all in the draws of a smooth fit."""
_TOLERANCE = 1e-8
_MOST_STEPS = 80


def return_values(
    distributions: Distributions, weights: ArrayLike, exceedances: ArrayLike, log_form: bool = False
) -> Floats:
    """The levels x at which sum(weights (1 - F(x))) equals each hourly exceedance, as (draws, exceedances).

    `log_form` sums ln F instead. The level is -inf where the conditions together are rarer than the exceedance.
    """
    weights = np.asarray(weights, float)
    targets = np.atleast_1d(np.asarray(exceedances, float))
    if log_form:
        targets = -np.log1p(-targets)
    if len(weights) > _THINNED and (pilot := distributions.pilot()) is not distributions:
        distributions, weights = _thinned(distributions, pilot, weights, targets, log_form)
    return np.column_stack([_level(distributions, weights, target, log_form) for target in targets])


def shares(distributions: Distributions, weights: ArrayLike, level: ArrayLike) -> Floats:
    """Each condition's share in the exceedance of a level (one, or one for each draw), as (draws, conditions)."""
    level = np.reshape(np.asarray(level, float), (-1, 1))
    # Just below the level, so that a constant response that sets it has its share.
    terms = _terms(distributions, np.asarray(weights, float), np.nextafter(level, -np.inf), log_form=False)
    total = terms.sum(axis=1, keepdims=True)
    return terms / np.where(total > 0, total, 1)


def _terms(distributions: Distributions, weights: Floats, level: Floats, log_form: bool) -> Floats:
    log_cdf = distributions.log_cdf(level)
    return weights * (np.minimum(-log_cdf, 1e200) if log_form else -np.expm1(log_cdf))


def _alone(distributions: Distributions, weights: Floats, target: ArrayLike, log_form: bool) -> Floats:
    """The level at which each condition's own term equals the target; -inf if it never does."""
    ratio = target / np.maximum(weights, 1e-200)
    possible = (weights > 0) & (log_form | (ratio < 1))
    ratio = np.where(possible, ratio, 0.5)
    return np.where(possible, distributions.quantile(np.atleast_2d(-ratio if log_form else np.log1p(-ratio))), -np.inf)


def _lower_bound(distributions: Distributions, weights: Floats, target: float, log_form: bool) -> Floats:
    bound = _alone(distributions, weights, target, log_form).max(axis=1, initial=-np.inf)
    if np.isfinite(bound).all():
        return bound
    # No condition is common enough alone: below all their levels at one shared exceedance, the sum is larger.
    speaks = np.isfinite(distributions.quantile(np.full((1, len(weights)), -1.0))) & (weights > 0)
    total = np.where(speaks, (weights * speaks).sum(axis=1, keepdims=True), 0)
    levels = _alone(distributions, total, target, log_form)
    lowest = np.where(np.isfinite(levels), levels, np.inf).min(axis=1, initial=np.inf)
    return np.where(np.isfinite(bound) | np.isinf(lowest), bound, lowest)


def _thinned(
    distributions: Distributions, pilot: Distributions, weights: Floats, targets: Floats, log_form: bool
) -> tuple[Distributions, Floats]:
    """A systematic sample of the conditions by their importance in the pilot, weighted so that sums keep their mean."""
    importance = np.zeros(len(weights))
    for target in np.unique(np.quantile(targets, [0, 0.5, 1], method="nearest")):
        level = _level(pilot, weights, target, log_form)
        importance += shares(pilot, weights, level).mean(axis=0) * np.isfinite(level).all()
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


def _level(distributions: Distributions, weights: Floats, target: float, log_form: bool) -> Floats:
    low = _lower_bound(distributions, weights, target, log_form)
    solvable = np.isfinite(low)
    if not solvable.any():
        return low
    low = np.where(solvable, low, low[solvable].max())
    terms = _terms(distributions, weights, np.nextafter(low, -np.inf)[:, None], log_form)
    distributions, weights = _without_negligible(distributions, weights, terms.max(axis=0) / target)
    high = np.maximum(_alone(distributions, weights, target / len(weights), log_form).max(axis=1), low)

    def excess(level: Floats) -> Floats:
        return np.log(np.maximum(_terms(distributions, weights, level[:, None], log_form).sum(axis=1) / target, 1e-30))

    # Regula falsi (Illinois) on the logarithm, which is nearly straight. Bisection takes over at steps in the distributions.
    above, below = np.maximum(excess(low), 0), np.minimum(excess(high), 0)
    small = 1e-14 * np.maximum(np.abs(low), np.abs(high))
    level, done, last_side = low, above <= _TOLERANCE, np.zeros(len(low))
    for step in range(_MOST_STEPS):
        if done.all():
            break
        fraction = above / np.maximum(above - below, 1e-300) if step < 12 or step % 3 == 0 else 0.5
        trial = low + (high - low) * fraction
        miss = excess(trial)
        side = np.where(miss > 0, 1.0, -1.0)
        damping = np.where(side == last_side, 0.5, 1.0)
        low, above = np.where(side > 0, trial, low), np.where(side > 0, miss, above * damping)
        high, below = np.where(side > 0, high, trial), np.where(side > 0, below * damping, miss)
        level = np.where(done, level, trial)
        done = done | (np.abs(miss) <= _TOLERANCE) | (high - low <= small)
        last_side = side
    return np.where(solvable, level, -np.inf)
