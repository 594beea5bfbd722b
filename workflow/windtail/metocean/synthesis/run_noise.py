"""A run's noise, placed in time."""

from functools import lru_cache
from typing import Self

import numpy as np

from windtail.config.simulation import Simulation
from windtail.core.arrays import Floats
from windtail.core.noise import WIND, Noise, seeded_amplitudes
from windtail.core.runs import Run

_BEFORE_RECORD = 20.0  # s of the gust; a pitch controller forgets the wind in about that time


class RunNoise:
    """The amplitudes of a run's wind or waves, from its seed or else from its noise.

    The time of a noise counts from the start of the record, so a longer transient leads up to the same event. Its gust
    is the rotor's mean turbulence from shortly before the record to its end, in standard deviations.
    """

    def __init__(
        self, stream: int, seed: int, noise: Noise | None = None, transient: float = 0, duration: float = 0
    ) -> None:
        self._draw = noise.amplitudes(stream) if noise else seeded_amplitudes(stream, seed)
        self._delay = transient if noise else 0
        self._gust_span = transient - _BEFORE_RECORD, transient + duration
        self.gust = noise.low_frequency_wind if noise else None

    @classmethod
    def of(cls, stream: int, run: Run, simulation: Simulation) -> Self:
        seed = run.wind_seed if stream == WIND else run.wave_seed
        return cls(stream, seed, run.condition.noise, simulation.transient, simulation.duration)

    def amplitudes(self, period: float, *shape: int) -> np.ndarray:
        """The next array, with the harmonics 1, 2, ... of this period along its last axis."""
        amplitudes = self._draw(*shape)
        if self._delay:
            amplitudes *= _delayed(shape[-1], self._delay / period)
        return amplitudes

    def gust_correction(self, frequency: np.ndarray, rotor_mean: np.ndarray, variance: Floats) -> np.ndarray:
        """What gives the wind its gust, by frequency: add it to each amplitude, times its covariance with the mean.

        `rotor_mean` are the amplitudes of the wind averaged over the rotor, and `variance` their expected variances.
        This is conditional simulation, so a standard normal gust leaves the wind's distribution as it was.
        """
        start, end = self._gust_span
        window = np.sinc(frequency * (end - start)) * _turns(frequency * (start + end) / 2)
        deviation = np.sqrt(np.abs(window) ** 2 @ variance)
        if self.gust is None or not deviation > 0:
            return np.zeros(len(frequency), np.complex64)
        lacking = self.gust - (window @ rotor_mean).real / deviation
        return (lacking / deviation * window.conj()).astype(np.complex64)


@lru_cache(maxsize=8)
def _delayed(harmonics: int, periods: float) -> np.ndarray:
    """The factors that delay the harmonics 1, 2, ... by this share of their period."""
    return _turns(np.arange(1, harmonics + 1) * -periods)


def _turns(turns: np.ndarray) -> np.ndarray:
    angle = (2 * np.pi * (turns % 1)).astype(np.float32)
    return np.cos(angle) + np.complex64(1j) * np.sin(angle)
