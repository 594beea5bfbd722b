"""Statistics and block extremes of every channel of a run."""

import math

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.series import Series

BLOCK_SECONDS = 30.0
MEAN, STD, MIN, MAX = range(4)
STATISTICS = 4


def block_starts(time: Floats, start: float, duration: float) -> Ints:
    """The first sample of each equal block of about 30 s. Output too sparse to fill them all makes one block."""
    count = max(1, round(duration / BLOCK_SECONDS))
    slack = 1e-6 * (start + duration)
    starts = np.searchsorted(time, start + duration * np.arange(count) / count - slack)
    return starts if np.all(np.diff(starts, append=len(time)) > 0) else starts[:1]


def block_maxima(values: np.ndarray, time: Floats, start: float, duration: float) -> Floats:
    """The maximum of each block along the last axis. The values must hold no transient."""
    return np.maximum.reduceat(values, block_starts(time, start, duration), axis=-1).astype(np.float64)


def summarise(series: Series, transient: float, duration: float) -> Floats:
    """A row for each channel: mean, population std, min, max, then the block maxima, then the block minima."""
    kept = series.window(transient, transient + duration)
    values = np.ascontiguousarray(kept.values)
    maxima = block_maxima(values, kept.time, transient, duration)
    minima = np.minimum.reduceat(values, block_starts(kept.time, transient, duration), axis=1)
    moments = [_mean_and_std(channel) for channel in values]
    return np.column_stack([moments, minima.min(axis=1), maxima.max(axis=1), maxima, minima])


def _mean_and_std(channel: np.ndarray) -> tuple[float, float]:
    """One channel's mean and standard deviation in double precision. One at a time stays in the processor's cache."""
    deviation = channel.astype(np.float64)
    mean = deviation.sum() / len(deviation)
    deviation -= mean
    return mean, math.sqrt(np.einsum("i,i", deviation, deviation) / len(deviation))


def as_maxima(rows: Floats, extreme: str) -> tuple[Floats, Floats]:
    """The run maxima and block maxima of summary rows, with minima negated."""
    highs, lows = np.split(rows[:, STATISTICS:], 2, axis=1)
    if extreme == "max":
        return rows[:, MAX].copy(), highs.copy()
    if extreme == "min":
        return -rows[:, MIN], -lows
    return np.fmax(rows[:, MAX], -rows[:, MIN]), np.maximum(highs, -lows)
