"""Rainflow counting as in ASTM E1049, and the damage-equivalent range."""

import numpy as np

from windtail.core.arrays import Floats


def equivalent_range(values: Floats, exponent: float, seconds: float) -> float:
    """The constant range that does the series' rainflow damage in one cycle a second. NaN if a value is not finite.

    A run stands for many hours of its condition, so it is counted as a repeating history: the half cycles that remain
    close with those of the next repeat. pCrunch does the same.
    """
    if not np.isfinite(values).all():
        return np.nan
    if len(values) < 2:
        return 0.0
    highest = int(np.argmax(values))
    whole, halves = count_cycles(np.concatenate([values[highest:], values[: highest + 1]]))
    if not len(halves):
        return 0.0
    largest = halves.max()  # Powers of ranges in N m could overflow.
    cycles = np.sum((whole / largest) ** exponent) + np.sum((halves / largest) ** exponent) / 2
    return float(largest * (cycles / seconds) ** (1 / exponent))


def count_cycles(values: Floats) -> tuple[Floats, Floats]:
    """The ranges of the whole cycles, and of the half cycles that remain.

    A range closes a cycle when neither neighbour is smaller. The order of removal changes nothing, so each pass takes
    all such ranges at once, and a stack finishes when passes no longer pay.
    """
    points, whole = _reversals(np.asarray(values, np.float64)), []
    while len(points) > 64:
        ranges = np.abs(np.diff(points))
        # The strict side keeps two equal neighbours, which share a point, from both being taken.
        closed = 1 + np.flatnonzero((ranges[1:-1] < ranges[:-2]) & (ranges[1:-1] <= ranges[2:]))
        if len(closed) < len(points) / 50:
            break
        whole.append(ranges[closed])
        kept = np.ones(len(points), bool)
        kept[closed] = kept[closed + 1] = False
        points = points[kept]

    stack: list[float] = []
    last = []
    for point in points.tolist():
        while len(stack) >= 3:
            inner = abs(stack[-1] - stack[-2])
            if inner > abs(point - stack[-1]) or inner > abs(stack[-2] - stack[-3]):
                break
            last.append(inner)
            del stack[-2:]
        stack.append(point)
    return np.concatenate([*whole, last]), np.abs(np.diff(stack))


def _reversals(values: Floats) -> Floats:
    """The peaks and valleys, with both ends."""
    values = values[np.diff(values, prepend=np.nan) != 0]
    rising = values[1:] > values[:-1]
    turns = np.ones(len(values), bool)
    turns[1:-1] = rising[1:] != rising[:-1]
    return values[turns]
