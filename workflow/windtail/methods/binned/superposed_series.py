"""Responses to wind and waves together, from the time series of each alone."""

from collections.abc import Iterable, Sequence

import numpy as np

from windtail.config.study import Study
from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import STILL_WATER_TP, Condition
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.runs import Runs, Sample
from windtail.core.series import Series
from windtail.postprocess.summary import block_starts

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

    The sums are not independent: a fit that pools bins would count one gust, summed with forty seas, as forty gusts.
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
