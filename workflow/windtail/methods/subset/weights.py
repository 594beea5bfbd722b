"""The runs of all levels and responses as one weighted sample, and from it the probability of exceeding a load.

A run's weight is the site's density over the sum of all levels' densities, which is the balance heuristic of Veach and
Guibas (1995). So loads that peak together each gain from the chains of the others.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.methods.subset.chains import Level, ShortRun, usual_loads_of, weather_and_state
from windtail.methods.subset.weather import WeatherSpace

Maxima = Callable[[Response, Sequence[Condition]], Floats]
"""A response's maximum in some short runs, or NaN where it is not known."""
LAG = 2
"""The lag that gives the steadiest variance. A shorter one misses dependence, and after more, few chains have any."""
_NEGLIGIBLE = 1e-3


class Weights(NamedTuple):
    responses: list[str]
    """Those that share a sample."""
    weights: Floats


@dataclass(frozen=True)
class WeightedRuns:
    """Distinct short runs. The `load` of each is that of the response whose chain made it."""

    runs: Sequence[ShortRun]
    points: Floats
    weights: Floats
    loads: Mapping[Response, Floats]
    levels: Mapping[Response, Sequence[Level]]
    """Of the responses whose chains made the runs."""
    positions: Mapping[Response, Ints]
    """Which run each state of those levels is, as (levels, states)."""

    @property
    def repeats(self) -> Ints:
        """How many states each run is."""
        return _repeats(list(self.positions.values()), len(self.runs))


def weigh(
    space: WeatherSpace,
    levels: Mapping[Response, Sequence[Level]],
    maxima: Maxima | None = None,
    recorded: Sequence[Weights] = (),
) -> dict[Response, WeightedRuns]:
    """Each response's sample. Responses share one if each is known in all runs of the others.

    `recorded` weights are those of the sampler that made the levels, which may not be today's.
    """
    runs = list({state.condition: state for own in levels.values() for state in _states(own)}.values())
    position = {run.condition: at for at, run in enumerate(runs)}
    positions, loads = {}, {}
    for response, own in levels.items():
        positions[response] = np.array([position[state.condition] for state in _states(own)]).reshape(len(own), -1)
        loads[response] = found = np.full(len(runs), np.nan)
        others = np.setdiff1d(np.arange(len(runs)), positions[response])
        if maxima and len(others):
            found[others] = maxima(response, [runs[at].condition for at in others])
        found[positions[response]] = [level.loads for level in own]

    def known(one: Response, other: Response) -> bool:
        return not np.isnan([*loads[one][positions[other][1:]].flat, *loads[other][positions[one][1:]].flat]).any()

    samples: dict[Response, WeightedRuns] = {}
    for group in _groups(list(levels), known):
        # Responses that differ only in name or unit have the same chains, which count once.
        makers = {response.definition: response for response in group}.values()
        used = _repeats([positions[response] for response in makers], len(runs)) > 0
        renumbered = np.cumsum(used) - 1
        shared = list(compress(runs, used))
        sample = WeightedRuns(
            shared,
            np.array([run.point for run in shared]),
            np.empty(0),
            {response: loads[response][used] for response in group},
            {response: levels[response] for response in makers},
            {response: renumbered[positions[response]] for response in makers},
        )
        weights = next((each.weights for each in recorded if each.responses == [r.name for r in group]), None)
        samples |= dict.fromkeys(
            group, replace(sample, weights=_weights(space, sample) if weights is None else weights)
        )
    return samples


def _states(levels: Sequence[Level]) -> Iterator[ShortRun]:
    return (state for level in levels for state in level.states)


def _repeats(positions: Sequence[Ints], count: int) -> Ints:
    """All responses have the same first level."""
    return np.bincount(np.concatenate([positions[0][0], *(own[1:].ravel() for own in positions)]), minlength=count)


def _groups(responses: Sequence[Response], known: Callable[[Response, Response], bool]) -> list[list[Response]]:
    groups: list[list[Response]] = []
    for response in responses:
        if group := next((group for group in groups if all(known(response, other) for other in group)), None):
            group.append(response)
        else:
            groups.append([response])
    return groups


def _weights(space: WeatherSpace, sample: WeightedRuns) -> Floats:
    points, levels, weather = sample.points, sample.levels, weather_and_state(sample.runs)

    def density(level: Level) -> Floats:
        return len(level.states) / level.probability * np.exp(space.log_density(points, level.subset.spread))

    sampled = density(next(iter(levels.values()))[0])
    for response, (first, *later) in levels.items():
        usual = usual_loads_of(first.states).at(*weather)
        sampled += sum(density(level) * level.subset.holds(sample.loads[response], usual) for level in later)
    return sample.repeats * np.exp(space.log_density(points)) / sampled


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


class Precision(NamedTuple):
    """Of the logarithm of a probability."""

    variance: float
    largest_variance: float
    """The largest that any lag shows (Mastrototaro and Olsson, 2023), since each misses some of the dependence."""
    chains: float
    """The effective number in a level."""
    ancestors: float
    """The effective number of those from which the last level descends."""


class Exceedance:
    def __init__(self, sample: WeightedRuns, response: Response) -> None:
        self._sample = sample
        self.runs, self.points, self.weights = sample.runs, sample.points, sample.weights
        self.loads: Floats = np.nan_to_num(sample.loads[response], nan=-np.inf)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        """The logarithm of the probability, rising, and each distinct load."""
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
        return int(np.count_nonzero(self.loads == self.loads.max())) > 2

    def shares(self, load: float) -> Floats:
        """Each run's share of the probability of reaching this load, or the largest that was simulated."""
        weights = self.weights * (self.loads >= min(load, self.loads.max()))
        return weights / weights.sum()

    def precision(self, load: float) -> Precision:
        """The chains of different responses are independent, so their variances add by their squared shares."""
        of_state, sample = self.shares(load) / self._sample.repeats, self._sample
        shares = [of_state[positions] for positions in sample.positions.values()]
        later = np.array([own[1:].sum() for own in shares])
        parts = later / later.sum() if later.any() else np.full(len(later), 1 / len(later))
        # The first level is common to all, so its share of the probability gains nothing from their number.
        weights = parts**2 + (1 - later.sum()) * parts * (1 - parts)
        variance, largest, per_chain, per_ancestor = np.sum(
            [
                weight * _inverse_precision(levels, own)
                for weight, levels, own in zip(weights, sample.levels.values(), shares, strict=True)
                if weight > _NEGLIGIBLE * weights.max()
            ],
            axis=0,
        ).tolist()
        return Precision(variance, largest, 1 / per_chain, 1 / per_ancestor)


def _inverse_precision(levels: Sequence[Level], shares: Floats) -> Floats:
    """The variances and the inverse counts of one response's chains. `shares` has a row for each level."""
    ancestry, last = Ancestry(levels), int(shares.sum(axis=1).argmax())
    by_lag = [ancestry.log_variance(last, shares[last], lag) for lag in range(max(last, LAG) + 1)]
    return np.array([by_lag[LAG], max(by_lag), 1 / len(levels[-1].parents), 1 / ancestry.ancestors])
