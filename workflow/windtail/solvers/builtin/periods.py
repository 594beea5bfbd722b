"""The sampling and the period of the built-in model's wind and waves."""

import math

from scipy import fft

SAMPLE = 0.1
"""Seconds between samples of the waves and the hub wind. It is fixed, so a seed means the same at any time step."""
SHORTEST_PERIOD = 600.0


def period_for(end: float) -> float:
    """Longer than the run, so nothing repeats, and long enough to hold the slow gusts of ten minutes."""
    return fft.next_fast_len(math.ceil(2 * max(end + 0.5, SHORTEST_PERIOD)), real=True) / 2
