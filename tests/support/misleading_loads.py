"""Loads that are made to mislead a network, whose 50-year values follow from Rice's formula.

All are at site 15, and are made of the sea, the rotor's mean wind, and a process that no network is shown.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize, stats

from tests.support.in_memory import TURBINE, published
from tests.support.short_runs import drive_solver, subset_of
from tests.support.slow_modes import slow_amplitudes
from windtail.core.noise import WAVES, WIND
from windtail.core.series import Series
from windtail.metocean.synthesis import RunNoise, jonswap, superpose
from windtail.solvers.weather_files import record_length

_STEP = 0.125  # s
_HIDDEN_BAND = (0.05, 0.15)  # Hz


@dataclass(frozen=True)
class SeaLoad:
    """The elevation in metres, plus a hidden process with this standard deviation."""

    hidden: float = 0.0

    def spectrum(self, frequency, hs, tp):
        return jonswap(frequency, hs, tp, 3.3) + self._hidden_spectrum(frequency)

    def _hidden_spectrum(self, frequency):
        low, high = _HIDDEN_BAND
        return self.hidden**2 / (high - low) * ((low < frequency) & (frequency <= high))

    def values(self, run, simulation, record):
        at, sea = run.condition, slow_amplitudes(WAVES, run, simulation, record)
        frequency = np.arange(1, len(sea) + 1) / record
        hidden = RunNoise.of(WIND, run, simulation).amplitudes(record, len(sea))
        parts = (
            np.sqrt(jonswap(frequency, at.hs, at.tp, 3.3)) * sea + np.sqrt(self._hidden_spectrum(frequency)) * hidden
        )
        return superpose(parts / math.sqrt(record), record, _STEP)

    def truth(self, only_operating=False):
        weather, weights = _hours()
        weights = weights * ((weather[:, 0] >= 3) & (weather[:, 0] <= 25) if only_operating else 1)
        frequency = np.arange(0.0025, 0.49, 0.005)
        spectrum = 0.005 * self.spectrum(frequency, weather[:, 1:2], weather[:, 2:])
        variance = spectrum.sum(axis=1) + 1e-12
        crossings = 3600 * np.sqrt(spectrum @ frequency**2 / variance)
        return optimize.brentq(
            lambda x: weights @ -np.expm1(-crossings * np.exp(-(x**2) / 2 / variance)) * 50 * 8766 - 1, 1, 99
        )


@dataclass(frozen=True)
class Slam:
    """It follows the wind, and stays under 6. But a crest above `deck` slams into the operating turbine."""

    deck: float
    """An hour has such a crest about once a year."""
    per_metre = 5.0

    def values(self, run, simulation, record):
        at, wind = run.condition, slow_amplitudes(WIND, run, simulation, record)
        gust = superpose(wind[: record // 20] / math.sqrt(record // 20), record, _STEP)
        slam = 3 + self.per_metre * (SeaLoad().values(run, simulation, record) - self.deck)
        return np.maximum(
            3 * math.exp(-(((at.wind_speed - 11) / 6) ** 2)) + 0.3 * gust, slam * (at.state == "operating")
        )

    def truth(self):
        return 3 + self.per_metre * (SeaLoad().truth(only_operating=True) - self.deck)


@dataclass(frozen=True)
class Storm:
    """Hs, with a hundredth of the elevation. An hour that exceeds its 50-year value does so many times."""

    def values(self, run, simulation, record):
        return run.condition.hs + 0.01 * SeaLoad().values(run, simulation, record)

    def truth(self):
        weather, weights = _hours()
        exceeding = stats.norm(
            1.0089 * weather[:, 1], 0.05
        ).sf  # an hour's crest is 0.89 Hs; the scatter smooths the grid
        return optimize.brentq(lambda x: weights @ exceeding(x) * 50 * 8766 - 1, 1, 99)


MISLEADING = {
    "storm": Storm(),
    "crest": SeaLoad(),
    "partly hidden": SeaLoad(1.3),
    "hidden": SeaLoad(4.0),
    "slam": Slam(7.0),
}


def _method(key, budget, seed, **settings):
    keys = {"site": published("site15"), "turbine": TURBINE, "simulation": {"base_seed": seed, "peak_shape": 3.3}}
    return subset_of(keys | {"responses": {"x": {"channel": "x"}}, "methods": {key: {"budget": budget, **settings}}})


@cache
def _hours():
    """The weather on a grid of normal variables, and its probabilities."""
    axes = np.arange(-3, 6, 0.1), np.arange(-3, 6, 0.2), np.arange(-4, 4.1, 1)
    normal = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    weights = stats.norm.pdf(normal).prod(axis=1)
    return _method("subset", 100, 1).problem.climate.to_physical(normal), weights / weights.sum()


def result_on(load, budget, seed, key="guided", **settings):
    method = _method(key, budget, seed, transient=60, **settings)

    def simulate(run):
        simulation = method.study.simulation.of_kind(run.condition.kind)
        record = math.ceil(record_length(simulation))
        time = np.arange(math.ceil(simulation.end / _STEP) + 1) * _STEP
        return Series(time, ("x",), ("",), np.resize(load.values(run, simulation, record), len(time))[None])

    return drive_solver(method, simulate)
