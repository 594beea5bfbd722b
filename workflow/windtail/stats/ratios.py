"""Ratios of two estimates, with their 95 % intervals."""

import math

import numpy as np

from windtail.core.arrays import Floats

Triple = tuple[float, float, float]
"""A value, and the low and high ends of its interval."""


def paired_ratio(top: Floats, bottom: Floats) -> Triple:
    """The ratio of the means of paired values, by Fieller's theorem. It has no interval if the divisor could be 0."""
    from scipy.special import stdtrit

    count, divisor = len(top), float(bottom.mean())
    if divisor == 0:
        return math.nan, math.nan, math.nan
    ratio = float(top.mean()) / divisor
    if count < 2:
        return ratio, math.nan, math.nan
    # About the ratio itself, so that nearly equal variants lose no digits.
    spread = np.cov(top - ratio * bottom, bottom) * stdtrit(count - 1, 0.975) ** 2 / count
    room = divisor**2 - spread[1, 1]
    if room <= 0:
        return ratio, math.nan, math.nan
    half = math.sqrt(spread[0, 1] ** 2 + room * spread[0, 0])
    return ratio, ratio + (-spread[0, 1] - half) / room, ratio + (-spread[0, 1] + half) / room


def independent_ratio(top: Triple, bottom: Triple) -> Triple:
    """The ratio of two independent estimates. It has an interval only if both of theirs lie on the same side of 0.

    The upper and lower margins are combined separately, on a log scale, so that their skew is kept.
    """
    ratio = top[0] / bottom[0] if bottom[0] else math.nan
    ends = np.array([top, bottom])
    if not (np.all(ends > 0) or np.all(ends < 0)):
        return ratio, math.nan, math.nan
    (top_down, top_up), (bottom_down, bottom_up) = np.sort(np.log(ends[:, 1:] / ends[:, :1]))
    return ratio, ratio * math.exp(-math.hypot(top_down, bottom_up)), ratio * math.exp(math.hypot(top_up, bottom_down))
