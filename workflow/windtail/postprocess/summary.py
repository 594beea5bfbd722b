"""Statistics and block extremes of every channel of a run."""

from itertools import pairwise

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.responses import Extreme
from windtail.core.series import Series

BLOCK_SECONDS = 30.0
MEAN, STD, MIN, MAX = range(4)
STATISTICS = 4
_SAMPLES_IN_CACHE = 8192


def block_starts(time: Floats, start: float, duration: float) -> Ints:
    """The first sample of each equal block of about 30 s. Output too sparse to fill them all makes one block."""
    count = max(1, round(duration / BLOCK_SECONDS))
    slack = 1e-6 * (start + duration)
    starts = np.searchsorted(time, start + duration * np.arange(count) / count - slack)
    return starts if fewest_samples(starts, len(time)) else starts[:1]


def fewest_samples(starts: Ints, total: int) -> int:
    """The length of the shortest part, when `total` samples are cut at these starts."""
    return min(end - start for start, end in pairwise([*starts.tolist(), total]))


def summarise(series: Series, transient: float, duration: float) -> Floats:
    """Each channel's summary in its own unit, as (channels, 4 + 2 blocks), over `duration` seconds after `transient`.

    A row has the mean, the population standard deviation, the minimum and the maximum, then the maxima of the blocks,
    and then their minima.
    """
    kept = series.window(transient, transient + duration)
    values = np.ascontiguousarray(kept.values)
    starts = block_starts(kept.time, transient, duration)
    maxima, minima = (extreme.reduceat(values, starts, axis=1) for extreme in (np.maximum, np.minimum))
    # As many channels at a time as stay in the processor's cache.
    together = max(1, _SAMPLES_IN_CACHE // values.shape[1])
    moments = np.vstack([_mean_and_std(values[first : first + together]) for first in range(0, len(values), together)])
    return np.column_stack([moments, minima.min(axis=1), maxima.max(axis=1), maxima, minima])


def _mean_and_std(channels: np.ndarray) -> Floats:
    """A row for each channel, in double precision."""
    deviation = channels.astype(np.float64)
    mean = deviation.sum(axis=1) / deviation.shape[1]
    deviation -= mean[:, None]
    return np.array([mean, np.sqrt(np.einsum("ij,ij->i", deviation, deviation) / deviation.shape[1])]).T


def turned(highs: Floats, lows: Floats, extreme: Extreme) -> Floats:
    """The wanted extreme as a maximum: the highs, the negated lows, or the larger of those that are known."""
    return highs if extreme == "max" else -lows if extreme == "min" else np.fmax(highs, -lows)
