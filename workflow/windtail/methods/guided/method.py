"""Guided sampling: a network that has learnt the turbine searches for the events, and real runs give their loads.

The network only chooses runs. Their weights undo that choice, so its own error is not in the result.
"""

import math
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from windtail.config.methods import GuidedSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import FROM_NOISE, Condition, Length, RunKind, State
from windtail.core.noise import Mode
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.methods.base import Deferred, MethodResult, Rounds, UpperBound, share_rounds
from windtail.methods.guided.aims import real_runs
from windtail.methods.guided.lengths import Memories, shared_spaces, slow_modes
from windtail.methods.guided.rounds import EFFORTS, Batch, Need, Round, Sampler
from windtail.methods.guided.sample import WeightedRuns
from windtail.methods.guided.search import Space
from windtail.methods.guided.view import View
from windtail.methods.subset import storms
from windtail.methods.subset.ascent import Draw, seed_of
from windtail.methods.subset.base import ShortRunMethod
from windtail.methods.subset.chains import ShortRun
from windtail.methods.subset.guide import first_weather
from windtail.methods.subset.memory import Memory
from windtail.methods.subset.storms import ReturnValues
from windtail.methods.tables import add_rows, signed
from windtail.stats.base import Interval

_FIRST_RECORD = 120.0  # s; the first runs only teach, and a longer one wastes less on its transient
_FIRST_SHARE, _USUAL_BUDGET = 0.2, 300  # of the short runs' time; a larger budget needs a smaller share
_STRONGER_GUSTS = 1.6  # in the first runs, which so show what the controller does in gusts that are rare
_PARKED_SHARE = 0.4  # of the first runs that an operating band gets
_FEWEST_RUNS = 3  # in each space, in the smallest round
_FEWEST_ROUNDS = 2  # before the storms are known. The tolerance needs one more, since two may both miss a mechanism
_RADIUS_PER_HEIGHT = 0.7
_FEW_STORMS = 0.1  # exceedances in an hour of the events' weather; the extremal index is then above 0.95
_MANY_STORMS = 0.5
_FEWEST_EVENTS = 3.0


class Band(NamedTuple):
    """One band of one response."""

    name: str
    state: State
    space: int
    length: Length
    memory: Memory | None


class Choices(NamedTuple):
    bands: list[list[Band]]
    """By response."""
    batches: list[Batch]
    storms: list[storms.Measured | None]
    """By response. None where no ordinary run was made for it."""
    window: float
    """The seconds in which the weights are probabilities."""
    seconds: float
    """Of the runs that only teach or measure memory."""
    tolerance: float
    """That within which it stopped; 0 if it made all rounds."""


class GuidedSampling(ShortRunMethod):
    key = "guided"
    label = "Guided sampling"
    description = (
        "A network that has learnt the turbine searches for the extreme events, and weighted runs of the solver give "
        "their loads. No distribution is fitted to them."
    )
    rank = 6
    colour, marker = "#6a3d9a", "H"
    series_kinds = frozenset([FROM_NOISE])
    first_look = 1 + _FEWEST_ROUNDS
    shape_of_choices = Choices
    trains = True
    most_short_runs = 200_000
    indifferent_to = {"fit": True, "recipe": True, "methods": {"guided": {"tolerance"}}}
    settings: GuidedSettings

    def is_content_with(self, choices: Choices) -> bool:
        return choices.tolerance <= self.settings.tolerance

    def _view(self, modes: Sequence[tuple[State, Mode]] = ()) -> View:
        radius = (self.problem.rotor_diameter or 0) / 2 or _RADIUS_PER_HEIGHT * self.study.turbine.hub_height
        return View(self.study, radius, self.problem.peak_shape, modes)

    @cached_property
    def _first_length(self) -> Length:
        return self.length._replace(
            duration=max(min(_FIRST_RECORD, self.study.simulation.duration), self.length.duration)
        )

    @cached_property
    def _first_counts(self) -> list[int]:
        """The runs from which the network first learns, in each band."""
        share = _FIRST_SHARE * min((_USUAL_BUDGET / self.settings.budget) ** 0.4, 1.25)
        wants = np.array([1 if space.band.state == "operating" else _PARKED_SHARE for space in self.spaces])
        runs = share * self.short_seconds / sum(self._first_length) * wants / wants.sum()
        return [max(int(each), 1) for each in runs]

    def _first_runs(self) -> list[Condition]:
        first: list[ShortRun] = []
        for space, count in zip(self.spaces, self._first_counts, strict=True):
            own = Space.like(space, self._first_length)
            seed = seed_of(self.study.simulation.base_seed, "first", space.band.name)
            gusts = _STRONGER_GUSTS if space.band.state == "operating" else 1
            first += real_runs(
                self._view(), Draw(first_weather(own), count, seed).made_in(own), seed_of(seed, "rest"), gusts
            )
        return [run.condition for run in first]

    @property
    def _aimed_seconds(self) -> float:
        return self.short_seconds - sum(self._first_counts) * sum(self._first_length)

    def _require_budget_for(self, lengths: Sequence[Length], reason: str) -> None:
        needed = _FEWEST_RUNS * sum(map(sum, lengths)) / EFFORTS[0].share / (1 - 1.25 * _FIRST_SHARE)
        self._require_seconds(max(needed, 4 * len(self.spaces) * sum(self._first_length)), reason)

    def bound(self) -> UpperBound:
        self._check_settings()
        self._require_budget_for([self.length] * len(self.spaces), "")
        return UpperBound(self.storm_plan.runs, self.storm_plan.runs, 1 + len(EFFORTS))

    def bounds(self) -> dict[RunKind, UpperBound]:
        """All later runs are counted as the shortest. Longer ones take the place of as many seconds of those."""
        bounds, first = super().bounds() | self._pairs_bounds(), sum(self._first_counts)
        bounds[RunKind(self._first_length, from_noise=True)] = UpperBound(first, first, 1)
        runs = math.ceil(self._aimed_seconds / sum(self.length)) + first * (self._first_length == self.length)
        return bounds | {RunKind(self.length, from_noise=True): UpperBound(runs, runs, len(EFFORTS))}

    def rounds(self) -> Rounds:
        first = self._first_runs()
        runs = yield {**self._paired_runs, **dict.fromkeys(first, 1)}
        memories = self.problem.choose("memories", list[list[Memory | None]], partial(self._memories, runs))
        sampler = self._sampler(memories)
        places = {(space.band, space.length): number for number, space in enumerate(sampler.spaces)}
        bands = [
            [
                Band(each.band.name, each.band.state, places[each.band, each.length], each.length, its)
                for each, its in zip(*own, strict=True)
            ]
            for own in zip(sampler.spaces_of.values(), memories, strict=True)
        ]
        progress = _Progress(self, sampler, first, bands, runs)
        yield from progress.go_on(_FEWEST_ROUNDS)
        # The ordinary runs that measure the storms share the later rounds, and so add none.
        stormy = self.problem.choose("stormy", list[int], partial(self._stormiest, progress.samples))
        plan = replace(self.storm_plan, budget=self.settings.budget // len(stormy))
        measuring = [
            storms.measure(plan, partial(progress.sample, at), self.responses[at], sampler.window, self.problem.choose)
            for at in stormy
        ]
        _, *measured = yield from share_rounds([progress.go_on(len(EFFORTS)), *measuring])
        by_response = list(map(dict(zip(stormy, measured, strict=True)).get, range(len(self.responses))))
        seconds = self.storm_plan.seconds(self._paired_runs) + len(first) * sum(self._first_length)
        tolerance = self.settings.tolerance * (len(progress.rounds) < len(EFFORTS))
        return Choices(bands, [each.batch for each in progress.rounds], by_response, sampler.window, seconds, tolerance)

    def _sampler(self, memories: Memories) -> Sampler:
        spaces_of = dict(zip(self.responses, shared_spaces(self.spaces, memories), strict=True))
        periods, view = self.study.return_periods, self._view(slow_modes(self.spaces, memories))
        ends = dict.fromkeys([max(periods), min(periods)])
        targets = [storms.short_run_probability(period, self.length.duration) for period in ends]
        sampler = Sampler(view, spaces_of, self.length, targets, self._aimed_seconds, self.study.simulation.base_seed)
        chosen = [space.length for space in sampler.spaces]
        reason = f" for a response that needs {max(chosen).transient:g} s to forget a run's start"
        self._require_budget_for(chosen, reason)
        return sampler

    def _stormiest(self, samples: Sequence[WeightedRuns]) -> list[int]:
        """The responses that get ordinary runs. One always does, since only those get all checks of soundness."""
        rates = self.storm_rates(samples)
        most = self.storm_plan.runs // self.storm_plan.fewest_runs
        return np.argsort(-rates, kind="stable")[: max(min(most, (rates > _FEW_STORMS / 3).sum()), 1)].tolist()

    def storm_rates(self, samples: Sequence[WeightedRuns]) -> Floats:
        return np.array([self._hourly_rate(sample, self.length.duration) for sample in samples])

    def _hourly_rate(self, sample: WeightedRuns, window: float) -> float:
        target = storms.short_run_probability(min(self.study.return_periods), window)
        return sample.hourly_rate(sample.load_at(math.log(target)), window)

    def samples(self, bands: Sequence[Sequence[Band]], batches: Sequence[Batch], runs: Runs) -> list[WeightedRuns]:
        conditions, samples = [run.condition for batch in batches for run in batch.runs], []
        for column, (response, own) in enumerate(zip(self.responses, bands, strict=True)):
            loads, names, sample = runs.maxima(response, conditions), {band.space: band.name for band in own}, None
            for count in range(1, len(batches) + 1):
                sample = WeightedRuns(batches[:count], column, names, loads, sample)
            assert sample
            samples.append(sample)
        return samples

    def widths(self, samples: Sequence[WeightedRuns]) -> Floats:
        """The longer side of each interval at the longest return period, over its value."""
        found = [_values(each, self.length.duration).at(max(self.study.return_periods)) for each in samples]
        return np.array([max(high - value, value - low) / max(abs(value), 1e-30) for value, low, high, _ in found])

    def estimate(self, runs: Runs, choices: Choices) -> MethodResult:
        result, end = MethodResult(), self.study.simulation.end
        seconds = [sum(sum(run.condition.length or ()) for run in batch.runs) for batch in choices.batches]
        costs = (choices.seconds + np.cumsum(seconds)) / end
        cost = round(costs[-1] + sum(each.seconds for each in choices.storms if each) / end)
        samples = self.samples(choices.bands, choices.batches, runs)
        for response, sample, bands, measured in zip(
            self.responses, samples, choices.bands, choices.storms, strict=True
        ):
            values = _values(sample, choices.window, measured)
            self._add_estimates(result, response, values, runs)
            for band in bands:
                count = int((sample.bands == band.name).sum())
                self._add_band(result, response, values, band.name, (band.state, band.length), band.memory, count)
            self._add_rounds(result, response, sample, values, costs)
            result.costs[response.name] = cost
            result.notices += self._notices(response, sample, values)
            if not (measured and measured.measured) and self._hourly_rate(sample, choices.window) > _FEW_STORMS:
                result.notices.append(self._no_storms(response))
        result.notices += self._memory_notices({band.name: band.memory for band in choices.bands[0]})
        return result

    def _add_rounds(
        self, result: MethodResult, response: Response, sample: WeightedRuns, values: ReturnValues, costs: Floats
    ) -> None:
        period, samples = max(self.study.return_periods), [sample]
        while samples[0].before:
            samples.insert(0, samples[0].before)
        found = np.array([replace(values, exceedance=each).at(period)[:3] for each in samples])
        names = {"response": response.name, "return_period": period}
        add_rows(result, "convergence", **names, runs=costs.round().astype(int), **signed(response, Interval(*found.T)))
        add_rows(
            result,
            "predictions",
            response=response.name,
            round=sample.rounds + 2,
            band=sample.bands,
            predicted=response.sign * sample.predicted,
            simulated=response.sign * np.where(np.isfinite(sample.loads), sample.loads, np.nan),
            share=sample.shares(found[-1, 0]),
        )

    def _notices(self, response: Response, sample: WeightedRuns, values: ReturnValues) -> Iterator[Notice]:
        period = max(self.study.return_periods)
        target, found = values.log_probability(period), values.at(period)
        far_above = 3 * sample.load_at(target) - 2 * found.low
        if failed := int(np.isinf(sample.loads).sum()):
            yield self._failed_runs(response, failed)
        if sample.has_limit:
            return
        if max(sample.if_rising(target), sample.if_lost(target)) > far_above:
            text = "Its rounds disagree, so the value may be too low. The interval is wider for it."
            yield Notice("rounds-disagree", "warning", text, self.raise_budget, response.name)
        if sample.if_unlucky(target) > far_above or values.sources_at(period) < _FEWEST_EVENTS:
            text = (
                "The network predicts this load poorly, so the value rests on few runs and may be too low. "
                "The interval is wider for it."
            )
            advice = "Raise methods.guided.budget, or check it with subset, which needs no network."
            yield Notice("poor-network", "warning", text, advice, response.name)


def _values(sample: WeightedRuns, window: float, measured: storms.Measured | None = None) -> ReturnValues:
    """Without storms the extremal index is 1, which is the safe side."""
    periods, indexes = (measured.periods, measured.indexes) if measured else ([1.0], [storms.ExtremalIndex()])
    return ReturnValues(sample, window, periods, indexes)


class _Progress:
    """The rounds that the network has chosen so far."""

    def __init__(
        self, method: GuidedSampling, sampler: Sampler, first: list[Condition], bands: list[list[Band]], runs: Runs
    ) -> None:
        self._method, self._sampler, self._first, self._bands, self._runs = method, sampler, first, bands, runs
        self.rounds: list[Round] = []
        self.samples: list[WeightedRuns] = []

    def sample(self, response: int) -> WeightedRuns:
        return self.samples[response]

    def go_on(self, most: int) -> Generator[Request, Runs, None]:
        method, within = self._method, f"within {self._method.settings.tolerance}"
        while len(self.rounds) < most and not method.problem.choose(within, bool, self._is_enough):
            self.rounds.append(method.problem.choose("round", Round, self._next_round))
            self._runs = yield {run.condition: 1 for run in self.rounds[-1].batch.runs}
            self.samples = method.samples(self._bands, [each.batch for each in self.rounds], self._runs)

    def _is_enough(self) -> bool:
        tolerance = self._method.settings.tolerance
        if len(self.rounds) <= _FEWEST_ROUNDS or self._method.storm_rates(self.samples).max() > _FEW_STORMS:
            return False  # where storms govern, the value and its interval are known only once they are measured
        return bool((self._method.widths(self.samples) < tolerance).all())

    def _next_round(self) -> Round:
        if not self._method.problem.may_train:
            raise Deferred
        shares, target = np.ones(len(self._bands)), math.log(self._sampler.targets[0])
        if len(self.rounds) >= _FEWEST_ROUNDS:
            widths = self._method.widths(self.samples) + 1e-9
            shares = (widths / np.median(widths)).clip(0.5, 2.5)
        needs = list(map(Need, shares / shares.sum()))
        for at, rate in enumerate(self._method.storm_rates(self.samples)):
            sample = self.samples[at]
            events = np.mean([sample.shares(sample.load_at(target + commoner)) for commoner in (0, 1.5)], axis=0)
            bands = [float(events[sample.bands == band.name].sum()) for band in self._bands[at]]
            needs[at] = Need(needs[at].share, sample.load_at(target), rate > _MANY_STORMS, bands)
        return self._sampler.next_round(self._first, self.rounds, needs, self._runs)
