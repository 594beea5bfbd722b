"""Root finding on arrays: each element is a separate equation, with its own bracket from `low` to `high`.

`scipy.optimize.elementwise.find_root` is slower on these. It would also move the sixth decimal of Tp, which is part of
a run's key.
"""

from collections.abc import Callable

import numpy as np

from windtail.core.arrays import Bools, Floats

_FALSE_POSITION_STEPS = 12
"""After this many steps of regula falsi, two steps in three are bisections."""


def arithmetic_mean(low: Floats, high: Floats) -> Floats:
    return (low + high) / 2


def geometric_mean(low: Floats, high: Floats) -> Floats:
    return np.sqrt(low * high)


def bisect(
    is_below_root: Callable[[Floats], Bools],
    low: Floats,
    high: Floats,
    steps: int,
    midpoint: Callable[[Floats, Floats], Floats] = arithmetic_mean,
) -> tuple[Floats, Floats]:
    """Split each bracket at its `midpoint`, `steps` times, and return the final low and high ends."""
    for _ in range(steps):
        middle = midpoint(low, high)
        below = is_below_root(middle)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return low, high


def regula_falsi(
    falling: Callable[[Floats], Floats], low: Floats, high: Floats, tolerance: float, most_steps: int
) -> Floats:
    """The root of a falling function in each bracket, by the Illinois form of regula falsi.

    An element is done when the function is within `tolerance` of 0, or when its bracket has closed. Bisection takes
    over where the function has a jump. If the function is not positive at `low`, the result is `low`.
    """
    at_low, at_high = np.maximum(falling(low), 0), np.minimum(falling(high), 0)
    closed = 1e-14 * np.maximum(np.abs(low), np.abs(high))
    root, done, last_side = low, at_low <= tolerance, np.zeros(len(low))
    for step in range(most_steps):
        if done.all():
            break
        interpolate = step < _FALSE_POSITION_STEPS or step % 3 == 0
        fraction = at_low / np.maximum(at_low - at_high, 1e-300) if interpolate else 0.5
        trial = low + (high - low) * fraction
        at_trial = falling(trial)
        side = np.where(at_trial > 0, 1.0, -1.0)
        damping = np.where(side == last_side, 0.5, 1.0)
        low, at_low = np.where(side > 0, trial, low), np.where(side > 0, at_trial, at_low * damping)
        high, at_high = np.where(side > 0, high, trial), np.where(side > 0, at_high * damping, at_trial)
        root = np.where(done, root, trial)
        done = done | (np.abs(at_trial) <= tolerance) | (high - low <= closed)
        last_side = side
    return root
