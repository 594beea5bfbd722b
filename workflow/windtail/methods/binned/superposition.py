"""FLTA from sums of wind-only and wave-only time series (Li, Gao and Moan, 2016).

    load(t) = wind only(t) + waves only(t) - still(t)

The run in still air and still water is subtracted so that gravity counts once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial

import numpy as np

from windtail.config.methods import SuperpositionSettings
from windtail.config.study import Study
from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import ORDINARY, STILL_WATER_TP, Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample
from windtail.core.series import Series
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.binned.long_term_sum import add_binned, add_coverage
from windtail.methods.estimates import exceedances
from windtail.methods.fits import require_seeds
from windtail.methods.tables import add_rows, signed
from windtail.methods.weighted_bins import WeightedBins, weighted_bins
from windtail.postprocess.summary import block_starts
from windtail.stats.base import Interval
from windtail.stats.fitting import ReplicateFit, fit_sample
from windtail.stats.long_term import return_values

STILL = Condition.of(wind_speed=0, hs=0, tp=STILL_WATER_TP, state="parked")
"""Gravity and buoyancy alone. Every wind-only and wave-only run holds them, and nothing in it is random."""


def wind_only(condition: Condition) -> Condition:
    return Condition.of(wind_speed=condition.wind_speed, hs=0, tp=STILL_WATER_TP, state=condition.state)


def waves_only(condition: Condition) -> Condition:
    return Condition.of(wind_speed=0, hs=condition.hs, tp=condition.tp, state="parked")


def summed_samples(runs: Runs, conditions: Sequence[Condition], seeds: int, study: Study) -> list[Sample]:
    """For each response: wind-only plus wave-only minus still, replicate by replicate.

    Each series is read once, and only one replicate's wind-only series are held at a time.
    """
    still = runs.series(STILL, 0)
    if still is None:
        raise WindtailError(
            "methods.superposition needs the time series of the run in still air and still water, to count gravity "
            "once: keep `execution.keep_series` on, and repair that run if it failed"
        )
    sums = [_Sums(response, still, len(conditions), seeds, study) for response in study.response_list]

    def read(condition: Condition, replicate: int) -> Series | None:
        return still if condition == STILL else runs.series(condition, replicate)

    winds, wind_of_bin = _distinct(map(wind_only, conditions))
    seas, sea_of_bin = _distinct(map(waves_only, conditions))

    for replicate in range(seeds):
        held = np.zeros(len(winds), bool)
        wind_parts = [np.zeros((len(winds), *total.still.shape)) for total in sums]
        for row, wind in enumerate(winds):
            if (series := read(wind, replicate)) is not None:
                held[row] = True
                for total, part in zip(sums, wind_parts, strict=True):
                    part[row] = total.beyond_still(series)
        for number, sea in enumerate(seas):
            bins = np.flatnonzero((sea_of_bin == number) & held[wind_of_bin])
            if len(bins) and (series := read(sea, replicate)) is not None:
                for total, part in zip(sums, wind_parts, strict=True):
                    total.add(bins, replicate, part[wind_of_bin[bins]] + (total.beyond_still(series) + total.still))
    return [total.sample(conditions) for total in sums]


def thinned(sample: Sample, seeds: int) -> Sample:
    """Keep about as many sums as there are series, with neighbouring bins taking different replicates.

    The sums are not independent: a fit that pools bins would count one wind record, added to forty seas, forty times.
    """
    winds, wind_of_bin = _distinct(map(wind_only, sample.conditions))
    seas, sea_of_bin = _distinct(map(waves_only, sample.conditions))
    per_bin = int(np.ceil(seeds * (len(winds) + len(seas)) / len(sample.conditions)))
    first = per_bin * (wind_of_bin + sea_of_bin)
    return sample.of_runs((sample.replicate - first[sample.position]) % seeds < per_bin)


def _distinct(conditions: Iterable[Condition]) -> tuple[list[Condition], Ints]:
    """The distinct conditions, and each given condition's position among them."""
    places: dict[Condition, int] = {}
    numbers = [places.setdefault(condition, len(places)) for condition in conditions]
    return list(places), np.array(numbers, np.int64)


class _Sums:
    """One response's statistics in every bin and replicate, filled in as the series are added up."""

    def __init__(self, response: Response, still: Series, bins: int, seeds: int, study: Study) -> None:
        self.response, self.time, self.duration = response, still.time, study.simulation.duration
        self.unit = response.unit_in(still)
        self.still = response.components(still, self.unit)
        self.starts = block_starts(self.time, study.simulation.transient, self.duration)
        self.blocks = np.full((bins, seeds, len(self.starts)), np.nan)
        self.mean, self.std = np.full((2, bins, seeds), np.nan)

    def beyond_still(self, series: Series) -> Floats:
        """A series less the still run: as (members, channels, time), at the still run's times."""
        values = self.response.components(series, self.unit)
        if not np.array_equal(series.time, self.time):
            values = np.apply_along_axis(lambda row: np.interp(self.time, series.time, row), -1, values)
        return values - self.still

    def add(self, bins: Ints, replicate: int, sums: Floats) -> None:
        """`sums` is (bins, members, channels, time). Resultants and the worst member are taken after the sum."""
        signals = np.sqrt(np.einsum("bmct,bmct->bmt", sums, sums)) if self.response.is_resultant else sums[:, :, 0]
        blocks = np.full((*signals.shape[:2], len(self.starts)), -np.inf)
        if self.response.extreme != "min":
            blocks = np.maximum.reduceat(signals, self.starts, axis=2)
        if self.response.extreme != "max":
            blocks = np.maximum(blocks, -np.minimum.reduceat(signals, self.starts, axis=2))
        self.blocks[bins, replicate] = blocks.max(axis=1)
        worst = signals[np.arange(len(bins)), blocks.max(axis=2).argmax(axis=1)]
        mean = worst.mean(axis=1)
        worst -= mean[:, None]
        self.mean[bins, replicate] = self.response.sign * mean
        self.std[bins, replicate] = np.sqrt(np.einsum("bt,bt->b", worst, worst) / worst.shape[1])

    def sample(self, conditions: Sequence[Condition]) -> Sample:
        made = np.isfinite(self.mean)
        position, replicate = np.nonzero(made)
        blocks = self.blocks[made]
        statistics = (blocks.max(axis=1), blocks, self.mean[made], self.std[made])
        return Sample(tuple(conditions), position, replicate, *statistics, self.duration, self.unit)


_UNCOUPLED = Notice(
    "superposition-uncoupled",
    "warning",
    "Superposition takes the structure as linear, and its wave-only runs have no aerodynamic damping. "
    "Loads that the waves drive at a natural frequency come out too high.",
    "Check the design conditions with coupled runs: `cases`, `slta` or `adaptive`.",
)


class Superposition(Method):
    key = "superposition"
    label = "Superposition"
    description = "FLTA from sums of wind-only and wave-only time series, which leave out their coupling."
    rank = 70
    colour, marker, dashes = "#882255", "p", (5, 1.5, 1, 1.5)
    series_kinds = frozenset([ORDINARY])

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.superposition or SuperpositionSettings()

    @cached_property
    def bins(self) -> WeightedBins:
        if not self.problem.climate.has_waves:
            raise WindtailError(f"methods.superposition: site '{self.problem.climate.name}' has no waves; use flta")
        return weighted_bins(self.problem, self.settings)

    @property
    def replaces(self) -> int:
        """The coupled runs that FLTA would need for the same bins and seeds."""
        return len(self.bins) * self.settings.seeds

    @cached_property
    def request(self) -> Request:
        parts = (alone(condition) for alone in (wind_only, waves_only) for condition in self.bins.conditions)
        return {**dict.fromkeys(parts, self.settings.seeds), STILL: 1}

    def bound(self) -> UpperBound:
        require_seeds("superposition", self.study.fit_kind(), self.settings.seeds)
        return UpperBound(len(self.request), sum(self.request.values()), 1)

    def rounds(self) -> Rounds:
        yield self.request

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        saving = f"{sum(self.request.values()):,} wind-only and wave-only runs stand in for {self.replaces:,} coupled."
        result = MethodResult(notices=[Notice("superposition-saving", "note", saving), _UNCOUPLED])
        add_coverage(result, self.problem, self.bins)
        # Failed runs and breaking seas are weighed by the conditions that were run, which are not the bins.
        result.probabilities = self._shares(wind_only) | self._shares(waves_only)
        samples = summed_samples(runs, self.bins.conditions, self.settings.seeds, self.study)
        if (bare := len(self.bins) - len(np.unique(samples[0].position))) > 0:
            raise WindtailError(
                f"methods.superposition: {bare:,} bins lack a wind-only or wave-only time series in every replicate: "
                "keep `execution.keep_series` on, and repair failed runs"
            )
        kind = self.study.fit_kind()
        for response, sample in zip(self.study.response_list, samples, strict=True):
            fitted = thinned(sample, self.settings.seeds) if kind == "pooled" else sample
            fit = ReplicateFit(self.problem.fit(fitted), fitted, partial(fit_sample, kind=kind))
            by_loading = {
                "wind only": self._alone(wind_only, runs, response),
                "waves only": self._alone(waves_only, runs, response),
                "superposed": add_binned(result, self.problem, response, self.bins, fit, sample),
            }
            names = {"response": response.name, "return_period": self.study.return_periods, "unit": sample.unit}
            for loading, values in by_loading.items():
                add_rows(result, "loading", **names, loading=loading, **signed(response, values))
        return result

    def _shares(self, alone: Callable[[Condition], Condition]) -> dict[Condition, float]:
        """For each condition of one kind of loading, the probability of the bins that it serves."""
        shares: dict[Condition, float] = defaultdict(float)
        for condition, weight in self.bins.probabilities.items():
            shares[alone(condition)] += weight
        shares.pop(STILL, None)
        return dict(shares)

    def _alone(self, alone: Callable[[Condition], Condition], runs: Runs, response: Response) -> Interval:
        """The return values under one kind of loading. These runs are independent, so the fit's interval holds."""
        shares = self._shares(alone)
        weights, targets = list(shares.values()), exceedances(self.study.return_periods)
        if not shares:
            return Interval(*np.full((3, len(targets)), np.nan))
        fit = self.problem.fit(runs.only(dict.fromkeys(shares, self.settings.seeds)).sample(response))
        return fit.estimate(list(shares), lambda distributions: return_values(distributions, weights, targets))
