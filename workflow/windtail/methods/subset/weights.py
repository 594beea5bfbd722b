"""The runs of all levels, and of all responses, as one weighted sample of the site's weather and noise.

A run's weight is the site's density over the sum of all levels' densities, which is the balance heuristic of Veach and
Guibas (1995). So loads that peak together each gain from the chains of the others.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.methods.subset.chains import ShortRun, weather_and_state
from windtail.methods.subset.levels import Level, usual_loads_of
from windtail.methods.subset.weather import WeatherSpace

Maxima = Callable[[Response, Sequence[Condition]], Floats]
"""A response's maximum in some short runs, or NaN where it is not known."""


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
