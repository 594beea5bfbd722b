"""One response's return values and their intervals, from its levels and its storms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from scipy import special

from windtail.methods.subset.exceedance import Exceedance
from windtail.methods.subset.storms import ExtremalIndex, interpolated, short_run_probability

_CHAINS_PER_DEGREE_OF_FREEDOM = 3  # few of a level's chains have descendants; chosen for coverage on known problems
_MOST_CORRECTION = 1.0  # a larger variance is itself too uncertain to correct by
_SLOPE_SPAN = (-1.5, 3.0)  # in the logarithm of the probability; there are fewer runs on the rarer side


class ReturnValue(NamedTuple):
    value: float
    low: float
    high: float
    simulated: bool
    """Whether any run was as rare."""


@dataclass(frozen=True)
class ReturnValues:
    exceedance: Exceedance
    short_duration: float
    storm_periods: Sequence[float]
    indexes: Sequence[ExtremalIndex]
    """At each of `storm_periods`."""

    def index_at(self, period: float) -> ExtremalIndex:
        return interpolated(self.indexes, self.storm_periods, period)

    def _target(self, period: float) -> float:
        return min(math.log(short_run_probability(period, self.short_duration, self.index_at(period).value)), -1)

    def at(self, period: float) -> ReturnValue:
        index, load_at = self.index_at(period), self.exceedance.load_at
        target = self._target(period)
        if self.exceedance.has_limit and target <= self.exceedance.rarest + math.log(2):
            limit = load_at(-math.inf)
            return ReturnValue(limit, limit, limit, simulated=True)
        variance = self.exceedance.log_variance(load_at(target))
        rarer, commoner = max(target + _SLOPE_SPAN[0], self.exceedance.rarest), min(target + _SLOPE_SPAN[1], 0)
        commoner = max(commoner, rarer + 1)
        slope = (load_at(rarer) - load_at(commoner)) / (commoner - rarer)
        # The estimate of a probability is right on average, so its logarithm is low by half its variance.
        correction, beyond_runs = min(variance / 2, _MOST_CORRECTION), max(self.exceedance.rarest - target, 0)
        value = load_at(target) + slope * (correction + beyond_runs)
        freedom = len(self.exceedance.levels[-1].parents) / _CHAINS_PER_DEGREE_OF_FREEDOM
        reach = float(special.stdtrit(freedom, 0.975)) * slope * math.sqrt(variance + index.log_variance)
        return ReturnValue(value, value - reach, value + reach, target >= self.exceedance.rarest)
