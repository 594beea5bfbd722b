"""A population's exceedance curve G(x) through the loads of its two contours (Horn and Winterstein, 2018, Eq. 7)."""

from collections.abc import Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.roots import bisect
from windtail.methods.estimates import exceedances


class PopulationCurves:
    """The curves of some populations, in any number of draws of a fit.

    `loads` has a row for each draw, with the first and the second contour's load of each population in turn.
    ln(-ln G) is linear in ln x, or in x where the loads are not positive. If a population's load does not rise from
    the first contour to the second, that load is taken as never exceeded.
    """

    def __init__(self, loads: Floats, contour_periods: Sequence[tuple[float, float]]) -> None:
        self.first = loads[:, 0::2]
        self.known = np.isfinite(self.first) & np.isfinite(loads[:, 1::2])
        self.first = np.where(self.known, self.first, 1.0)
        second = np.where(self.known, loads[:, 1::2], 1.0)
        self.second = np.maximum(second, self.first + 1e-9 * np.abs(self.first) + 1e-300)
        self.logged = self.first > 0
        self.ratio = np.where(self.logged, self.second, 2) / np.where(self.logged, self.first, 1)
        self.start, end = np.log(-np.log([exceedances(pair) for pair in contour_periods])).T
        self.rise = end - self.start

    def exceedance(self, load: Floats) -> Floats:
        """G of each population, at one load for each draw."""
        relative = np.maximum(load[:, None] / np.where(self.logged, self.first, 1), 1e-300)
        with np.errstate(over="ignore"):
            straight = (load[:, None] - self.first) / (self.second - self.first)
        position = np.where(self.logged, np.log(relative) / np.log(self.ratio), straight)
        return np.asarray(self.known * np.exp(-np.exp(np.minimum(self.start + self.rise * position, 50))))

    def return_values(self, exceedance: Floats | float) -> Floats:
        """The load at which each population's G equals the exceedance."""
        position = (np.log(-np.log(exceedance)) - self.start) / self.rise
        return np.where(
            self.logged, self.first * self.ratio**position, self.first + position * (self.second - self.first)
        )

    def total_return_value(self, weights: Floats, exceedance: float) -> Floats:
        """For each draw, the load at which the weighted sum of G equals the exceedance; -inf if a curve is unknown."""
        own = self.return_values(exceedance / weights.sum())
        low, _ = bisect(lambda x: self.exceedance(x) @ weights >= exceedance, own.min(axis=1), own.max(axis=1), 48)
        return np.where(self.known.all(axis=1), low, -np.inf)
