"""The papers' fits: one distribution for the run maxima of each condition, with nothing shared."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.runs import Sample
from windtail.stats.base import Distributions, Fit, Interval, Statistic
from windtail.stats.classical import FAMILIES, Parameters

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
                rows, logged = family.on_own_axis(rows[varies])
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
        """The distributions that would have given these estimates, had the estimates erred as the picked pivots did."""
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
        """The interval is exact for a quantile of one condition (approximate for `gev`, whose shape has no pivot).

        Noise raises a sum or a maximum over conditions. Draws in which all conditions err together have no such
        bias, so the gain of independent draws over them measures it, and the interval is moved down to allow for it.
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
