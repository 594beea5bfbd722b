"""Subset simulation (Au and Beck, 2001): chains of short runs that reach the extreme event itself.

No distribution is fitted to the loads. Each response has its own chains, and its result uses the runs of all.
"""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from copy import copy
from functools import cache, cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from windtail.core.conditions import RunKind
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Chain, Runs
from windtail.methods.base import Method, MethodResult, Rounds, UpperBound, share_rounds
from windtail.methods.subset import storms
from windtail.methods.subset.base import ShortRunMethod
from windtail.methods.subset.chains import Level
from windtail.methods.subset.memory import EARLY, LATE, Memory, lengthened
from windtail.methods.subset.simulation import FEWEST_FIRST_RUNS, SEARCH_ROUNDS, SamplingPlan, side_by_side, simulate
from windtail.methods.subset.storms import ReturnValues
from windtail.methods.subset.weather import WeatherSpace
from windtail.methods.subset.weights import ExceedanceInChains, Pool, Weights, weigh
from windtail.methods.tables import add_rows

T = TypeVar("T")
_FEWEST_ANCESTORS = 2.0
_FIRST_RUNS_SHARE = 0.4  # of the short runs' time, at most


class Simulated(NamedTuple):
    """What was run for one response."""

    memories: dict[str, Memory | None]
    """By band. None where it was not measured."""
    levels: dict[str, list[Level]]
    storms: storms.Measured


class Choices(NamedTuple):
    by_response: list[Simulated]
    weights: list[Weights]
    window: float
    """The seconds in which the weights are probabilities."""
    pairs_seconds: float


class SubsetSimulation(ShortRunMethod):
    key = "subset"
    label = "Subset simulation"
    description = "Chains of short runs that reach the extreme event itself, with no distribution fitted to the loads."
    rank = 5
    colour, marker = "#aa1111", "h"
    series_kinds = frozenset(RunKind(length, from_noise=True) for length in (EARLY, LATE))
    first_look = 1 + SEARCH_ROUNDS
    shape_of_choices = Choices
    most_short_runs = 2_000_000

    @cached_property
    def plan(self) -> SamplingPlan:
        levels = SamplingPlan.levels_for(self.rate * self.length.duration)
        return SamplingPlan(self.study.simulation.base_seed, self.rate, self.short_seconds, levels)

    def bound(self) -> UpperBound:
        self._check_settings()
        self._require_budget_for(self.spaces, "")
        ordinary = len(self.responses) * self.storm_plan.runs
        return UpperBound(ordinary, ordinary, self.plan.rounds + bool(self._paired_runs) + 2)

    def bounds(self) -> dict[RunKind, UpperBound]:
        """All short runs are counted as the shortest. Longer ones take the place of as many seconds of those."""
        bounds = super().bounds() | self._pairs_bounds()
        runs = len(self.responses) * math.ceil(self.plan.seconds / sum(self.length))
        return bounds | {RunKind(self.length, from_noise=True): UpperBound(runs, runs, self.plan.rounds)}

    def _require_budget_for(self, spaces: Sequence[WeatherSpace], reason: str) -> None:
        needed = FEWEST_FIRST_RUNS * sum(sum(space.length) for space in spaces) / _FIRST_RUNS_SHARE
        self._require_seconds(needed, reason)

    @property
    def searches_alone(self) -> list[Method]:
        alone = [copy(self) for _ in self.responses]
        for method, response in zip(alone, self.responses, strict=True):
            method.responses = [response]
        return [*alone] if len(alone) > 1 else []

    def rounds(self) -> Rounds:
        responses, choose, window = self.responses, self.problem.choose, self.length.duration
        memories: list[list[Memory | None]] = [[None] * len(self.spaces)] * len(responses)
        if self._paired_runs:
            runs = yield self._paired_runs
            memories = choose("memories", list[list[Memory | None]], partial(self._memories, runs))
        spaces = map(self._spaces_for, responses, memories)
        ascents, runs = yield from _followed(
            side_by_side([*map(partial(simulate, self.plan, choose), responses, spaces)])
        )
        measuring = []
        for response, own in zip(responses, ascents, strict=True):
            # Its storms come from its own chains alone, so that another response changes none of its runs.
            alone = cache(partial(ExceedanceInChains, list(weigh(own, window)), response))
            measuring.append(storms.measure(self.storm_plan, alone, response, window, choose))
        measured = yield from share_rounds(measuring)
        bands = [space.band.name for space in self.spaces]
        simulated = [
            Simulated(dict(zip(bands, memory, strict=True)), {each.space.band.name: each.levels for each in own}, index)
            for memory, own, index in zip(memories, ascents, measured, strict=True)
        ]
        weights = [each for _, each in weigh([each for own in ascents for each in own], window, runs.maxima)]
        return Choices(simulated, weights, window, self.storm_plan.seconds(self._paired_runs))

    def _spaces_for(self, response: Response, memories: Sequence[Memory | None]) -> list[WeatherSpace]:
        spaces = list(map(lengthened, self.spaces, memories))
        longest = max(space.length.transient for space in spaces)
        self._require_budget_for(spaces, f" for {response.name}, which needs {longest:g} s to forget a run's start")
        return spaces

    def estimate(self, runs: Runs, choices: Choices) -> MethodResult:
        result = MethodResult()
        by_response = dict(zip(self.responses, choices.by_response, strict=True))
        weighed = []
        for weights in choices.weights:
            sharing = (response for response in by_response if response.name in weights.responses)
            levels = {response: by_response[response].levels[weights.band] for response in sharing}
            weighed.append((Pool.of(levels, runs.maxima), weights))
        for response, simulated in by_response.items():
            found = ExceedanceInChains(weighed, response)
            indexes = simulated.storms.indexes
            if all(own[0].has_one_load for own in simulated.levels.values()):
                # Its storms are those of a far lower load than other responses' chains find. An index of 1 is safe.
                indexes = [storms.ExtremalIndex()] * len(indexes)
            values = ReturnValues(found, choices.window, simulated.storms.periods, indexes)
            self._add_estimates(result, response, values, runs)
            seconds = self._add_bands(result, response, simulated, values)
            seconds += choices.pairs_seconds + simulated.storms.seconds
            result.costs[response.name] = round(seconds / self.study.simulation.end)
            if failed := sum(level.failed for own in simulated.levels.values() for level in own):
                result.notices.append(self._failed_runs(response, failed))
            result.notices += _flat_bands(response, simulated.levels)
            result.notices += self._ancestor_notices(response, values)
            if not simulated.storms.measured:
                result.notices.append(self._no_storms(response))
        result.notices += self._memory_notices(choices.by_response[0].memories)
        return result

    def _add_bands(self, result: MethodResult, response: Response, simulated: Simulated, values: ReturnValues) -> float:
        """Add the tables of its bands and their levels, and return the simulated time of their runs."""
        seconds = 0.0
        for band, levels in simulated.levels.items():
            first, runs = levels[0].states[0].condition, sum(level.runs for level in levels)
            length = first.length or self.length
            seconds += runs * sum(length)
            self._add_band(result, response, values, band, (first.state, length), simulated.memories[band], runs)
            add_rows(
                result,
                "chains",
                response=response.name,
                band=band,
                level=np.arange(len(levels)),
                probability=[level.probability for level in levels],
                chains=[len(level.parents) for level in levels],
                runs=[level.runs for level in levels],
                failed=[level.failed for level in levels],
                kept=[level.kept for level in levels],
                median=[response.sign * np.median(own) if len(own := each.made_loads) else np.nan for each in levels],
                wind_speed=[np.median([state.condition.wind_speed for state in level.states]) for level in levels],
            )
        return seconds

    def _ancestor_notices(self, response: Response, values: ReturnValues) -> Iterator[Notice]:
        if not values.exceedance.has_limit and values.sources_at(max(self.study.return_periods)) < _FEWEST_ANCESTORS:
            text = (
                f"The chains have collapsed: the events descend from fewer than {_FEWEST_ANCESTORS:g} effective "
                "ancestors two levels before. Another kind of event may have been lost, and the interval cannot allow "
                "for that."
            )
            yield Notice("few-ancestors", "warning", text, self.raise_budget, response.name)


def _followed(simulation: Generator[list[Any], list[Any], T]) -> Generator[list[Chain], Runs, tuple[T, Runs]]:
    """What it returns once the solver has followed the chains of each round, and all runs by then."""
    chains = next(simulation)
    while True:
        runs = yield chains
        try:
            chains = simulation.send(list(runs.chains))
        except StopIteration as end:
            return end.value, runs


def _flat_bands(response: Response, levels: Mapping[str, Sequence[Level]]) -> Iterator[Notice]:
    """`levels` are by band."""
    if flat := [f"'{band}' ({own[0].runs:,} runs)" for band, own in levels.items() if own[0].has_one_load]:
        text = (
            f"No chain was started in {' and '.join(flat)}, since all those runs had one load. A load that begins "
            "only in rarer runs there would have been missed."
        )
        advice = (
            "That is harmless if the response cannot vary there. Otherwise add the quantity from which it follows, "
            "such as the crest's height for a slam, as a response."
        )
        yield Notice("chains-stopped", "warning", text, advice, response.name)
