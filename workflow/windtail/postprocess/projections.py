"""The directions around a section along which a resultant's fatigue is counted.

The stress at a point of the section follows one projection of the moment, with its sign. The magnitude has no sign,
so it halves the ranges of a moment that reverses, and has none at all for a moment that circles.
"""

from functools import cache

import numpy as np

from windtail.core.arrays import Floats

ANGLES = np.arange(0.0, 180.0, 5.0)
"""Degrees from the first of two channels towards the second. Opposite directions have the same ranges."""
_SPHERE_STEP = 10.0  # degrees


@cache
def directions(channels: int) -> Floats:
    """Unit vectors, a row for each. Stored columns have a value for each, so other directions need another name."""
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
