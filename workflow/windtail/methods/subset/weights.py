"""The runs of all bands, levels and responses as one weighted sample.

A run's weight is the site's density over the sum of all levels' densities, which is the balance heuristic of Veach and
Guibas (1995). So loads that peak together each gain from the chains of the others.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.methods.subset.ascent import Ascent
from windtail.methods.subset.chains import Level, ShortRun
from windtail.methods.subset.exceedance import Exceedance, Precision
from windtail.methods.subset.weather import Normal

Maxima = Callable[[Response, Sequence[Condition]], Floats]
"""A response's maximum in some short runs, or NaN where it is not known."""
LAG = 2
"""The levels over which ancestors are counted. After more, few chains have descendants even in a sound study."""
_NEGLIGIBLE = 1e-3
_CHAINS_PER_DEGREE_OF_FREEDOM = 3  # few of a level's chains have descendants; chosen for coverage on known problems


class Weights(NamedTuple):
    band: str
    responses: list[str]
    """Those that share their runs in it."""
    weights: Floats
    """Each run's part in the probability of an event within the time of the study's shortest runs."""


@dataclass(frozen=True)
class Pool:
    """The distinct short runs of some responses in one band. A run's `load` is of the response that it was made for."""

    runs: Sequence[ShortRun]
    loads: Mapping[Response, Floats]
    levels: Mapping[Response, Sequence[Level]]
    positions: Mapping[Response, Sequence[Ints]]
    """For each level, which run each of its states is."""

    @classmethod
    def of(cls, levels: Mapping[Response, Sequence[Level]], maxima: Maxima | None) -> Self:
        states = (state for own in levels.values() for level in own for state in level.states)
        runs = list({state.condition: state for state in states}.values())
        position = {run.condition: at for at, run in enumerate(runs)}
        positions, loads = {}, {}
        for response, own in levels.items():
            positions[response] = [np.array([position[state.condition] for state in level.states]) for level in own]
            loads[response] = found = np.full(len(runs), np.nan)
            others = np.setdiff1d(np.arange(len(runs)), np.concatenate(positions[response]))
            if maxima and len(others):
                found[others] = maxima(response, [runs[at].condition for at in others])
            found[np.concatenate(positions[response])] = np.concatenate([level.loads for level in own])
        return cls(runs, loads, levels, positions)

    @property
    def makers(self) -> list[Response]:
        """Responses that differ only in name or unit have the same chains, which count once."""
        return list({response.definition: response for response in self.levels}.values())

    def counts(self, levels: slice = slice(None)) -> Ints:
        """How many states of these levels each run is."""
        states = [own for response in self.makers for own in self.positions[response][levels]]
        return np.bincount(np.concatenate([np.empty(0, int), *states]), minlength=len(self.runs))

    def groups(self) -> list[list[Response]]:
        """Responses share their runs if each is known in all those of the others."""

        def is_known(one: Response, other: Response) -> bool:
            made = np.concatenate(self.positions[other])
            return not (np.isnan(self.loads[one][made]) > np.isnan(self.loads[other][made])).any()

        groups: list[list[Response]] = []
        for one in self.levels:
            fitting = (group for group in groups if all(is_known(one, each) and is_known(each, one) for each in group))
            if group := next(fitting, None):
                group.append(one)
            else:
                groups.append([one])
        return groups


def weigh(ascents: Sequence[Ascent], window: float, maxima: Maxima | None = None) -> Iterator[tuple[Pool, Weights]]:
    """The ascents are of any bands and responses. `window` is the duration for which the weights are probabilities."""
    by_space: dict[tuple, dict[Response, Ascent]] = {}
    for ascent in ascents:
        by_space.setdefault((ascent.space.band, ascent.space.length, ascent.space.mode), {})[ascent.response] = ascent
    for alike in by_space.values():
        whole = Pool.of({response: ascent.levels for response, ascent in alike.items()}, maxima)
        for group in (groups := whole.groups()):
            pool = whole if len(groups) == 1 else Pool.of({each: alike[each].levels for each in group}, maxima)
            space, points = alike[group[0]].space, np.array([run.point for run in pool.runs])
            # All begin with the same draw.
            sampled = sum(
                density
                for number, maker in enumerate(pool.makers)
                for density in islice(alike[maker].densities(pool.runs, pool.loads[maker]), min(number, 1), None)
            )
            states = (pool.counts(slice(1)) > 0) + pool.counts(slice(1, None))
            site = space.probability * np.exp(Normal.around_zero(space.axes).log_density(points))
            weights = states * site / sampled * window / space.length.duration
            yield pool, Weights(space.band.name, [response.name for response in group], weights)


@dataclass(frozen=True)
class Ancestry:
    """How much one response's chains differ from each other, as their descendants show it.

    Each level adds the variance that is shown by how unevenly its chains have descendants a lag of some levels on. The
    dependence within and between levels is then in it (Lee and Whiteley, 2018; Olsson and Douc, 2019).
    """

    levels: Sequence[Level]

    def log_variance(self, last: int, shares: Floats, lag: int) -> float:
        """The variance of the logarithm of a probability, of which each state of the level `last` has a share."""
        variance = 0.0
        for number in range(last + 1):
            end = min(number + lag, last)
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


class ExceedanceInChains(Exceedance):
    def __init__(self, weighed: Sequence[tuple[Pool, Weights]], response: Response) -> None:
        own = [(pool, weights) for pool, weights in weighed if response in pool.loads]
        self._pools = [pool for pool, _ in own]
        super().__init__(
            [run for pool in self._pools for run in pool.runs],
            [weights.band for pool, weights in own for _ in pool.runs],
            np.concatenate([weights.weights for _, weights in own]),
            np.concatenate([pool.loads[response] for pool in self._pools]),
        )

    def precision(self, load: float) -> Precision:
        """The chains of different bands and responses are independent, so their variances add by squared shares."""
        ends = np.cumsum([len(pool.runs) for pool in self._pools])[:-1]
        parts = []
        for pool, shares in zip(self._pools, np.split(self.shares(load), ends), strict=True):
            of_state = shares / pool.counts()
            parts += [(pool.levels[maker], [of_state[at] for at in pool.positions[maker]]) for maker in pool.makers]
        weights = np.array([sum(map(np.sum, shares)) for _, shares in parts]) ** 2
        counted = np.flatnonzero(weights > _NEGLIGIBLE * weights.max())
        variance, per_chain, per_ancestor = weights[counted] @ [_inverse_precision(*parts[at]) for at in counted]
        return Precision(variance, 1 / per_chain / _CHAINS_PER_DEGREE_OF_FREEDOM, 1 / per_ancestor)


def _inverse_precision(levels: Sequence[Level], shares: Sequence[Floats]) -> Floats:
    """The variance and the inverse counts of one ascent's chains. `shares` are those of each level's states.

    The variance is the largest that any lag shows (Mastrototaro and Olsson, 2023), since each misses some dependence.
    """
    last = int(np.argmax([own.sum() for own in shares]))
    ancestry = Ancestry(levels[: last + 1])
    by_lag = [ancestry.log_variance(last, shares[last], lag) for lag in range(max(last, LAG) + 1)]
    return np.array([max(by_lag), 1 / len(levels[last].parents), 1 / ancestry.ancestors])
