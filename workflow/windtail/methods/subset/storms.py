"""From short runs to hours. In a storm, one hour can exceed a load many times, and it counts only once.

The share of the exceeding short runs that are the first of their hour is the extremal index. It is measured by ordinary
runs in the weather of the events. It is near 1 unless the weather alone makes a load rare.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.runs import Sample
from windtail.methods.subset.exceedance import Exceedance
from windtail.methods.subset.weather import WEATHER
from windtail.stats.classical import gumbel_likelihood

HOUR = 3600.0
_SECONDS_IN_EACH = 480.0  # sixteen block maxima, the fewest that a Gumbel fit is made from


class Storms(NamedTuple):
    load: float
    conditions: dict[Condition, int]
    """A sample of the weather in which short runs exceed the load, and how often each was drawn."""


class ExtremalIndex(NamedTuple):
    value: float = 1.0
    log_variance: float = 0.0


def replicates(duration: float) -> int:
    """The ordinary runs that are made in each weather."""
    return math.ceil(_SECONDS_IN_EACH / duration)


def draw_storms(exceedance: Exceedance, load: float, count: int) -> Storms:
    """A systematic sample of the events, in order of how rare their weather is."""
    order = np.argsort([state.point[WEATHER] @ state.point[WEATHER] for state in exceedance.states], kind="stable")
    drawn = order[np.searchsorted(np.cumsum(exceedance.shares(load)[order]), (np.arange(count) + 0.5) / count)]
    return Storms(load, Counter(exceedance.states[at].condition.without_seeds for at in drawn))


def extremal_index(storms: Storms, sample: Sample, short_duration: float) -> ExtremalIndex:
    """It is 1, which is the safe side, if no run was made."""
    windows, indexes = HOUR / short_duration, []
    for position, condition in enumerate(sample.conditions):
        if (own := sample.position == position).any():
            rate = _hourly_rate(sample.blocks[own], float(sample.mean[own].mean()), sample.duration, storms.load)
            indexes += [math.expm1(-rate) / math.expm1(-rate / windows) / windows] * storms.conditions[condition]
    if not indexes:
        return ExtremalIndex()
    mean = min(float(np.mean(indexes)), 1.0)
    # A number from 0 to 1 has at most the variance mean (1 - mean), which stands in for that of a single one.
    variance = float(np.var(indexes, ddof=1)) if len(indexes) > 2 else mean * (1 - mean)
    return ExtremalIndex(mean, variance / len(indexes) / mean**2)


def interpolated(indexes: Sequence[ExtremalIndex], periods: Sequence[float], period: float) -> ExtremalIndex:
    """The index at one return period, from those at rising others."""
    return ExtremalIndex(
        *(float(np.interp(math.log(period), np.log(periods), part)) for part in zip(*indexes, strict=True))
    )


def _hourly_rate(blocks: Floats, mean: float, duration: float, load: float) -> float:
    """How often an hour exceeds the load. The squared peaks of a Gaussian process have a Gumbel distribution."""
    if math.isnan(mean):  # the maxima of such a process lie about four of their standard deviations above its mean
        mean = blocks.mean() - 4 * blocks.std()
    squares = np.sort(blocks.ravel() - mean).clip(0) ** 2
    if load <= mean or np.ptp(squares) == 0:
        return 1e9 if load <= blocks.max() else 1e-9
    location, scale, *_ = (float(np.squeeze(part)) for part in gumbel_likelihood(squares[None]))
    return HOUR * blocks.shape[1] / duration * math.exp(min(max((location - (load - mean) ** 2) / scale, -25), 25))
