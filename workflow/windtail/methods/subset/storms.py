"""From short runs to hours and return values. In a storm, one hour can exceed a load many times, and counts once.

The share of the exceeding short runs that are the first of their hour is the extremal index. It is measured by ordinary
runs in the weather of the events. It is near 1 unless the weather alone makes a load rare.
"""

import math
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np
from scipy import special

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, Length
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample, by_kind, merge_requests
from windtail.methods.base import Choose
from windtail.methods.subset.exceedance import Exceedance
from windtail.metocean import contours
from windtail.stats.per_bin import gumbel_likelihood

HOUR = 3600.0
_FEWEST, LARGEST_SHARE = 3, 0.25  # storms, and the share of the budget that may go to so few
_SAME_LOAD = 0.7  # above this index the load moves so little that the storms of both rounds are used
_SECONDS_IN_EACH = 480.0  # sixteen block maxima, the fewest that a Gumbel fit is made from
_MEMORIES_IN_EACH = 3  # and enough of them that are independent
_RARER_SPAN, _NEAR_SPAN, _WIDE_SPAN = 1.5, 3.0, 8.0  # in the logarithm of the probability; a level spans 2.6


class Storms(NamedTuple):
    load: float
    conditions: dict[Condition, int]
    """A sample of the short runs that exceed the load, without their noise, and how often each was drawn."""


class ExtremalIndex(NamedTuple):
    value: float = 1.0
    log_variance: float = 0.0


class Measured(NamedTuple):
    periods: list[float]
    indexes: list[ExtremalIndex]
    """At each of `periods`."""
    seconds: float
    """The simulated time of the runs that measured them."""
    measured: bool


@dataclass(frozen=True)
class StormPlan:
    """How one response's ordinary runs are spent. No return period changes their number, and so the chains."""

    budget: int
    length: Length
    """That of the study's runs."""
    return_periods: Sequence[float]

    @property
    def replicates(self) -> int:
        """The runs in each storm."""
        return math.ceil(_SECONDS_IN_EACH / self.length.duration)

    @property
    def fewest_runs(self) -> int:
        return _FEWEST * self.replicates

    @property
    def runs(self) -> int:
        """A twentieth of the budget, in pairs for two periods; or else what the fewest storms need."""
        return max(2 * (self.budget // 40), min(self.fewest_runs, int(LARGEST_SHARE * self.budget)))

    @property
    def periods(self) -> list[float]:
        longest, enough = max(self.return_periods), self.runs >= 2 * self.fewest_runs
        return sorted({min(self.return_periods), longest}) if enough else [longest]

    @property
    def counts(self) -> tuple[int, int]:
        """The storms at each period, in the first and the second round."""
        count = self.runs // self.replicates // len(self.periods)
        return math.ceil(count / 3), count - math.ceil(count / 3)

    def runs_in(self, storm: Condition) -> tuple[Condition, int]:
        """The ordinary runs in a short run's weather. If it needs a longer transient than the study's, so do they."""
        if storm.length is None or (transient := storm.length.transient) <= self.length.transient:
            return storm.ordinary, self.replicates
        length = Length(transient, max(_SECONDS_IN_EACH, _MEMORIES_IN_EACH * transient))
        return replace(storm.ordinary, length=length), 1

    def request(self, storms: Storms) -> Request:
        runs = ((*self.runs_in(storm), times) for storm, times in storms.conditions.items())
        return {where: replicates * times for where, replicates, times in runs}

    def seconds(self, request: Request) -> float:
        return sum(count * sum(condition.length or self.length) for condition, count in request.items())


def short_run_probability(period: float, short_duration: float, index: float = 1.0) -> float:
    """The probability that a short run exceeds the return value of so many years."""
    return contours.exceedance(period) * short_duration / HOUR / index


def measure(
    plan: StormPlan, so_far: Callable[[], Exceedance], response: Response, short_duration: float, choose: Choose
) -> Generator[Request, Runs, Measured]:
    """The index depends on the load, and the return value on the index. So it is measured twice.

    The first storms are those of the load that an index of 1 would give, and the second those of the corrected load.
    `so_far` gives the short runs, of which there may be more by then.
    """
    found: list[list[float]] = [[] for _ in plan.periods]
    asked: Request = {}
    for count in filter(None, plan.counts):
        exceedance, indexes = so_far(), [_mean_index(own).value for own in found]
        targets = map(short_run_probability, plan.periods, repeat(short_duration), indexes)
        loads = [exceedance.load_at(math.log(target)) for target in targets]
        drawn = [choose("storms", Storms, partial(draw_storms, plan, exceedance, load, count)) for load in loads]
        if not any(storms.conditions for storms in drawn):
            continue
        runs = yield (asked := merge_requests(asked, *map(plan.request, drawn)))
        for own, index, storms in zip(found, indexes, drawn, strict=True):
            samples = (runs.only(request).sample(response) for request in by_kind(plan.request(storms)).values())
            fresh = [each for sample in samples for each in indexes_in(storms, sample)]
            own[:] = fresh if fresh and index < _SAME_LOAD else own + fresh
    return Measured(plan.periods, list(map(_mean_index, found)), plan.seconds(asked), all(found))


def draw_storms(plan: StormPlan, exceedance: Exceedance, load: float, count: int) -> Storms:
    """A systematic sample of the events, by band and then by rarity. Where they need long runs, there are fewer."""
    order = np.lexsort(([run.point @ run.point for run in exceedance.runs], exceedance.bands))
    shares = np.cumsum(exceedance.shares(load)[order])
    for fewer in range(count, 0, -1):
        drawn = order[np.searchsorted(shares, (np.arange(fewer) + 0.5) / fewer)]
        storms = Storms(load, Counter(replace(exceedance.runs[at].condition, noise=None) for at in drawn))
        if plan.seconds(plan.request(storms)) <= count * plan.replicates * sum(plan.length):
            return storms
    return Storms(load, {})


def indexes_in(storms: Storms, sample: Sample) -> list[float]:
    """The extremal index in each storm that has a run in the sample."""
    positions, indexes = {condition.ordinary: at for at, condition in enumerate(sample.conditions)}, []
    for storm, times in storms.conditions.items():
        if storm.length and (own := sample.position == positions.get(storm.ordinary)).any():
            rate = _hourly_rate(sample.blocks[own], float(sample.mean[own].mean()), sample.duration, storms.load)
            windows = HOUR / storm.length.duration
            indexes += [math.expm1(-rate) / math.expm1(-rate / windows) / windows] * times
    return indexes


def _mean_index(indexes: Sequence[float]) -> ExtremalIndex:
    """Without any storm it is 1, which is the safe side."""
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


class ReturnValue(NamedTuple):
    value: float
    low: float
    high: float
    simulated: bool
    """Whether it lies within the runs, and is not extrapolated."""


@dataclass(frozen=True)
class ReturnValues:
    exceedance: Exceedance
    short_duration: float
    storm_periods: Sequence[float]
    indexes: Sequence[ExtremalIndex]
    """At each of `storm_periods`."""

    def index_at(self, period: float) -> ExtremalIndex:
        return interpolated(self.indexes, self.storm_periods, period)

    def sources_at(self, period: float) -> float:
        return self.exceedance.precision(self.exceedance.load_at(self.log_probability(period))).sources

    def log_probability(self, period: float) -> float:
        """Of a short run's exceeding the return value."""
        return min(math.log(short_run_probability(period, self.short_duration, self.index_at(period).value)), -1)

    def at(self, period: float) -> ReturnValue:
        index, load_at = self.index_at(period), self.exceedance.load_at
        target = self.log_probability(period)
        if self.exceedance.has_limit and target <= self.exceedance.rarest + math.log(2):
            limit = load_at(-math.inf)
            return ReturnValue(limit, limit, limit, simulated=True)
        precision, slope = self.exceedance.precision(load_at(target)), self.slope_at(period)
        value = load_at(target) + slope * max(self.exceedance.rarest - target, 0)
        factor = float(special.stdtrit(precision.degrees_of_freedom, 0.975))
        reach = factor * math.sqrt(precision.variance + index.log_variance)
        # Chains that lose a kind of event give a low value and a flat curve. The earlier levels still had it.
        steepest = max(slope, self._slope(target, _WIDE_SPAN))
        least, least_high = self.exceedance.least_loads(target)
        high, is_simulated = (
            max(value + steepest * reach, least_high),
            target >= self.exceedance.rarest and value >= least,
        )
        return ReturnValue(max(value, least), value - slope * reach, high, is_simulated)

    def slope_at(self, period: float) -> float:
        return self._slope(self.log_probability(period), _NEAR_SPAN)

    def _slope(self, target: float, span: float) -> float:
        """How fast the load rises as the logarithm of its probability falls, from `span` above the target."""
        rarer = max(target - _RARER_SPAN, self.exceedance.rarest)
        commoner = max(min(target + span, 0), rarer + 1)
        return (self.exceedance.load_at(rarer) - self.exceedance.load_at(commoner)) / (commoner - rarer)
