"""Structures with one slow mode, which start every run at rest, and their 50-year values after a long time at sea."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from tests.support.in_memory import TURBINE, published
from tests.support.short_runs import drive_solver, subset_of
from windtail.core.noise import WAVES, WIND
from windtail.core.series import Series
from windtail.metocean.synthesis import JonswapSea, RunNoise, jonswap, kaimal, superpose
from windtail.solvers.weather_files import record_length


def from_rest(force, step, period, damping):
    """x'' + 2 z w x' + w^2 x = w^2 force, along the last axis. It is exact for a force that is linear within a step."""
    angular = 2 * math.pi / period
    pole = angular * complex(-damping, math.sqrt(1 - damping**2))
    decay = np.exp(pole * step)
    of_next = ((decay - 1) / (pole * step) - 1) / pole
    of_this = (decay - 1) / pole - of_next
    mode = signal.lfilter([of_next, of_this], [1, -decay], force, zi=-of_next * force[..., :1])[0]
    return angular**2 / pole.imag * mode.imag


def slow_amplitudes(stream, run, simulation, record):
    """Those of the sea, or of the rotor's mean wind, for 0.49 harmonics a second."""
    noise, count = RunNoise.of(stream, run, simulation), int(0.49 * record)
    given = noise.given(record, count)
    return noise.amplitudes(record, count) if given is None else given[0]


@dataclass(frozen=True)
class WaveMode:
    """The wave elevation drives it."""

    site: str
    period: float
    parked_damping: float
    operating_damping: float
    availability: float
    truth: float

    def series(self, run, simulation):
        at, record = run.condition, math.ceil(record_length(simulation))
        sea = JonswapSea(at.hs, at.tp, 3.3, record, 0.1 if self.period < 20 else 0.5, (0, 3))
        time = np.arange(math.ceil(simulation.end / sea.step) + 1) * sea.step
        elevation = np.resize(sea.elevation(RunNoise.of(WAVES, run, simulation)), len(time))
        damping = self.parked_damping if at.state == "parked" else self.operating_damping
        return time, from_rest(elevation, sea.step, self.period, damping)


@dataclass(frozen=True)
class Surge:
    """A floater's surge in metres, from the rotor's thrust and the drift force, which follows the waves' envelope."""

    site: str
    period: float
    parked_damping: float
    operating_damping: float
    availability: float
    truth: float
    step = 1.0

    def motion(self, wind_speed, hs, tp, is_parked, wind_noise, wave_noise, record):
        """The arguments are columns. Each noise has a row of complex amplitudes for 0.49 harmonics a second."""
        frequency = np.arange(1, wave_noise.shape[-1] + 1) / record
        gusts = 0.12 * wind_speed * np.sqrt(kaimal(frequency, 340 / np.maximum(wind_speed, 0.1)) / record)
        wind = wind_speed + superpose(gusts * wind_noise, record, self.step)
        waves = np.sqrt(jonswap(frequency, hs, tp, 3.3) / record) * wave_noise
        envelope = superpose(waves, record, self.step) ** 2 + superpose(1j * waves, record, self.step) ** 2
        thrust = 0.003 * wind**2 if is_parked else np.minimum(0.08 * wind**2, 118 / np.maximum(wind, 1))
        damping = self.parked_damping if is_parked else self.operating_damping
        return from_rest(thrust + 0.15 * envelope, self.step, self.period, damping)

    def series(self, run, simulation):
        at, record = run.condition, 2 * math.ceil(record_length(simulation) / 2 + 1)
        noises = (slow_amplitudes(kind, run, simulation, record) for kind in (WIND, WAVES))
        return np.arange(float(record)), self.motion(*at.point, at.state == "parked", *noises, record)


@dataclass(frozen=True)
class WindSurge:
    """A floater's surge in metres, from a thrust that is linear in the turbulence. It is Gaussian in each hour."""

    site: str
    period: float
    parked_damping: float
    operating_damping: float
    availability: float
    truth: float

    def force(self, wind_speed, is_parked, frequency):
        """Its mean, and its spectrum at these frequencies."""
        mean = 0.006 * wind_speed**2 if is_parked else min(0.16 * wind_speed**2, 236 / wind_speed)
        return mean, (2 * 0.12 * mean) ** 2 * kaimal(frequency, 340 / max(wind_speed, 0.1))

    def series(self, run, simulation):
        at, record = run.condition, 2 * math.ceil(record_length(simulation) / 2 + 1)
        noise = slow_amplitudes(WIND, run, simulation, record)
        mean, spectrum = self.force(at.wind_speed, at.state == "parked", np.arange(1, len(noise) + 1) / record)
        damping = self.parked_damping if at.state == "parked" else self.operating_damping
        force = superpose(np.sqrt(spectrum / record) * noise, record, 1.0, mean).astype(float)
        return np.arange(float(record)), from_rest(force, 1.0, self.period, damping)


MODES = {
    "resonance": WaveMode("site15", 5.8, 0.003, 0.06, 0.95, 122.4),
    "stiff monopile": WaveMode("site14", 3.65, 0.005, 0.07, 0.95, 38.65),
    "side to side": WaveMode("dogger_bank", 4.5, 0.005, 0.005, 0.9, 48.9),
    "surge by wind": WindSurge("site15", 100, 0.05, 0.1, 1.0, 56.7),
    "long period": WaveMode("site14", 100, 0.05, 0.1, 1.0, 0.3024),
    "surge by drift": Surge("site14", 100, 0.06, 0.1, 0.97, 42.8),
}


def subset_on(mode, budget, seed, method="subset", **settings):
    keys = {
        "site": published(mode.site),
        "turbine": TURBINE | {"availability": mode.availability},
        "simulation": {"base_seed": seed, "peak_shape": 3.3, "turbulence": 0.12},
        "responses": {"x": {"channel": "x"}},
        "methods": {method: {"budget": budget, **settings}},
    }
    method = subset_of(keys)

    def simulate(run):
        time, values = mode.series(run, method.study.simulation.of_kind(run.condition.kind))
        return Series(time, ("x",), ("",), values[None])

    return drive_solver(method, simulate)
