"""Subset simulation (Au and Beck, 2001): chains of short runs that reach the extreme event itself.

No distribution is fitted to the loads. Each response has its own chains, and its result uses the runs of all.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from windtail.config.methods import SubsetSettings
from windtail.core.conditions import Length, RunKind
from windtail.core.errors import WindtailError
from windtail.core.loads import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Chain, Request, Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound, share_rounds
from windtail.methods.estimates import curve_periods
from windtail.methods.subset import storms
from windtail.methods.subset.ascent import seed_of
from windtail.methods.subset.chains import Level
from windtail.methods.subset.findings import (
    NO_STORMS,
    add_events,
    add_shares,
    add_site_effects,
    events_near,
    level_notices,
    sample_notices,
    value_notices,
)
from windtail.methods.subset.memory import EARLY, LATE, PAIRS_WEATHER, Memory, Pair, as_in_events, lengthened, memory_of
from windtail.methods.subset.simulation import FEWEST_FIRST_RUNS, SEARCH_ROUNDS, SamplingPlan, simulate
from windtail.methods.subset.storms import ReturnValues
from windtail.methods.subset.weather import WeatherSpace, bands_of
from windtail.methods.subset.weights import Exceedance, Pool, Weights, weigh
from windtail.methods.tables import add_rows, signed
from windtail.metocean.contours import exceedance
from windtail.stats.base import Interval

T = TypeVar("T")
# A longer run costs more, and its maximum tells hardly more. In a shorter one, an event often begins before the record.
_SHORT_DURATION = 20.0
_MOST_SHORT_RUNS = 2_000_000
_LEFT_OUT = 0.01  # of the hours that exceed the longest return period's value, at most
_CURVE_PERIODS = (0.1, 0.3, 2.0, 10.0, 200.0)
_PAIRS_SHARE = 0.1  # of the budget; a band has only one pair if three would cost more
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


class SubsetSimulation(Method):
    key = "subset"
    label = "Subset simulation"
    description = "Chains of short runs that reach the extreme event itself, with no distribution fitted to the loads."
    rank = 5
    extrapolates = False
    colour, marker = "#aa1111", "h"
    series_kinds = frozenset(RunKind(length, from_noise=True) for length in (EARLY, LATE))
    first_look = 1 + SEARCH_ROUNDS
    shape_of_choices = Choices

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.subset or SubsetSettings()
        self._responses = self.study.response_list
        simulation = self.study.simulation
        # The pairs show nothing of a start-up that is over before the later one's record.
        transient = self.settings.transient
        transient = max(simulation.transient, LATE.transient) if transient is None else transient
        duration = self.settings.duration or min(max(_SHORT_DURATION, transient / 3), simulation.duration)
        self.length = Length(transient, duration)
        """That of the shortest runs, which serve where a response forgets its start within the transient."""
        ordinary = Length(simulation.transient, simulation.duration)
        self.storm_plan = storms.StormPlan(self.settings.budget, ordinary, self.study.return_periods)

    @cached_property
    def spaces(self) -> list[WeatherSpace]:
        """Those of the shortest runs, in each band that has enough hours to matter."""
        climate, bands = self.problem.climate, bands_of(self.study.turbine)
        if not climate.has_tail:
            raise WindtailError(
                f"methods.subset needs weather rarer than any in the scatter table of {climate.name}: "
                "fit a site to the hindcast with `windtail fit-site`"
            )
        left_out = _LEFT_OUT * exceedance(max(self.study.return_periods)) / len(bands)
        return [WeatherSpace(climate, b, left_out, self.length) for b in bands if b.probability(climate) > left_out]

    @cached_property
    def pairs(self) -> list[list[Pair]]:
        """For each band, the runs that measure memory. There are none if the study gives the transient."""
        if self.settings.transient is not None:
            return [[] for _ in self.spaces]
        cost = len(self.spaces) * len(PAIRS_WEATHER) * sum([*EARLY, *LATE]) / self.study.simulation.end
        seas = PAIRS_WEATHER if cost <= _PAIRS_SHARE * self.settings.budget else PAIRS_WEATHER[:1]
        seed = partial(seed_of, self.study.simulation.base_seed, "pair")
        return [[Pair.at(space, sea, seed(space.band.name, sea)) for sea in seas] for space in self.spaces]

    @property
    def _paired_runs(self) -> Request:
        return {run: 1 for own in self.pairs for pair in own for run in pair}

    @cached_property
    def plan(self) -> SamplingPlan:
        seconds = (self.settings.budget - self.storm_plan.runs) * self.study.simulation.end
        seconds -= self.storm_plan.seconds(self._paired_runs)
        rate = storms.short_run_probability(max(self.study.return_periods), 1.0)
        levels = SamplingPlan.levels_for(rate * self.length.duration)
        return SamplingPlan(self.study.simulation.base_seed, rate, seconds, levels)

    def bound(self) -> UpperBound:
        if self.length.duration > storms.HOUR:
            raise WindtailError("methods.subset.duration should be at most the hour for which the weather lasts")
        if (short_runs := self.plan.seconds / sum(self.length)) > _MOST_SHORT_RUNS:
            raise WindtailError(
                f"methods.subset.budget buys {short_runs:,.0f} short runs of {sum(self.length):g} s, and the limit is "
                f"{_MOST_SHORT_RUNS:,}: lower it, or check methods.subset.duration and transient"
            )
        self._require_budget_for(self.spaces, "")
        ordinary = len(self.study.response_list) * self.storm_plan.runs
        return UpperBound(ordinary, ordinary, self.plan.rounds + bool(self._paired_runs) + 2)

    def bounds(self) -> dict[RunKind, UpperBound]:
        """All short runs are counted as the shortest. Longer ones take the place of as many seconds of those."""
        bounds, responses = super().bounds(), len(self.study.response_list)
        if pairs := len(self._paired_runs) // 2:
            bounds |= {RunKind(length, from_noise=True): UpperBound(pairs, pairs, 1) for length in (EARLY, LATE)}
        runs = responses * math.ceil(self.plan.seconds / sum(self.length))
        return bounds | {RunKind(self.length, from_noise=True): UpperBound(runs, runs, self.plan.rounds)}

    def _require_budget_for(self, spaces: Sequence[WeatherSpace], reason: str) -> None:
        needed = FEWEST_FIRST_RUNS * sum(sum(space.length) for space in spaces) / _FIRST_RUNS_SHARE
        if needed > self.plan.seconds:
            runs = (needed + self.storm_plan.seconds(self._paired_runs)) / self.study.simulation.end
            least = math.ceil(runs / (1 - storms.LARGEST_SHARE))
            raise WindtailError(f"methods.subset.budget is too small{reason}: {least} is enough for a rough value")

    @property
    def searches_alone(self) -> list[Method]:
        alone = [copy(self) for _ in self._responses]
        for method, response in zip(alone, self._responses, strict=True):
            method._responses = [response]
        return [*alone] if len(alone) > 1 else []

    def rounds(self) -> Rounds:
        responses, choose, window = self._responses, self.problem.choose, self.length.duration
        memories: list[list[Memory | None]] = [[None] * len(self.spaces)] * len(responses)
        if self._paired_runs:
            runs = yield self._paired_runs
            memories = choose("memories", list[list[Memory | None]], partial(self._memories, runs))
        spaces = map(self._spaces_for, responses, memories)
        ascents, runs = yield from _side_by_side(list(map(partial(simulate, self.plan, choose), responses, spaces)))
        measuring = []
        for response, own in zip(responses, ascents, strict=True):
            # Its storms come from its own chains alone, so that another response changes none of its runs.
            alone = Exceedance(list(weigh(own, window)), response)
            measuring.append(storms.measure(self.storm_plan, alone, response, window, choose))
        measured = yield from share_rounds(measuring)
        bands = [space.band.name for space in self.spaces]
        simulated = [
            Simulated(dict(zip(bands, memory, strict=True)), {each.space.band.name: each.levels for each in own}, index)
            for memory, own, index in zip(memories, ascents, measured, strict=True)
        ]
        weights = [each for _, each in weigh([each for own in ascents for each in own], window, runs.maxima)]
        return Choices(simulated, weights, window, self.storm_plan.seconds(self._paired_runs))

    def _memories(self, runs: Runs) -> list[list[Memory | None]]:
        """By response and band."""
        records = ([(runs.series(pair.early, 0), runs.series(pair.late, 0)) for pair in own] for own in self.pairs)
        whole = [[(early, late) for early, late in own if early and late] for own in records]
        measured = ([memory_of(response, own) if own else None for own in whole] for response in self._responses)
        return [as_in_events(own, [space.band.state for space in self.spaces]) for own in measured]

    def _spaces_for(self, response: Response, memories: Sequence[Memory | None]) -> list[WeatherSpace]:
        spaces = list(map(lengthened, self.spaces, memories))
        longest = max(space.length.transient for space in spaces)
        self._require_budget_for(spaces, f" for {response.name}, which needs {longest:g} s to forget a run's start")
        return spaces

    def estimate(self, runs: Runs, choices: Choices) -> MethodResult:
        result = MethodResult()
        by_response = dict(zip(self.study.response_list, choices.by_response, strict=True))
        weighed = []
        for weights in choices.weights:
            sharing = (response for response in by_response if response.name in weights.responses)
            levels = {response: by_response[response].levels[weights.band] for response in sharing}
            weighed.append((Pool.of(levels, runs.maxima), weights))
        for response, simulated in by_response.items():
            found = Exceedance(weighed, response)
            indexes = simulated.storms.indexes
            if all(own[0].has_one_load for own in simulated.levels.values()):
                # Its storms are those of a far lower load than other responses' chains find. An index of 1 is safe.
                indexes = [storms.ExtremalIndex()] * len(indexes)
            values = ReturnValues(found, choices.window, simulated.storms.periods, indexes)
            self._add_estimates(result, response, values, runs)
            self._add_curve(result, response, values)
            seconds = self._add_bands(result, response, simulated, values)
            seconds += choices.pairs_seconds + simulated.storms.seconds
            result.costs[response.name] = round(seconds / self.study.simulation.end)
            result.notices += level_notices(response, simulated.levels)
            result.notices += sample_notices(response, found, values.ancestors_at(max(self.study.return_periods)))
            if not simulated.storms.measured:
                result.notices.append(replace(NO_STORMS, response=response.name))
        result.notices += self._notices(choices)
        return result

    def _add_estimates(self, result: MethodResult, response: Response, values: ReturnValues, runs: Runs) -> None:
        unit = runs.unit(response)
        for period in self.study.return_periods:
            found = values.at(period)
            events = events_near(values.exceedance, found.value)
            value, *ends = (response.sign * part for part in found[:3])
            condition = events[0].condition.ordinary
            result.loads.append(
                Estimate(
                    response=response.name,
                    return_period=period,
                    value=value,
                    low=min(ends),
                    high=max(ends),
                    unit=unit,
                    condition=condition,
                    instants=add_events(result, self.study, response, period, events, runs, unit),
                )
            )
            add_shares(result, response, period, values.exceedance, found.value)
            add_site_effects(result, self.problem, values, found.value)
            names = {"response": response.name, "return_period": period}
            add_rows(
                result,
                "diagnostics",
                **names,
                extremal_index=values.index_at(period).value,
                ancestors=values.ancestors_at(period),
            )
            result.notices += value_notices(response, period, found)

    def _add_curve(self, result: MethodResult, response: Response, values: ReturnValues) -> None:
        for period in curve_periods([*self.study.return_periods, *_CURVE_PERIODS]):
            if (found := values.at(period)).simulated or period in self.study.return_periods:
                interval = Interval(*map(np.array, found[:3]))
                add_rows(result, "levels", response=response.name, return_period=period, **signed(response, interval))

    def _add_bands(self, result: MethodResult, response: Response, simulated: Simulated, values: ReturnValues) -> float:
        """Add the tables of its bands and their levels, and return the simulated time of their runs."""
        shares, seconds = values.exceedance.shares(values.at(max(self.study.return_periods)).value), 0.0
        for band, levels in simulated.levels.items():
            first, memory = levels[0].states[0].condition, simulated.memories[band] or Memory(*[math.nan] * 3)
            length, runs = first.length or self.length, sum(level.runs for level in levels)
            seconds += runs * sum(length)
            names = {"response": response.name, "band": band}
            add_rows(
                result,
                "bands",
                **names,
                state=first.state,
                memory=memory.seconds,
                period=memory.period if math.isfinite(memory.period) else math.nan,
                **length._asdict(),
                runs=runs,
                share=shares[values.exceedance.bands == band].sum(),
            )
            add_rows(
                result,
                "chains",
                **names,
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

    def _notices(self, choices: Choices) -> Iterator[Notice]:
        unmeasured = [band for band, memory in choices.by_response[0].memories.items() if memory is None]
        if self.settings.transient is not None:
            text = (
                f"Its runs have the study's own transient of {self.settings.transient:g} s, and no memory was "
                "measured. A slow mode that needs longer to build up comes out too low."
            )
            yield Notice("given-subset-transient", "note", text, "Leave methods.subset.transient out.")
        elif unmeasured:
            text = f"The runs that measure memory failed in the band '{unmeasured[0]}', so a slow mode may be too low."
            yield Notice("memory-not-measured", "warning", text, "`windtail status` gives the causes.")


def _side_by_side(
    parts: list[Generator[list[Any], list[Any], T]],
) -> Generator[list[Chain], Runs, tuple[list[T], Runs]]:
    """Take each response through its levels, with the chains of all in one round."""
    wanted, results = {number: next(part) for number, part in enumerate(parts)}, {}
    while wanted:
        runs = yield [chain for chains in wanted.values() for chain in chains]
        finished = iter(runs.chains)
        for number, chains in list(wanted.items()):
            try:
                wanted[number] = parts[number].send([next(finished) for _ in chains])
            except StopIteration as end:
                results[number] = end.value
                del wanted[number]
    return [results[number] for number in range(len(parts))], runs
