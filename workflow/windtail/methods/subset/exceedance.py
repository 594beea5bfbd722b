"""The probability of exceeding a load, from a weighted sample of short runs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.methods.subset.chains import ShortRun

FEWEST_TIED = 3


class Precision(NamedTuple):
    """Of the logarithm of a probability."""

    variance: float
    degrees_of_freedom: float
    sources: float
    """The effective number of independent runs or chains that the events come from."""


class Exceedance(ABC):
    def __init__(self, runs: Sequence[ShortRun], bands: Sequence[str], weights: Floats, loads: Floats) -> None:
        """A weight is the run's part in the probability of an event within the time of the study's shortest runs."""
        self.runs, self.bands, self.weights = runs, np.array(bands), weights
        self.loads: Floats = np.nan_to_num(loads, nan=-np.inf)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """The logarithm of the probability, rising, and its load. A load that many runs have is a flat step."""
        made = np.isfinite(self.loads)
        negated, which, counts = np.unique(-self.loads[made], return_inverse=True, return_counts=True)
        ends = np.cumsum(np.bincount(which, self.weights[made]))
        spans = np.column_stack([np.r_[0, ends[:-1]], ends])
        spans = np.where(counts[:, None] >= FEWEST_TIED, spans, spans.mean(axis=1, keepdims=True))
        spans[0, 0] = ends[0] / 2
        return np.log(spans.ravel()), np.repeat(-negated, 2)

    def load_at(self, log_probability: float) -> float:
        """Beyond the largest load that was simulated, it is that load."""
        return float(np.interp(log_probability, *self._curve))

    @property
    def rarest(self) -> float:
        """The logarithm of the probability of the largest load."""
        return float(self._curve[0][0])

    @property
    def has_limit(self) -> bool:
        """Whether several runs have exactly the largest load, as when a controller or a stop holds it."""
        return int(np.count_nonzero(self.loads == self.loads.max())) >= FEWEST_TIED

    def shares(self, load: float) -> Floats:
        """Each run's share of the probability of reaching this load, or the largest that was simulated."""
        weights = self.weights * (self.loads >= min(load, self.loads.max()))
        return weights / weights.sum()

    @abstractmethod
    def precision(self, load: float) -> Precision: ...

    def least_loads(self, log_probability: float) -> tuple[float, float]:
        """What this probability's load and the upper end of its interval must reach, however precise the runs seem."""
        return -math.inf, -math.inf
