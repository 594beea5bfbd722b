"""The one kind of data in the store: a record of runs by columns, each part with its own checksum."""

import json
import mmap
import os
import struct
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from windtail.core.arrays import Ints
from windtail.core.conditions import Condition
from windtail.core.hashing import digest
from windtail.core.series import Series, find_channel
from windtail.core.variables import VARIABLE_NAMES
from windtail.io.atomic_files import Damaged
from windtail.store.layout import SERIES

KEY = np.dtype("S24")
_PARTS = np.dtype([("inputs", "S16"), ("wind_seed", ">u4"), ("wave_seed", ">u4")])
MAGIC = b"windtail run v1\n"
_PREFIX = struct.Struct("<16sIII")  # magic, bytes of the heading, runs, checksum of all up to the columns
RUN = np.dtype(
    [
        ("key", KEY),
        ("wind_speed", "<f8"),
        ("hs", "<f8"),
        ("tp", "<f8"),
        ("operating", "u1"),
        ("seconds", "<f4"),
        ("memory_mb", "<f4"),
    ]
)
_BY_RUN: dict[str, Callable[[Condition], Any]] = {
    "settings": lambda condition: condition.settings,
    "timelines": lambda condition: condition.timeline.given,
    "noise": lambda condition: condition.noise and condition.noise.text,
}
Columns = Mapping[str, tuple[str, np.ndarray]]
"""Each column's unit and values, by its name. The values have a row for each run."""
_TIME = "(time)"


def make_keys(inputs: np.ndarray | list[bytes], wind_seeds: Ints | int, wave_seeds: Ints | int) -> np.ndarray:
    keys = np.empty(len(inputs), _PARTS)
    keys["inputs"], keys["wind_seed"], keys["wave_seed"] = inputs, wind_seeds, wave_seeds
    return keys.view(KEY)


def seeds_of(keys: np.ndarray) -> tuple[Ints, Ints]:
    parts = np.ascontiguousarray(keys, KEY).view(_PARTS)
    return parts["wind_seed"].astype(np.int64), parts["wave_seed"].astype(np.int64)


def short_name(key: bytes) -> str:
    return digest(key).hex()[:20]


class Heading:
    """What a record's runs have in common. Records with equal headings share one of these."""

    def __init__(self, text: bytes) -> None:
        content = json.loads(text)
        self.about: dict[str, Any] = content["about"]
        self.by_run: dict[str, list[Any]] = {name: content[name] for name in _BY_RUN if name in content}
        """Each run's own settings, timeline and noise, as far as any run has such."""
        self.names, self.units, types, self.widths = zip(*content["columns"], strict=True)
        self.types = [np.dtype(name) for name in types]
        sizes = [kind.itemsize * width for kind, width in zip(self.types, self.widths, strict=True)]
        self.bytes_before: list[int] = np.cumsum([0, *sizes]).tolist()

    def find(self, column: str) -> int | None:
        return find_channel(column, self.names)


_heading = lru_cache(maxsize=1024)(Heading)


@dataclass(frozen=True, eq=False, slots=True)
class Record:
    path: str
    heading: Heading
    runs: np.ndarray
    checksums: np.ndarray
    start: int
    """Where its first column begins."""

    @property
    def end(self) -> int:
        return self.start + len(self.runs) * self.heading.bytes_before[-1]

    def conditions(self) -> list[Condition]:
        """The weather, the state and the own settings of each run."""
        points = zip(*(self.runs[name].tolist() for name in VARIABLE_NAMES), strict=True)
        states = zip(points, self.runs["operating"].tolist(), strict=True)
        conditions = [Condition.at(point, "operating" if operating else "parked") for point, operating in states]
        if settings := self.heading.by_run.get("settings"):
            return [c.with_settings(own) for c, own in zip(conditions, settings, strict=True)]
        return conditions

    def read(self, positions: Sequence[int] | None = None) -> list[np.ndarray]:
        """The values of the columns at these positions, or of all."""
        positions = range(len(self.heading.names)) if positions is None else positions
        try:
            with open(self.path, "rb", buffering=0) as file:
                return [self._column(file.fileno(), position) for position in positions]
        except FileNotFoundError:
            raise Damaged(f"{self.path} is gone") from None

    def _column(self, descriptor: int, position: int) -> np.ndarray:
        first, last = (len(self.runs) * self.heading.bytes_before[i] for i in (position, position + 1))
        data = os.pread(descriptor, last - first, self.start + first)
        if len(data) != last - first or zlib.crc32(data) != self.checksums[position]:
            raise Damaged(f"{self.path} is damaged")
        return np.frombuffer(data, self.heading.types[position]).reshape(len(self.runs), -1)

    def intact(self, positions: Sequence[int] | None = None) -> bool:
        try:
            self.read(positions)
        except Damaged:
            return False
        return True


def encode(about: Mapping[str, Any], runs: np.ndarray, columns: Columns, conditions: Sequence[Condition] = ()) -> bytes:
    arrays = [np.ascontiguousarray(values, values.dtype.newbyteorder("<")) for _, values in columns.values()]
    described = [
        (name, unit, array.dtype.str, array.shape[1])
        for (name, (unit, _)), array in zip(columns.items(), arrays, strict=True)
    ]
    by_run = {name: values for name, of in _BY_RUN.items() if any(values := list(map(of, conditions)))}
    heading = json.dumps({"about": about, "columns": described, **by_run}).encode()
    front = heading + runs.tobytes() + np.array([zlib.crc32(array.data) for array in arrays], "<u4").tobytes()
    prefix = _PREFIX.pack(MAGIC, len(heading), len(runs), zlib.crc32(front))
    return b"".join([prefix, front, *(array.data for array in arrays)])


def scan(path: str, offset: int = 0) -> tuple[list[Record], bool]:
    """The whole records of a file from `offset` on, and whether it holds nothing else. No column is read."""
    records: list[Record] = []
    clean = True
    with open(path, "rb", buffering=0) as file:
        descriptor = file.fileno()
        size = os.fstat(descriptor).st_size
        while 0 <= offset < size:
            if record := _record_at(path, descriptor, offset, size):
                records.append(record)
                offset = record.end
            else:
                clean = False
                with mmap.mmap(descriptor, size, access=mmap.ACCESS_READ) as content:
                    offset = content.find(MAGIC, offset + 1)
    return records, clean and size > 0


def _record_at(path: str, descriptor: int, offset: int, size: int) -> Record | None:
    prefix = os.pread(descriptor, _PREFIX.size, offset)
    if len(prefix) < _PREFIX.size:
        return None
    magic, heading_size, count, checksum = _PREFIX.unpack(prefix)
    offset += _PREFIX.size
    runs_size = count * RUN.itemsize
    if magic != MAGIC or offset + heading_size + runs_size > size:
        return None
    text = os.pread(descriptor, heading_size, offset)
    try:
        heading = _heading(text)
    except (ValueError, KeyError, TypeError, SyntaxError):
        return None
    rest = os.pread(descriptor, runs_size + 4 * len(heading.names), offset + heading_size)
    if zlib.crc32(rest, zlib.crc32(text)) != checksum:
        return None
    runs, checksums = np.frombuffer(rest, RUN, count), np.frombuffer(rest, "<u4", offset=runs_size)
    record = Record(path, heading, runs, checksums, offset + heading_size + len(rest))
    return record if record.end <= size else None


def series_columns(series: Series) -> Columns:
    """A series as columns, in single precision where that loses nothing, so harvesting again gives the same numbers."""
    with np.errstate(over="ignore"):
        narrow = series.values.astype(np.float32)
    exact = (narrow == series.values).all(axis=1)
    columns = {_TIME: ("s", np.asarray(series.time, np.float64)[None])}
    for i, (name, unit) in enumerate(zip(series.names, series.units, strict=True)):
        columns[name] = unit, (narrow if exact[i] else series.values)[i][None]
    return columns


def series_remarks(series: Series) -> dict[str, Any]:
    """What the samples do not show. It goes into the record's heading, so that harvesting again does not lose it."""
    # JSON has no infinity, and no warning holds beyond the end of its run.
    end = float(series.time[-1])
    warnings = series.warnings and {kind: min(time, end) for kind, time in series.warnings.items()}
    return {"warnings": warnings, "lost_channels": series.lost_channels}


def read_series(record: Record) -> Series:
    heading = record.heading
    time, *channels = record.read()
    remarks = heading.about.get("warnings"), heading.about.get("lost_channels", 0)
    return Series(time[0], heading.names[1:], heading.units[1:], np.concatenate(channels), *remarks)


def keys_with_series(summaries: Record) -> set[bytes]:
    """The runs whose time series lie, undamaged, beside these summaries."""
    path = Path(summaries.path).with_suffix(SERIES)
    records = scan(str(path))[0] if path.exists() else []
    wanted = set(summaries.runs["key"].tolist())
    return {key for record in records if (key := record.runs["key"].tolist()[0]) in wanted and record.intact()}
