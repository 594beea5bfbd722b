"""The upper tail of the standardised block maxima in one turbine state, fitted to their counts in classes.

Every parameter of the distribution varies smoothly with the condition, as far as the data show that it does.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.variables import WIND_AXIS
from windtail.stats.pooled.basis import Basis, BasisGrid
from windtail.stats.pooled.dependence import variance_inflation
from windtail.stats.pooled.smoothing import DRAWS, FIXED, by_coefficient, posterior
from windtail.stats.pooled.tail_distribution import USUAL_INVERSE_PEAKS, TailDistributions

_GRIDS = (
    BasisGrid(wind_speed=1.6, size=0.06),
    BasisGrid(wind_speed=0.6, size=0.05),
    BasisGrid(wind_speed=0.25, size=0.04),
    BasisGrid(hs=1.2, size=0.04),
    BasisGrid(tp=0.5, size=0.02),
    BasisGrid(wind_speed=1.0, hs=1.6, size=0.02),
)
_USUAL_SHAPE = 0.8
_PRIOR = np.array([2.0, 0.7, 0.3, 0.6])
"""The prior standard deviation of each parameter of `TailDistributions.of`, over all conditions together."""
_VARYING = np.array([1.0, 1.0, 0.6, 2.0])
"""How much each parameter varies with the condition, in units of the grids' sizes."""
_SHAPE_DRIFT = (0.01, 0.04)
"""The shape beyond the data need not be the shape within them. Draws allow for it with these standard deviations:
where one distribution fitted nearly all the data, and where it did not."""
_EDGES = 16
_MOST_STEPS = 30
_LONGEST_STEP = 0.5 * _PRIOR
"""The longest step of each parameter in one iteration.

A longer one can land on a false optimum, where a heavy shape makes up for too few peaks.
"""
_LARGEST_SHARE = 0.9
_START = 24.0
"""The share of N blocks that is fitted first is this over the cube root of N."""
_RAISE = 10.0
"""When the distribution is rejected, the share of the data is divided by this. At 5, turbine loads came out too low."""
_FEWEST_IN_TAIL = 150
_REJECT = 0.003
_MILD_TOP = 0.03
"""In mild conditions, this share of the largest blocks is only counted."""


class Maxima(NamedTuple):
    """Standardised maxima of blocks, or of whole runs."""

    position: Ints
    """The condition of each run."""
    values: Floats
    """The maxima, with a row for each run."""
    length: float
    """How many original blocks each value spans."""


class Classes(NamedTuple):
    """A histogram of the maxima, with a row for each condition and block length.

    The first class holds all that lies below the tail.
    """

    position: Ints
    length: Floats
    counts: Floats


def fit_tail(points: Floats, maxima: Maxima, lone: Maxima, mild: Bools) -> "TailFit":
    """Fit the tail above a threshold that rises with the amount of data, and again higher up if a test rejects it.

    `lone` are the maxima of runs that have no blocks. In the second fit, the conditions with large loads decide the
    shape. In the `mild` ones a rare event, such as the controller starting to pitch, can be many times the scale and
    yet small, and would make every tail look heavy.
    """
    basis = Basis(_GRIDS, points)
    of_blocks = min(_START * (maxima.values.size * maxima.length) ** (-1 / 3), _LARGEST_SHARE)
    share = min(1 - (1 - of_blocks) ** maxima.length, _LARGEST_SHARE)
    tail = TailFit(basis, points, maxima, lone, share, None)
    smaller = max(share / _RAISE, _FEWEST_IN_TAIL / maxima.values.size)
    if smaller > share / 2 or tail.agreement(points) > _REJECT:
        return tail
    return TailFit(basis, points, maxima, lone, smaller, mild)


class TailFit:
    """The tail fitted to the largest `share` of the maxima.

    The others, and the very largest in `mild` conditions, are censored: only their number counts.
    """

    def __init__(
        self, basis: Basis, points: Floats, maxima: Maxima, lone: Maxima, share: float, mild: Bools | None
    ) -> None:
        self.basis, self.length, self.share = basis, maxima.length, share
        some = maxima.values[:: 1 + len(maxima.values) // 20_000]
        threshold = np.quantile(some, 1 - share)
        above = some[some > threshold]
        excess = max(float(np.median(above - threshold)) / np.log(2), 0.1) if len(above) else 1.0
        self.edges = threshold + 0.3 * excess * (1.17 ** np.arange(_EDGES) - 1) / 0.17
        self.rate = float(-np.log1p(-max(len(above), 1) / some.size / np.e) / maxima.length)
        self.inflation = variance_inflation(np.clip(some - threshold, 0, 4 * excess))
        pairs = zip(self._counted(maxima), self._counted(lone), strict=True)
        self.classes = Classes._make(np.concatenate(pair) for pair in pairs)
        top = np.searchsorted(self.edges, np.quantile(some, 1 - min(_MILD_TOP * maxima.length, share / 2)))
        censored = np.zeros(len(points), bool) if mild is None else mild
        self.open_edges = censored[self.classes.position, None] & (np.arange(_EDGES) > top)

        slope = excess * (1 - share / 2) if len(above) > 50 else np.sqrt(excess)
        self.usual = np.array([threshold + excess * (1 - share / 4), np.log(slope), _USUAL_SHAPE, USUAL_INVERSE_PEAKS])
        self.prior_sizes = np.column_stack([_PRIOR, np.outer(_VARYING, np.ones(len(basis.grid_of)))])
        self._fit(self._design(points[self.classes.position]), _SHAPE_DRIFT[int(share < 0.85)])

    def _counted(self, maxima: Maxima) -> Classes:
        present, row = np.unique(maxima.position, return_inverse=True)
        runs, blocks = np.nonzero(maxima.values > self.edges[0])
        cells = row[runs] * (_EDGES + 1) + np.searchsorted(self.edges, maxima.values[runs, blocks])
        counts = np.bincount(cells, minlength=len(present) * (_EDGES + 1)).reshape(-1, _EDGES + 1).astype(float)
        counts[:, 0] = np.bincount(row) * maxima.values.shape[1] - counts.sum(axis=1)
        return Classes(present, np.full(len(present), maxima.length), counts)

    def merged(self, counts: Floats) -> Floats:
        """The counts as they were fitted: the censored classes at the top of a row are merged into one."""
        above = np.cumsum(counts[:, ::-1], axis=1)[:, ::-1]
        above[:, 1:][self.open_edges] = 0
        return -np.diff(above, append=0)

    def _design(self, points: Floats) -> Floats:
        return self.basis.design(points, [1.0])

    def _parameters(self, coefficients: Floats, design: Floats) -> Floats:
        """The parameters of `TailDistributions.of`, as (parameters, draws, points)."""
        scaled = coefficients.reshape(len(coefficients), len(self.usual), -1) * self.prior_sizes
        return self.usual[:, None, None] + scaled.swapaxes(0, 1) @ design

    def at(self, points: Floats, draws: Ints) -> TailDistributions:
        """The distributions of one original block."""
        return TailDistributions.of(self._parameters(self.coefficients[draws], self._design(points)), self.rate)

    def _probabilities(self, parameters: Floats, merged: bool = True) -> Floats:
        """The probability of each class, as (rows, classes)."""
        log_cdf = self.classes.length[:, None] * TailDistributions.of(parameters[:, :, None], self.rate).log_cdf(
            self.edges
        )
        log_cdf[self.open_edges & merged] = 0
        return np.maximum(np.column_stack([np.exp(log_cdf[:, 0]), np.diff(np.expm1(log_cdf), append=0)]), 1e-100)

    def _fit(self, design: Floats, drift: float) -> None:
        """Maximise the posterior of the counts by Fisher scoring, and learn the grids' variances along the way."""
        counts, size = self.merged(self.classes.counts) / self.inflation, len(self.usual)
        totals = counts.sum(axis=1, keepdims=True)
        grid_of = np.tile(np.r_[FIXED, self.basis.grid_of], size)
        variances, coefficients = np.ones(len(self.basis.sizes)), np.zeros(len(grid_of))
        parameters = self._parameters(coefficients[None], design)[:, 0]
        probabilities = self._probabilities(parameters)
        for step in range(_MOST_STEPS):
            nudged = np.array([self._probabilities(parameters + nudge[:, None]) for nudge in 1e-5 * np.eye(size)])
            # The likelihood's scores: the derivatives of each class's log-probability by each parameter.
            scores = np.clip(np.log(nudged / probabilities) / 1e-5, -1e4, 1e4)
            # A maximum that the fit finds very unlikely holds more information than Fisher's expectation of it.
            weights = np.maximum(totals * probabilities, 0.05 * counts)
            information = self._information(design, np.einsum("aij,bij->abi", scores * weights, scores))
            gradient = (self.prior_sizes * ((scores * counts).sum(axis=2) @ design.T)).ravel()
            result = posterior(information, gradient + information @ coefficients, grid_of, variances)
            prior = by_coefficient(variances, grid_of)
            variances = result.variances if 0 < step < 10 else variances
            before = np.sum(counts * np.log(probabilities)) - 0.5 * np.sum(coefficients**2 / prior)
            change = np.abs(self._parameters(result.mean[None], design)[:, 0] - parameters).mean(axis=1)
            for fraction in 0.5 ** np.arange(12) / max(1, np.max(change / _LONGEST_STEP)):
                trial = coefficients + fraction * (result.mean - coefficients)
                trial_parameters = self._parameters(trial[None], design)[:, 0]
                tried = self._probabilities(trial_parameters)
                gain = np.sum(counts * np.log(tried)) - 0.5 * np.sum(trial**2 / prior) - before
                if gain >= 0:
                    coefficients, parameters, probabilities = trial, trial_parameters, tried
                    break
            if step >= 4 and gain < 0.05:
                break
        self.expected = totals * self._probabilities(parameters, merged=False) * self.inflation
        self.coefficients = result._replace(mean=coefficients).draws(seed=0)
        self.coefficients[1:, 2 * len(design)] += np.random.default_rng(1).normal(0, drift / _PRIOR[2], DRAWS)

    def _information(self, design: Floats, local: Floats) -> Floats:
        """The information matrix of the coefficients, from each row's information about its own parameters."""
        size = len(self.usual)
        upper = {(a, b): (design * local[a, b]) @ design.T for a in range(size) for b in range(a, size)}
        blocks = [[upper[min(a, b), max(a, b)] for b in range(size)] for a in range(size)]
        return np.block(blocks) * np.outer(self.prior_sizes, self.prior_sizes)

    def agreement(self, points: Floats) -> float:
        """The p-value of Pearson's test of the counts: in bands of wind speed, or in all together if that is worse."""
        wind = points[self.classes.position, WIND_AXIS]
        band = np.searchsorted(np.quantile(wind, np.linspace(0, 1, 7)[1:-1]), wind)
        statistics = [self._pearson(band == number) for number in np.unique(band)]
        tests = (np.sum(statistics, axis=0), self._pearson(band >= 0))
        return min(float(chdtrc(max(freedom, 1), statistic)) for statistic, freedom in tests)

    def _pearson(self, rows: Bools) -> tuple[float, int]:
        observed, expected = (self.merged(part)[rows].sum(axis=0) for part in (self.classes.counts, self.expected))
        starts = np.arange(max(int(np.sum(np.cumsum(expected[::-1]) >= 3)), 1))
        observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
        return float(np.sum((observed - expected) ** 2 / np.maximum(expected, 1e-9))), len(starts) - 3
