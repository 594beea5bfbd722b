"""A periodic Gaussian process as a sum of harmonics."""

import math

import numpy as np


def fast_count(period: float, step: float) -> int:
    """An even number of samples, no fewer than `period` needs, that has no prime factor above 11."""
    from scipy import fft  # not at the top, where every job would pay for it

    return 2 * fft.next_fast_len(math.ceil(period / step / 2 - 1e-9))


def superpose(amplitudes: np.ndarray, period: float, sample: float, mean: np.ndarray | float = 0.0) -> np.ndarray:
    """One period of the sum of harmonics 1, 2, ... with these complex amplitudes, along the last axis."""
    from scipy import fft

    count = round(period / sample)
    spectrum = np.zeros((*amplitudes.shape[:-1], count // 2 + 1), np.complex64)
    spectrum[..., 0] = mean
    np.multiply(amplitudes, np.float32(0.5), out=spectrum[..., 1 : amplitudes.shape[-1] + 1])
    return fft.irfft(spectrum, count, norm="forward", overwrite_x=True)
