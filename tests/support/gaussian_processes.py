"""Processes whose extremes Rice's formula gives."""

import numpy as np

from windtail.stats.acer import acer

STEP = 0.1
YEAR = 8766 * 3600.0


def gaussian_records(spectrum, count, duration, rng):
    """Records of unit variance, and their rate of zero up-crossings."""
    size = round(duration / STEP)
    frequency = np.fft.rfftfreq(2 * size, STEP)
    power = spectrum(frequency)
    power[0] = 0
    power /= power.sum()
    amplitudes = rng.standard_normal((count, len(power), 2)) @ [1, 1j] * np.sqrt(power)
    return np.fft.irfft(amplitudes * size)[:, :size], np.sqrt(power @ frequency**2)


def rice_level(crossing_rate, return_period):
    return np.sqrt(2 * np.log(crossing_rate * return_period))


def band(centre, width):
    return lambda frequency: np.exp(-0.5 * ((frequency - centre) / width) ** 2)


def turbulence(frequency):
    """Slow wind with a rotor's ripple on it."""
    return (1 + 40 * frequency) ** (-5 / 3) * band(0, 0.3)(frequency) + 0.01 * band(0.6, 0.03)(frequency)


# By name: a Gaussian process, and the rising function of it that is the load.
PROCESSES = {
    "waves": (band(0.12, 0.04), lambda x: x),
    "resonance": (band(0.27, 0.01), lambda x: x),
    "turbulence": (turbulence, lambda x: x),
    "drag": (band(0.12, 0.04), lambda x: x + 0.25 * x * np.abs(x)),
    "saturating": (turbulence, lambda x: np.arcsinh(x / 2)),
}


def trial(process, count, duration, rng, **options):
    """The estimates of the 1- and 50-year values and the ends of their intervals, each over the truth."""
    spectrum, load = PROCESSES[process]
    records, crossing_rate = gaussian_records(spectrum, count, duration, rng)
    periods = YEAR * np.array([1, 50])
    return np.array(acer(load(records), duration, **options).level(periods)) / load(rice_level(crossing_rate, periods))
