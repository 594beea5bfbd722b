"""Loads that stop at a limit, as power does at its rating: finding the limit, and keeping any fit to it.

A limit shows as a pile of maxima in a narrow band at the top, above others that lie far lower. The band has no width
at a hard limit, and otherwise holds the ripple or the overshoot.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.notices import Notice
from windtail.core.runs import Sample
from windtail.stats.base import Distributions, Fit, Interval, Statistic
from windtail.stats.pooled.fit import PooledFit
from windtail.stats.pooled.surfaces import coordinates

if TYPE_CHECKING:
    import pandas as pd

_WIDTHS = np.r_[0, np.geomspace(1e-4, 0.25, 30)]
"""Of the bands that are tried, as shares of the range of the maxima."""
_DEPTHS = np.array([4, 16, 100, 10_000])
"""A band is compared with the ranges that reach so many of its widths below the top."""
_DENSER = 3
"""A pile is at least this many times as dense as the maxima below it. A tail that merely ends is not."""
_BY_CHANCE = 1e-4
_MOST_RUNS = 5000


def _is_pile(below_top: Floats, width: float) -> bool:
    """Whether maxima pile up within `width` of the top. `below_top` is (runs, blocks), and NaN where unknown."""
    inside = below_top < width
    runs, count = np.count_nonzero(inside.any(axis=1)), np.count_nonzero(inside)
    if runs < 2 or _DENSER * (np.count_nonzero(below_top < 2 * width) - count) > count:
        return False
    depths = _DEPTHS[_DEPTHS * width < np.nanmax(below_top)]
    below = np.array([np.count_nonzero(below_top < depth * width) - count for depth in depths])
    # Neighbouring blocks share their peaks, so they count for less than their number.
    independent = np.clip(count / 2, runs, 4 * runs)
    chance = betainc(independent - 1, below * independent / count + 1, 1 / depths)  # if the density were even
    return bool(np.any((chance < _BY_CHANCE) & (_DENSER * below <= count * (depths - 1))))


def _resolution(values: Floats) -> float:
    """The step to which the largest values may have been rounded. Ties are no sign of a limit within it."""
    distinct = np.unique(values[np.isfinite(values)])[-200:]
    return float(np.diff(distinct).min()) if len(distinct) > 1 else np.inf


def _limit(values: Floats, position: Ints, widths: Floats) -> float:
    """The level from which maxima are at a limit, or inf if they show none.

    Args:
        values: The maxima as (runs, blocks), and NaN where unknown.
        position: Each run's condition.
        widths: Of the bands to try, the narrowest first.
    """
    highest = np.fmax.reduce(values, axis=1)
    top = highest.max()
    kept = np.union1d(np.arange(0, len(values), 1 + len(values) // _MOST_RUNS), np.argsort(highest)[-20:])
    below_top, position = top - values[kept], position[kept]
    nearest, farthest = np.full(position.max() + 1, np.inf), np.zeros(position.max() + 1)
    np.minimum.at(nearest, position, top - highest[kept])
    np.maximum.at(farthest, position, np.fmax.reduce(below_top, axis=1))
    step, bands = _resolution(values[kept]), widths * farthest.max()
    for band in bands[bands + step > np.partition(top - highest[kept], 1)[1]]:  # a pile has two runs or more
        # A steady load in one condition limits no other. Unless maxima tie, a condition must show the pile by itself.
        shows = (nearest <= band) & (farthest > _DEPTHS[0] * band) | (band == 0)
        if shows.any() and _is_pile(below_top[shows[position]], band + 0.99 * step):
            return float(top - band)
    return np.inf


def limits_of(sample: Sample) -> Floats:
    """For each of the sample's conditions, the level from which it is at a limit, or inf.

    A hard limit that no run exceeds holds everywhere. Else each state may have a limit, and else each wind speed in it.
    """
    unknown = ~np.isfinite(sample.blocks).all(axis=1) | (not sample.blocks.size)
    # Blocks that are all equal say no more than the run's maximum.
    unknown |= sample.blocks.min(axis=1, initial=np.inf) >= sample.maxima - 1e-9 * np.abs(sample.maxima)
    values = np.column_stack(
        [np.where(unknown, sample.maxima, np.nan), np.where(unknown[:, None], np.nan, sample.blocks)]
    )
    wind = np.array([condition.wind_speed for condition in sample.conditions])
    parked = np.array([condition.state == "parked" for condition in sample.conditions], bool)
    limits = np.full(len(wind), np.inf)

    def found_in(members: Bools, widths: Floats = _WIDTHS) -> bool:
        # Without wind a load may be constant, and yet reach no limit.
        runs = np.flatnonzero((members & (wind > 0))[sample.position] & np.isfinite(sample.maxima))
        if len(runs) > 1:
            limits[members & (wind > 0)] = _limit(values[runs], sample.position[runs], widths)
        return bool(np.isfinite(limits[members]).any())

    if not found_in(np.ones(len(wind), bool), _WIDTHS[:1]):
        for state in (parked, ~parked):
            if not found_in(state):
                for speed in np.unique(wind[state].round()):
                    found_in(state & (wind.round() == speed))
    return limits


def with_limits(fit: Fit, sample: Sample) -> Fit:
    """The fit of a sample, kept to the limits that the sample shows."""
    limits = limits_of(sample)
    return LimitedFit(fit, sample, limits) if np.isfinite(limits).any() else fit


@dataclass(frozen=True)
class LimitedDistributions(Distributions):
    """The `free` distributions, where they exceed a level no more often than the `ceiling` and no less than it must.

    The other fields have an entry for each condition.
    """

    free: Distributions
    ceiling: Distributions
    """That of the hours which reach the limit."""
    limited: Bools
    reached: Floats
    """The share of the hours that were seen to reach it."""

    def log_cdf(self, level: ArrayLike) -> Floats:
        ceiling = np.where(self.limited, self.ceiling.log_cdf(level), -np.inf)
        with np.errstate(divide="ignore"):
            return np.clip(self.free.log_cdf(level), ceiling, np.log1p(self.reached * np.expm1(ceiling)))

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        exceedance = -np.expm1(np.asarray(log_cdf, float))
        is_reached = exceedance < self.reached
        of_reaching = np.where(is_reached, exceedance / np.maximum(self.reached, 1e-300), 0.5)
        least = np.where(is_reached, self.ceiling.quantile(np.log1p(-of_reaching)), -np.inf)
        most = np.where(self.limited, self.ceiling.quantile(log_cdf), np.inf)
        return np.clip(self.free.quantile(log_cdf), least, most)

    def take(self, positions: Ints) -> Distributions | None:
        free, ceiling = self.free.take(positions), self.ceiling.take(positions)
        if free is None or ceiling is None:
            return None
        return LimitedDistributions(free, ceiling, self.limited[positions], self.reached[positions])

    def pilot(self) -> Distributions:
        free, ceiling = self.free.pilot(), self.ceiling.pilot()
        return self if free is self.free and ceiling is self.ceiling else replace(self, free=free, ceiling=ceiling)


def _nearest(conditions: Sequence[Condition], among: Sequence[Condition]) -> Ints:
    """For each condition, the position of the nearest of others: in its own state, if any is."""
    from scipy.spatial import KDTree

    def placed(some: Sequence[Condition]) -> Floats:
        return np.column_stack([coordinates(some), [1e3 * (condition.state == "parked") for condition in some]])

    return np.asarray(KDTree(placed(among)).query(placed(conditions))[1], np.int64)


class LimitedFit(Fit):
    """A fit that ignores limits, under a ceiling that is fitted to the runs which reach one.

    A condition that has not reached a limit has the ceiling of the nearest that has, unless a nearer one exceeded it.
    `limits` are those of `limits_of`.
    """

    def __init__(self, free: Fit, sample: Sample, limits: Floats) -> None:
        self.free, self.interpolates = free, free.interpolates
        count, position = len(sample.conditions), sample.position
        at_limit = sample.maxima >= limits[position]
        leaves_it = np.bincount(position, ~(sample.blocks >= limits[position, None]).all(axis=1), count) > 0
        blocks = np.where(leaves_it[position, None], np.nan, sample.blocks)
        self.ceiling = PooledFit(replace(sample, blocks=blocks).of_runs(at_limit))

        runs = np.bincount(position[np.isfinite(sample.maxima)], minlength=count)
        share = np.bincount(position, at_limit, count) / np.maximum(runs, 1)
        largest = np.full(count, -np.inf)
        np.fmax.at(largest, position, sample.maxima)
        were_run, reaching = np.flatnonzero(runs), np.flatnonzero(share)
        self.conditions = [sample.conditions[each] for each in were_run]
        source = reaching[_nearest(self.conditions, [sample.conditions[each] for each in reaching])]
        self.sources = [sample.conditions[each] for each in source]
        self.reached = 1 - (1 - share[were_run]) ** (3600 / sample.duration)
        same_state = np.array([a.state == b.state for a, b in zip(self.conditions, self.sources, strict=True)])
        exceeds = np.isinf(limits[were_run]) & (largest[were_run] > largest[source])
        telling = np.flatnonzero(exceeds | (self.reached > 0))
        is_free = exceeds[telling[_nearest(self.conditions, [self.conditions[i] for i in telling])]]
        self.limited = np.isfinite(limits[were_run]) | (same_state & ~is_free)

    def _at(self, conditions: Sequence[Condition]) -> tuple[list[Condition], Bools, Floats]:
        """For each condition: that whose ceiling it has, whether it has one, and how often it reaches it."""
        nearest, were_run = _nearest(conditions, self.conditions), set(self.conditions)
        covered = np.array(
            [
                condition.state == self.conditions[i].state and (self.interpolates or condition in were_run)
                for condition, i in zip(conditions, nearest, strict=True)
            ]
        )
        return [self.sources[i] for i in nearest], self.limited[nearest] & covered, self.reached[nearest] * covered

    def _limited(
        self, conditions: Sequence[Condition], of_fit: Callable[[Fit, Sequence[Condition]], Distributions]
    ) -> LimitedDistributions:
        sources, limited, reached = self._at(conditions)
        return LimitedDistributions(of_fit(self.free, conditions), of_fit(self.ceiling, sources), limited, reached)

    def distributions(self, conditions: Sequence[Condition]) -> LimitedDistributions:
        return self._limited(conditions, lambda fit, at: fit.distributions(at))

    def for_search(self, conditions: Sequence[Condition]) -> Distributions:
        return self._limited(conditions, lambda fit, at: fit.for_search(at))

    def draws(self, conditions: Sequence[Condition], count: int) -> Distributions:
        return self._limited(conditions, lambda fit, at: fit.draws(at, count))

    def extrapolations(self, conditions: Sequence[Condition], more_runs: float = 1.0) -> Distributions:
        return self._limited(conditions, lambda fit, at: fit.extrapolations(at, more_runs))

    def estimate(self, conditions: Sequence[Condition], statistic: Statistic) -> Interval:
        """The interval spans those from the uncertainty of each of the two fits."""
        sources, limited, reached = self._at(conditions)
        best = LimitedDistributions(
            self.free.distributions(conditions), self.ceiling.distributions(sources), limited, reached
        )
        below = self.free.estimate(conditions, lambda free: statistic(replace(best, free=free)))
        at = self.ceiling.estimate(sources, lambda ceiling: statistic(replace(best, ceiling=ceiling)))
        high = np.fmin(below.high, statistic(best.ceiling)[0]) if limited.all() else below.high
        return Interval(below.value, np.fmin(below.low, at.low), np.fmax(high, at.high))

    def notices(self, conditions: Sequence[Condition], weights: Floats) -> list[Notice]:
        _, limited, reached = self._at(conditions)
        if not np.average(limited, weights=weights) > 0.5:
            return self.free.notices(conditions, weights)
        text = "The runs' extremes pile up at a limit. The fit keeps to it, with the overshoot that the runs show."
        note = Notice("at-limit", "note", text, "Check that the limit is the turbine's, and not that of an output.")
        return (
            [note]
            if np.average(reached > 0, weights=weights) > 0.5
            else [note, *self.free.notices(conditions, weights)]
        )

    def diagnostics(self) -> "dict[str, pd.DataFrame]":
        return self.free.diagnostics()
