"""Subset simulation (Au and Beck, 2001): chains of short runs that reach the extreme event itself.

No distribution is fitted to the loads. Each response has its own chains, and its result uses the runs of all.
"""

import math
from collections.abc import Generator, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from windtail.config.methods import SubsetSettings
from windtail.core.chains import Chain
from windtail.core.errors import WindtailError
from windtail.core.estimates import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound, share_rounds
from windtail.methods.estimates import curve_periods
from windtail.methods.subset import storms
from windtail.methods.subset.events import add_events, add_shares, events_near
from windtail.methods.subset.exceedance import Exceedance
from windtail.methods.subset.levels import Level
from windtail.methods.subset.notices import NO_STORMS, level_notices, sample_notices, value_notices
from windtail.methods.subset.return_values import ReturnValues
from windtail.methods.subset.simulation import FEWEST_RUNS_PER_LEVEL, Design, simulate_levels
from windtail.methods.subset.site_effects import add_site_effects
from windtail.methods.subset.weather import WeatherSpace
from windtail.methods.subset.weights import weigh
from windtail.methods.tables import add_rows, signed
from windtail.metocean.contours import exceedance
from windtail.stats.base import Interval

_LEFT_OUT = 0.01  # of the hours that exceed the longest return period's value, at most
_CURVE_PERIODS = (0.1, 0.3, 2.0, 10.0, 200.0)


class Simulated(NamedTuple):
    """What was run for one response."""

    levels: list[Level]
    storms: storms.Measured


class SubsetSimulation(Method):
    key = "subset"
    label = "Subset simulation"
    description = "Chains of short runs that reach the extreme event itself, with no distribution fitted to the loads."
    rank = 5
    extrapolates = False
    colour, marker = "#aa1111", "h"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.subset or SubsetSettings()
        self._responses = self.study.response_list
        self.short_study = self.study.for_short_runs or self.study
        self.short_duration = self.short_study.simulation.duration
        self.short_cost = self.short_study.simulation.end / self.study.simulation.end
        self.storm_plan = storms.StormPlan(
            self.settings.budget, self.study.simulation.duration, self.study.return_periods
        )

    @cached_property
    def design(self) -> Design:
        climate, longest = self.problem.climate, max(self.study.return_periods)
        if not climate.has_tail:
            raise WindtailError(
                f"methods.subset needs weather rarer than any in the scatter table of {climate.name}: "
                "fit a site to the hindcast with `windtail fit-site`"
            )
        space = WeatherSpace(climate, self.study.turbine, self.study.simulation, _LEFT_OUT * exceedance(longest))
        short_runs = int((self.settings.budget - self.storm_plan.runs) / self.short_cost)
        target = storms.short_run_probability(longest, self.short_duration)
        return Design(space, self.study.simulation.base_seed, target, short_runs)

    def bound(self) -> UpperBound:
        design, responses = self.design, len(self.study.response_list)
        if self.short_duration > storms.HOUR:
            raise WindtailError("methods.subset.duration should be at most the hour for which the weather lasts")
        if design.runs_per_level < FEWEST_RUNS_PER_LEVEL:
            least = math.ceil(FEWEST_RUNS_PER_LEVEL * design.levels * self.short_cost / (1 - storms.LARGEST_SHARE))
            raise WindtailError(f"methods.subset.budget is too small: {least} is enough to fill {design.levels} levels")
        ordinary = responses * self.storm_plan.runs
        return UpperBound(ordinary // self.storm_plan.replicates, ordinary, design.levels + 2)

    @property
    def short_runs(self) -> int:
        return self.design.runs_per_level * (1 + (self.design.levels - 1) * len(self.study.response_list))

    @property
    def searches_alone(self) -> list[Method]:
        alone = [copy(self) for _ in self._responses]
        for method, response in zip(alone, self._responses, strict=True):
            method._responses = [response]
        return [*alone] if len(alone) > 1 else []

    def rounds(self) -> Rounds:
        responses = self._responses
        levels = yield from _side_by_side([simulate_levels(self.design, response) for response in responses])
        measuring = []
        for response, own in zip(responses, levels, strict=True):
            # Its storms come from its own chains alone, so that another response changes none of its runs.
            alone = Exceedance(weigh(self.design.space, {response: own})[response], response)
            measuring.append(storms.measure(self.storm_plan, alone, response, self.short_duration))
        return list(map(Simulated, levels, (yield from share_rounds(measuring))))

    def estimate(self, runs: Runs, choices: list[Simulated]) -> MethodResult:
        result = MethodResult()
        by_response = dict(zip(self.study.response_list, choices, strict=True))
        levels = {response: simulated.levels for response, simulated in by_response.items()}
        samples = weigh(self.design.space, levels, runs.short_maxima)
        for response, simulated in by_response.items():
            found = Exceedance(samples[response], response)
            indexes = simulated.storms.indexes
            if len(simulated.levels) < self.design.levels:  # its storms are those of a far lower load; 1 is safe
                indexes = [storms.ExtremalIndex()] * len(indexes)
            values = ReturnValues(found, self.short_duration, self.storm_plan.periods, indexes)
            self._add_estimates(result, response, values, runs)
            self._add_curve(result, response, values)
            _add_levels(result, response, simulated.levels)
            short_runs = sum(len(level.tried) for level in simulated.levels)
            result.costs[response.name] = round(short_runs * self.short_cost + simulated.storms.runs)
            result.notices += level_notices(response, simulated.levels, self.design.levels)
            result.notices += sample_notices(response, found, values.ancestors_at(max(self.study.return_periods)))
            if not simulated.storms.measured:
                result.notices.append(replace(NO_STORMS, response=response.name))
        result.notices += self._notices()
        return result

    def _add_estimates(self, result: MethodResult, response: Response, values: ReturnValues, runs: Runs) -> None:
        unit = runs.short_unit(response)
        for period in self.study.return_periods:
            found = values.at(period)
            events = events_near(values.exceedance, found.value)
            value, *ends = (response.sign * part for part in found[:3])
            condition = events[0].condition.without_seeds
            result.estimates.append(Estimate(response.name, period, value, min(ends), max(ends), condition, unit))
            add_events(result, self.short_study, response, period, events, runs, unit)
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

    def _notices(self) -> Iterator[Notice]:
        if self.short_study.simulation.transient < self.study.simulation.transient:
            text = "Its runs have a shorter transient than the study's, and chains seek out start-up loads."
            advice = "Repeat an event with `windtail deck --transient`, or leave methods.subset.transient out."
            yield Notice("short-subset-transient", "note", text, advice)


def _side_by_side(
    parts: list[Generator[list[Any], list[Any], list[Level]]],
) -> Generator[list[Chain], Runs, list[list[Level]]]:
    """Take each response through its levels, with the chains of all in one round."""
    wanted, results = {number: next(part) for number, part in enumerate(parts)}, {}
    while wanted:
        finished = iter((yield [chain for chains in wanted.values() for chain in chains]).chains)
        for number, chains in list(wanted.items()):
            try:
                wanted[number] = parts[number].send([next(finished) for _ in chains])
            except StopIteration as end:
                results[number] = end.value
                del wanted[number]
    return [results[number] for number in range(len(parts))]


def _add_levels(result: MethodResult, response: Response, levels: list[Level]) -> None:
    add_rows(
        result,
        "chains",
        response=response.name,
        level=np.arange(len(levels)),
        probability=[level.probability for level in levels],
        chains=[len(level.parents) for level in levels],
        runs=[len(level.tried) for level in levels],
        failed=[level.failed for level in levels],
        kept=[level.kept for level in levels],
        median=[response.sign * np.nanmedian(level.loads) for level in levels],
        wind_speed=[np.median([state.condition.wind_speed for state in level.states]) for level in levels],
    )
