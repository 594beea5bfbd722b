"""The papers' fits: a classical distribution for the run maxima of each condition, with nothing shared between them.

An estimator takes `rows` of (conditions, runs), each with a condition's maxima in rising order, and gives the
`Parameters` of each row.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.runs import Sample
from windtail.stats.base import (
    Distributions,
    Fit,
    Interval,
    Statistic,
    box_cox,
    log_of_inverse_box_cox,
    standardised,
    unstandardised,
)


class Parameters(NamedTuple):
    """For each condition: the location mu and the scale sigma in the maxima's unit, and the shape."""

    location: Floats
    scale: Floats
    shape: Floats


def log_complement(log_probability: Floats) -> Floats:
    """ln(1 - p) from ln p, accurate where p is small."""
    with np.errstate(divide="ignore"):
        return np.log1p(-np.exp(log_probability))


@dataclass(frozen=True)
class RunDistributions(Distributions):
    """The distribution of one run's maximum, raised to the power `runs_per_hour`.

    The parameters are (draws, conditions). A condition with no runs has location -inf and scale 0.
    """

    location: Floats
    scale: Floats
    shape: Floats
    runs_per_hour: float

    def take(self, positions: Ints) -> Self:
        return replace(
            self, location=self.location[:, positions], scale=self.scale[:, positions], shape=self.shape[:, positions]
        )


class GevDistributions(RunDistributions):
    """The generalised extreme value distribution: a run has F(x) = exp(-(1 + xi (x - mu) / sigma)^(-1 / xi)).

    The shape xi = 0 gives Gumbel's, F(x) = exp(-exp(-(x - mu) / sigma)), and a positive one a heavier tail.
    """

    def log_cdf(self, level: ArrayLike) -> Floats:
        variate = standardised(level, self.location, self.scale)
        if self.shape.any():
            variate = log_of_inverse_box_cox(variate, self.shape)
        with np.errstate(over="ignore"):
            return -self.runs_per_hour * np.exp(-variate)

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            variate = -np.log(-np.asarray(log_cdf, float) / self.runs_per_hour)
        return unstandardised(box_cox(variate, self.shape) if self.shape.any() else variate, self.location, self.scale)


class WeibullDistributions(RunDistributions):
    """The Weibull distribution: a run has ln(-ln(1 - F(x))) = (ln x - mu) / sigma, so its exponent is 1 / sigma.

    `shape` is a flag, and not that exponent. It is 1 for this form, and 0 for one with x in place of ln x, which serves
    maxima that are not positive. The second is the limit of the first as the lower bound goes to -inf.
    """

    def log_cdf(self, level: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            level = np.where(self.shape > 0, np.log(np.maximum(level, 0)), level)
            return self.runs_per_hour * log_complement(-np.exp(standardised(level, self.location, self.scale)))

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            variate = np.log(-np.log(-np.expm1(np.asarray(log_cdf, float) / self.runs_per_hour)))
            level = unstandardised(variate, self.location, self.scale)
            return np.where(self.shape > 0, np.exp(level), level)


def plotting_positions(count: int) -> Floats:
    """The empirical F of n sorted values: i / (n + 1), for i = 1 to n."""
    return np.arange(1, count + 1) / (count + 1)


def _straight_line(variate: Floats, rows: Floats) -> Parameters:
    """Fit each row to location + scale variate, by least squares."""
    centred = variate - variate.mean()
    slope = (rows - rows[:, :1]) @ centred / (centred @ centred)
    return Parameters(rows.mean(axis=1) - slope * variate.mean(), slope, np.zeros(len(rows)))


def gumbel_least_squares(rows: Floats) -> Parameters:
    """Fit x = mu + sigma (-ln(-ln F)) at the plotting positions by least squares: Li, Gao and Moan (2016), Eq. 10."""
    return _straight_line(-np.log(-np.log(plotting_positions(rows.shape[1]))), rows)


def weibull_upper_half(rows: Floats) -> Parameters:
    """Fit a straight line to the upper half on Weibull paper, as Agarwal and Manuel (2009) do.

    The rows are those of `Family.on_fitted_axis`.
    """
    half = rows.shape[1] // 2
    return _straight_line(np.log(-np.log1p(-plotting_positions(rows.shape[1])))[half:], rows[:, half:])


def gumbel_likelihood(rows: Floats) -> Parameters:
    """Fit Gumbel's distribution by maximum likelihood.

    With w = exp(-x / sigma), Newton's method solves sigma = mean(x) - sum(w x) / sum(w). Then mu = -sigma ln(mean(w)).
    """
    lowest, spread = rows[:, 0], rows.std(axis=1)
    values = (rows - lowest[:, None]) / spread[:, None]
    mean = values.mean(axis=1)
    scale = np.minimum(math.sqrt(6) / math.pi, mean)
    for _ in range(50):
        weights = np.exp(-values / scale[:, None])
        weights /= weights.sum(axis=1, keepdims=True)
        first, second = (weights * values).sum(axis=1), (weights * values**2).sum(axis=1)
        step = (scale - mean + first) / (1 + (second - first**2) / scale**2)
        scale = np.maximum(scale - step, scale / 4)
        if np.abs(step).max(initial=0) < 1e-12:
            break
    location = -scale * np.log(np.exp(-values / scale[:, None]).mean(axis=1))
    return Parameters(lowest + spread * location, spread * scale, np.zeros(len(rows)))


def gev_moments(rows: Floats) -> Parameters:
    """Fit the GEV by probability-weighted moments (Hosking, Wallis and Wood, 1985), which are steady on few runs.

    With the moments b0, b1 and b2, and c = (2 b1 - b0) / (3 b2 - b0) - ln 2 / ln 3, their approximation of the shape is
    xi = -7.859 c - 2.9554 c^2. It is kept from -2 to 0.9.
    """
    from scipy.special import gamma

    count = rows.shape[1]
    rank, mean = np.arange(count), rows.mean(axis=1)
    centred = rows - mean[:, None]
    first = centred @ rank / (count * (count - 1))
    second = centred @ (rank * (rank - 1)) / (count * (count - 1) * (count - 2))
    c = 2 * first / (3 * second) - math.log(2) / math.log(3)
    shape = np.clip(-7.859 * c - 2.9554 * c**2, -2, 0.9)
    shape = np.where(np.abs(shape) < 1e-6, 1e-6, shape)
    scale = 2 * first * shape / (gamma(1 - shape) * (2**shape - 1))
    return Parameters(mean - scale * (gamma(1 - shape) - 1) / shape, scale, shape)


@dataclass(frozen=True)
class Family:
    """One choice of a per-bin `fit`: a distribution and its estimator."""

    estimator: Callable[[Floats], Parameters]
    distributions: type[RunDistributions]
    fewest_runs: int

    def on_fitted_axis(self, rows: Floats) -> tuple[Floats, Bools]:
        """The rows as the estimator takes them, and which became logarithms: Weibull's with a positive median."""
        logged = (rows[:, rows.shape[1] // 2] > 0) & (self.distributions is WeibullDistributions)
        return np.where(logged[:, None], np.log(np.maximum(rows, 1e-300)), rows), logged

    def standard_rows(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Sorted samples of the distribution with location 0 and scale 1, on the fitted axis."""
        return np.sort(generator.gumbel(size=shape) * (-1 if self.distributions is WeibullDistributions else 1), axis=1)


FAMILIES = {
    "gumbel": Family(gumbel_likelihood, GevDistributions, 2),
    "least-squares": Family(gumbel_least_squares, GevDistributions, 2),
    "gev": Family(gev_moments, GevDistributions, 5),
    "weibull": Family(weibull_upper_half, WeibullDistributions, 4),
}


def published_ci_percent(maxima: ArrayLike, variate: float) -> float:
    """Li, Gao and Moan's (2016) Eqs. 11-14: the width of their interval, in per cent of the extrapolated mode.

    `variate` is the logarithm of the number of runs that the mode stands for, their ln(6 x 50 / N). The interval
    treats sorted maxima as independent, so it is far too narrow: show it only as "CI% as published".
    """
    from scipy.special import stdtrit

    values = np.sort(np.asarray(maxima, float))
    count = len(values)
    if count < 3:
        raise WindtailError(f"the published CI% needs at least 3 runs, not {count}")
    paper = -np.log(-np.log(plotting_positions(count)))
    location, scale, _ = gumbel_least_squares(values[None])
    scatter = np.sum((values - location - scale * paper) ** 2) / (count - 2)
    variance = scatter * (1 / count + (variate - paper.mean()) ** 2 / (count * paper.var()))
    mode = abs(float(location[0] + scale[0] * variate))
    return 200 * float(stdtrit(count - 2, 0.975)) * math.sqrt(variance) / mode if mode else math.inf


_PIVOTS = 2000
_FEWEST_DRAWS = 200
_DRAWN_VALUES = 300_000
_FEW_RUNS = 30
_SELECTION = 3.0
"""The low end of an interval moves down by this many times the `gain` that `PerBinFit.estimate` measures.

The gain is the bias from the draws' own noise. Noise in the runs adds as much again in a sum of many bins, and up to
2.4 times as much in a maximum of equal bins.
"""


@lru_cache(maxsize=256)
def _pivots(kind: str, runs: int) -> Parameters:
    """The estimates from many simulated samples of the standard distribution, each of `runs` maxima.

    They are pivots: in units of the scale, the estimator errs in the same way at any location and scale.
    """
    family = FAMILIES[kind]
    simulated = min(runs, 1000)
    location, scale, shape = family.estimator(family.standard_rows(np.random.default_rng(runs), (_PIVOTS, simulated)))
    shrink = np.sqrt(simulated / runs)
    return Parameters(location * shrink, scale**shrink, shape * shrink)


class PerBinFit(Fit):
    """A separate fit to each condition. One with too few runs counts as constant at its largest maximum."""

    def __init__(self, sample: Sample, kind: str) -> None:
        self.kind, self.runs_per_hour = kind, 3600 / sample.duration
        family = FAMILIES[kind]
        self.positions = {condition: position for position, condition in enumerate(sample.conditions)}
        finite = np.isfinite(sample.maxima)
        position, maxima = sample.position[finite], sample.maxima[finite]
        # The extra, last entry stands for every condition that was not run.
        self.counts = np.bincount(position, minlength=len(sample.conditions) + 1)
        if self.counts.max() < family.fewest_runs:
            raise WindtailError(
                f"the {kind} fit needs at least {family.fewest_runs} runs in a condition, and the most here is "
                f"{self.counts.max()}: raise the method's seeds, or use 'fit: pooled'"
            )
        self.best = Parameters(np.full(len(self.counts), -np.inf), *np.zeros((2, len(self.counts))))
        maxima = maxima[np.lexsort((maxima, position))]
        starts = np.cumsum(self.counts) - self.counts
        for count in np.unique(self.counts[self.counts > 0]):
            members = np.flatnonzero(self.counts == count)
            rows = maxima[starts[members, None] + np.arange(count)]
            self.best.location[members] = rows[:, -1]
            varies = rows[:, -1] > rows[:, 0]
            if count >= family.fewest_runs and varies.any():
                rows, logged = family.on_fitted_axis(rows[varies])
                location, scale, shape = family.estimator(rows)
                for parameter, fitted in zip(self.best, (location, scale, shape + logged), strict=True):
                    parameter[members[varies]] = fitted

    def _find(self, conditions: Sequence[Condition]) -> Ints:
        return np.array([self.positions.get(condition, -1) for condition in conditions], np.int64)

    def distributions(self, conditions: Sequence[Condition]) -> Distributions:
        found = self._find(conditions)
        location, scale, shape = (parameter[None, found] for parameter in self.best)
        return FAMILIES[self.kind].distributions(location, scale, shape, self.runs_per_hour)

    def _drawn(self, found: Ints, picks: Ints) -> Distributions:
        """Draws of the parameters at the `found` conditions, by the pivotal bootstrap.

        Each has the parameters that would have given the estimate, had the estimator erred as the picked pivot did.
        `picks` is (draws, conditions), and ranks the pivots by their scale.
        """
        location, scale, shape = (np.tile(parameter[found], (len(picks), 1)) for parameter in self.best)
        counts = np.where(self.best.scale[found] > 0, self.counts[found], 0)
        for count in np.unique(counts[counts > 0]):
            columns = np.flatnonzero(counts == count)
            pivots, picked = _pivots(self.kind, int(count)), picks[:, columns]
            picked = np.argsort(pivots.scale)[picked]
            scale[:, columns] /= pivots.scale[picked]
            location[:, columns] -= scale[:, columns] * pivots.location[picked]
            shape[:, columns] -= pivots.shape[picked]
        return FAMILIES[self.kind].distributions(location, scale, shape, self.runs_per_hour)

    def estimate(self, conditions: Sequence[Condition], statistic: Statistic) -> Interval:
        """The interval is exact for a quantile of one condition, and approximate for `gev`, whose shape has no pivot.

        Noise in the fits biases a sum or a maximum over conditions upward. Draws in which all conditions err together
        have no such bias. So the `gain` of independent draws over those measures it, and the interval is moved down.
        """
        found = self._find(conditions)
        value = statistic(self.distributions(conditions))[0]
        count = int(np.clip(_DRAWN_VALUES // max(len(found), 1), _FEWEST_DRAWS, _PIVOTS))
        ranks = np.linspace(0, _PIVOTS - 1, count).round().astype(np.int64)
        same = np.tile(ranks[:, None], (1, len(found)))
        together = statistic(self._drawn(found, same))
        apart = statistic(self._drawn(found, np.random.default_rng(0).permuted(same, axis=0)))
        with np.errstate(invalid="ignore"):
            low, middle, high = np.quantile(apart, [0.025, 0.5, 0.975], axis=0)
            gain = np.maximum(middle - np.median(together, axis=0), 0)
            low = np.maximum(low - _SELECTION * gain, together.min(axis=0))
            return Interval(value, np.fmin(low, value), np.fmax(high - gain, value))

    def notices(self, conditions: Sequence[Condition], weights: Floats) -> list[Notice]:
        counts, fewest = self.counts[self._find(conditions)], FAMILIES[self.kind].fewest_runs
        notices = []
        if short := np.count_nonzero((counts > 0) & (counts < fewest)):
            notices.append(
                Notice(
                    "per-bin-too-few-runs",
                    "warning",
                    f"{short} conditions have fewer than the {fewest} runs that the {self.kind} fit needs. Each "
                    "counts as never exceeding its largest run, so the estimate may be too low.",
                    "Raise the seeds, or use 'fit: pooled'.",
                )
            )
        if np.count_nonzero(weights) > 1 and (typical := np.average(counts, weights=weights)) < _FEW_RUNS:
            notices.append(
                Notice(
                    "per-bin-bias",
                    "warning",
                    f"The {self.kind} fit has about {typical:.0f} runs in each governing condition. Its noise biases "
                    "a sum or a maximum over conditions upward, which the interval allows for and the value does not.",
                    "Use 'fit: pooled', or raise the seeds.",
                )
            )
        return notices
