"""Subset simulation (Au and Beck, 2001): chains of short runs that reach the extreme event itself.

No distribution is fitted to the loads. Each response has its own chains, and its result uses the runs of all.
"""

import math
from collections.abc import Generator, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from windtail.config.methods import SubsetSettings
from windtail.core.conditions import Length, RunKind
from windtail.core.errors import WindtailError
from windtail.core.loads import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Chain, Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound, share_rounds
from windtail.methods.estimates import curve_periods
from windtail.methods.subset import storms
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
from windtail.methods.subset.simulation import FEWEST_RUNS_PER_LEVEL, SamplingPlan, simulate_levels
from windtail.methods.subset.storms import ReturnValues
from windtail.methods.subset.weather import WeatherSpace
from windtail.methods.subset.weights import Exceedance, Weights, weigh
from windtail.methods.tables import add_rows, signed
from windtail.metocean.contours import exceedance
from windtail.stats.base import Interval

# A longer run costs more, and its maximum tells hardly more. In a shorter one, an event often begins before the record.
_SHORT_DURATION = 20.0
_MOST_SHORT_RUNS = 2_000_000
_LEFT_OUT = 0.01  # of the hours that exceed the longest return period's value, at most
_CURVE_PERIODS = (0.1, 0.3, 2.0, 10.0, 200.0)


class Simulated(NamedTuple):
    """What was run for one response."""

    levels: list[Level]
    planned_levels: int
    storms: storms.Measured


class Choices(NamedTuple):
    by_response: list[Simulated]
    weights: list[Weights]


class SubsetSimulation(Method):
    key = "subset"
    label = "Subset simulation"
    description = "Chains of short runs that reach the extreme event itself, with no distribution fitted to the loads."
    rank = 5
    extrapolates = False
    colour, marker = "#aa1111", "h"
    shape_of_choices = Choices

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.subset or SubsetSettings()
        self._responses = self.study.response_list
        simulation, own = self.study.simulation, self.settings
        transient = simulation.transient if own.transient is None else own.transient
        duration = own.duration or min(max(_SHORT_DURATION, transient / 3), simulation.duration)
        self.length = Length(transient, duration)
        self.short_cost = self._cost_of(self.length)
        self.storm_plan = storms.StormPlan(
            self.settings.budget, self.study.simulation.duration, self.study.return_periods
        )

    def _cost_of(self, length: Length) -> float:
        """In runs of the study's own length."""
        return sum(length) / self.study.simulation.end

    @cached_property
    def plan(self) -> SamplingPlan:
        climate, longest = self.problem.climate, max(self.study.return_periods)
        if not climate.has_tail:
            raise WindtailError(
                f"methods.subset needs weather rarer than any in the scatter table of {climate.name}: "
                "fit a site to the hindcast with `windtail fit-site`"
            )
        space = WeatherSpace(
            climate, self.study.turbine, self.study.simulation, _LEFT_OUT * exceedance(longest), self.length
        )
        short_runs = int((self.settings.budget - self.storm_plan.runs) / self.short_cost)
        if short_runs > _MOST_SHORT_RUNS:
            raise WindtailError(
                f"methods.subset.budget buys {short_runs:,} short runs of {sum(self.length):g} s, and the limit is "
                f"{_MOST_SHORT_RUNS:,}: lower it, or check methods.subset.duration and transient"
            )
        target = storms.short_run_probability(longest, self.length.duration)
        return SamplingPlan(space, self.study.simulation.base_seed, target, short_runs)

    def bound(self) -> UpperBound:
        plan, responses = self.plan, len(self.study.response_list)
        if self.length.duration > storms.HOUR:
            raise WindtailError("methods.subset.duration should be at most the hour for which the weather lasts")
        if plan.runs_per_level < FEWEST_RUNS_PER_LEVEL:
            least = math.ceil(FEWEST_RUNS_PER_LEVEL * plan.levels * self.short_cost / (1 - storms.LARGEST_SHARE))
            raise WindtailError(f"methods.subset.budget is too small: {least} is enough to fill {plan.levels} levels")
        ordinary = responses * self.storm_plan.runs
        return UpperBound(ordinary // self.storm_plan.replicates, ordinary, plan.levels + 2)

    def bounds(self) -> dict[RunKind, UpperBound]:
        runs = self.plan.runs_per_level * (1 + (self.plan.levels - 1) * len(self.study.response_list))
        return super().bounds() | {RunKind(self.length, from_noise=True): UpperBound(runs, runs, self.plan.levels)}

    @property
    def searches_alone(self) -> list[Method]:
        alone = [copy(self) for _ in self._responses]
        for method, response in zip(alone, self._responses, strict=True):
            method._responses = [response]
        return [*alone] if len(alone) > 1 else []

    def rounds(self) -> Rounds:
        responses, choose = self._responses, self.problem.choose
        levels, runs = yield from _side_by_side([simulate_levels(self.plan, each, choose) for each in responses])
        measuring = []
        for response, own in zip(responses, levels, strict=True):
            # Its storms come from its own chains alone, so that another response changes none of its runs.
            alone = Exceedance(weigh(self.plan.space, {response: own})[response], response)
            measuring.append(storms.measure(self.storm_plan, alone, response, self.length.duration, choose))
        measured = yield from share_rounds(measuring)
        samples = weigh(self.plan.space, dict(zip(responses, levels, strict=True)), runs.maxima)
        shared = {tuple(response.name for response in sample.loads): sample.weights for sample in samples.values()}
        return Choices(
            list(map(Simulated, levels, repeat(self.plan.levels), measured)),
            [Weights(list(names), weights) for names, weights in shared.items()],
        )

    def estimate(self, runs: Runs, choices: Choices) -> MethodResult:
        result = MethodResult()
        by_response = dict(zip(self.study.response_list, choices.by_response, strict=True))
        levels = {response: simulated.levels for response, simulated in by_response.items()}
        samples = weigh(self.plan.space, levels, runs.maxima, choices.weights)
        length = choices.by_response[0].levels[0].states[0].condition.length or self.length
        for response, simulated in by_response.items():
            found = Exceedance(samples[response], response)
            indexes = simulated.storms.indexes
            if len(simulated.levels) < simulated.planned_levels:  # its storms are those of a far lower load; 1 is safe
                indexes = [storms.ExtremalIndex()] * len(indexes)
            values = ReturnValues(found, length.duration, simulated.storms.periods, indexes)
            self._add_estimates(result, response, values, runs)
            self._add_curve(result, response, values)
            _add_levels(result, response, simulated.levels)
            short_runs = sum(level.runs for level in simulated.levels)
            result.costs[response.name] = round(short_runs * self._cost_of(length) + simulated.storms.runs)
            result.notices += level_notices(response, simulated.levels, simulated.planned_levels)
            result.notices += sample_notices(response, found, values.ancestors_at(max(self.study.return_periods)))
            if not simulated.storms.measured:
                result.notices.append(replace(NO_STORMS, response=response.name))
        result.notices += self._notices(length)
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

    def _notices(self, length: Length) -> Iterator[Notice]:
        if length.transient < self.study.simulation.transient:
            text = "Its runs have a shorter transient than the study's, and chains seek out start-up loads."
            advice = "Repeat an event with `windtail deck --transient`, or leave methods.subset.transient out."
            yield Notice("short-subset-transient", "note", text, advice)


def _side_by_side(
    parts: list[Generator[list[Any], list[Any], list[Level]]],
) -> Generator[list[Chain], Runs, tuple[list[list[Level]], Runs]]:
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


def _add_levels(result: MethodResult, response: Response, levels: list[Level]) -> None:
    add_rows(
        result,
        "chains",
        response=response.name,
        level=np.arange(len(levels)),
        probability=[level.probability for level in levels],
        chains=[len(level.parents) for level in levels],
        runs=[level.runs for level in levels],
        failed=[level.failed for level in levels],
        kept=[level.kept for level in levels],
        median=[response.sign * np.nanmedian(level.loads) for level in levels],
        wind_speed=[np.median([state.condition.wind_speed for state in level.states]) for level in levels],
    )
