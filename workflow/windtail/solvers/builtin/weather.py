"""The built-in model's wind as the rotating blades see it, and its waves with their load on the pile. Units are SI.

The wind has Kaimal turbulence and power-law shear. Along a blade it is reduced to a mean and a gradient, weighted as
the blade's lift is, which keeps the blade's thrust and root moment. Around the rotor, each of the two is a Fourier
series in azimuth. Under the IEC coherence its terms are independent processes, so 26 series stand for the whole field.

The waves are linear, with the JONSWAP spectrum, and load the pile by Morison's equation.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from windtail.core.arrays import Floats
from windtail.metocean.synthesis import RunNoise, jonswap, superpose
from windtail.solvers.builtin.aerodynamics import strips
from windtail.solvers.builtin.compiling import inlined
from windtail.solvers.builtin.data import BLADES, GRAVITY, Data, RunSettings

SAMPLE = 0.1
"""Seconds between samples of the waves and the hub wind. It is fixed, so a seed means the same at any time step."""
SHORTEST_PERIOD = 600.0


def period_for(end: float) -> float:
    """The seconds after which wind and waves repeat: longer than a run of `end` seconds, and at least ten minutes."""
    return fft.next_fast_len(math.ceil(2 * max(end + 0.5, SHORTEST_PERIOD)), real=True) / 2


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
        self.lever = float(weight @ (self.radius * offset) / self.centre)
        """The root moment follows the mean plus this times the gradient."""
        self.mixing = self._mixing()
        self.sheared = lru_cache(self._sheared)

    def _mixing(self) -> np.ndarray:
        """The factors that give the rotor's terms their coherence, as (2 + 3 TERMS, decay rates).

        The first two rows are the shares of the hub's wind in the mean and in the gradient. The others are the three
        entries of each term's 2 x 2 Cholesky factor, which mixes independent noise into its mean and its gradient.
        """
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
        """The one-sided Kaimal spectrum of u, v or w (0 to 2) per Hz, for a longitudinal sigma of 1."""
        time = self.air["length_scales"][component] / speed
        base = 1 + 6 * frequency * time
        return self.air["sigma_ratios"][component] ** 2 * 4 * time * base ** (-5 / 3)

    def draw(self, speed: float, parked: bool, settings: RunSettings, period: float, noise: RunNoise) -> Wind:
        """One `period` of wind with this mean `speed` at the hub."""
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
        # The time loop interpolates linearly, which would damp the higher frequencies by this factor.
        size = size / np.sinc(frequency * ROTOR_SAMPLE) ** 2
        offset = self.air["coherence_offset"] / self.air["length_scales"][0]
        decay = self.air["coherence_decay"] * np.hypot(frequency / speed, offset)
        mixing = self.mixing.take(np.searchsorted(_BETWEEN_DECAYS, decay), axis=1) * size
        mean, shared, own = mixing[2:].reshape(3, TERMS, count)
        amplitudes = noise.amplitudes(period, 2, TERMS, count)
        if noise.low_frequency_wind is not None:
            rotor_mean = mixing[0] * at_hub + mean[0] * amplitudes[0, 0]
            correction = noise.low_frequency_correction(frequency, rotor_mean, mixing[0] ** 2 + mean[0] ** 2)
            at_hub += mixing[0] * correction
            amplitudes[0, 0] += mean[0] * correction
        if (given := noise.given(period, count)) is not None:
            self._impose(given, mixing, at_hub, amplitudes)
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

    def _impose(self, given: np.ndarray, mixing: np.ndarray, at_hub: np.ndarray, amplitudes: np.ndarray) -> None:
        """Change the independent amplitudes in place, as little as gives the rotor's terms those that are given."""
        count = given.shape[1]
        mean, shared, own = mixing[2:, :count].reshape(3, TERMS, count)
        lever, of_hub = np.float32(self.lever) * (_ORDER[:, None] > 0), np.zeros_like(mean)
        of_hub[0] = mixing[0, :count]
        shares = np.array([of_hub, mean + lever * shared, lever * own])
        shares /= np.linalg.norm(shares, axis=0)
        lacking = given - shares[0] * at_hub[:count] - (shares[1:] * amplitudes[..., :count]).sum(axis=0)
        at_hub[:count] += shares[0, 0] * lacking[0]
        amplitudes[..., :count] += shares[1:] * lacking


@inlined
def blade_wind(terms: Floats, cosine: float, sine: float) -> tuple[float, float]:
    """The wind's mean (m/s) and gradient (1/s) along a blade, from the Fourier `terms` and its azimuth."""
    mean, gradient, cos_m, sin_m = terms[0], terms[TERMS], cosine, sine
    for term in range(1, TERMS, 2):
        mean += terms[term] * cos_m + terms[term + 1] * sin_m
        gradient += terms[TERMS + term] * cos_m + terms[TERMS + term + 1] * sin_m
        cos_m, sin_m = cos_m * cosine - sin_m * sine, sin_m * cosine + cos_m * sine
    return mean, gradient


POWERS = 4
"""The load is integrated against 1, h, h^2 and h^3, where h is the height as a fraction of the water column."""


def _quadrature(count: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre levels from 0 (the seabed) to 1 (still water), and their weights as (POWERS, levels)."""
    points, weights = np.polynomial.legendre.leggauss(count)
    levels = (points + 1) / 2
    return levels, weights / 2 * levels ** np.arange(POWERS)[:, None]


# Drag needs few levels: it matters only in long waves, whose flow changes little with depth.
_DRAG_LEVELS, _DRAG_WEIGHTS = _quadrature(3)
_INERTIA_LEVELS, _INERTIA_WEIGHTS = _quadrature(12)


@lru_cache(maxsize=4)
def _kinematics(period: float, count: int, depth: float) -> np.ndarray:
    """Linear wave theory for `count` harmonics of unit amplitude, as (1 + POWERS + 3, harmonics).

    The rows are the elevation, the acceleration integrated against each power, and the velocity at each drag level.
    The velocity is w cosh(k z) / sinh(k d) at the height z above the seabed, where w^2 = g k tanh(k d).
    """
    angular = 2 * np.pi * np.arange(1, count + 1) / period
    deep = angular**2 * depth / GRAVITY
    kd = deep / np.sqrt(np.tanh(deep))
    for _ in range(4):
        kd -= (kd * np.tanh(kd) - deep) / (np.tanh(kd) + kd * (1 - np.tanh(kd) ** 2))
    acceleration = 1j * angular**2 * (_INERTIA_WEIGHTS @ np.cosh(np.outer(_INERTIA_LEVELS, kd))) / np.sinh(kd)
    velocity = angular * np.cosh(np.outer(_DRAG_LEVELS, kd)) / np.sinh(kd)
    return np.vstack([np.ones(count), acceleration, velocity]).astype(np.complex64)


class Sea:
    """The waves' load on the pile. `shape` is the support's mode at each `height` above still water."""

    def __init__(self, data: Data, height: Floats, shape: Floats) -> None:
        sea, diameter = data["sea"], data["pile"]["diameter"]
        self.depth, self.highest_frequency = sea["depth"], sea["highest_frequency"] / (2 * np.pi)
        self.inertia = (1 + sea["added_mass_coefficient"]) * sea["density"] * np.pi / 4 * diameter**2 * self.depth
        self.drag = (sea["drag_coefficient"] * sea["density"] * diameter / 2 * self.depth * _DRAG_WEIGHTS).astype("f4")
        pile = height < data["tower"]["base"]
        self.shape = np.polynomial.polynomial.polyfit(1 + height[pile] / self.depth, shape[pile], POWERS - 1).astype(
            np.float32
        )

    def draw(self, hs: float, tp: float, settings: RunSettings, period: float, noise: RunNoise) -> np.ndarray:
        """The `loads` of one `period` of a sea."""
        frequency = np.arange(1, int(self.highest_frequency * period) + 1) / period
        size = np.sqrt(jonswap(frequency, hs, tp, settings.peak_shape) / period)
        size[size < 1e-12] = 0  # Subnormal numbers would slow the transform.
        amplitudes = size.astype(np.float32) * noise.amplitudes(period, len(frequency))
        return self.loads(amplitudes, period, settings.wheeler)

    def loads(self, amplitudes: np.ndarray, period: float, wheeler: bool) -> np.ndarray:
        """The elevation, the force, its moment about the mudline and the support's modal force, as (4, samples).

        By Morison's equation, each metre of pile has the force (1 + Ca) rho (pi D^2 / 4) du/dt + rho Cd D u |u| / 2.
        The pile moves too little to change the drag, and the water that moves with it is part of the support's mass.
        Wheeler stretching maps the water column to the instantaneous surface.
        """
        flow = superpose(amplitudes * _kinematics(period, len(amplitudes), self.depth), period, SAMPLE)
        elevation, moments, velocity = flow[0], flow[1 : 1 + POWERS], flow[1 + POWERS :]
        moments *= self.inertia
        velocity *= abs(velocity)
        moments += self.drag @ velocity
        if wheeler:
            stretch = np.maximum(1 + elevation / self.depth, 0)
            for power in range(POWERS):
                moments[power:] *= stretch
        moments[2] = self.shape @ moments
        moments[1] *= self.depth
        return flow[:4]
