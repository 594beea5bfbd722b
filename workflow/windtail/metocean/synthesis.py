"""Turbulent wind fields and irregular waves, as sums of harmonics with random amplitudes.

A process with the one-sided spectrum S(f), which repeats after T seconds, is

    x(t) = mean + Re sum_k sqrt(S(k / T) / T) a_k exp(2 pi i k t / T),  for k = 1, 2, ...

where the real and imaginary parts of each a_k are independent standard normal numbers: the run's noise.
Frequencies are in Hz, times in s, lengths in m and speeds in m/s, unless a docstring says otherwise.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from windtail.config.simulation import Simulation
from windtail.core.arrays import Floats
from windtail.core.noise import ROTOR_ORDERS, WAVES, WIND, Noise, WaveGroup, seeded_amplitudes
from windtail.core.runs import Run


def fast_count(period: float, step: float) -> int:
    """The even number of samples of `step` that covers `period` and has no prime factor above 11, for a quick FFT."""
    from scipy import fft  # not at the top, where every job would pay for it

    return 2 * fft.next_fast_len(math.ceil(period / step / 2 - 1e-9))


def superpose(amplitudes: np.ndarray, period: float, sample: float, mean: np.ndarray | float = 0.0) -> np.ndarray:
    """One period of mean + Re sum_k amplitudes_k exp(2 pi i k t / period), sampled every `sample` seconds.

    `amplitudes` is (..., harmonics), from k = 1. The result is (..., samples), in their unit and in single precision.
    """
    from scipy import fft

    count = round(period / sample)
    spectrum = np.zeros((*amplitudes.shape[:-1], count // 2 + 1), np.complex64)
    spectrum[..., 0] = mean
    np.multiply(amplitudes, np.float32(0.5), out=spectrum[..., 1 : amplitudes.shape[-1] + 1])
    return fft.irfft(spectrum, count, norm="forward", overwrite_x=True)


_BEFORE_RECORD = 20.0  # s in which the low-frequency wind counts; a pitch controller forgets the wind in about that


class RunNoise:
    """The random amplitudes of a run's wind or of its waves, from its seed or else from its noise.

    A noise's time counts from the end of the transient, so a longer transient leads up to the same event.

    A noise can also fix the `low_frequency_wind`. That is the turbulence averaged over the rotor, and over the time
    from 20 s before the transient's end to the run's end. It is given in standard deviations of that average.
    And it can fix a `wave_group`, which is the part of the waves that drives a slow mode. Or it can give the slower
    harmonics of the sea and of the wind's terms around the rotor outright.
    """

    def __init__(
        self, stream: int, seed: int, noise: Noise | None = None, transient: float = 0, duration: float = 0
    ) -> None:
        self._draw = noise.amplitudes(stream) if noise else seeded_amplitudes(stream, seed)
        self._stream, self._noise = stream, noise
        self._delay = transient if noise else 0
        self._window = transient - _BEFORE_RECORD, transient + duration
        self._middle = transient + duration / 2
        self.low_frequency_wind = noise.low_frequency_wind if noise else None
        self._group = noise.wave_group if noise and stream == WAVES else None

    @classmethod
    def of(cls, stream: int, run: Run, simulation: Simulation) -> Self:
        seed = run.wind_seed if stream == WIND else run.wave_seed
        return cls(stream, seed, run.condition.noise, simulation.transient, simulation.duration)

    def amplitudes(self, period: float, *shape: int) -> np.ndarray:
        """The next array of complex amplitudes a_k, with the harmonics 1, 2, ... of this period along its last axis."""
        amplitudes = self._draw(*shape)
        if self._delay:
            amplitudes *= _delayed(shape[-1], self._delay / period)
        if self._group:
            amplitudes += self._group_correction(self._group, amplitudes, period)
        if self._stream == WAVES and (given := self.given(period, shape[-1])) is not None:
            amplitudes[: given.shape[1]] = given[0]
        return amplitudes

    def given(self, period: float, most: int) -> np.ndarray | None:
        """The standard amplitudes that the noise gives, as (terms, harmonics). They end at 0.5 Hz, or after `most`."""
        from scipy import fft

        samples = round(period)
        if not self._noise or (white := self._noise.white(self._stream, samples)) is None:
            return None
        amplitudes = fft.rfft(white)[:, 1 : min((samples + 1) // 2, most + 1)] * np.float32(math.sqrt(2 / samples))
        return amplitudes * _delayed(amplitudes.shape[1], self._delay / period)

    def _group_correction(self, group: WaveGroup, amplitudes: np.ndarray, period: float) -> np.ndarray:
        """The change of the amplitudes that gives a mode the group's amplitude in the middle of the record, at t.

        With its frequency f0 and time constant tau, the mode's complex amplitude there is in proportion to

            G = sum_k h_k a_k,  where h_k is exp(2 pi i f_k t) / (1 + 2 pi i (f_k - f0) tau), scaled to a norm of 1.

        |G| has the Rayleigh distribution, and is independent of all else in the noise. So if the group's size is drawn
        as a standard normal number, the sea keeps its distribution, whether or not the turbine has such a mode.
        """
        frequency = np.arange(1, len(amplitudes) + 1) / period
        detuning = 2j * np.pi * (frequency - 1 / group.mode.period) * group.mode.time_constant
        gain = _turns(frequency * self._middle) / (1 + detuning)
        gain /= np.linalg.norm(gain)
        own, wanted = gain @ amplitudes, math.sqrt(-2 * math.log(math.erfc(group.size / math.sqrt(2)) / 2))
        return (gain.conj() * own * (wanted / abs(own) - 1)).astype(np.complex64)

    def low_frequency_correction(self, frequency: np.ndarray, rotor_mean: np.ndarray, variance: Floats) -> np.ndarray:
        """The change of the amplitudes that gives the run its `low_frequency_wind`.

        This is conditional simulation: if that wind is drawn as a standard normal number, the turbulence keeps its
        distribution.

        Args:
            frequency: The harmonics' frequencies, Hz.
            rotor_mean: The complex amplitudes of the wind averaged over the rotor, m/s.
            variance: Their expected variances, m^2/s^2.

        Returns:
            For each harmonic, a factor. Add to each amplitude this factor times its covariance with `rotor_mean`.
        """
        start, end = self._window
        window = np.sinc(frequency * (end - start)) * _turns(frequency * (start + end) / 2)
        deviation = np.sqrt(np.abs(window) ** 2 @ variance)
        if self.low_frequency_wind is None or not deviation > 0:
            return np.zeros(len(frequency), np.complex64)
        lacking = self.low_frequency_wind - (window @ rotor_mean).real / deviation
        return (lacking / deviation * window.conj()).astype(np.complex64)


@lru_cache(maxsize=8)
def _delayed(harmonics: int, periods: float) -> np.ndarray:
    """The factors that delay the harmonics 1, 2, ... by this share of their period."""
    return _turns(np.arange(1, harmonics + 1) * -periods)


def _turns(turns: np.ndarray) -> np.ndarray:
    """exp(2 pi i turns), in single precision."""
    angle = (2 * np.pi * (turns % 1)).astype(np.float32)
    return np.cos(angle) + np.complex64(1j) * np.sin(angle)


MAIN_BAND = (0.5, 2.25)
"""Between these multiples of the peak frequency lies at least 95 % of the spectrum's variance."""
_HIGHEST_FREQUENCY = 2.5  # Hz. Every sea gets noise up to here, so that the same noise serves any Tp.


def jonswap(frequency: Floats, hs: Floats | float, tp: Floats | float, peak_shape: float) -> Floats:
    """The one-sided JONSWAP spectrum in m^2/Hz, as IEC 61400-3 writes it. With r = f Tp and gamma as `peak_shape`:

        S(f) = (1 - 0.287 ln gamma) (5 / 16) Hs^2 Tp r^-5 exp(-1.25 r^-4) gamma^exp(-(r - 1)^2 / (2 s^2))

    The width s is 0.07 up to the peak, and 0.09 above it.
    """
    relative = frequency * tp
    peak = peak_shape ** np.exp(-(((relative - 1) / np.where(relative <= 1, 0.07, 0.09)) ** 2) / 2)
    return (1 - 0.287 * np.log(peak_shape)) * 5 / 16 * hs**2 * tp * relative**-5 * np.exp(-1.25 * relative**-4) * peak


def usual_peak_shape(hs: float, tp: float) -> float:
    """The gamma of IEC 61400-3 and SeaState's default: exp(5.75 - 1.15 Tp / sqrt(Hs)), within 1 to 5."""
    ratio = tp / math.sqrt(hs) if hs else math.inf
    return 5.0 if ratio <= 3.6 else 1.0 if ratio >= 5 else math.exp(5.75 - 1.15 * ratio)


@dataclass(frozen=True)
class JonswapSea:
    """A long-crested, linear sea with the JONSWAP spectrum."""

    hs: float
    tp: float
    peak_shape: float
    record: int
    """The seconds after which the sea repeats."""
    longest_step: float
    cutoffs: tuple[float, float]
    """The lowest and the highest frequency, in rad/s."""

    @property
    def step(self) -> float:
        return self.record / fast_count(self.record, self.longest_step)

    def samples_in(self, seconds: float) -> int:
        """The length of an `excerpt` of about so many seconds, and at most of the whole record."""
        return round(self.record / self.step) if seconds >= self.record else fast_count(seconds, self.step)

    def elevation(self, noise: RunNoise) -> np.ndarray:
        """The surface elevation in m, at each `step` of one `record`."""
        below_nyquist = round(self.record / self.step) // 2 - 1
        amplitudes = noise.amplitudes(self.record, int(_HIGHEST_FREQUENCY * self.record))[:below_nyquist]
        frequency = np.arange(1, len(amplitudes) + 1) / self.record
        low, high = np.divide(self.cutoffs, 2 * np.pi)
        spectrum = jonswap(frequency, self.hs, self.tp, self.peak_shape) * ((low <= frequency) & (frequency <= high))
        return superpose(amplitudes * np.sqrt(spectrum / self.record), self.record, self.step)


def excerpt(elevation: np.ndarray, step: float, samples: int) -> np.ndarray:
    """The start of a periodic record, as a shorter one.

    It repeats smoothly: between 40 and 20 s before its end, it fades into what led up to its start.
    """
    if samples == len(elevation):
        return elevation
    share = np.sin(np.pi / 2 * np.clip((step * np.arange(-samples, 0) + 40) / 20, 0, 1)) ** 2
    return (1 - share) * elevation[:samples] + share * elevation[-samples:]


SIGMA_RATIOS = (1.0, 0.8, 0.5)
LENGTH_SCALES = (8.1, 2.7, 0.66)
"""Those of u, v and w: sigma over that of u, and the length scale over the turbulence scale parameter."""
_SHORTEST_WINDOW = 600.0  # s, the averaging time by which IEC 61400-1 defines turbulence
_DECAY_RATIO = 1.05  # between rates that get a factor of their own, which keeps the coherence within 0.01
_INCOHERENT = 7.0  # the decay between neighbours at which their coherence is under 0.001
_GROUND = 1e-4  # m; the lowest height of a point, as in TurbSim


def scale_parameter(hub_height: float) -> float:
    """Lambda, the turbulence scale parameter of IEC 61400-1, in m: 0.7 times the hub height, and at most 42."""
    return 0.7 * min(hub_height, 60)


def longitudinal_time_scale(hub_height: float, speed: float) -> float:
    """L / V in s, where L = 8.1 Lambda is the Kaimal length scale of the longitudinal wind."""
    return LENGTH_SCALES[0] * scale_parameter(hub_height) / speed


def kaimal(frequency: Floats, time_scale: float) -> Floats:
    """The one-sided Kaimal spectrum for a variance of 1, per Hz: S(f) = 4 T / (1 + 6 f T)^(5/3).

    T is `time_scale`, the length scale over the mean wind speed.
    """
    return 4 * time_scale / (1 + 6 * frequency * time_scale) ** (5 / 3)


@lru_cache(maxsize=4096)
def sigma_ratio(time_scale: float, record: float, step: float, duration: float) -> float:
    """The expected standard deviation of a run's wind, over that of the whole Kaimal spectrum.

    A record lacks the frequencies below 1 / `record` and above 1 / (2 `step`), and the slowest that it has go into
    the run's mean. A run shorter than ten minutes counts as ten minutes. The ratio is rounded to three decimals, so
    that no run's key depends on the last bits of a sum.
    """
    frequency = np.arange(1, round(record / step) // 2 + 1) / record
    variances = kaimal(frequency, time_scale) / record
    window = min(max(duration, _SHORTEST_WINDOW), record)
    variances *= 1 - np.sinc(frequency * window) ** 2  # the rest goes into the window's mean
    total = variances.sum()
    # The mean of a square root is below the square root of the mean; this is the second-order term.
    return round(float(math.sqrt(total) * (1 - (variances**2).sum() / total**2 / 8)), 3)


@dataclass(frozen=True)
class Grid:
    """Points in the rotor's plane, laid out as TurbSim does. Lengths are in metres."""

    across: int
    up: int
    width: float
    height: float
    hub_height: float
    with_tower: bool = True

    @property
    def spacing(self) -> tuple[float, float]:
        """Across and up."""
        return self.width / (self.across - 1), self.height / (self.up - 1)

    @property
    def bottom(self) -> float:
        return max(self.hub_height + min(self.width, self.height) / 2 - self.height, _GROUND)

    @property
    def tower_points(self) -> int:
        """They run down the middle from the grid's bottom row, that row included."""
        below = int((self.bottom - _GROUND) / self.spacing[1])
        return below + 1 if below and self.with_tower else 0

    @cached_property
    def points(self) -> Floats:
        """Rows of y and z: the grid row by row from the bottom, and then the tower."""
        dy, dz = self.spacing
        y, z = np.meshgrid(dy * np.arange(self.across) - self.width / 2, self.bottom + dz * np.arange(self.up))
        tower = self.bottom - dz * np.arange(self.tower_points)
        return np.column_stack([np.r_[y.ravel(), 0 * tower], np.r_[z.ravel(), tower]])


ROTOR_PER_GRID = 0.44
"""The radius of a rotor that fits a grid, over the grid's width."""


def rotor_terms(across: Floats, up: Floats) -> Floats:
    """The weight of each place in each term of the wind around the rotor, as (terms, places).

    The places are in rotor radii from the hub, to the left and upwards when looking downwind. The blade starts upwards
    and turns clockwise. It weighs the wind as its thrust does in the first term, and else as its root moment does.
    """
    radius, azimuth = np.hypot(across, up), np.arctan2(-across, up)
    chord = np.where(radius <= 1, np.maximum(1 - 0.75 * radius, 0), 0) + (radius == radius.min()) * 1e-6
    turns = [wave(order * azimuth) for order in range(1, ROTOR_ORDERS + 1) for wave in (np.cos, np.sin)]
    return np.array([chord / chord.sum(), *(2 * chord * radius / (chord @ radius + 1e-9) * each for each in turns)])


@dataclass(frozen=True)
class KaimalWind:
    """A turbulent wind field with the Kaimal spectra and the coherence of IEC 61400-1, edition 3, annex B.

    At two points r apart, u has the coherence exp(-12 r sqrt((f / V)^2 + (0.12 / L)^2)), and v and w have none.

    This is Veers's method: at each frequency, the Cholesky factor of the coherence mixes independent amplitudes.
    Frequencies whose coherence decays at nearly the same rate share one factor. That makes it many times faster than
    TurbSim, which factorises at every frequency.
    """

    grid: Grid
    speed: float
    """The mean at the hub, in m/s."""
    sigma: float
    """The standard deviation of the whole longitudinal spectrum, in m/s. A record holds only part of it."""
    shear: float
    record: float
    """The seconds after which the field repeats, at the least."""
    step: float
    upflow: float = 0.0
    """Degrees."""
    skew: float = 0.0
    """Degrees, anticlockwise from above."""

    def velocities(self, noise: RunNoise) -> np.ndarray:
        """The components u, v and w in m/s, as (3, points of the grid, samples)."""
        count = fast_count(self.record, self.step)
        period, scale = count * self.step, scale_parameter(self.grid.hub_height)
        frequency = np.arange(1, count // 2) / period
        places, place_of_point = np.unique(self.grid.points.round(6) + 0.0, axis=0, return_inverse=True)
        field = np.empty((3, len(place_of_point), count), np.float32)
        for component, (ratio, length) in enumerate(zip(SIGMA_RATIOS, LENGTH_SCALES, strict=True)):
            amplitudes, mean = noise.amplitudes(period, len(places), len(frequency)), np.zeros(len(places))
            variances = (ratio * self.sigma) ** 2 * kaimal(frequency, length * scale / self.speed) / period
            amplitudes *= np.sqrt(variances).astype(np.float32)
            if component == 0:  # the standard gives the other two no coherence
                rotor = self._rotor_weights(places)
                decay = 12 * np.hypot(frequency / self.speed, 0.12 / (length * scale))
                given, terms = noise.given(period, len(frequency)), None
                if given is not None:
                    given *= np.sqrt(variances[: given.shape[1]]).astype(np.float32)
                    terms = rotor_terms(*((places - (0, self.grid.hub_height)) / ROTOR_PER_GRID / self.grid.width).T)
                with_rotor = _make_coherent(amplitudes, places, decay, rotor, terms, given)
                if noise.low_frequency_wind is not None:
                    slow = slice(with_rotor.shape[1])
                    covariance = with_rotor * variances[slow]
                    correction = noise.low_frequency_correction(
                        frequency[slow], rotor @ amplitudes[:, slow], rotor @ covariance
                    )
                    amplitudes[:, slow] += covariance * correction
                mean = self.speed * (places[:, 1] / self.grid.hub_height) ** self.shear
            field[component] = superpose(amplitudes, period, self.step, mean)[place_of_point.ravel()]
        return np.tensordot(self._rotation(), field, 1) if self.upflow or self.skew else field

    def _rotor_weights(self, places: Floats) -> np.ndarray:
        """Equal weights on the points that a rotor which fits the grid would sweep."""
        radius = np.hypot(places[:, 0], places[:, 1] - self.grid.hub_height)
        inside = radius <= max(ROTOR_PER_GRID * self.grid.width, radius.min())
        return (inside / inside.sum()).astype(np.float32)

    def _rotation(self) -> np.ndarray:
        (cos_up, cos_skew), (sin_up, sin_skew) = (f(np.radians([self.upflow, self.skew])) for f in (np.cos, np.sin))
        up = [[cos_up, 0, -sin_up], [0, 1, 0], [sin_up, 0, cos_up]]
        return (np.array([[cos_skew, -sin_skew, 0], [sin_skew, cos_skew, 0], [0, 0, 1]]) @ up).astype(np.float32)


def _impose(given: np.ndarray, terms: Floats, amplitudes: np.ndarray) -> None:
    """Change independent `amplitudes` in place, as little as makes their standardised `terms` those that are given.

    If the given ones are as random, the amplitudes keep their distribution. A coarse grid has fewer terms than rows.
    """
    left, sizes, right = np.linalg.svd(terms, full_matrices=False)
    left, right = left[:, (is_held := sizes > 1e-4 * sizes[0])], right[is_held]
    own = amplitudes[:, : given.shape[1]]
    own += right.T @ (left.T @ given - right @ own)


def _make_coherent(
    amplitudes: np.ndarray,
    places: Floats,
    decay: Floats,
    weights: Floats,
    terms: Floats | None,
    given: np.ndarray | None,
) -> np.ndarray:
    """Mix `amplitudes` in place, so that at each frequency their coherence is exp(-decay * distance).

    Args:
        amplitudes: Independent and complex, as (places, frequencies).
        places: Rows of y and z, m.
        decay: For each frequency, per m. It rises.
        weights: For each place, its weight in a mean.
        terms: The weights of the places in further sums, as (terms, places).
        given: What those sums are to be at the first frequencies, each scaled to the variance of one amplitude.

    Returns:
        Each place's coherence with that mean, as (places, frequencies), up to the last frequency that has any.
    """
    from scipy import linalg

    distance = np.hypot(*(np.subtract.outer(column, column) for column in places.T))
    distances, which = np.unique(distance.round(6), return_inverse=True)
    bands = np.round(np.log(decay[decay * distances[1] < _INCOHERENT]) / math.log(_DECAY_RATIO))
    parts, with_mean = amplitudes.view(np.float32), np.empty((len(places), len(bands)), np.float32)
    for band, first, count in zip(*np.unique(bands, return_index=True, return_counts=True), strict=True):
        coherence = np.exp(-(_DECAY_RATIO**band) * distances)[which.reshape(distance.shape)]
        with_mean[:, first : first + count] = (coherence @ weights)[:, None]
        factor = linalg.cholesky(coherence.T, lower=True, overwrite_a=True, check_finite=False)
        factor[np.abs(factor) < 1e-12] = 0  # subnormal numbers would slow the product
        if terms is not None and given is not None:
            _impose(given[:, first : first + count], terms @ factor, amplitudes[:, first:])
        columns = slice(2 * first, 2 * (first + count))
        parts[:, columns] = factor.astype(np.float32) @ parts[:, columns]
    if terms is not None and given is not None:
        _impose(given[:, len(bands) :], terms, amplitudes[:, len(bands) :])
    return with_mean
