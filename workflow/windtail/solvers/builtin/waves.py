"""Linear JONSWAP waves, and their load on the pile by Morison's equation."""

from functools import lru_cache

import numpy as np

from windtail.core.arrays import Floats
from windtail.metocean.synthesis.harmonics import superpose
from windtail.metocean.synthesis.jonswap import jonswap
from windtail.metocean.synthesis.run_noise import RunNoise
from windtail.solvers.builtin.data import GRAVITY, Data, RunSettings
from windtail.solvers.builtin.periods import SAMPLE

POWERS = 4
"""The load is integrated against 1, h, h^2 and h^3, where h is the height as a fraction of the water column."""


def _quadrature(count: int) -> tuple[Floats, Floats]:
    """Gauss's levels, and their weights for each power."""
    points, weights = np.polynomial.legendre.leggauss(count)
    levels = (points + 1) / 2
    return levels, weights / 2 * levels ** np.arange(POWERS)[:, None]


# Drag needs few levels: it matters only in long waves, whose flow changes little with depth.
_DRAG_LEVELS, _DRAG_WEIGHTS = _quadrature(3)
_INERTIA_LEVELS, _INERTIA_WEIGHTS = _quadrature(12)


@lru_cache(maxsize=4)
def _kinematics(period: float, count: int, depth: float) -> np.ndarray:
    """For each harmonic of unit amplitude: the elevation, the acceleration's integrals, and the drag levels' speeds."""
    angular = 2 * np.pi * np.arange(1, count + 1) / period
    deep = angular**2 * depth / GRAVITY
    kd = deep / np.sqrt(np.tanh(deep))
    for _ in range(4):
        kd -= (kd * np.tanh(kd) - deep) / (np.tanh(kd) + kd * (1 - np.tanh(kd) ** 2))
    acceleration = 1j * angular**2 * (_INERTIA_WEIGHTS @ np.cosh(np.outer(_INERTIA_LEVELS, kd))) / np.sinh(kd)
    velocity = angular * np.cosh(np.outer(_DRAG_LEVELS, kd)) / np.sinh(kd)
    return np.vstack([np.ones(count), acceleration, velocity]).astype(np.complex64)


class Sea:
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
        frequency = np.arange(1, int(self.highest_frequency * period) + 1) / period
        size = np.sqrt(jonswap(frequency, hs, tp, settings.peak_shape) / period)
        size[size < 1e-12] = 0  # Subnormal numbers would slow the transform.
        amplitudes = size.astype(np.float32) * noise.amplitudes(period, len(frequency))
        return self.loads(amplitudes, period, settings.wheeler)

    def loads(self, amplitudes: np.ndarray, period: float, wheeler: bool) -> np.ndarray:
        """By time: the elevation, the force, its moment about the mudline, and its force on the support's mode.

        The pile moves too little to change the drag; the water that moves with it is part of the support's mass.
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
