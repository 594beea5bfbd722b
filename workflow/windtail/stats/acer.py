"""The method of average conditional exceedance rates (ACER) of Naess and Gaidai (2009), on plain arrays.

The rate of order k at a level x is the rate of peaks, times the probability that a peak exceeds x if the k - 1 before
it did not. Above a tail marker it is fitted by q exp(-a (x - b)^c), and extrapolated:

    result = acer(records, duration=600)           # independent records of one stationary process, 600 s each
    value, low, high = result.level(8766 * 3600)   # exceeded once a year on average, with its 95 % interval
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.stats.base import Interval

FEWEST_LEVELS = 5
EXPONENTS = np.geomspace(0.6, 5, 41)
OFFSETS = np.linspace(0, 1, 12)


class AcerTail(NamedTuple):
    """The parameters of rate(x) = q exp(-a (x - b)^c), with an entry for each fit. They are NaN where a fit failed."""

    log_q: Floats
    a: Floats
    b: Floats
    c: Floats

    def rate(self, levels: Floats) -> Floats:
        """The exceedance rate of each level above the tail marker, as (fits, levels)."""
        log_q, a, b, c = (part[:, None] for part in self)
        return np.exp(log_q - a * (levels - b) ** c)

    def level(self, rates: Floats) -> Floats:
        """The level that is exceeded at each rate, as (fits, rates)."""
        log_q, a, b, c = (part[:, None] for part in self)
        return b + (np.maximum(log_q - np.log(rates), 0) / a) ** (1 / c)


def fit_tails(levels: Floats, rates: Floats, weights: Floats, lowest: float) -> AcerTail:
    """Fit ln(rate) = ln q - a (x - b)^c to each row of rates, by weighted least squares.

    Given b and c the fit is a straight line, so those two are searched on a grid. The optimum lies in a long, flat
    valley, in which an iterative search stalls. The grid also fits all rows in three matrix products.

    Args:
        levels: The levels x, rising from the tail marker.
        rates: The exceedance rates, as (fits, levels).
        weights: Their weights, of the same shape.
        lowest: The least value of b. Its largest is the tail marker.
    """
    span = levels[-1] - levels[0]
    origins = levels[0] - OFFSETS * max(levels[0] - lowest, 0)
    grid = (((levels[:, None] - origins) / span)[:, :, None] ** EXPONENTS).reshape(len(levels), -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = weights / weights.sum(axis=1, keepdims=True)
        logs = np.where(weights > 0, np.log(rates), 0.0)
        mean_log = np.sum(shares * logs, axis=1)
        centred = shares * (logs - mean_log[:, None])
        explained = (centred @ grid) ** 2 / (shares @ grid**2 - (shares @ grid) ** 2)
        place, height = _parabolic_maxima(np.nan_to_num(explained).reshape(len(rates), len(origins), -1))
        best = height.argmax(axis=1)
        b, c = origins[best], np.interp(place[np.arange(len(rates)), best], np.arange(len(EXPONENTS)), EXPONENTS)

        shape = ((levels - b[:, None]) / span) ** c[:, None]
        mean_shape = np.sum(shares * shape, axis=1)
        fall = -np.sum(centred * shape, axis=1) / np.sum(shares * (shape - mean_shape[:, None]) ** 2, axis=1)
    fall[~(fall > 0) | (np.count_nonzero(weights, axis=1) < FEWEST_LEVELS)] = np.nan
    return AcerTail(mean_log + fall * mean_shape, fall / span**c, b, c)


def _parabolic_maxima(values: Floats) -> tuple[Floats, Floats]:
    """The fractional position and the height of the maximum along the last axis, by a parabola through three points."""
    middle = values.argmax(axis=-1).clip(1, values.shape[-1] - 2)
    left, centre, right = (np.take_along_axis(values, middle[..., None] + side, -1)[..., 0] for side in (-1, 0, 1))
    slope, bend = (right - left) / 2, left + right - 2 * centre
    shift = np.where(bend < 0, -slope / bend, np.sign(slope)).clip(-1, 1)
    return middle + shift, centre + slope * shift + bend * shift**2 / 2


FEWEST_RECORDS = 3
FEWEST_EXCEEDANCES = 20
CURVE_LEVELS = 50
WEIGHT_POWER = 0.75
"""The tail fit weights each level by its rate to this power.

On a log scale the 95 % band's width goes as rate^-0.5, so this lies between the band's inverse and its inverse square.
Weights from the band itself would drop the highest levels, where its lower end reaches zero.
"""


class NoTail(WindtailError):
    """The records hold too few peaks above the tail marker to extrapolate."""


class AcerCurve(NamedTuple):
    """Exceedances per unit of time at each level, with the 95 % band of that mean over the records."""

    level: Floats
    rate: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class AcerResult:
    """What `acer` returns. Levels are in the unit of the records, and rates are per unit of `duration`."""

    curves: dict[int, AcerCurve]
    """The empirical curve of each order, from 1 to the larger of 6 and `k`."""
    k: int
    """The order of the curve that was extrapolated."""
    tail_marker: float
    """The level above which the tail was fitted."""
    exceedances: int
    """How often curve `k` counts an exceedance of the tail marker, in all records together."""
    tail: AcerTail
    """The tail fitted to the records."""
    resampled: AcerTail
    """The tail fitted again to each bootstrap resample of the records."""
    records: int
    """The number of records."""

    def level(self, return_period: ArrayLike) -> Interval:
        """The return value: the level that is exceeded once in a return period, on average.

        Args:
            return_period: One or several, in the unit of `duration` (not in years, unless that is).

        Returns:
            `value`, and `low` and `high` of its 95 % interval, in the unit of the records. Each is an array with an
            entry for each return period.

        Raises:
            NoTail: A return value lies below the tail marker.
        """
        periods = np.atleast_1d(np.asarray(return_period, np.float64))
        if not np.all((periods > 0) & np.isfinite(periods)):
            raise WindtailError("a return period should be a number above 0")
        value = self.tail.level(1 / periods)[0]
        if np.any(value < self.tail_marker):
            raise NoTail("the return value of so short a return period lies below the tail marker")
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
    time steps. The same records always give the same result.

    Args:
        records: At least 3 time series of one stationary process, in any one unit.
        duration: The length of each record, usually in s. Rates and return periods take its unit.
        k: The order of the curve to extrapolate. An exceedance counts if the k - 1 peaks before it did not exceed.
        tail_marker: The level above which the tail is fitted, in the unit of the records. Left out, it is the
            median peak, or higher where there are many peaks.
        peaks: If false, every value of a record counts as a peak.
        resamples: The number of bootstrap resamples of the records, which give the intervals.

    Returns:
        The curves and the fitted tail. Its `level(return_period)` gives return values.

    Raises:
        NoTail: Too few peaks exceed the tail marker, or their rates do not fall with the level.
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
        curves[order] = AcerCurve(shown, rate[0], np.maximum(rate - margin, 0)[0], (rate + margin)[0])

    drawn = np.random.default_rng(0).multinomial(len(sequences), as_given[0] / len(sequences), resamples)
    levels = np.linspace(marker, np.sort(pooled)[-3], CURVE_LEVELS)
    rate, _ = _rates(sequences, levels, k, np.vstack([as_given, drawn]), duration)
    tails = fit_tails(levels, rate, rate**WEIGHT_POWER, lowest)
    if np.isnan(tails.a[0]):
        raise NoTail("the rates above the tail marker are too uncertain, or do not fall")
    tail, resampled = AcerTail(*(part[:1] for part in tails)), AcerTail(*(part[1:] for part in tails))
    return AcerResult(curves, k, marker, exceedances, tail, resampled, len(sequences))


def excursion_peaks(record: Floats, threshold: float) -> Floats:
    """The largest value of each excursion above the threshold."""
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
    """The tail marker: the median peak, or a higher one where there are so many that fewer will do.

    It is raised past the levels that are so low that few peaks follow k - 1 peaks below them.
    """
    peaks = np.concatenate(sequences)
    levels = np.quantile(peaks, 1 - min(0.5, 20 / np.sqrt(len(peaks))) * np.linspace(1, 0, CURVE_LEVELS))
    hits = _hits(sequences, levels, k)
    return float(levels[np.argmax(hits >= min(max(2 / 3 * hits.max(), FEWEST_EXCEEDANCES), hits.max()))])


def _hits(sequences: list[Floats], levels: Floats, k: int) -> Floats:
    """The number of conditional exceedances of each level, in all records together."""
    return np.sum([_counts(peaks, levels, k)[1] for peaks in sequences], axis=0)


def _counts(peaks: Floats, levels: Floats, k: int) -> tuple[Floats, Floats]:
    """Count, at each level, the peaks that follow k - 1 peaks at or below it, and those of them that exceed it.

    The record is closed into a ring, so that its first peaks count like the others and none is discarded.
    """
    before = np.full(len(peaks), -np.inf)
    for lag in range(1, min(k, len(peaks))):
        before = np.maximum(before, np.roll(peaks, lag))
    chances = np.searchsorted(np.sort(before), levels, "right").astype(np.float64)
    return chances, chances - np.searchsorted(np.sort(np.maximum(before, peaks)), levels, "right")


def _rates(sequences: list[Floats], levels: Floats, k: int, times: Floats, duration: float) -> tuple[Floats, Floats]:
    """The rates and the half-widths of their 95 % bands, as (resamples, levels).

    `times` is (resamples, records): how often each resample takes each record.
    """
    from scipy.special import stdtrit

    count = len(sequences)
    chances, hits = np.stack([_counts(peaks, levels, k) for peaks in sequences], axis=1)
    mean = times @ hits / count
    variance = np.maximum(times @ hits**2 / count - mean**2, 0) * count / (count - 1)
    # Dividing by the peaks that had the chance makes the curves of independent peaks equal for every k.
    per_hit = (times @ [len(peaks) for peaks in sequences])[:, None] / np.maximum(times @ chances, 1) / duration
    return mean * per_hit, stdtrit(count - 1, 0.975) * np.sqrt(variance / count) * per_hit


def _outer_share(records: int) -> float:
    """The share of the resamples that the interval leaves out on each side.

    It is below 2.5 %, since resamples of few records scatter too little, by the ratio of Student's t to the normal.
    """
    from scipy.special import ndtr, stdtrit

    return float(ndtr(stdtrit(records - 1, 0.025) * np.sqrt(records / (records - 1))))
