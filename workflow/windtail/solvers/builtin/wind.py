"""Kaimal turbulence and shear, as the rotating blades see them.

Along a blade the wind is reduced to a mean and a gradient, weighted as the blade's lift is, which keeps its thrust and
its root moment. Around the rotor each is a Fourier series in azimuth. Under the IEC coherence the harmonics are
independent processes, so a few dozen series stand for the whole field.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.metocean.synthesis.harmonics import superpose
from windtail.metocean.synthesis.run_noise import RunNoise
from windtail.solvers.builtin.aerodynamics import strips
from windtail.solvers.builtin.data import BLADES, Data, RunSettings
from windtail.solvers.builtin.periods import SAMPLE

HARMONICS = 6
TERMS = 2 * HARMONICS + 1
ROTOR_SAMPLE = 0.25
HIGHEST_FREQUENCY = 1.0
"""The highest frequency of the turbulence at a fixed point, in Hz. Faster eddies are too small to load a blade."""

_ORDER = np.repeat(np.arange(HARMONICS + 1), 2)[1:]
"""The order of each term of the series: 1, cos, sin, cos 2, sin 2, ..."""
_AZIMUTH = (np.arange(32) + 0.5) * np.pi / 32
_COSINES = np.cos(np.outer(_AZIMUTH, np.arange(HARMONICS + 1))) * np.r_[1, [2] * HARMONICS] / len(_AZIMUTH)
_DECAYS = np.geomspace(2e-3, 5, 400)
"""The rates, per metre, at which coherence can fall."""
_BETWEEN_DECAYS = np.sqrt(_DECAYS[1:] * _DECAYS[:-1])


class Wind(NamedTuple):
    hub: np.ndarray
    """The wind at the hub, as one row over time."""
    along: np.ndarray
    """The axial wind over time: the azimuthal series of the mean along a blade, then that of the gradient."""
    across: np.ndarray
    """The wind against each blade's direction of rotation, over time."""


class WindField:
    def __init__(self, data: Data) -> None:
        self.air, self.hub_height = data["air"], data["nacelle"]["hub_height"]
        blade = strips(data)
        edges = np.linspace(data["blade"]["edges"][1], data["blade"]["edges"][-1], 21)  # Without the round root.
        self.radius = (edges[1:] + edges[:-1]) / 2
        weight = self.radius * np.interp(self.radius, blade.radius, blade.chord)
        weight /= weight.sum()
        self.centre = float(weight @ self.radius)
        offset = self.radius - self.centre
        self.projection = np.array([weight, weight * offset / (weight @ offset**2)])
        self.mixing = self._mixing()
        self.sheared = lru_cache(self._sheared)

    def _mixing(self) -> np.ndarray:
        """By decay rate: the mean's and the gradient's share of the hub's wind, then each order's Cholesky factor."""
        inner, outer = self.radius[:, None, None], self.radius[:, None]
        distance = np.sqrt(inner**2 + outer**2 - 2 * inner * outer * np.cos(_AZIMUTH))
        coarse, rows = np.geomspace(_DECAYS[0], _DECAYS[-1], 40), []
        for decay in coarse:
            by_order = np.moveaxis(np.exp(-decay * distance) @ _COSINES, -1, 0)
            covariance = self.projection @ by_order @ self.projection.T
            with_hub = self.projection @ np.exp(-decay * self.radius)
            covariance[0] -= np.outer(with_hub, with_hub)
            factor = np.linalg.cholesky(covariance)[_ORDER]
            rows.append(np.r_[with_hub, factor[:, 0, 0], factor[:, 1, 0], factor[:, 1, 1]])
        return np.array([np.interp(np.log(_DECAYS), np.log(coarse), row) for row in np.transpose(rows)], np.float32)

    def _sheared(self, shear: float) -> Floats:
        """The terms of a steady wind of 1 m/s at the hub."""
        profile = (1 + np.outer(self.radius, np.cos(_AZIMUTH)) / self.hub_height) ** shear
        terms = np.zeros((2, TERMS))
        terms[:, np.r_[0, 1:TERMS:2]] = self.projection @ profile @ _COSINES
        return terms.ravel()

    def _kaimal(self, component: int, speed: float, frequency: np.ndarray) -> np.ndarray:
        """The one-sided spectrum for a longitudinal sigma of 1."""
        time = self.air["length_scales"][component] / speed
        base = 1 + 6 * frequency * time
        return self.air["sigma_ratios"][component] ** 2 * 4 * time * base ** (-5 / 3)

    def draw(self, speed: float, parked: bool, settings: RunSettings, period: float, noise: RunNoise) -> Wind:
        samples = round(period / ROTOR_SAMPLE)
        across = np.zeros((BLADES, samples), np.float32)
        if speed < 1e-3:
            still = np.zeros((1, round(period / SAMPLE)), np.float32)
            return Wind(still, np.zeros((samples, 2 * TERMS), np.float32), across)
        variance = (settings.intensity * speed) ** 2 / period
        frequency = np.arange(1, round(period / SAMPLE) // 2, dtype=np.float32) / period
        hub_size = np.sqrt(variance * self._kaimal(0, speed, frequency))
        hub_amplitudes = noise.amplitudes(period, len(frequency))

        count = int(HIGHEST_FREQUENCY * period)
        frequency, size, at_hub = frequency[:count], hub_size[:count], hub_amplitudes[:count]
        # The time loop interpolates linearly, which would damp the faster gusts by this factor.
        size = size / np.sinc(frequency * ROTOR_SAMPLE) ** 2
        offset = self.air["coherence_offset"] / self.air["length_scales"][0]
        decay = self.air["coherence_decay"] * np.hypot(frequency / speed, offset)
        mixing = self.mixing.take(np.searchsorted(_BETWEEN_DECAYS, decay), axis=1) * size
        mean, shared, own = mixing[2:].reshape(3, TERMS, count)
        amplitudes = noise.amplitudes(period, 2, TERMS, count)
        if noise.gust is not None:
            rotor_mean = mixing[0] * at_hub + mean[0] * amplitudes[0, 0]
            correction = noise.gust_correction(frequency, rotor_mean, mixing[0] ** 2 + mean[0] ** 2)
            at_hub += mixing[0] * correction
            amplitudes[0, 0] += mean[0] * correction
        hub = superpose(hub_size * hub_amplitudes[None], period, SAMPLE, speed)
        amplitudes[1] = shared * amplitudes[0] + own * amplitudes[1]
        amplitudes[0] *= mean
        amplitudes[:, 0] += mixing[:2] * at_hub
        steady = speed * self.sheared(settings.shear)
        along = superpose(amplitudes.reshape(-1, count), period, ROTOR_SAMPLE, steady).T.copy()

        if parked:  # A turning blade's own speed dwarfs the crosswind.
            spectrum = (self._kaimal(1, speed, frequency) + self._kaimal(2, speed, frequency)) / 2
            size = np.sqrt(variance * spectrum / self.air["crosswind_samples"])
            across = superpose(size * noise.amplitudes(period, BLADES, count), period, ROTOR_SAMPLE)
        return Wind(hub, along, across)
