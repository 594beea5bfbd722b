"""Making a short-term fit of the chosen kind, and its intervals where only whole replicates are independent."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from windtail.config.methods import FitKind
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.runs import Sample
from windtail.stats.base import Distributions, Fit, Interval, Statistic

if TYPE_CHECKING:
    import pandas as pd

_AS_PUBLISHED = ("least-squares", "weibull")
"""The fits of the papers, which know no limit."""


def fit_sample(sample: Sample, kind: FitKind = "pooled") -> Fit:
    """Fit the distribution of the one-hour maximum in each condition to a sample of runs."""
    from windtail.stats.limits import with_limits
    from windtail.stats.per_bin import PerBinFit
    from windtail.stats.pooled.fit import PooledFit

    fit = PooledFit(sample) if kind == "pooled" else PerBinFit(sample, kind)
    return fit if kind in _AS_PUBLISHED else with_limits(fit, sample)


MOST_GROUPS = 10
TRUSTED_GROUPS = 6


class ReplicateFit(Fit):
    """A fit to runs that are independent only from one replicate to the next.

    Its interval comes from fitting again to halves of the replicates. With s as the standard deviation of those
    estimates, the margin is Student's t times s sqrt(kept / left out). The tail's uncertainty beyond the data is added
    in quadrature. More than 10 replicates are shared among 10 groups.

    A bootstrap would need hundreds of fits, and leaving out one replicate at a time magnifies the small jumps of a
    fit that makes choices.
    """

    def __init__(self, whole: Fit, sample: Sample, refit: Callable[[Sample], Fit]) -> None:
        self.whole, self.sample, self.refit = whole, sample, refit
        self.interpolates = whole.interpolates

    def distributions(self, conditions: Sequence[Condition]) -> Distributions:
        return self.whole.distributions(conditions)

    def estimate(self, conditions: Sequence[Condition], statistic: Statistic) -> Interval:
        from scipy.special import stdtrit

        value = statistic(self.distributions(conditions))[0]
        count = len(self._partial_fits)
        if not count:
            return Interval(value, np.full_like(value, np.nan), np.full_like(value, np.nan))
        partial = np.concatenate([statistic(fit.distributions(conditions)) for fit in self._partial_fits])
        half, freedom = _balanced_half(count)
        with np.errstate(invalid="ignore"):
            margin = stdtrit(freedom, 0.975) * np.sqrt(half.sum() / (~half).sum()) * partial.std(axis=0)
            # No refit shows what lies beyond all the data.
            margin = np.hypot(margin, np.ptp(statistic(self.whole.extrapolations(conditions)), axis=0) / 2)
        return Interval(value, value - margin, value + margin)

    def notices(self, conditions: Sequence[Condition], weights: Floats) -> list[Notice]:
        notices = self.whole.notices(conditions, weights)
        if len(self._partial_fits) < TRUSTED_GROUPS:
            text = "There are so few replicates that the interval is very wide, or cannot be had."
            notices = [*notices, Notice("few-replicates", "warning", text, f"Use {MOST_GROUPS} seeds or more.")]
        return notices

    def diagnostics(self) -> "dict[str, pd.DataFrame]":
        return self.whole.diagnostics()

    @cached_property
    def _partial_fits(self) -> list[Fit]:
        groups, group = np.unique(self.sample.replicate % MOST_GROUPS, return_inverse=True)
        if len(groups) < 2:
            return []
        half, _ = _balanced_half(len(groups))
        try:
            return [self.refit(self.sample.of_runs(np.roll(half, turn)[group])) for turn in range(len(groups))]
        except WindtailError:  # half the replicates are too few for this fit
            return []


def _balanced_half(count: int) -> tuple[Bools, float]:
    """Choose half of `count` groups, whose rotations are the subsets to fit again.

    Returns:
        The half whose rotations overlap most evenly, and Satterthwaite's degrees of freedom for their variance.
    """
    halves = np.array([np.isin(range(count), kept) for kept in combinations(range(count), (count + 1) // 2)])
    power = np.abs(np.fft.fft(halves)[:, 1:]) ** 2
    freedom = np.round(power.sum(axis=1) ** 2 / (power**2).sum(axis=1), 9)
    return halves[freedom.argmax()], float(freedom.max())
