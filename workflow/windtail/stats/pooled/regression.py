"""The mean and the scale of the block maxima, as smooth functions of the condition, in one turbine state.

In the condition c, a block's maximum is X = m(c) + sigma(c) Z. Here m is the mean and sigma the L-scale, both in the
response's unit, and Z is the standardised maximum.
"""

import numpy as np
from scipy.special import digamma, polygamma

from windtail.core.arrays import Floats, Ints
from windtail.stats.pooled.surfaces import FIXED, Basis, BasisGrid, smooth

_MEAN_PER_SCALE = 3.0
_LEAST_SCALE_NUGGET = 0.02
_LEAST_MEAN_NUGGET = 0.05
_LONG_RUN = 8
"""A run of at least this many blocks gives a useful scale on its own."""
_VARIANCE = 3.3
"""The variance of a block maximum, in squared L-scales: 3.14 for a normal distribution and 3.42 for Gumbel's."""
_SCALE_VARIANCE = 0.75
"""The relative variance of an L-scale, times its degrees of freedom."""
_SCALE_GRIDS = (
    BasisGrid(wind_speed=0.6, size=0.25),
    BasisGrid(wind_speed=0.22, size=0.04),
    BasisGrid(hs=1.2, size=0.3),
    BasisGrid(tp=0.3, size=0.12),
    BasisGrid(tp=0.1, size=0.04),
    BasisGrid(steepness=0.15, size=0.06),
    BasisGrid(wind_speed=1.0, hs=1.0, size=0.12),
    BasisGrid(wind_speed=1.4, tp=0.4, size=0.05),
    BasisGrid(hs=1.0, tp=0.4, size=0.06),
)
"""The grids of ln(scale), in which their sizes are given. The mean uses them too, in proportion to the scale."""
_WIND_GRIDS = (
    BasisGrid(wind_speed=0.6, size=0.6),
    BasisGrid(wind_speed=0.22, size=0.08),
)
"""The grids of the steady wind load: the part of the mean that is not in proportion to the scale.

Their sizes are relative to the variation of the mean between conditions.
"""


def l_scale(rows: Floats) -> Floats:
    """The L-scale of each row: half the mean difference between two of its values.

    With n sorted values it is sum_i (2 i - n - 1) x_i / (n (n - 1)). It is unbiased, and steadier than the variance.
    """
    count = rows.shape[1]
    return np.sort(rows, axis=1) @ ((2 * np.arange(count) - count + 1) / (count * (count - 1)))


class MeanScaleRegression:
    """Fits the surfaces `mean` and `log_scale`, both relative to the `typical` scale.

    `points` are the conditions' `coordinates`. `blocks` has a row of block maxima for each run, and `position` gives
    each run's condition. The runs of a condition are consecutive, and every condition has some.
    """

    def __init__(self, points: Floats, position: Ints, blocks: Floats) -> None:
        self.basis, self.wind_basis = Basis(_SCALE_GRIDS, points), Basis(_WIND_GRIDS, points)
        self.centre = points.mean(axis=0)
        counts = np.bincount(position)
        run_means = blocks.mean(axis=1)
        means = np.bincount(position, run_means) / counts
        scales, relative_variance = _condition_scales(position, blocks)
        alone = np.isnan(scales)
        self.origin, self.range = float(means.mean()), float(means.std())
        own = scales[~alone] if not alone.all() else np.zeros(1)
        self.typical = float(np.median(own) or own.mean() or self.range / 4)  # maxima at a limit have no scale
        scales[alone], relative_variance[alone] = self.typical, 0.6

        design = self._scale_design(points)
        grid_of = np.r_[np.full(4, FIXED), self.basis.grid_of]
        wind_grid_of = self.wind_basis.grid_of + len(self.basis.sizes)
        # What stands out in a few runs is more likely the tail itself than a peculiar condition.
        departure = 3.5 + (3 + 20 / blocks.shape[1]) / counts
        for _ in range(4 if alone.any() else 1):
            # The logarithm of a gamma variable has a known bias and variance.
            shape = 1 / relative_variance
            logarithms = np.log(np.maximum(scales / self.typical, 1e-5)) + np.log(shape) - digamma(shape)
            ones = np.ones(len(points))
            self.log_scale = smooth(
                design, grid_of, logarithms, polygamma(1, shape), ones, _LEAST_SCALE_NUGGET, departure
            )
            self.limits = (self.log_scale.fitted.min() - 2, self.log_scale.fitted.max() + 2)
            fitted = np.exp(self.log_scale.fitted)
            noise = _variance_of_run_means(position, blocks, self.typical * fitted[position]) * fitted**2 / counts
            self.mean = smooth(
                np.vstack([design * (_MEAN_PER_SCALE * self._smooth_scale(design)), self._steady_design(points)]),
                np.r_[grid_of, FIXED, wind_grid_of],
                (means - self.origin) / self.typical,
                noise,
                fitted,
                _LEAST_MEAN_NUGGET,
                departure,
            )
            # A lone maximum has no scale of its own: its distance from the mean stands in.
            misses = np.abs(self.mean.observed - self.mean.fitted) / np.sqrt(np.maximum(1 - self.mean.leverage, 1e-9))
            scales[alone] = self.typical * np.maximum(misses / np.sqrt(2), 0.02 * fitted)[alone]

    def _scale_design(self, points: Floats) -> Floats:
        return self.basis.design(points, [3.0, *(0.7 * (points - self.centre).T)])

    def _steady_design(self, points: Floats) -> Floats:
        return self.wind_basis.design(points, [3.0]) * (1 + self.range / self.typical)

    def _smooth_scale(self, design: Floats) -> Floats:
        return np.exp(np.clip(self.log_scale.coefficients[0] @ design, *self.limits))

    def at(self, points: Floats, known: Ints, draws: Ints, normals: Floats) -> tuple[Floats, Floats]:
        """The means and the scales, as (draws, points).

        `known` is a point's place among the fitted ones, or -1. `normals` are the standard normal variables of the
        scale's nugget and of the mean's.
        """
        design = self._scale_design(points)
        unfitted_variance = self.log_scale.nugget + (
            self.basis.unexplored(design, self.log_scale.variances) if draws.any() else 0
        )
        logarithm = self.log_scale.coefficients[draws] @ design
        logarithm = self.log_scale.with_nugget(logarithm, known, np.minimum(unfitted_variance, 1), normals[0])
        unit = self._smooth_scale(design)
        by_scale, steady = np.split(self.mean.coefficients[draws], [len(design)], axis=1)
        mean = by_scale @ design * (_MEAN_PER_SCALE * unit) + steady @ self._steady_design(points)
        mean = self.mean.with_nugget(mean, known, self.mean.nugget * unit**2, normals[1])
        return self.origin + self.typical * mean, self.typical * np.exp(np.clip(logarithm, *self.limits))

    def standardised(self, position: Ints, values: Floats) -> Floats:
        """(values - mean) / scale, for rows of values that were not fitted."""
        mean, scale = self.origin + self.typical * self.mean.fitted, self.typical * np.exp(self.log_scale.fitted)
        standardised = values - mean[position, None]
        standardised /= scale[position, None]
        return standardised

    def residuals(self, position: Ints, blocks: Floats) -> Floats:
        """The fitted blocks, standardised, and corrected for their leverage on the surfaces.

        Each value draws the surfaces towards itself, which makes the tail look short. Leaving each value out would
        make it look as much too long, so half of that correction is applied.
        """
        values = np.bincount(position) * blocks.shape[1]
        residuals = self.standardised(position, blocks)
        residuals /= np.sqrt(1 - np.minimum(self.mean.leverage / values, 0.9))[position, None]
        factor = np.square(residuals)
        factor += 2
        np.sqrt(factor, out=factor)  # np.hypot takes ten times as long
        factor -= 2
        factor *= (0.5 * self.log_scale.leverage / values)[position, None]
        factor += 1
        residuals *= factor
        return residuals


def _blend(position: Ints, misses: Floats, halves: Floats, usual: float) -> float:
    """The variance of a statistic of one run, as a weighted mean of three estimates.

    They are the `misses` of the runs from their condition's mean, the differences between the `halves` of runs, which
    count as at most 30 degrees of freedom, and the `usual` value, which counts as 4.
    """
    freedom, half_weight = len(position) - position[-1] - 1, min(len(halves), 30)
    from_halves = np.square(halves).mean() if half_weight else 0
    return float((np.square(misses).sum() + half_weight * from_halves + 4 * usual) / (freedom + half_weight + 4))


def _variance_of_run_means(position: Ints, blocks: Floats, scale: Floats) -> float:
    """The variance of a run's mean, in squared scales. Whole runs are compared, so it holds for dependent blocks."""
    count, means = blocks.shape[1], blocks.mean(axis=1)
    misses = (means - (np.bincount(position, means) / np.bincount(position))[position]) / scale
    halves = (blocks[:, : count // 2].mean(axis=1) - means) / scale if count > 1 else np.empty(0)
    return _blend(position, misses, halves, _VARIANCE / count)


def _condition_scales(position: Ints, blocks: Floats) -> tuple[Floats, Floats]:
    """Each condition's L-scale and its relative variance; NaN where it has one value."""
    counts, count = np.bincount(position), blocks.shape[1]
    if count >= _LONG_RUN:
        centred = blocks - blocks[:, :1]
        of_runs = l_scale(centred)
        scales = np.bincount(position, of_runs) / counts
        unit = np.maximum(scales, 1e-300)[position]
        halves = (l_scale(centred[:, : count // 2]) - l_scale(centred[:, count // 2 :])) / (2 * unit)
        variance = _blend(position, of_runs / unit - 1, halves, _SCALE_VARIANCE / (count - 1))
        return scales, variance / counts
    scales, starts = np.full(len(counts), np.nan), np.cumsum(counts) - counts
    for runs in np.unique(counts[counts * count > 1]):
        members = np.flatnonzero(counts == runs)
        rows = blocks[starts[members, None] + np.arange(runs)].reshape(len(members), -1)
        scales[members] = l_scale(rows - rows[:, :1])
    return scales, _SCALE_VARIANCE / np.maximum(counts * count - 1, 1)
