"""How long a response remembers the start of its run, and so how long a short run needs to build up an event.

A pair of runs meets the same wind and waves, but one starts three minutes before the other. Their difference is the
free vibration that the later one lacks, with none of the weather's own slow changes in it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, Length, State
from windtail.core.noise import Mode, MovedNoise
from windtail.core.responses import Response
from windtail.core.series import Series
from windtail.methods.subset.weather import WeatherSpace

EARLY, LATE = Length(210.0, 390.0), Length(30.0, 390.0)
"""The lengths of a pair's runs. Both fit in the shortest record of weather, so that they share it."""
PAIRS_WEATHER = ((0.0, 1.0, -1.5), (0.8, 2.0, 0.5), (-0.8, 0.0, -2.5))
"""The normal variables of wind, Hs and Tp of a band's pairs. The seas are steep, high and short."""
_FORGOTTEN = 0.2  # of the standard deviation. A run that lacks so much has 2 % too little at its record's start
_MORE_IN_EVENTS = 2.0  # an event owes more to a resonance than an ordinary run does
_STEP, _PADDED = 0.2, 2**15  # s, and samples
_TIME_CONSTANTS = np.geomspace(12, 3000, 56)
_LONGEST_PERIOD = 300.0  # s; a slower vibration cannot be told from a creep
_MODES, _NEIGHBOURHOOD, _BLOCK = 3, 0.025, 30.0  # the last two in Hz and s
_LEAST_EXPLAINED, _FREE = 0.4, 0.9
_LEAST_IN_SIZE, _STEADY = 0.1, 1000.0  # the second is a time constant in s
_TRANSIENT_STEP, _SHORT_MEMORY, _NEARLY_ENOUGH = 30.0, 60.0, 1.2
_WAVE_PERIODS, _LONGEST_RECORD = (2.0, 25.0), 1800.0  # s


class Pair(NamedTuple):
    early: Condition
    late: Condition

    @classmethod
    def at(cls, space: WeatherSpace, weather: Sequence[float], seed: int) -> "Pair":
        where = Condition.at(space.weather(space.point_with(weather)), space.band.state)
        return cls(*(replace(where, noise=MovedNoise.root(seed), length=length) for length in (EARLY, LATE)))


class Memory(NamedTuple):
    seconds: float = 0.0
    """The time after which a run has forgotten its start."""
    period: float = math.inf
    """That of the vibration which it remembers longest."""
    time_constant: float = 0.0

    @property
    def mode(self) -> Mode:
        return Mode(float(f"{self.period:.4g}"), round(self.time_constant))


def memory_of(response: Response, pairs: Sequence[tuple[Series, Series]]) -> Memory:
    """From the records of the early and the late run of some pairs. It is their median.

    So neither a chance pattern in one pair nor weather that leaves the mode at rest in another decides.
    """
    found = sorted(_in_pair(*(_resampled(response, series) for series in pair)) for pair in pairs)
    return found[len(found) // 2]


def as_in_events(memories: Sequence[Memory | None], states: Sequence[State]) -> list[Memory | None]:
    """By band. A mode that is much of the response in one band counts in full in the others of that state.

    A storm's usual seas may leave it nearly at rest, while its rarest and steepest ones drive it.
    """

    def revised(own: Memory, state: State) -> Memory:
        others = (each for each, its_state in zip(memories, states, strict=True) if each and its_state == state)
        is_shared = math.isfinite(own.period) and any(
            each.seconds > max(own.seconds, each.time_constant) and math.isclose(each.period, own.period, rel_tol=0.05)
            for each in others
        )
        return own._replace(seconds=max(own.seconds, -own.time_constant * math.log(_FORGOTTEN))) if is_shared else own

    return [own and revised(own, state) for own, state in zip(memories, states, strict=True)]


def lengthened(space: WeatherSpace, memory: Memory | None) -> WeatherSpace:
    """With runs in which an event can build up, and a wave group if the waves can drive what is remembered."""
    if not memory or memory.seconds <= _NEARLY_ENOUGH * min(space.length.transient, _SHORT_MEMORY):
        return space
    needed = _TRANSIENT_STEP * math.ceil(memory.seconds / _TRANSIENT_STEP)
    transient = needed if memory.seconds > _NEARLY_ENOUGH * space.length.transient else space.length.transient
    is_in_waves = space.climate.has_waves and _WAVE_PERIODS[0] < memory.period < _WAVE_PERIODS[1]
    # A record much shorter than the memory would count one event several times. But a group decides the load only near
    # its own instant, so a longer record would add events that it does not guide.
    duration = max(min(needed / 2 if is_in_waves else needed, _LONGEST_RECORD), space.length.duration)
    return replace(space, length=Length(transient, duration), mode=memory.mode if is_in_waves else None)


def _resampled(response: Response, series: Series) -> Floats:
    """Each of its channels with its sign, since a resultant or the worst of several hides their frequencies."""
    time = series.time[0] + np.arange(0, LATE.duration, _STEP)
    return np.array([np.interp(time, series.time, each) for each in np.concatenate(response.components(series))])


def _in_pair(early: Floats, late: Floats) -> Memory:
    deviation = float(early.std(axis=1).max())
    if not deviation > 1e-6 * np.abs(early).max():
        return Memory()
    channels = zip(early / deviation, late / deviation, strict=True)
    return max((memory for pair in channels for memory in _vibrations(*pair)), default=Memory())


def _vibrations(early: Floats, late: Floats) -> Iterator[Memory]:
    """The slow vibrations in the difference of one channel, which is in standard deviations of the response."""
    rest, harmonics = late - early, list[float]()
    for _ in range(_MODES):
        if np.abs(rest).max() < _FORGOTTEN / _MORE_IN_EVENTS:
            return
        frequency, time_constant, amplitude, fitted = _strongest_decay(rest)
        explained, rest = _explained(fitted, rest, frequency, time_constant), rest - fitted
        is_free, period = explained >= _FREE, 1 / frequency if frequency else math.inf
        if any(abs(frequency - each) < 2 / LATE.duration for each in harmonics):  # what the fit left of one
            continue
        if period < _BLOCK:
            one, other = (_amplitudes(each - early.mean(), frequency) for each in (early, late))
            # What hardly decays is judged by the whole record, in which the waves' own part at its frequency is least.
            is_steady = is_free and time_constant > _STEADY
            is_mode = _differ_in_size(*(each.mean(keepdims=True) if is_steady else each for each in (one, other)))
            harmonics += [frequency] * (not is_mode)
            time_constant = time_constant if is_free else min(time_constant, _driven_time_constant(other - one))
        else:  # a rotor that idles at another azimuth leaves a slow difference too, but one that does not die away
            swings_freely = is_free and period < _LONGEST_PERIOD - _BLOCK
            is_mode = time_constant < (_TIME_CONSTANTS[-1] if swings_freely else LATE.duration)
        if is_mode and explained >= _LEAST_EXPLAINED:
            # Its size at the late run's start, had the early one been vibrating for long.
            size = amplitude * math.exp(LATE.transient / time_constant) / math.sqrt(2 if frequency else 1)
            size /= math.sqrt(-math.expm1(-2 * (EARLY.transient - LATE.transient) / time_constant))
            size = max(size * is_free, min(_MORE_IN_EVENTS * size, 1))  # a start-up can be larger than the rest
            yield Memory(max(time_constant * math.log(size / _FORGOTTEN), 0), period, time_constant)


def _strongest_decay(signal: Floats) -> tuple[float, float, float, Floats]:
    """The least-squares fit of 2 Re(a e), where e = exp((2 pi i f - 1 / tau) t): f, tau, 2 |a|, and the fitted signal.

    With c = sum(signal e*), n = sum(|e|^2) and m = sum(e*^2), a is (n c - m c*) / (n^2 - |m|^2), and c / 2n at f = 0.
    """
    from scipy import fft

    time, frequency = np.arange(len(signal)) * _STEP, fft.rfftfreq(_PADDED, _STEP)[:-1]
    tried = np.flatnonzero(frequency >= 1 / _LONGEST_PERIOD)
    turn = np.exp(-4j * np.pi * frequency[tried] * _STEP)
    last_turn, best = turn ** len(signal), (-1.0, 0.0, 0.0, 0j)
    for time_constant in _TIME_CONSTANTS:
        decay = np.exp(-time / time_constant)
        sums, norm = fft.rfft(signal * decay, _PADDED), decay @ decay
        own, ratio = sums[tried], math.exp(-2 * _STEP / time_constant)
        mixed = (1 - ratio ** len(signal) * last_turn) / (1 - ratio * turn)
        halves = np.r_[sums[0] / norm / 2, (norm * own - mixed * own.conj()) / (norm**2 - np.abs(mixed) ** 2)]
        explained = (halves * np.r_[sums[0], own].conj()).real
        if explained[at := int(explained.argmax())] > best[0]:
            best = explained[at], frequency[tried[at - 1]] if at else 0.0, time_constant, halves[at]
    _, found, time_constant, half = best
    fitted = 2 * (half * np.exp((2j * np.pi * found - 1 / time_constant) * time)).real
    return float(found), float(time_constant), 2 * abs(half), fitted


def _explained(fitted: Floats, signal: Floats, frequency: float, time_constant: float) -> float:
    """Its share of the signal near its frequency, while it lasts. Rotors that are out of step leave a broad noise."""
    count = round(3 * time_constant / _STEP)
    near = np.abs(np.fft.rfftfreq(len(signal), _STEP) - frequency) <= _NEIGHBOURHOOD
    left, whole = (np.abs(np.fft.rfft(each[:count], len(signal))[near]) ** 2 for each in (signal - fitted, signal))
    return float(1 - left.sum() / whole.sum())


def _amplitudes(signal: Floats, frequency: float) -> np.ndarray:
    """The complex amplitude at this frequency in each block."""
    count = round(_BLOCK / _STEP)
    turned = signal * np.exp(-2j * np.pi * frequency * _STEP * np.arange(len(signal)))
    return turned.reshape(-1, count) @ np.hanning(count)


def _differ_in_size(one: np.ndarray, other: np.ndarray) -> bool:
    """The harmonics of rotors that are out of step differ only in phase, and need no time to build up."""
    return bool(((np.abs(one) - np.abs(other)) ** 2).sum() >= _LEAST_IN_SIZE * (np.abs(one - other) ** 2).sum())


def _driven_time_constant(amplitudes: np.ndarray) -> float:
    """That of a mode which such rotors keep driving, from how much of each block's amplitude is left in the next.

    The rate of decay is taken as no less than its standard error.
    """
    before, after = amplitudes[:-1], amplitudes[1:]
    norm = np.vdot(before, before).real
    factor = np.vdot(before, after) / norm
    error = math.sqrt(np.mean(np.abs(after - factor * before) ** 2) / norm / 2)
    return _BLOCK / max(-math.log(abs(factor)), error)
