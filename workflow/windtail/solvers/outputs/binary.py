"""OpenFAST's binary output, as WrBinFAST in its NWTC library writes it."""

import io
import os
import struct
from pathlib import Path

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import RunFailed
from windtail.core.series import Series
from windtail.solvers.outputs.labels import bare_unit, distinct

_PACKED_WITH_TIME, _PACKED, _UNPACKED, _PACKED_WITH_NAME_LENGTH = 1, 2, 3, 4


class _Cursor:
    """Reads a file from its start, and never takes a header's word for its size."""

    def __init__(self, stream: io.BufferedReader) -> None:
        self.stream = stream
        self.name = os.path.basename(stream.name)
        self.size = self.left = os.fstat(stream.fileno()).st_size

    def array(self, kind: str, count: int) -> np.ndarray:
        size = count * np.dtype(kind).itemsize
        if not 0 <= size <= self.left or self.stream.readinto((values := np.empty(count, kind)).data) < size:
            raise RunFailed(f"{self.name} is cut short or damaged: it ends after {self.size} bytes")
        self.left -= size
        return values

    def take(self, size: int) -> bytes:
        return self.array("u1", size).tobytes()

    def numbers(self, layout: str) -> tuple:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def labels(self, count: int, width: int) -> list[str]:
        text = str(self.take(count * width), "latin-1")
        return [text[start : start + width].strip(" \0") for start in range(0, len(text), width)]


def read_outb(path: Path) -> Series:
    with open(path, "rb") as stream:
        return _read(_Cursor(stream), path)


def _read(file: _Cursor, path: Path) -> Series:
    (kind,) = file.numbers("<h")
    if kind not in (_PACKED_WITH_TIME, _PACKED, _UNPACKED, _PACKED_WITH_NAME_LENGTH):
        raise RunFailed(f"{path.name} is not an OpenFAST binary output: its format number is {kind}")
    (width,) = file.numbers("<h") if kind == _PACKED_WITH_NAME_LENGTH else (10,)
    channels, samples, *clock = file.numbers("<iidd")
    if min(width, channels, samples) < 1:
        raise RunFailed(f"{path.name} holds no data")
    packing = file.array("<f4", 0 if kind == _UNPACKED else 2 * channels)
    file.take(*file.numbers("<i"))  # the description
    names = file.labels(channels + 1, width)
    units = file.labels(channels + 1, width)
    ticks = file.array("<i4", samples if kind == _PACKED_WITH_TIME else 0)
    values = file.array("<f8" if kind == _UNPACKED else "<i2", samples * channels).reshape(samples, channels)
    if file.left:
        raise RunFailed(f"{path.name} is damaged: it is longer than its header says")

    with np.errstate(all="ignore"):  # what is not finite is refused later, by name
        time = _unpack_time(ticks, *clock) if len(ticks) else clock[0] + clock[1] * np.arange(samples)
        if kind != _UNPACKED:
            _refuse_packed_nan(values, path)
            values = values.astype(np.float32)
            values -= packing[channels:]
            values /= packing[:channels]
    return Series(time, distinct(names[1:]), tuple(bare_unit(unit) for unit in units[1:]), values.T)


def _unpack_time(ticks: np.ndarray, scale: float, offset: float) -> Floats:
    """The even clock of a packed file. Packing leaves 131,071 distinct times, which can be coarser than the step."""
    even = np.linspace(ticks[0], ticks[-1], len(ticks))
    return ((even if np.abs(even - ticks).max() <= 1.5 else ticks) - offset) / scale


def _refuse_packed_nan(packed: np.ndarray, path: Path) -> None:
    """Refuse channels that stay at an end of their range, which is what packing makes of NaN."""
    if len(packed) < 3:
        return
    first, before_last, last = packed[0], packed[-2], packed[-1]
    moved = first != last
    stuck = np.count_nonzero(moved & (before_last == last) & ((last == 32767) | (last == -32768)))
    if stuck >= max(3, np.count_nonzero(moved) / 3):
        raise RunFailed(f"the run diverged: {stuck} channels of {path.name} end stuck at their extreme, as packed NaN")
