"""What the network is shown of a run: the wind around the rotor, the sea, and how both would drive the slow modes.

These follow from a `GuidedNoise` alone, with nearly the spectra that a solver gives them. The network learns what is
left of the difference.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from windtail.config.study import Study
from windtail.core.conditions import Condition, Length, RunKind, State
from windtail.core.noise import AROUND_LEAD, Extent, GuidedNoise, Mode, shown_numbers
from windtail.metocean.synthesis import jonswap, kaimal, longitudinal_time_scale, rotor_terms, usual_peak_shape
from windtail.solvers.weather_files import record_length

STEP = 0.5  # s
LEAD_STEPS = 80
"""Those before the record, in which the network finds the turbine's state."""
AHEAD = 2
"""The steps before and after its own at which the wind around the rotor is shown too."""
_RUNS_AT_ONCE = 128
_AFTER_RECORD = 12  # s
_WIND_AHEAD, _SEA_AHEAD = 3, 8  # steps; the rotor and a floater's columns meet the weather before the origin does
_SPEED_STEP = 0.25  # m/s, between the winds whose spectra are kept
_DECAYS = np.geomspace(0.05, 500, 40)  # of the coherence, over a rotor radius
_INERTIA_PEAK = 0.15  # Hz; shorter waves reach less deep, and push no harder


class Inputs(NamedTuple):
    """Of some runs of one length, from `LEAD_STEPS` before their records to their ends."""

    axial: np.ndarray
    """What does not depend on the rotor's azimuth, as (runs, steps, signals). The first are `GUST` and `SEA`."""
    around: np.ndarray
    """The wind's terms cos, sin, cos 2, ... as (runs, steps, terms), with `AHEAD` more steps at each end."""


GUST, SEA = range(2)


@cache
def _term_sizes() -> np.ndarray:
    """Each term's standard deviation over that at a point, as (terms, `_DECAYS`)."""
    across, up = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, 22)] * 2))
    distance, terms = np.hypot(np.subtract.outer(across, across), np.subtract.outer(up, up)), rotor_terms(across, up)
    return np.sqrt([((terms @ np.exp(-decay * distance)) * terms).sum(axis=1) for decay in _DECAYS]).T


def _filtered(white: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Periodic white noise at each second, with these gains, at each `STEP`."""
    return fft.irfft(fft.rfft(white) * gains, 2 * white.shape[-1]) * np.float32(2)


@dataclass
class View:
    study: Study
    rotor_radius: float
    peak_shape: float | None
    modes: Sequence[tuple[State, Mode]]

    def __post_init__(self) -> None:
        self._wind_gains, self.extent = cache(self._new_wind_gains), cache(self._new_extent)

    def _new_extent(self, length: Length) -> Extent:
        record = int(record_length(self.study.simulation.of_kind(RunKind(length, from_noise=True))))
        around = AROUND_LEAD + math.ceil(length.duration) + _AFTER_RECORD
        return Extent(max(round(length.transient + (record - sum(length)) / 2), 1), record, around)

    def _new_wind_gains(self, speed: float, extent: Extent) -> tuple[np.ndarray, np.ndarray]:
        """Those of the mean and of the other terms. Sampled each second, white noise has a spectrum of 2 per Hz."""
        time_scale = longitudinal_time_scale(self.study.turbine.hub_height, speed)
        sigma, gains = speed * self.study.simulation.intensity_at(speed), []
        for seconds, sizes in (extent.record, _term_sizes()[:1]), (extent.around, _term_sizes()[1:]):
            frequency = fft.rfftfreq(seconds)
            decay = 12 * np.hypot(frequency, 0.12 / time_scale) / speed * self.rotor_radius
            shares = [np.interp(np.log(decay), np.log(_DECAYS), each) for each in sizes]
            gains.append((sigma * np.sqrt(kaimal(frequency, time_scale) / 2) * shares * (frequency < 0.5)).astype("f4"))
        gains[0][0, 0] = 0  # a record has its mean wind exactly
        return gains[0][0], gains[1]

    def _sea_gains(self, conditions: Sequence[Condition], seconds: int) -> np.ndarray:
        given = self.study.simulation.peak_shape or self.peak_shape
        rows = np.array([(at.hs, at.tp, given or usual_peak_shape(at.hs, at.tp)) for at in conditions], np.float32)
        frequency = fft.rfftfreq(seconds).astype(np.float32).clip(1e-3)
        return (np.sqrt(jonswap(frequency, *rows.T[..., None]) / 2 + 1e-20) * (frequency < 0.5)).astype(np.float32)

    def inputs(self, conditions: Sequence[Condition]) -> Inputs:
        """They have one length and state. Their noise is a `GuidedNoise`, or the part of one that is shown."""
        length, state = conditions[0].length, conditions[0].state
        assert length
        extent, steps = self.extent(length), np.arange(-LEAD_STEPS, steps_in(length)) + 1
        noises = (at.noise.shown if isinstance(at.noise, GuidedNoise) else at.noise for at in conditions)
        wind, sea, around = extent.parts(np.array([shown_numbers(extent.size)(each.text) for each in noises if each]))
        speed = np.array([[at.wind_speed] for at in conditions], np.float32)
        rounded = np.maximum(np.round(speed[:, 0] / _SPEED_STEP), 1) * _SPEED_STEP
        of_mean, of_terms = map(
            np.array, zip(*(self._wind_gains(each, extent) for each in rounded.tolist()), strict=True)
        )
        gusts = np.array(
            [[at.noise.gusts if isinstance(at.noise, GuidedNoise) else 1] for at in conditions], np.float32
        )
        gust, around = _filtered(wind, gusts * of_mean), _filtered(around, gusts[..., None] * of_terms)
        push = np.array([np.ones(len(of_mean[0])), 1j * np.minimum(fft.rfftfreq(extent.record) / _INERTIA_PEAK, 1)])
        sea, pushed = _filtered(sea, self._sea_gains(conditions, extent.record) * push[:, None].astype(np.complex64))
        first = 2 * AROUND_LEAD - LEAD_STEPS + 1
        around = around[..., first - AHEAD : first + len(steps) + AHEAD]

        def during(values: np.ndarray, ahead: int = 0) -> np.ndarray:
            return values.take(steps + 2 * extent.lead + ahead, axis=-1, mode="wrap")

        rated, now = np.float32(self.study.turbine.rated), during(gust)
        signals = [now / 2, during(sea), (speed + now) / rated * 2 - 2, (during(gust, _WIND_AHEAD) - now)]
        signals += [during(pushed), during(sea, _SEA_AHEAD), around[:, 0, AHEAD:-AHEAD], around[:, 1, AHEAD:-AHEAD]]
        signals += [speed / rated - 1, np.float32(state == "parked")]
        start = 2 * extent.lead - round(length.transient / STEP)
        for its_state, mode in self.modes:
            swings = np.zeros((12, 1, 1), np.float32)
            if its_state == state:
                since = np.arange(start, start + round(length.transient / STEP) + steps[-1] + 1)
                share, elevation = (speed + gust.take(since, 1, mode="wrap")) / rated, sea.take(since, 1, mode="wrap")
                swings = _swings(mode, share, elevation).take((steps + 2 * extent.lead - start).clip(0), axis=-1)
            signals += list(swings)
        return Inputs(np.stack(np.broadcast_arrays(*signals), axis=-1, dtype=np.float32), around.transpose(0, 2, 1))


def alike(conditions: Sequence[Condition]) -> Iterator[tuple[list[int], list[Condition]]]:
    """Some runs at a time that have one length and state, with their positions."""
    groups: dict[tuple[Length | None, State], list[int]] = {}
    for at, condition in enumerate(conditions):
        groups.setdefault((condition.length, condition.state), []).append(at)
    for group in groups.values():
        for first in range(0, len(group), _RUNS_AT_ONCE):
            yield (part := group[first : first + _RUNS_AT_ONCE]), [conditions[at] for at in part]


def steps_in(length: Length) -> int:
    """The network goes by whole seconds."""
    return 2 * max(int(length.duration), 1)


def _swings(mode: Mode, wind: np.ndarray, sea: np.ndarray) -> np.ndarray:
    """The mode's complex amplitude from rest under each of the simplest forces, as real rows. Wind is over rated."""
    forces = np.array(
        [sea, sea**2 / 4, np.ones_like(wind), wind - 1, (wind - 1) ** 2 / 2, np.abs(wind - 1)], np.float32
    )
    pole = np.complex64(np.exp((2j * np.pi / mode.period - 1 / mode.time_constant) * STEP))
    size = np.float32(STEP / math.sqrt(min(mode.period, mode.time_constant) * mode.time_constant))
    amplitudes = signal.lfilter(np.array([size], np.complex64), np.array([1, -pole], np.complex64), forces)
    return np.concatenate([amplitudes.real, amplitudes.imag])
