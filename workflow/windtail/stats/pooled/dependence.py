"""How long a block must be for its maximum to be independent of its neighbours'."""

from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats

_LENGTHS = (1, 2, 4, 5, 10, 20)
_INDEPENDENT = 0.88
"""Blocks are long enough when their extremal index within the longest blocks is at least this."""


class Dependence(NamedTuple):
    merged: int
    """How many blocks make one of the fitted ones."""
    extremal_index: float
    """The extremal index of the original blocks: 1 if high maxima come singly, 1/2 if in pairs."""
    remaining: float
    """The extremal index of the merged blocks, or of half runs where the merged blocks are whole runs."""


def merge(blocks: Floats, length: int) -> Floats:
    """The maxima of nearly equal groups of at least `length` consecutive blocks."""
    if length == 1:
        return blocks
    groups = blocks.shape[1] // length
    return np.maximum.reduceat(blocks, np.arange(groups) * blocks.shape[1] // groups, axis=1)


def dependence(residuals: Floats) -> Dependence:
    """Choose how many blocks to merge, from standardised block maxima of (runs, blocks)."""
    count = residuals.shape[1]
    lengths = [length for length in _LENGTHS if 2 * length <= count] + ([count] if count < 40 else [])
    longest = lengths[-1]
    high = residuals > np.quantile(residuals[:: 1 + len(residuals) // 20_000], 1 - min(0.8 / longest, 0.2))
    exceeding = np.count_nonzero(high)
    if exceeding < 10 or count == 1:
        return Dependence(1, 1.0, 1.0)
    rates = []
    for length in lengths:
        merged = merge(high, length)  # type: ignore[arg-type]
        rates.append(-np.log1p(-min(merged.mean(), 1 - 0.5 / merged.size)) * merged.shape[1])
    indices = np.minimum(rates[-1] / np.array(rates), 1)
    # Few exceedances make the index noisy, and chance alone should not lengthen the blocks.
    chosen = int(np.argmax(indices >= _INDEPENDENT - 0.7 / np.sqrt(exceeding)))
    return Dependence(lengths[chosen], float(indices[0]), float(indices[min(chosen, len(lengths) - 2)]))


def variance_inflation(excesses: Floats) -> float:
    """How much more the sum over a run varies than it would with independent blocks."""
    if min(excesses.shape) < 2 or not excesses.var() > 0:
        return 1.0
    return max(1.0, float(excesses.sum(axis=1).var() / (excesses.shape[1] * excesses.var())))
