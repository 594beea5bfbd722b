"""Subset simulation on the network, which gives a weighted population of runs that have not been made."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, Length
from windtail.core.noise import MovedNoise
from windtail.core.responses import Response, Signal
from windtail.methods.base import anew
from windtail.methods.guided.view import GUST, LEAD_STEPS, SEA, Inputs, View, alike
from windtail.methods.subset.chains import followed_together
from windtail.methods.subset.simulation import SamplingPlan, side_by_side, simulate
from windtail.methods.subset.weather import WeatherSpace
from windtail.methods.subset.weights import ExceedanceInChains, weigh

CREST, *_ = WEATHER = [Response(name, (Signal((name,)),), "max") for name in ("(crest)", "(gust)", "(lull)")]
"""Their extremes are sought like those of loads, since a mechanism that no run has shown may begin there."""
_USUAL_SECONDS = 80.0
_PREDICTIONS_AT_ONCE = 80_000  # in searches that go side by side; more would only take more memory


class Space(WeatherSpace):
    """That of runs with a `GuidedNoise`. The network sees all of their gusts and waves, so no part is a variable."""

    @classmethod
    def like(cls, space: WeatherSpace, length: Length) -> Self:
        return cls(space.climate, space.band, space.left_out, length)

    @property
    def axes(self) -> int:
        return self._weather_axes

    @property
    def cost(self) -> float:
        """A search counts predictions, of which one for a longer run takes more time."""
        return math.sqrt(max(sum(self.length) / _USUAL_SECONDS, 1))

    def _fixing(self, point: Floats, noise: MovedNoise) -> MovedNoise:
        return noise


class Scores(NamedTuple):
    """With a row for each run."""

    values: Floats
    """Of each response, and then of each of `WEATHER`."""
    spreads: Floats
    """The standard deviation of each response's prediction."""


@dataclass(frozen=True)
class Scorer:
    view: View
    responses: Sequence[Response]
    predict: Callable[[Inputs, Condition], tuple[np.ndarray, np.ndarray]]

    @cached_property
    def columns(self) -> dict[Response, int]:
        return {each: column for column, each in enumerate([*self.responses, *WEATHER])}

    def __call__(self, conditions: Sequence[Condition], of_loads: bool = True) -> Scores:
        count = len(self.responses)
        scores = Scores(np.zeros((len(conditions), len(self.columns))), np.zeros((len(conditions), count)))
        for positions, own in alike(conditions):
            inputs = self.view.inputs(own)
            gust, sea = (inputs.axial[:, LEAD_STEPS:, signal] for signal in (GUST, SEA))
            scores.values[positions, count:] = np.column_stack([sea.max(axis=1), gust.max(axis=1), -gust.min(axis=1)])
            if of_loads:
                scores.values[positions, :count], scores.spreads[positions] = self.predict(inputs, own[0])
        return scores

    def of_each(self, wanted: list[tuple[Response, Condition]]) -> list[float]:
        columns = [self.columns[response] for response, _ in wanted]
        of_loads = min(columns, default=math.inf) < len(self.responses)
        return self([run for _, run in wanted], of_loads).values[range(len(wanted)), columns].tolist()


class Population(NamedTuple):
    """Of one score in one space. Its `loads` are the scores."""

    response: Response
    space: Space
    members: ExceedanceInChains


class Search(NamedTuple):
    response: Response
    spaces: Sequence[Space]
    predictions: float
    """The sampler shares them among the spaces."""


def populations(
    scorer: Scorer, searches: Sequence[Search], target: float, window: float, seed: int
) -> Iterator[Population]:
    """Each reaches the probability `target`. That and its weights are probabilities within `window` seconds."""
    plan = partial(SamplingPlan, seed, target / window, most_levels=SamplingPlan.levels_for(target))
    turns = np.cumsum([each.predictions for each in searches]) // _PREDICTIONS_AT_ONCE
    for turn in np.unique(turns):
        some = compress(searches, turns == turn)
        rounds = side_by_side([simulate(plan(each.predictions), anew, each.response, each.spaces) for each in some])
        try:
            chains = next(rounds)
            while True:
                chains = rounds.send(followed_together(chains, scorer.of_each))
        except StopIteration as end:
            for ascent in (each for own in end.value for each in own):
                members = ExceedanceInChains(list(weigh([ascent], window)), ascent.response)
                yield Population(ascent.response, ascent.space, members)
