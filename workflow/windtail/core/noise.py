"""The random amplitudes behind a run's turbulence and waves.

They are a long vector of independent, standard normal numbers. An ordinary run draws it from its seeds. A method that
seeks rare events supplies it as a `Noise`.
"""

import itertools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple, Protocol, Self

import numpy as np

from windtail.core.errors import WindtailError

WIND, WAVES = range(2)
_MOVES = r"[0-9a-f]{1,16}(_[0-9a-f]{1,16}\.(100|[1-9][0-9]?)\.[0-9a-f]{1,16})*"
_NORMAL, _SECONDS = r"-?[0-9]\.[0-9]{1,6}", r"[1-9][0-9]{0,4}(\.[0-9]{1,6})?"
_TEXT = re.compile(rf"{_MOVES}(@{_NORMAL}(:{_SECONDS}:{_SECONDS}:{_NORMAL})?)?")
_GUIDED_TEXT = re.compile(rf"{_MOVES}~[0-9a-f]{{1,16}}(:[1-9][0-9]{{0,4}}){{4}}")
ROTOR_ORDERS = 6
"""A `GuidedNoise` gives the wind's Fourier series around the rotor up to this order: 1, cos, sin, cos 2, sin 2, ..."""
AROUND_LEAD = 48
"""The seconds before the end of the transient from which it gives all of those terms but the first."""
_SHOWN, _AROUND_SHOWN = 2, 3  # streams of random numbers, after `WIND` and `WAVES`
_CACHED_BYTES = 2e8

Amplitudes = Callable[..., np.ndarray]
"""Each call gives the next array of complex amplitudes, of the shape that its arguments say. It may be changed."""


class Mode(NamedTuple):
    """A lightly damped vibration."""

    period: float
    time_constant: float
    """The seconds in which its free vibration falls by a factor of e."""


class WaveGroup(NamedTuple):
    """How strongly the waves have driven a mode by the middle of a run's record."""

    mode: Mode
    size: float
    """The standard normal variable of the mode's amplitude."""


class _Move(NamedTuple):
    seed: int
    number: int
    step: float


_recent: dict[tuple[int, ...], dict[tuple[_Move, ...], np.ndarray]] = {}
"""For each array, the last two vectors made. A chain's next run is one move from either."""


def random_amplitudes(generator: np.random.Generator, *shape: int) -> np.ndarray:
    """Rayleigh amplitudes with uniform phases: each gives a harmonic whose expected variance is 1."""
    size, phase = generator.random((2, *shape), np.float32)
    # In place, since fresh memory for a wind field's millions of numbers costs more than the arithmetic.
    np.log(np.subtract(1, size, out=size), out=size)
    size *= -2
    np.sqrt(size, out=size)
    phase *= np.float32(2 * np.pi)
    amplitudes = np.empty(shape, np.complex64)
    np.multiply(size, np.cos(phase), out=amplitudes.real)
    np.multiply(size, np.sin(phase, out=phase), out=amplitudes.imag)
    return amplitudes


def seeded_amplitudes(stream: int, seed: int) -> Amplitudes:
    """Those of an ordinary run's `WIND` or `WAVES`."""
    return partial(random_amplitudes, np.random.default_rng([seed, stream]))


class Noise(Protocol):
    """The amplitudes of one run. It never changes and is hashable, and `noise_from` makes it again from its text."""

    @property
    def text(self) -> str:
        """Its name in keys, records and tables. Equal texts give equal weather in every release."""

    @property
    def last_chain(self) -> str:
        """The seed of the chain that moved it last, or else that of its root."""

    @property
    def low_frequency_wind(self) -> float | None:
        """The rotor's mean turbulence over the record, in standard deviations. None leaves it to the amplitudes."""

    @property
    def wave_group(self) -> WaveGroup | None:
        """None leaves it to the amplitudes."""

    def amplitudes(self, stream: int) -> Amplitudes:
        """Those of the run's `WIND` or `WAVES`."""

    def white(self, stream: int, samples: int) -> np.ndarray | None:
        """One period of the white noise behind the sea, or behind each term of the wind around the rotor.

        It is (terms, samples), a second apart from the end of the transient. None leaves it to the amplitudes.
        """


@dataclass(frozen=True, slots=True)
class MovedNoise:
    """A root vector that chains have moved by Crank-Nicolson steps.

    A step s turns z into sqrt(1 - s^2) z + s e, where e is a fresh vector. The text is the root's seed, and then
    `_SEED.STEP.TAKEN` for each chain: its seed, its step in hundredths, and a bit for each of its moves that is part of
    this noise. Seeds and bits are hexadecimal. It may go on with `@` and the low-frequency wind, and then with
    `:PERIOD:TIME_CONSTANT:SIZE` of a wave group.
    """

    text: str

    @classmethod
    def root(cls, seed: int) -> Self:
        return cls(f"{seed:x}")

    def moved(self, seed: int, step: float, taken: int) -> Self:
        """After those moves of a chain whose bits are set in `taken`, and with nothing fixed beside them."""
        start = self.text.partition("@")[0]
        return type(self)(f"{start}_{seed:x}.{round(100 * step)}.{taken:x}" if taken else start)

    def fixing(self, low_frequency_wind: float, group: WaveGroup | None = None) -> Self:
        waves = f":{group.mode.period:g}:{group.mode.time_constant:g}:{_written(group.size)}" if group else ""
        return type(self)(f"{self.text}@{_written(low_frequency_wind)}{waves}")

    @property
    def last_chain(self) -> str:
        return self.text.rpartition("_")[2].partition("@")[0].partition(".")[0]

    @property
    def low_frequency_wind(self) -> float | None:
        return float(self.text.partition("@")[2].partition(":")[0]) if "@" in self.text else None

    @property
    def wave_group(self) -> WaveGroup | None:
        if ":" not in self.text:
            return None
        period, time_constant, size = map(float, self.text.split(":")[1:])
        return WaveGroup(Mode(period, time_constant), size)

    def amplitudes(self, stream: int) -> Amplitudes:
        moves, calls = _moves(self.text), itertools.count()
        return lambda *shape: _moved(moves, (stream, next(calls)), shape)

    def white(self, stream: int, samples: int) -> None:
        return None


class Extent(NamedTuple):
    """The seconds for which a `GuidedNoise` gives its white noise."""

    lead: int
    """That of the rotor's mean wind and of the sea begins so long before the end of the transient,"""
    record: int
    """and lasts so long."""
    around: int
    """That of the wind's other terms lasts so long."""

    @property
    def size(self) -> int:
        return 2 * (self.record + ROTOR_ORDERS * self.around)

    def parts(self, shown: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Vectors of its `size` as the mean wind's part, the sea's, and the other terms' as (..., terms, seconds)."""
        wind, sea, around = np.split(shown, [self.record, 2 * self.record], axis=-1)
        return wind, sea, around.reshape(*shown.shape[:-1], 2 * ROTOR_ORDERS, self.around)


@dataclass(frozen=True, slots=True)
class GuidedNoise:
    """The small part of the noise that a network was shown, within a noise that is otherwise fresh.

    The text is the moves of that part, as in `MovedNoise`, and then `~SEED:LEAD:RECORD:AROUND:GUSTS`: the hexadecimal
    seed of all the rest, the `Extent`, and the size of the wind's part in per cent. That is 100, except in the runs
    that only teach the network.
    """

    text: str
    low_frequency_wind = wave_group = None

    @classmethod
    def of(cls, shown: MovedNoise, seed: int, extent: Extent, gusts: float = 1) -> Self:
        return cls(f"{shown.text}~{seed:x}:{':'.join(map(str, extent))}:{round(100 * gusts)}")

    @property
    def gusts(self) -> float:
        return int(self.text.rpartition(":")[2]) / 100

    @property
    def shown(self) -> MovedNoise:
        return MovedNoise(self.text.partition("~")[0])

    @property
    def last_chain(self) -> str:
        return self.shown.last_chain

    def amplitudes(self, stream: int) -> Amplitudes:
        return MovedNoise(self.text.partition("~")[2].partition(":")[0]).amplitudes(stream)

    def white(self, stream: int, samples: int) -> np.ndarray:
        extent = Extent(*map(int, self.text.split(":")[1:4]))
        wind, sea, around = extent.parts(shown_numbers(extent.size)(self.shown.text))
        terms = 1 + 2 * ROTOR_ORDERS * (stream == WIND)
        white = self.amplitudes(_AROUND_SHOWN + stream)(terms, samples).real.copy()
        whole = (self.gusts * wind if stream == WIND else sea)[:samples]
        white[0, (np.arange(len(whole)) - extent.lead) % samples] = whole
        if stream == WIND:
            white[1:, (np.arange(min(extent.around, samples)) - AROUND_LEAD) % samples] = (
                self.gusts * around[:, :samples]
            )
        return white


@lru_cache(maxsize=4)
def shown_numbers(size: int) -> Callable[[str], np.ndarray]:
    """From the text of some moves to so many standard normal numbers, which must not be changed.

    A search makes them by the hundred thousand, each one move from one that it has made before.
    """

    @lru_cache(maxsize=max(int(_CACHED_BYTES / 4 / size), 1))
    def numbers(text: str) -> np.ndarray:
        start, _, chain = text.rpartition("_")
        if not start:
            return _after(None, _Move(int(text, 16), 0, 1.0), (_SHOWN, 0), (size // 2,)).view(np.float32)
        seed, step, bits = chain.split(".")
        if not (last := (taken := int(bits, 16)).bit_length()):
            return numbers(start)
        before = numbers(MovedNoise(start).moved(int(seed, 16), int(step) / 100, taken ^ 1 << last - 1).text)
        move = _Move(int(seed, 16), last, int(step) / 100)
        return _after(before.view(np.complex64), move, (_SHOWN, 0), (size // 2,)).view(np.float32)

    return numbers


def _written(normal: float) -> str:
    return f"{round(min(max(normal, -9), 9), 3) + 0.0:.3f}"


def noise_from(text: str) -> Noise:
    if _GUIDED_TEXT.fullmatch(text):
        return GuidedNoise(text)
    if not _TEXT.fullmatch(text):
        raise WindtailError(f"'{text}' does not describe a run's noise: copy the whole cell of the column `noise`")
    return MovedNoise(text)


@lru_cache(maxsize=1)  # a run's wind and waves have the same
def _moves(text: str) -> tuple[_Move, ...]:
    root, *chains = text.partition("@")[0].split("_")
    moves = [_Move(int(root, 16), 0, 1.0)]
    for chain in chains:
        seed, step, bits = chain.split(".")
        taken = int(bits, 16)
        moves += [_Move(int(seed, 16), i + 1, int(step) / 100) for i in range(taken.bit_length()) if taken >> i & 1]
    return tuple(moves)


def _after(before: np.ndarray | None, move: _Move, array: tuple[int, int], shape: tuple[int, ...]) -> np.ndarray:
    vector = random_amplitudes(np.random.default_rng([move.seed, move.number, *array, 1]), *shape)
    if before is not None:
        vector *= np.float32(move.step)
        vector += np.float32(math.sqrt(1 - move.step**2)) * before
    return vector


def _moved(moves: tuple[_Move, ...], array: tuple[int, int], shape: tuple[int, ...]) -> np.ndarray:
    known = _recent.get((*array, *shape), {})
    done = max((len(earlier) for earlier in known if moves[: len(earlier)] == earlier), default=0)
    kept = {moves[:done]: known[moves[:done]]} if done else {}
    for count in range(done + 1, len(moves) + 1):
        kept = {moves[: count - 1]: kept[moves[: count - 1]]} if count > 1 else {}
        kept[moves[:count]] = _after(kept.get(moves[: count - 1]), moves[count - 1], array, shape)
    _recent[(*array, *shape)] = kept
    return kept[moves].copy()
