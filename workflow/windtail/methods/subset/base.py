"""What the methods that simulate the event itself share: bands, memory, and the way from short runs to results."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from windtail.config.methods import ShortRunSettings
from windtail.core.conditions import Length, RunKind, State
from windtail.core.errors import WindtailError
from windtail.core.loads import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.methods.base import Method, MethodResult, Problem, UpperBound
from windtail.methods.estimates import curve_periods
from windtail.methods.subset import storms
from windtail.methods.subset.ascent import seed_of
from windtail.methods.subset.findings import add_events, add_shares, add_site_effects, events_near
from windtail.methods.subset.memory import EARLY, LATE, PAIRS_WEATHER, Memory, Pair, as_in_events, memory_of
from windtail.methods.subset.storms import ReturnValues
from windtail.methods.subset.weather import WeatherSpace, bands_of
from windtail.methods.tables import add_rows, signed
from windtail.metocean.contours import exceedance
from windtail.stats.base import Interval

# A longer run costs more, and its maximum tells hardly more. In a shorter one, an event often begins before the record.
_SHORT_DURATION = 20.0
_LEFT_OUT = 0.01  # of the hours that exceed the longest return period's value, at most
_CURVE_PERIODS = (0.1, 0.3, 2.0, 10.0, 200.0)
_PAIRS_SHARE = 0.1  # of the budget; a band has only one pair if three would cost more


class ShortRunMethod(Method):
    extrapolates = False
    most_short_runs: ClassVar[int]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings: ShortRunSettings = getattr(self.study.methods, self.key)
        self.responses = self.study.responses_named(self.settings.responses)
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
                f"methods.{self.key} needs weather rarer than any in the scatter table of {climate.name}: "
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

    @property
    def short_seconds(self) -> float:
        """What the budget leaves for short runs."""
        seconds = (self.settings.budget - self.storm_plan.runs) * self.study.simulation.end
        return seconds - self.storm_plan.seconds(self._paired_runs)

    @property
    def rate(self) -> float:
        """How often in a second the longest return period's value is exceeded."""
        return storms.short_run_probability(max(self.study.return_periods), 1.0)

    def _check_settings(self) -> None:
        key = f"methods.{self.key}"
        if self.length.duration > storms.HOUR:
            raise WindtailError(f"{key}.duration should be at most the hour for which the weather lasts")
        if (short_runs := self.short_seconds / sum(self.length)) > self.most_short_runs:
            raise WindtailError(
                f"{key}.budget buys {short_runs:,.0f} short runs of {sum(self.length):g} s, and the limit is "
                f"{self.most_short_runs:,}: lower it, or check {key}.duration and transient"
            )

    def _require_seconds(self, needed: float, reason: str) -> None:
        if needed > self.short_seconds:
            runs = (needed + self.storm_plan.seconds(self._paired_runs)) / self.study.simulation.end
            least = math.ceil(runs / (1 - storms.LARGEST_SHARE))
            raise WindtailError(f"methods.{self.key}.budget is too small{reason}: {least} is enough for a rough value")

    def _pairs_bounds(self) -> dict[RunKind, UpperBound]:
        pairs = len(self._paired_runs) // 2
        return {RunKind(length, from_noise=True): UpperBound(pairs, pairs, 1) for length in (EARLY, LATE) if pairs}

    def _memories(self, runs: Runs) -> list[list[Memory | None]]:
        """By response and band."""
        records = ([(runs.series(pair.early, 0), runs.series(pair.late, 0)) for pair in own] for own in self.pairs)
        whole = [[(early, late) for early, late in own if early and late] for own in records]
        measured = ([memory_of(response, own) if own else None for own in whole] for response in self.responses)
        return [as_in_events(own, [space.band.state for space in self.spaces]) for own in measured]

    @property
    def raise_budget(self) -> str:
        return f"Raise methods.{self.key}.budget, or repeat it with another simulation.base_seed and compare."

    def _no_storms(self, response: Response) -> Notice:
        text = (
            "No ordinary run shows how often one storm repeats the load. If storms govern it, it can be far too high."
        )
        advice = f"Raise methods.{self.key}.budget or simulation.duration."
        return Notice("no-storm-runs", "warning", text, advice, response.name)

    def _failed_runs(self, response: Response, count: int) -> Notice:
        text = (
            f"{count:,} short runs failed. The result is as if such wind and waves never occurred, but they are likely "
            "to be more frequent than the return period."
        )
        advice = (
            "A run that fails is often the most severe, as in a tower strike, so the result may be too low. "
            "`windtail status` gives each cause. If the model was not to blame, delete results/store/failed to try "
            "them again, which repeats the later rounds."
        )
        return Notice("failed-short-runs", "warning", text, advice, response.name)

    def _add_estimates(self, result: MethodResult, response: Response, values: ReturnValues, runs: Runs) -> None:
        if values.exceedance.has_limit:
            limit = response.sign * values.exceedance.loads.max()
            text = f"Many runs have the same extreme, {limit:.6g}. It is taken as a limit."
            result.notices.append(Notice("response-has-limit", "note", text, response=response.name))
        self._add_curve(result, response, values)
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
                sources=values.sources_at(period),
            )
            if not found.simulated:
                text = f"The runs do not reach the {period:g}-year value, which is therefore extrapolated."
                result.notices.append(Notice("event-not-reached", "warning", text, self.raise_budget, response.name))

    def _add_curve(self, result: MethodResult, response: Response, values: ReturnValues) -> None:
        for period in curve_periods([*self.study.return_periods, *_CURVE_PERIODS]):
            if (found := values.at(period)).simulated or period in self.study.return_periods:
                interval = Interval(*map(np.array, found[:3]))
                add_rows(result, "levels", response=response.name, return_period=period, **signed(response, interval))

    def _add_band(
        self,
        result: MethodResult,
        response: Response,
        values: ReturnValues,
        band: str,
        kind: tuple[State, Length],
        memory: Memory | None,
        runs: int,
    ) -> None:
        shares = values.exceedance.shares(values.at(max(self.study.return_periods)).value)
        memory = memory or Memory(*[math.nan] * 3)
        add_rows(
            result,
            "bands",
            response=response.name,
            band=band,
            state=kind[0],
            memory=memory.seconds,
            period=memory.period if math.isfinite(memory.period) else math.nan,
            **kind[1]._asdict(),
            runs=runs,
            share=shares[values.exceedance.bands == band].sum(),
        )

    def _memory_notices(self, memories: Mapping[str, Memory | None]) -> Iterator[Notice]:
        """`memories` are those of any response, by band."""
        unmeasured = [band for band, memory in memories.items() if memory is None]
        if self.settings.transient is not None:
            text = (
                f"Its runs have the study's own transient of {self.settings.transient:g} s, and no memory was "
                "measured. A slow mode that needs longer to build up comes out too low."
            )
            yield Notice(f"given-{self.key}-transient", "note", text, f"Leave methods.{self.key}.transient out.")
        elif unmeasured:
            text = f"The runs that measure memory failed in the band '{unmeasured[0]}', so a slow mode may be too low."
            yield Notice("memory-not-measured", "warning", text, "`windtail status` gives the causes.")
