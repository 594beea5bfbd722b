"""From the levels' runs to the probability that a short run exceeds a load, and the variance of its logarithm."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.methods.subset.chains import ShortRun
from windtail.methods.subset.levels import Level
from windtail.methods.subset.weather import WeatherSpace

LAG = 2
"""For how many further levels a chain's descendants are followed. After more, too few chains have any."""


class Exceedance:
    """Every state of every level is a weighted sample of the site's weather and noise.

    Its weight is the site's density over the sum of all levels' densities, which is Veach's balance heuristic.
    """

    def __init__(self, space: WeatherSpace, levels: Sequence[Level]) -> None:
        self.levels = levels
        self.states: list[ShortRun] = [state for level in levels for state in level.states]
        points = np.concatenate([level.points for level in levels])
        loads, usual = (np.concatenate([getattr(level, name) for level in levels]) for name in ("loads", "usual"))
        sampled = sum(
            len(level.states)
            / level.probability
            * np.exp(space.log_density(points, level.subset.spread))
            * level.subset.holds(loads, usual)
            for level in levels
        )
        self.weights: Floats = np.exp(space.log_density(points)) / sampled
        self.loads: Floats = np.nan_to_num(loads, nan=-np.inf)
        self._level_of = np.repeat(np.arange(len(levels)), [len(level.states) for level in levels])

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """The logarithm of the probability, rising, and the load of each distinct run."""
        made = np.isfinite(self.loads)
        negated, which = np.unique(-self.loads[made], return_inverse=True)
        weights = np.bincount(which, self.weights[made])
        return np.log(np.cumsum(weights) - weights / 2), -negated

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
        return len({self.states[at].condition.noise for at in np.flatnonzero(self.loads == self.loads.max())}) > 2

    def shares(self, load: float) -> Floats:
        """Each state's share of the probability of reaching this load."""
        weights = self.weights * (self.loads >= load)
        return weights / weights.sum()

    def log_variance(self, load: float) -> float:
        """The variance of the logarithm of that probability.

        Each level adds what is shown by how unevenly its chains have descendants a few levels on, so the dependence
        within and between levels is in it (Lee and Whiteley, 2018; Olsson and Douc, 2019).
        """
        last, shares = self._governing_level(load)
        variance = 0.0
        for number in range(last + 1):
            end = min(number + LAG, last)
            mass = (
                shares
                if end == last
                else np.bincount(self.levels[end + 1].parents, minlength=len(self.levels[end].states))
            )
            variance += self._unevenness(number, end, mass) - (
                self._unevenness(number + 1, end, mass) if number < end else 0
            )
        return max(variance, 0)

    @property
    def ancestors(self) -> float:
        """The effective number of chains, `LAG` levels earlier, from which the last level descends."""
        last = len(self.levels) - 1
        descendants = np.bincount(self._lineage(max(last - LAG, 0), last))
        return float(descendants.sum() ** 2 / (descendants**2).sum())

    def _governing_level(self, load: float) -> tuple[int, Floats]:
        """The level that holds most of a load's probability, and each of its states' share of that."""
        shares = self.shares(load)
        number = int(np.bincount(self._level_of, shares).argmax())
        own = shares[self._level_of == number]
        return number, own / own.sum()

    def _lineage(self, first: int, last: int) -> Ints:
        """For each state of the level `last`, the chain of the level `first` that it descends from."""
        chains = self.levels[last].chains
        for number in range(last, first, -1):
            chains = self.levels[number - 1].chains[self.levels[number].parents[chains]]
        return chains

    def _unevenness(self, first: int, last: int, mass: Floats | Ints) -> float:
        count = len(self.levels[first].parents)
        concentration = ((np.bincount(self._lineage(first, last), mass) / mass.sum()) ** 2).sum()
        return math.log((1 - 1 / count) / max(1 - concentration, 1 / (len(self.levels[last].parents) + 1)))
