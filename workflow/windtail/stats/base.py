"""What all short-term fits share: their interface to the methods, and the transforms in their distributions.

A level is a value of the response, in the unit of the sample that was fitted. A minimum is the maximum of the negative.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.notices import Notice

if TYPE_CHECKING:
    import pandas as pd


class Distributions(ABC):
    """The distribution F of the one-hour maximum in each of some conditions, in one or many draws of a fit.

    A draw is one set of the fit's parameters: the best estimate, or a sample of their uncertainty.
    Arguments broadcast against (draws, conditions), which is the shape of the results.
    A condition that the fit does not cover never exceeds any level: ln F is 0, and its quantiles are -inf.
    """

    @abstractmethod
    def log_cdf(self, level: ArrayLike) -> Floats:
        """ln F at a level. The exceedance probability -expm1(ln F) keeps its digits far into the tail."""

    @abstractmethod
    def quantile(self, log_cdf: ArrayLike) -> Floats:
        """The level with this ln F."""

    def take(self, positions: Ints) -> "Distributions | None":
        """The same draws in only these conditions, or None if these distributions cannot be split."""
        return None

    def pilot(self) -> "Distributions":
        """A few of the draws, from which a long-term sum picks a sample of the conditions; `self` to sum them all."""
        return self


class Interval(NamedTuple):
    """Values, and the ends of their 95 % intervals."""

    value: Floats
    low: Floats
    high: Floats

    @property
    def relative_width(self) -> Floats:
        """How far the farther end of each interval is from its value, as a fraction of that value."""
        with np.errstate(divide="ignore", invalid="ignore"):
            reach = np.maximum(self.high - self.value, self.value - self.low)
            return np.where(reach == 0, 0, np.nan_to_num(reach / np.abs(self.value), nan=np.inf))


Statistic = Callable[[Distributions], Floats]
"""A function of the distributions, such as a quantile or a return value. It returns (draws, values)."""


class Fit(ABC):
    """A fit to one `Sample`. It can be pickled, and the same sample gives the same numbers."""

    interpolates: bool = False
    """Whether the fit also covers conditions near those that were run."""

    @abstractmethod
    def distributions(self, conditions: Sequence[Condition]) -> Distributions:
        """The best estimate, as one draw."""

    @abstractmethod
    def estimate(self, conditions: Sequence[Condition], statistic: Statistic) -> Interval:
        """A statistic of the distributions at these conditions, with its interval."""

    def for_search(self, conditions: Sequence[Condition]) -> Distributions:
        """The best estimate by which a search ranks conditions."""
        return self.distributions(conditions)

    def draws(self, conditions: Sequence[Condition], count: int) -> Distributions:
        """Up to `count` draws from the uncertainty of the fit."""
        return self.distributions(conditions)

    def extrapolations(self, conditions: Sequence[Condition], more_runs: float = 1.0) -> Distributions:
        """The ends of the 95 % interval, as two draws, if only the tail beyond the data were unknown.

        With `more_runs`, they are what so many times the runs would leave. A fit that allows for none gives one draw.
        """
        return self.distributions(conditions)

    def notices(self, conditions: Sequence[Condition], weights: Floats) -> list[Notice]:
        """Notices about the fit in the governing conditions. `weights` are the conditions' shares in the result."""
        return []

    def diagnostics(self) -> "dict[str, pd.DataFrame]":
        """Small tables for the report, by name."""
        return {}


def box_cox(log_value: Floats, power: Floats) -> Floats:
    """The Box-Cox transform (x^power - 1) / power, from ln x. At power 0 it is ln x."""
    power = np.where(np.abs(power) < 1e-9, 1e-9, power)
    with np.errstate(over="ignore"):
        return np.expm1(power * log_value) / power


def log_of_inverse_box_cox(value: Floats, power: Floats) -> Floats:
    """ln x from the result of `box_cox`: ln(1 + power value) / power. It is infinite beyond that function's range."""
    power = np.where(np.abs(power) < 1e-9, 1e-9, power)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(power * value, -1)) / power


def standardised(level: ArrayLike, location: Floats, scale: Floats) -> Floats:
    """(level - location) / scale. Scale 0 is a constant response, which exceeds no level from its own value up."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = (np.asarray(level, float) - location) / scale
    return np.where(np.isnan(ratio), np.inf, ratio)


def unstandardised(ratio: Floats, location: Floats, scale: Floats) -> Floats:
    """location + scale ratio, the inverse of `standardised`."""
    return location + scale * np.where(scale > 0, ratio, 0)
