"""Average conditional exceedance rates (ACER) of plain arrays.

The method is that of Naess and Gaidai, as Wang, Xing, Karuvathil and Gaidai apply it to wind turbines. It needs
nothing else of windtail:

    result = acer(records, duration=600)       # independent records of one stationary process, 600 s each
    value, low, high = result.level(8766 * 3600)   # exceeded once a year on average, with its 95 % interval
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.stats.acer_tail import Tail, fit_tails
from windtail.stats.base import Interval

FEWEST_RECORDS = 3
FEWEST_EXCEEDANCES = 20
CURVE_LEVELS = 50
WEIGHT_POWER = 0.75
"""The band's width on a log scale goes as rate^-0.5, so this lies between weights of its inverse and inverse square.

The band itself would drop the highest levels, where it reaches zero, and leave the tail to the bulk of the peaks.
"""


class NoTail(WindtailError):
    """The records hold too few peaks above the tail marker to extrapolate."""


class Curve(NamedTuple):
    """Exceedances per unit of time at each level, with the 95 % band of that mean over the records."""

    level: Floats
    rate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class AcerResult:
    curves: dict[int, Curve]
    """By k, from 1 up to 6 or the k that was extrapolated."""
    k: int
    tail_marker: float
    exceedances: int
    """Those of the tail marker on curve k, in all records: what the fit rests on."""
    tail: Tail
    resampled: Tail
    """The tail fitted again to each resample of the records."""
    records: int

    def level(self, return_period: ArrayLike) -> Interval:
        """The level that is exceeded once in this time on average, in the unit of `duration`, with its interval."""
        periods = np.atleast_1d(np.asarray(return_period, np.float64))
        if not np.all((periods > 0) & np.isfinite(periods)):
            raise WindtailError("a return period should be a number above 0")
        value = self.tail.level(1 / periods)[0]
        if np.any(value < self.tail_marker):
            raise NoTail("the level of so short a return period lies below the tail marker")
        share = _outer_share(self.records)
        low, high = np.nanquantile(self.resampled.level(1 / periods), [share, 1 - share], axis=0)
        return Interval(value, np.minimum(low, value), np.maximum(high, value))


def acer(
    records: Iterable[ArrayLike],
    duration: float,
    k: int = 6,
    tail_marker: float | None = None,
    peaks: bool = True,
    resamples: int = 500,
) -> AcerResult:
    """The ACER curves of independent records that each last `duration`, and the extrapolated tail of curve `k`.

    A record is reduced to its peaks, one for each excursion above the mean, so that k counts oscillations and not
    time steps. With `peaks=False` its values count as they are. The same records always give the same result.
    """
    sequences = _checked(records, duration, k, resamples)
    lowest = min(float(record.min()) for record in sequences)
    if peaks:
        mean = float(np.mean([record.mean() for record in sequences]))
        sequences = [excursion_peaks(record, mean) for record in sequences]
    pooled = np.concatenate(sequences)
    if len(np.unique(pooled)) < FEWEST_EXCEEDANCES:
        raise NoTail(f"the records have fewer than {FEWEST_EXCEEDANCES} different peaks")

    marker = _automatic_marker(sequences, k) if tail_marker is None else float(tail_marker)
    exceedances = int(_hits(sequences, np.array([marker]), k)[0])
    if exceedances < FEWEST_EXCEEDANCES:
        raise NoTail(
            f"with k = {k} the tail marker has {exceedances} exceedances, and a fit needs {FEWEST_EXCEEDANCES}"
        )

    shown = np.linspace(min(np.quantile(pooled, 0.2), marker), pooled.max(), CURVE_LEVELS, endpoint=False)
    as_given = np.ones((1, len(sequences)))
    curves = {}
    for order in range(1, max(k, 6) + 1):
        rate, margin = _rates(sequences, shown, order, as_given, duration)
        curves[order] = Curve(shown, rate[0], np.maximum(rate - margin, 0)[0], (rate + margin)[0])

    drawn = np.random.default_rng(0).multinomial(len(sequences), as_given[0] / len(sequences), resamples)
    levels = np.linspace(marker, np.sort(pooled)[-3], CURVE_LEVELS)
    rate, _ = _rates(sequences, levels, k, np.vstack([as_given, drawn]), duration)
    tails = fit_tails(levels, rate, rate**WEIGHT_POWER, lowest)
    if np.isnan(tails.a[0]):
        raise NoTail("the rates above the tail marker are too uncertain, or do not fall")
    tail, resampled = Tail(*(part[:1] for part in tails)), Tail(*(part[1:] for part in tails))
    return AcerResult(curves, k, marker, exceedances, tail, resampled, len(sequences))


def excursion_peaks(record: Floats, threshold: float) -> Floats:
    """The largest value of each stay above the threshold."""
    above = record > threshold
    starts = np.flatnonzero(above & ~np.r_[False, above[:-1]])
    return np.maximum.reduceat(record, starts) if len(starts) else record[:0]


def _checked(records: Iterable[ArrayLike], duration: float, k: int, resamples: int) -> list[Floats]:
    arrays = [np.asarray(record, np.float64) for record in records]
    if len(arrays) < FEWEST_RECORDS or any(array.ndim != 1 or array.size == 0 for array in arrays):
        raise WindtailError(
            f"ACER needs at least {FEWEST_RECORDS} records, each a row of numbers; cut one long record into parts"
        )
    for number, array in enumerate(arrays, 1):
        if not np.isfinite(array).all():
            raise WindtailError(f"record {number} holds a value that is not a finite number")
    if not (0 < duration < np.inf and k >= 1 and resamples >= 1):
        raise WindtailError("duration, k and resamples should each be above 0")
    return arrays


def _automatic_marker(sequences: list[Floats], k: int) -> float:
    """The median peak, or higher where there are many: more data can afford to lie further out in the tail.

    It is raised past the levels that are so low that few peaks follow k - 1 below them.
    """
    peaks = np.concatenate(sequences)
    levels = np.quantile(peaks, 1 - min(0.5, 20 / np.sqrt(len(peaks))) * np.linspace(1, 0, CURVE_LEVELS))
    hits = _hits(sequences, levels, k)
    return float(levels[np.argmax(hits >= min(max(2 / 3 * hits.max(), FEWEST_EXCEEDANCES), hits.max()))])


def _hits(sequences: list[Floats], levels: Floats, k: int) -> Floats:
    return np.sum([_counts(peaks, levels, k)[1] for peaks in sequences], axis=0)


def _counts(peaks: Floats, levels: Floats, k: int) -> tuple[Floats, Floats]:
    """At each level: the peaks that follow k - 1 peaks at or below it, and those of them that exceed it.

    The record is closed into a ring, so that its first peaks count like the others and none is discarded.
    """
    before = np.full(len(peaks), -np.inf)
    for lag in range(1, min(k, len(peaks))):
        before = np.maximum(before, np.roll(peaks, lag))
    chances = np.searchsorted(np.sort(before), levels, "right").astype(np.float64)
    return chances, chances - np.searchsorted(np.sort(np.maximum(before, peaks)), levels, "right")


def _rates(sequences: list[Floats], levels: Floats, k: int, times: Floats, duration: float) -> tuple[Floats, Floats]:
    """The rates and the half-widths of their bands, as (draws, levels). A draw takes each record so many `times`."""
    from scipy.special import stdtrit

    count = len(sequences)
    chances, hits = np.stack([_counts(peaks, levels, k) for peaks in sequences], axis=1)
    mean = times @ hits / count
    variance = np.maximum(times @ hits**2 / count - mean**2, 0) * count / (count - 1)
    # Dividing by the peaks that had the chance makes the curves of independent peaks equal for every k.
    per_hit = (times @ [len(peaks) for peaks in sequences])[:, None] / np.maximum(times @ chances, 1) / duration
    return mean * per_hit, stdtrit(count - 1, 0.975) * np.sqrt(variance / count) * per_hit


def _outer_share(records: int) -> float:
    """In place of 2.5 %: resamples of few records scatter too little, by the ratio of Student's t to the normal."""
    from scipy.special import ndtr, stdtrit

    return float(ndtr(stdtrit(records - 1, 0.025) * np.sqrt(records / (records - 1))))
