"""From one level's states to the next subset, and to the states from which its chains start.

Ranking runs by their load alone loses a kind of event that is usually mild but has a heavy tail. So a run is ranked by
its margin: its load, less a share of what is usual in its weather. The share falls to 0 at the last level. It does so
on a fast and a slow schedule, and a run passes by either, which keeps both kinds of event alive.
"""

import math

import numpy as np

from windtail.core.arrays import Bools, Floats, Ints
from windtail.methods.subset.chains import Subset
from windtail.methods.subset.levels import Level
from windtail.methods.subset.weather import WeatherSpace

FIRST_SPREAD = 2.0
"""The first level samples the weather this much wider than the site has it, so that storms are among its runs."""
_SHARE_POWERS = np.array([1, 3])


def next_subset(space: WeatherSpace, level: Level, progress: float, fraction: float) -> tuple[Subset, Floats]:
    """The subset that has this fraction of a level's probability, and the weight in it of each of the level's states.

    `progress` goes from 0 at the first level to 1 at the last. A spread of 1 / sqrt(progress) raises the weather's
    density to the power `progress`, so that rare weather and rare noise compete on equal terms all the way.
    """
    before, spread, shares = level.subset, min(FIRST_SPREAD, progress**-0.5), 1 - progress**_SHARE_POWERS
    weights = np.exp(space.log_density(level.points, spread) - space.log_density(level.points, before.spread))
    margins = np.nan_to_num(level.loads - np.outer(shares, level.usual), nan=-np.inf)
    ranks = np.array([_weight_above(row, weights) for row in margins])
    best = ranks.min(axis=0)
    order = np.argsort(best, kind="stable")
    last = min(int(np.searchsorted(np.cumsum(weights[order]), fraction * len(weights))), len(weights) // 2)
    thresholds = [_between(row, rank <= best[order[last]]) for row, rank in zip(margins, ranks, strict=True)]
    subset = Subset(spread, (*before.shares, tuple(shares)), (*before.thresholds, tuple(thresholds)))
    return subset, weights * subset.holds(level.loads, level.usual)


def resample(weights: Floats, count: int, seed: int) -> Ints:
    """Systematic resampling, which keeps each chain's share of the starts close to its share of the weight."""
    marks = (np.random.default_rng(seed).random() + np.arange(count)) / count
    return np.searchsorted(np.cumsum(weights) / weights.sum(), marks, "right")


def _weight_above(values: Floats, weights: Floats) -> Floats:
    which = np.unique(-values, return_inverse=True)[1]
    return np.r_[0, np.cumsum(np.bincount(which, weights))][which]


def _between(values: Floats, above: Bools) -> float:
    """A threshold halfway between the values that are to pass and the rest. None passes if all are equal."""
    return math.inf if above.all() else float(values[above].min() + values[~above].max()) / 2
