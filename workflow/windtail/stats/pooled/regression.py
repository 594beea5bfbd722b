"""The mean and the spread of the block maxima, as smooth functions of the condition, in one turbine state."""

import numpy as np
from scipy.special import digamma, polygamma

from windtail.core.arrays import Floats, Ints
from windtail.stats.pooled.basis import Basis, Layer
from windtail.stats.pooled.smoothing import FIXED, smooth

_LAYERS = (
    Layer(1.6, 0, 0, 0.5),
    Layer(0.6, 0, 0, 0.15),
    Layer(0.22, 0, 0, 0.04),
    Layer(0, 1.2, 0, 0.3),
    Layer(0, 0.45, 0, 0.03),
    Layer(0, 0, 0.8, 0.2),
    Layer(0, 0, 0.3, 0.08),
    Layer(0, 0, 0.1, 0.04),
    Layer(1.0, 1.0, 0, 0.12),
    Layer(0.4, 1.6, 0, 0.04),
    Layer(1.4, 0, 0.4, 0.05),
    Layer(0, 1.0, 0.4, 0.06),
    Layer(0, 2.0, 0.13, 0.03),
    Layer(2.0, 1.5, 0.8, 0.05),
)
"""Sizes are of the logarithm of the spread."""
_WIND_LAYERS = (Layer(1.6, 0, 0, 1.0), Layer(0.6, 0, 0, 0.3), Layer(0.22, 0, 0, 0.08))
"""The steady load of the wind, which owes nothing to the spread. Sizes are of the range of the means."""
_MEAN_PER_SPREAD = 3.0
_LEAST_SPREAD_NUGGET = 0.02
_LEAST_MEAN_NUGGET = 0.05
_LONG_RUN = 8
"""Blocks in a run that has a useful spread of its own."""
_VARIANCE = 3.3
"""Of a block maximum, in squared L-scales: 3.14 for a normal distribution and 3.42 for Gumbel's."""
_SPREAD_VARIANCE = 0.75
"""The relative variance of an L-scale, times its degrees of freedom."""


def l_scale(rows: Floats) -> Floats:
    """Half the mean difference between two values of a row: unbiased for any distribution, and steadier than the variance."""
    count = rows.shape[1]
    return np.sort(rows, axis=1) @ ((2 * np.arange(count) - count + 1) / (count * (count - 1)))


class Body:
    """The runs of a condition are consecutive rows of `blocks`, and every condition has some."""

    def __init__(self, points: Floats, position: Ints, blocks: Floats) -> None:
        self.basis, self.wind_basis = Basis(_LAYERS, points), Basis(_WIND_LAYERS, points)
        self.centre = points.mean(axis=0)
        counts = np.bincount(position)
        run_means = blocks.mean(axis=1)
        means = np.bincount(position, run_means) / counts
        spreads, relative_variance = _spreads(position, blocks)
        alone = np.isnan(spreads)
        self.origin, self.range = float(means.mean()), float(means.std())
        self.typical = float(np.median(spreads[~alone]) if not alone.all() else self.range / 4)
        spreads[alone], relative_variance[alone] = self.typical, 0.6

        design = self._spread_design(points)
        layer = np.r_[np.full(4, FIXED), self.basis.layer]
        wind_layer = self.wind_basis.layer + len(self.basis.sizes)
        # What stands out in a few runs is more likely the tail itself than a peculiar condition.
        departure = 3.5 + (3 + 20 / blocks.shape[1]) / counts
        for _ in range(4 if alone.any() else 1):
            # The logarithm of a gamma variable has a known bias and variance.
            shape = 1 / relative_variance
            logarithms = np.log(np.maximum(spreads / self.typical, 1e-5)) + np.log(shape) - digamma(shape)
            ones = np.ones(len(points))
            self.spread = smooth(design, layer, logarithms, polygamma(1, shape), ones, _LEAST_SPREAD_NUGGET, departure)
            self.limits = (self.spread.fitted.min() - 2, self.spread.fitted.max() + 2)
            fitted = np.exp(self.spread.fitted)
            noise = _variance_of_run_means(position, blocks, self.typical * fitted[position]) * fitted**2 / counts
            self.mean = smooth(
                np.vstack([design * (_MEAN_PER_SPREAD * self._smooth_spread(design)), self._steady_design(points)]),
                np.r_[layer, FIXED, wind_layer],
                (means - self.origin) / self.typical,
                noise,
                fitted,
                _LEAST_MEAN_NUGGET,
                departure,
            )
            # A lone maximum has no spread of its own: its distance from the mean stands in.
            misses = np.abs(self.mean.observed - self.mean.fitted) / np.sqrt(np.maximum(1 - self.mean.leverage, 1e-9))
            spreads[alone] = self.typical * np.maximum(misses / np.sqrt(2), 0.02 * fitted)[alone]

    def _spread_design(self, points: Floats) -> Floats:
        return self.basis.design(points, [3.0, *(0.7 * (points - self.centre).T)])

    def _steady_design(self, points: Floats) -> Floats:
        return self.wind_basis.design(points, [3.0]) * (1 + self.range / self.typical)

    def _smooth_spread(self, design: Floats) -> Floats:
        return np.exp(np.clip(self.spread.coefficients[0] @ design, *self.limits))

    def at(self, points: Floats, known: Ints, draws: Ints, normals: Floats) -> tuple[Floats, Floats]:
        """Means and spreads as (draws, points). `known` is a point's place among the fitted ones, or -1."""
        design = self._spread_design(points)
        spare = self.spread.nugget + (self.basis.unexplored(design, self.spread.variances) if draws.any() else 0)
        logarithm = self.spread.coefficients[draws] @ design
        logarithm = self.spread.with_nugget(logarithm, known, np.minimum(spare, 1), normals[0])
        unit = self._smooth_spread(design)
        by_spread, steady = np.split(self.mean.coefficients[draws], [len(design)], axis=1)
        mean = by_spread @ design * (_MEAN_PER_SPREAD * unit) + steady @ self._steady_design(points)
        mean = self.mean.with_nugget(mean, known, self.mean.nugget * unit**2, normals[1])
        return self.origin + self.typical * mean, self.typical * np.exp(np.clip(logarithm, *self.limits))

    def standardised(self, position: Ints, values: Floats) -> Floats:
        """(values - mean) / spread, for rows of values that were not fitted."""
        mean, spread = self.origin + self.typical * self.mean.fitted, self.typical * np.exp(self.spread.fitted)
        return (values - mean[position, None]) / spread[position, None]

    def residuals(self, position: Ints, blocks: Floats) -> Floats:
        """The fitted blocks, standardised, and freed of their own pull on the surfaces.

        That pull makes the tail look short. Leaving each value out would make it look as much too long, so half of
        the pull is taken back.
        """
        values = np.bincount(position) * blocks.shape[1]
        residuals = self.standardised(position, blocks)
        residuals /= np.sqrt(1 - np.minimum(self.mean.leverage / values, 0.9))[position, None]
        factor = np.hypot(residuals, np.sqrt(2))
        factor -= 2
        factor *= (0.5 * self.spread.leverage / values)[position, None]
        factor += 1
        residuals *= factor
        return residuals


def _blend(position: Ints, misses: Floats, halves: Floats, usual: float) -> float:
    """The variance of a statistic of one run: from replicates where there are enough, else from halves of runs."""
    freedom, half_weight = len(position) - position[-1] - 1, min(len(halves), 30)
    from_halves = np.square(halves).mean() if half_weight else 0
    return float((np.square(misses).sum() + half_weight * from_halves + 4 * usual) / (freedom + half_weight + 4))


def _variance_of_run_means(position: Ints, blocks: Floats, spread: Floats) -> float:
    """In squared spreads. Whole runs are compared, so it holds for dependent blocks."""
    count, means = blocks.shape[1], blocks.mean(axis=1)
    misses = (means - (np.bincount(position, means) / np.bincount(position))[position]) / spread
    halves = (blocks[:, : count // 2].mean(axis=1) - means) / spread if count > 1 else np.empty(0)
    return _blend(position, misses, halves, _VARIANCE / count)


def _spreads(position: Ints, blocks: Floats) -> tuple[Floats, Floats]:
    """Each condition's L-scale and its relative variance; NaN where it has one value."""
    counts, count = np.bincount(position), blocks.shape[1]
    if count >= _LONG_RUN:
        centred = blocks - blocks[:, :1]
        of_runs = l_scale(centred)
        spreads = np.bincount(position, of_runs) / counts
        unit = np.maximum(spreads, 1e-300)[position]
        halves = (l_scale(centred[:, : count // 2]) - l_scale(centred[:, count // 2 :])) / (2 * unit)
        variance = _blend(position, of_runs / unit - 1, halves, _SPREAD_VARIANCE / (count - 1))
        return spreads, variance / counts
    spreads, starts = np.full(len(counts), np.nan), np.cumsum(counts) - counts
    for runs in np.unique(counts[counts * count > 1]):
        members = np.flatnonzero(counts == runs)
        rows = blocks[starts[members, None] + np.arange(runs)].reshape(len(members), -1)
        spreads[members] = l_scale(rows - rows[:, :1])
    return spreads, _SPREAD_VARIANCE / np.maximum(counts * count - 1, 1)
