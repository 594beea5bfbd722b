"""The highest sea that does not break."""

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats

_GRAVITY = 9.80665
_HS_PER_DEPTH = 0.6


def breaking_hs(tp: ArrayLike, depth: Floats | float | None = None) -> Floats:
    """The largest Hs of a sea with this peak period, in water of this depth in metres.

    Both limits are rules of thumb, not checked against a standard. Steepness: 2 pi Hs / (g Tp^2) is at most 1/15 up to
    Tp 8 s and 1/25 from 15 s, and linear between. Depth: Hs is at most 0.6 times the depth.
    """
    tp = np.asarray(tp, float)
    steepest = np.interp(tp, (8, 15), (1 / 15, 1 / 25)) * _GRAVITY * tp**2 / (2 * np.pi)
    return steepest if depth is None else np.minimum(steepest, _HS_PER_DEPTH * depth)
