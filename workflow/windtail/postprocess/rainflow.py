"""Rainflow counting as in ASTM E1049, the damage-equivalent load, and the directions of a resultant's count."""

from functools import cache
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats

ANGLES = np.arange(0.0, 180.0, 5.0)
"""Degrees from the first of two channels towards the second. Opposite directions have the same ranges."""
_SPHERE_STEP = 10.0  # degrees


class Cycles(NamedTuple):
    """The cycles of a series, each as (cycles,). Ranges and means are in the series' unit."""

    ranges: Floats
    """From valley to peak."""
    means: Floats
    counts: Floats
    """1 for a whole cycle, and 0.5 for a half."""


def count_cycles(values: Floats) -> Cycles:
    """The whole cycles of a finite series of shape (time,), and then the half cycles that remain.

    A range closes a cycle when neither neighbour is smaller. The order of removal changes nothing, so each pass takes
    all such ranges at once, and a stack finishes when passes no longer pay.
    """
    points, starts, ends = _reversals(np.asarray(values, np.float64)), [], []
    while len(points) > 64:
        ranges = np.abs(np.diff(points))
        # The strict side keeps two equal neighbours, which share a point, from both being taken.
        closed = 1 + np.flatnonzero((ranges[1:-1] < ranges[:-2]) & (ranges[1:-1] <= ranges[2:]))
        if len(closed) < len(points) / 50:
            break
        starts.append(points[closed])
        ends.append(points[closed + 1])
        kept = np.ones(len(points), bool)
        kept[closed] = kept[closed + 1] = False
        points = points[kept]

    stack: list[float] = []
    pairs = []
    for point in points.tolist():
        while len(stack) >= 3:
            inner = abs(stack[-1] - stack[-2])
            if inner > abs(point - stack[-1]) or inner > abs(stack[-2] - stack[-3]):
                break
            pairs += stack[-2:]
            del stack[-2:]
        stack.append(point)
    start, end = np.concatenate([*starts, pairs[::2], stack[:-1]]), np.concatenate([*ends, pairs[1::2], stack[1:]])
    counts = np.ones(len(start))
    counts[len(start) - len(stack[1:]) :] = 0.5
    return Cycles(np.abs(end - start), (start + end) / 2, counts)


def repeating_cycles(values: Floats) -> Cycles:
    """The cycles of a series that repeats, as a run does that stands for many hours of its condition.

    Its half cycles close with those of the next repeat, so only the largest cycle comes as two halves. pCrunch counts
    in the same way.
    """
    highest = int(np.argmax(values)) if len(values) else 0
    return count_cycles(np.concatenate([values[highest:], values[: highest + 1]]))


def equivalent_range(values: Floats, exponent: float, seconds: float) -> float:
    """The 1 Hz damage-equivalent load (DEL) of a series, as a range in its unit. NaN if a value is not finite.

        DEL = (sum of n_i S_i^m / T)^(1/m)

    Args:
        values: The series, as (time,). Its `repeating_cycles` have the ranges S_i and the counts n_i.
        exponent: The Wöhler exponent m.
        seconds: The series' length T.
    """
    if not np.isfinite(values).all():
        return np.nan
    ranges, _, counts = repeating_cycles(values)
    if not len(ranges):
        return 0.0
    largest = ranges.max()  # Powers of ranges in N m could overflow.
    damage, whole = (ranges / largest) ** exponent, counts == 1
    return float(largest * ((damage[whole].sum() + damage[~whole].sum() / 2) / seconds) ** (1 / exponent))


def _reversals(values: Floats) -> Floats:
    """The peaks and valleys, with both ends."""
    values = values[np.diff(values, prepend=np.nan) != 0]
    rising = values[1:] > values[:-1]
    turns = np.ones(len(values), bool)
    turns[1:-1] = rising[1:] != rising[:-1]
    return values[turns]


@cache
def directions(channels: int) -> Floats:
    """The unit vectors on which one, two or three channels are projected for counting, as (directions, channels).

    The stress at a point of a section follows one projection of the moment, with its sign. The magnitude has no sign,
    so it halves the ranges of a moment that reverses, and has none at all for a moment that circles.
    Stored columns have a value for each direction, so other directions need another name.
    """
    if channels == 1:
        return np.ones((1, 1))
    if channels == 2:
        return _ring(np.radians(ANGLES))
    rings = [np.column_stack([_ring(np.radians(np.arange(0, 180, _SPHERE_STEP))), np.zeros(round(180 / _SPHERE_STEP))])]
    for elevation in np.radians(np.arange(_SPHERE_STEP, 91, _SPHERE_STEP)):
        count = max(1, round(360 / _SPHERE_STEP * np.cos(elevation)))
        around = np.cos(elevation) * _ring(2 * np.pi * np.arange(count) / count)
        rings.append(np.column_stack([around, np.full(count, np.sin(elevation))]))
    return np.vstack(rings)


def _ring(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])
