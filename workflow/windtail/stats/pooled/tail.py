"""The tail of the standardised block maxima Z in one turbine state, whose parameters vary smoothly with the condition.

Z is the largest of some peaks, each with a tail of Weibull's type:

    ln F(z) = peaks ln(1 - weight exp(-H)),  where  z = location + scale ((H / reference)^shape - 1) / shape

H is the cumulative hazard: with weight 1, a peak exceeds z with probability exp(-H). The family holds the maxima of a
Gaussian process (shape 1/2), Gumbel's distribution (shape 1), heavier tails, and bounded ones (shape below 0).

With few peaks the weight is 1. As their inverse number passes through 0, which is Gumbel's limit, the weight does too.
So that limit lies inside the family, and estimates can err to both sides of it.

`TailFit` fits these distributions to a `Histogram` of each condition's maxima, by `fit_counts`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.variables import WIND_AXIS
from windtail.stats.base import Distributions, box_cox, log_of_inverse_box_cox, standardised, unstandardised
from windtail.stats.pooled.surfaces import FIXED, Basis, BasisGrid, Posterior, by_coefficient, drift_normals, posterior

USUAL_INVERSE_PEAKS = 0.4
_MOST_PEAKS = 12
_SHAPES = (-1.5, 2.5)


def _reference_and_weight(rate: float, inverse: Floats | float) -> tuple[Floats, Floats]:
    """The hazard H at which -ln F of a block is `rate`, and the weight, for this inverse number of peaks."""
    weight = inverse / np.hypot(np.maximum(inverse, 0), 1 / _MOST_PEAKS)
    return -np.log(-np.expm1(-rate * inverse) / weight), weight


@dataclass(frozen=True)
class TailDistributions(Distributions):
    """The distributions of this module's equation. Each field is (draws, conditions)."""

    location: Floats
    scale: Floats
    shape: Floats
    reference: Floats
    peaks: Floats
    weight: Floats
    far_shape: Floats
    """The shape above the location."""

    @classmethod
    def of(cls, parameters: Floats, rate: float) -> Self:
        """Build the distributions from the four fitted parameters, which are chosen to be nearly uncorrelated.

        They describe the curve of z against H at the point where -ln F of a block is `rate`: z itself, the logarithm
        of the slope, the shape that would give the same curvature with the usual number of peaks, and the inverse of
        the number of peaks.
        """
        location, log_slope, bend, inverse = parameters
        inverse = np.where(np.abs(inverse) < 1e-9, 1e-9, np.clip(inverse, -0.8, 10))
        (reference, weight), (usual, _) = (_reference_and_weight(rate, x) for x in (inverse, USUAL_INVERSE_PEAKS))
        shape = np.clip(1 + (bend - 1) * (reference + 1) / (usual + 1), *_SHAPES)
        scale = np.exp(np.clip(log_slope, -20, 20)) * reference
        return cls(location, scale, shape, reference, 1 / inverse, weight, far_shape=shape)

    def changing_shape(self, further: float, change: Floats) -> Self:
        """The same curves up to a hazard `further` above the reference, and with a changed shape from there on."""
        log_ratio = np.log1p(further / self.reference)
        return replace(
            self,
            location=unstandardised(box_cox(log_ratio, self.shape), self.location, self.scale),
            scale=self.scale * np.exp(self.shape * log_ratio),
            reference=self.reference + further,
            far_shape=self.shape + change,
        )

    def _shape_at(self, beyond: Floats) -> Floats:
        return self.shape if self.far_shape is self.shape else np.where(beyond > 0, self.far_shape, self.shape)

    def log_cdf(self, level: ArrayLike) -> Floats:
        reduced = standardised(level, self.location, self.scale)
        log_ratio = log_of_inverse_box_cox(reduced, self._shape_at(reduced))
        hazard = self.reference * np.exp(np.minimum(log_ratio, 20))
        with np.errstate(divide="ignore"):
            return self.peaks * np.log1p(-self.weight * np.exp(-hazard))

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.maximum(-np.log(-np.expm1(np.asarray(log_cdf, float) / self.peaks) / self.weight), 0)
            log_ratio = np.log(hazard / self.reference)
            return unstandardised(box_cox(log_ratio, self._shape_at(log_ratio)), self.location, self.scale)

    def rows(self, draws: slice) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[draws] for field in fields(self)})

    def take(self, positions: Ints) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[:, positions] for field in fields(self)})


EDGES = 16
_FIRST_WIDTH, _GROWTH = 0.3, 1.17  # in mean excesses; the last edge then lies 17 of them above the threshold
_WIND_BANDS = 6
_RUNS_IN_CACHE = 8192
_FEWEST_EXPECTED = 3


class Maxima(NamedTuple):
    """Standardised maxima of blocks, or of whole runs."""

    position: Ints
    """The condition of each run."""
    values: Floats
    """The maxima, with a row for each run."""
    length: float
    """How many original blocks each value spans."""


class Histogram:
    """The counts of standardised maxima in classes, as (rows, classes), with a row for each condition and block length.

    The largest `share` of the `maxima` lie above the first edge, and the first class holds all the others. `lone` are
    the maxima of runs that have no blocks.
    """

    def __init__(self, maxima: Maxima, lone: Maxima, share: float) -> None:
        self.some = some = maxima.values[:: 1 + len(maxima.values) // 20_000]
        threshold = np.quantile(some, 1 - share)
        above = some[some > threshold]
        excess = max(float(np.median(above - threshold)) / np.log(2), 0.1) if len(above) else 1.0
        self.edges = threshold + _FIRST_WIDTH * excess * (_GROWTH ** np.arange(EDGES) - 1) / (_GROWTH - 1)
        self.inflation = variance_inflation(np.clip(some - threshold, 0, 4 * excess))
        """By how much the dependence within a run raises the variance of the counts."""
        self.rate = float(-np.log1p(-max(len(above), 1) / some.size / np.e) / maxima.length)
        """-ln F of an original block at the middle of the tail, where 1 / e of the tail's maxima lie above."""
        self.middle = threshold + excess * (1 - share / 4)
        self.slope = excess * (1 - share / 2) if len(above) > 50 else np.sqrt(excess)
        """With `middle`, a first guess of the tail's curve there."""
        pairs = zip(self._counted(maxima), self._counted(lone), strict=True)
        self.position, self.length, self.counts = (np.concatenate(pair) for pair in pairs)

    def _counted(self, maxima: Maxima) -> tuple[Ints, Floats, Floats]:
        present, row = np.unique(maxima.position, return_inverse=True)
        counts = np.zeros((len(present), EDGES + 1))
        for first in range(0, len(row), _RUNS_IN_CACHE):
            values, rows = maxima.values[first : first + _RUNS_IN_CACHE], row[first : first + _RUNS_IN_CACHE]
            classes = np.zeros(values.shape, np.uint8)
            for edge in self.edges:  # several times quicker than a search for each value
                classes += values > edge
            counts += np.bincount((rows[:, None] * (EDGES + 1) + classes).ravel(), minlength=counts.size).reshape(
                counts.shape
            )
        return present, np.full(len(present), maxima.length), counts

    def agreement(self, expected: Floats, winds: Floats, tested: Bools) -> float:
        """The p-value of Pearson's test of the counts: in bands of wind speed, or in all together if that is worse.

        `winds` and `tested` have an entry for each condition.
        """
        wind, rows = winds[self.position], tested[self.position]
        band = np.searchsorted(np.quantile(wind[rows], np.linspace(0, 1, _WIND_BANDS + 1)[1:-1]), wind)
        statistics = [self._pearson(expected, rows & (band == number)) for number in np.unique(band[rows])]
        tests = (np.sum(statistics, axis=0), self._pearson(expected, rows))
        return min(float(chdtrc(max(freedom, 1), statistic)) for statistic, freedom in tests)

    def _pearson(self, expected: Floats, rows: Bools) -> tuple[float, int]:
        observed, expected = self.counts[rows].sum(axis=0), expected[rows].sum(axis=0)
        starts = np.arange(max(int(np.sum(np.cumsum(expected[::-1]) >= _FEWEST_EXPECTED)), 1))
        observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
        return float(np.sum((observed - expected) ** 2 / np.maximum(expected, 1e-9))), len(starts) - 3


def variance_inflation(excesses: Floats) -> float:
    """The variance of a run's sum, over what it would be with independent blocks. `excesses` is (runs, blocks)."""
    if min(excesses.shape) < 2 or not excesses.var() > 0:
        return 1.0
    return max(1.0, float(excesses.sum(axis=1).var() / (excesses.shape[1] * excesses.var())))


_MOST_STEPS, _LEARNING_STEPS = 30, 10
_NUDGE = 1e-5


class VaryingParameters(NamedTuple):
    """Each parameter is its usual value plus its own coefficients times its design matrix."""

    usual: Floats
    designs: Sequence[Floats]
    """For each parameter, as (coefficients, points)."""

    def at(self, coefficients: Floats) -> Floats:
        """From (draws, coefficients) to (parameters, draws, points)."""
        parts = np.split(coefficients, np.cumsum([len(design) for design in self.designs[:-1]]), axis=1)
        changes = [part @ design for part, design in zip(parts, self.designs, strict=True)]
        return self.usual[:, None, None] + np.array(changes)


def fit_counts(
    counts: Floats,
    probabilities_of: Callable[[Floats], Floats],
    varying: VaryingParameters,
    grid_of: Ints,
    longest_step: Floats,
    least_variances: Floats,
) -> Posterior:
    """Maximise the posterior of multinomial counts by Fisher scoring, and learn the grids' variances along the way.

    Args:
        counts: As (rows, classes).
        probabilities_of: From parameters as (parameters, rows), to the classes' probabilities like `counts`.
        varying: How the parameters follow from the coefficients.
        grid_of: Each coefficient's grid.
        longest_step: The most that each parameter moves at once, since a long step can land on a false optimum.
        least_variances: The lowest prior variance of each grid.
    """
    totals, nudges = counts.sum(axis=1, keepdims=True), _NUDGE * np.eye(len(varying.usual))[:, :, None]
    variances, coefficients = np.ones(len(least_variances)), np.zeros(len(grid_of))
    parameters = varying.at(coefficients[None])[:, 0]
    probabilities = probabilities_of(parameters)
    for step in range(_MOST_STEPS):
        nudged = np.array([probabilities_of(parameters + nudge) for nudge in nudges])
        # The likelihood's scores: the derivatives of each class's log-probability by each parameter.
        scores = np.clip(np.log(nudged / probabilities) / _NUDGE, -1e4, 1e4)
        # A maximum that the fit finds very unlikely holds more information than Fisher's expectation of it.
        weights = np.maximum(totals * probabilities, 0.05 * counts)
        information = _information(varying.designs, np.einsum("aij,bij->abi", scores * weights, scores))
        by_row = zip(varying.designs, (scores * counts).sum(axis=2), strict=True)
        gradient = np.concatenate([design @ own for design, own in by_row])
        result = posterior(information, gradient + information @ coefficients, grid_of, variances)
        prior = by_coefficient(variances, grid_of)
        if 0 < step < _LEARNING_STEPS:
            variances = np.maximum(result.variances, least_variances)
        before = np.sum(counts * np.log(probabilities)) - 0.5 * np.sum(coefficients**2 / prior)
        change = np.abs(varying.at(result.mean[None])[:, 0] - parameters).mean(axis=1)
        for fraction in 0.5 ** np.arange(12) / max(1, np.max(change / longest_step)):
            trial = coefficients + fraction * (result.mean - coefficients)
            trial_parameters = varying.at(trial[None])[:, 0]
            tried = probabilities_of(trial_parameters)
            gain = np.sum(counts * np.log(tried)) - 0.5 * np.sum(trial**2 / prior) - before
            if gain >= 0:
                coefficients, parameters, probabilities = trial, trial_parameters, tried
                break
        if step >= 4 and gain < 0.05:
            break
    return result._replace(mean=coefficients)


def _information(designs: Sequence[Floats], local: Floats) -> Floats:
    """The information matrix of the coefficients, from each row's information about its own parameters."""
    numbers = range(len(designs))
    upper = {(a, b): (designs[a] * local[a, b]) @ designs[b].T for a in numbers for b in numbers[a:]}
    return np.block([[upper[a, b] if a <= b else upper[b, a].T for b in numbers] for a in numbers])


_USUAL_SHAPE = 0.8
_PRIOR = np.array([2.0, 0.7, 0.3, 0.6])
"""The prior standard deviation of each parameter of `TailDistributions.of`, over all conditions together."""
_GRIDS = (
    BasisGrid(wind_speed=0.6, size=0.16),
    BasisGrid(wind_speed=0.25, size=0.08),
    BasisGrid(hs=1.2, size=0.12),
    BasisGrid(tp=0.5, size=0.08),
    BasisGrid(wind_speed=1.0, hs=1.6, size=0.08),
)
"""Of the tail's location and slope."""
_SHAPE_GRIDS = (BasisGrid(wind_speed=0.6, size=0.3), BasisGrid(wind_speed=0.25, size=0.2), BasisGrid(hs=1.2, size=0.2))
"""Of its shape, and of its inverse number of peaks."""
_LEAST_SHAPE_VARIANCE = 1.0
"""The data may raise the shape's variation, but not lower it: few conditions have the runs to show that it differs."""
_BEYOND_DATA = 50
"""The data are taken to end at the level that so many blocks exceed."""
_DRIFT = 0.2
"""The standard deviation of the change in shape beyond the data."""
_BENT_GROWTH = 0.2
"""In a tail that bends, a shape above the usual counts only so much: a bend upward is a new mechanism, and no trend."""


class TailFit:
    """The tail's four parameters as smooth surfaces over the conditions' `points`, with draws of their uncertainty.

    `is_bent` says that one distribution did not fit all maxima in the conditions with large loads.
    """

    def __init__(self, points: Floats, histogram: Histogram, is_bent: bool = False) -> None:
        self.histogram, self.is_bent = histogram, is_bent
        self._bases = 2 * [Basis(_GRIDS, points)] + 2 * [Basis(_SHAPE_GRIDS, points)]
        self._usual = np.array([histogram.middle, np.log(histogram.slope), _USUAL_SHAPE, USUAL_INVERSE_PEAKS])
        varying, totals = self._varying(points[histogram.position]), histogram.counts.sum(axis=1)
        self._reach = max(float(np.log(histogram.rate * (histogram.length @ totals) / _BEYOND_DATA)), 0)
        counts = histogram.counts / histogram.inflation
        fitted = fit_counts(counts, self._probabilities, varying, self._grid_of(), _PRIOR / 2, self._least_variances())
        self.coefficients = fitted.draws(seed=0)
        self.expected = totals[:, None] * self._probabilities(varying.at(self.coefficients[:1])[:, 0])
        self._winds = points[:, WIND_AXIS]

    def agreement(self, tested: Bools | None = None) -> float:
        """The p-value of the fit in some conditions, or in all."""
        tested = np.ones(len(self._winds), bool) if tested is None else tested
        return self.histogram.agreement(self.expected, self._winds, tested)

    def at(self, points: Floats, draws: Ints, drifts: Floats | None = None) -> TailDistributions:
        """The distributions of one original block at these points, as (draws, points).

        Beyond the data, each draw's shape changes by a normal number. `drifts` replace those, in standard deviations.
        """
        parameters = self._varying(points).at(self.coefficients[draws])
        normals = drift_normals()[draws] if drifts is None else drifts[:, None]
        fitted, change = self._distributions(parameters), _DRIFT * normals
        if self.is_bent:  # the bend may yet be a trend, so the upper end of the interval gets half of it back
            change = change + (self._trend(parameters) - fitted.shape) * np.maximum(normals, 0) / 4
        return fitted.changing_shape(self._reach, change)

    def trend_at(self, points: Floats) -> Floats:
        """The best estimate of the shape, with all of a bend taken as a trend."""
        return self._trend(self._varying(points).at(self.coefficients[:1]))[0]

    def _trend(self, parameters: Floats) -> Floats:
        return TailDistributions.of(parameters, self.histogram.rate).shape

    def _least_variances(self) -> Floats:
        return np.repeat([0, 0, _LEAST_SHAPE_VARIANCE, 0], [len(basis.sizes) for basis in self._bases])

    def _grid_of(self) -> Ints:
        """Each parameter learns the variances of its own grids."""
        firsts = np.cumsum([0, *(len(basis.sizes) for basis in self._bases)])
        return np.concatenate([np.r_[FIXED, basis.grid_of + firsts[i]] for i, basis in enumerate(self._bases)])

    def _varying(self, points: Floats) -> VaryingParameters:
        designs = [basis.design(points, [size]) for basis, size in zip(self._bases, _PRIOR, strict=True)]
        return VaryingParameters(self._usual, designs)

    def _distributions(self, parameters: Floats) -> TailDistributions:
        distributions = TailDistributions.of(parameters, self.histogram.rate)
        if not self.is_bent:
            return distributions
        above_usual = np.logaddexp(0, 10 * (distributions.shape - _USUAL_SHAPE)) / 10  # rounded, to have a derivative
        shape = distributions.shape - (1 - _BENT_GROWTH) * above_usual
        return replace(distributions, shape=shape, far_shape=shape)

    def _log_cdf_at_edges(self, parameters: Floats) -> Floats:
        return self.histogram.length[:, None] * self._distributions(parameters[:, :, None]).log_cdf(
            self.histogram.edges
        )

    def _probabilities(self, parameters: Floats) -> Floats:
        """The probability of each class, as (rows, classes)."""
        log_cdf = self._log_cdf_at_edges(parameters)
        return np.maximum(np.column_stack([np.exp(log_cdf[:, 0]), np.diff(np.expm1(log_cdf), append=0)]), 1e-100)
