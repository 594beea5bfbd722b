"""Solvers' output files, read as named time series.

OpenFAST's .outb and .out, and CSV as programs and people save it, are read here. HAWC2, Bladed and FLEX results are
read through weio.
"""

import contextlib
import io
import os
import re
import struct
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import RunFailed, WindtailError
from windtail.core.series import Series
from windtail.core.units import TIMES
from windtail.io.column_names import Quantity, unit_spellings
from windtail.io.tables import Table, read_table, size_of
from windtail.io.text import SOLVER_OUTPUT, read_text


def read_output(path: Path) -> Series:
    """Read .outb, .out or CSV; or HAWC2, Bladed or FLEX results if weio is installed.

    A file that is missing, cut short or unreadable raises `RunFailed`.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    try:
        if suffix == ".outb":
            return read_outb(path)
        if suffix == ".sel" or (suffix == ".dat" and path.with_suffix(".sel").exists()):
            return read_hawc2(path)
        if re.fullmatch(r"\.[$%](\d+|pj)", suffix):
            return read_bladed(path)
        if suffix in (".res", ".int"):
            return read_flex(path)
        return read_text_table(path)
    except FileNotFoundError:
        raise RunFailed(f"there is no output file {path.name}") from None
    except OSError as error:
        raise RunFailed(f"{path.name} cannot be read: {error.strerror}") from None


_NAME_AND_UNIT = re.compile(r"(.*\S)[\s_]*\[([^\[\]]*)\]|(.*?\S)[\s_]*\(((?:[^()]|\([^()]*\))*)\)")


def bare_unit(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("()", "[]") else text


def split_label(label: str) -> tuple[str, str]:
    """`name (unit)`, `name [unit]` and `name_[unit]` as a name and a unit. The index of `pitch(1)` is no unit."""
    label = label.strip()
    match = _NAME_AND_UNIT.fullmatch(label)
    if not match:
        return label, ""
    name, unit = (part for part in match.groups() if part is not None)
    return (label, "") if unit.strip().isdigit() else (name.rstrip("_ "), unit.strip())


def distinct(names: Sequence[str]) -> tuple[str, ...]:
    """The names, with `#2`, `#3` after repeats, so that every channel can be asked for."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in map(str.strip, names):
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return tuple(numbered)


_PACKED_WITH_TIME, _PACKED, _UNPACKED, _PACKED_WITH_NAME_LENGTH = 1, 2, 3, 4


class _Cursor:
    """Reads a file from its start. A size that the header states is checked against the file's before any is read."""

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
    """Read OpenFAST's binary output, as WrBinFAST in its NWTC library writes it."""
    with open(path, "rb") as stream:
        return _unpacked(_Cursor(stream), path)


def _unpacked(file: _Cursor, path: Path) -> Series:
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
    """The times in s. Packing leaves only 131,071 distinct ones, so nearly even ticks are made even."""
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


_TIME = Quantity("time", "t sim_time simulation_time", unit_spellings(TIMES))
_CLEAN_HEADER = re.compile(r"^ *time\b[^\n\";|]*\n(?: *(\(s\)[^\n\";|]*)\n)?(?= *[-+]?\.?\d)", re.I | re.MULTILINE)
_HEADER_WITHIN = 20_000


class _Column(NamedTuple):
    name: str
    unit: str
    values: Floats


def read_text_table(path: Path) -> Series:
    """Read OpenFAST's .out, or any table with a column of time."""
    path.stat()
    try:
        text = read_text(path, SOLVER_OUTPUT).partition("\nThis output file was closed")[0]  # as a module's .out ends
        _refuse_cut_line(text, path)
        return _series(_clean_columns(text) or _any_columns(read_table(path, [_TIME])), path)
    except WindtailError as error:
        raise RunFailed(str(error).replace(str(path), path.name)) from None


def _refuse_cut_line(text: str, path: Path) -> None:
    """Refuse a last row that is cut short. That shows only where all rows are equally long, as OpenFAST's are."""
    *before, last = text[-200_000:].rsplit("\n", 12)[1:] or [""]
    widths = {len(line.rstrip()) for line in before}
    if last.strip() and len(before) > 10 and len(widths) == 1 and len(last) < min(widths) and "E+" in before[0]:
        raise RunFailed(f"{path.name} is cut short in its last row")


def _clean_columns(text: str) -> list[_Column] | None:
    """The columns, read quickly, if time comes first and the rest is plain numbers; otherwise None."""
    header = _CLEAN_HEADER.search(text, 0, _HEADER_WITHIN)
    if header is None or re.search(r"^[-+\d.eE,\s]*\d[-+\d.eE,\s]*$", text[: header.start()], re.MULTILINE):
        return None
    line = header[0].partition("\n")[0]
    delimiter = next((mark for mark in "\t," if mark in line), None)
    labels = [split_label(label) for label in line.split(delimiter)]
    units = [bare_unit(unit) for unit in header[1].split(delimiter)] if header[1] else [unit for _, unit in labels]
    try:
        with warnings.catch_warnings(action="error"):
            values = np.loadtxt(text[header.end() :].split("\n"), delimiter=delimiter, comments=None, ndmin=2).T
    except (ValueError, Warning):
        return None
    if not len(labels) == len(units) == len(values) or not all(name for name, _ in labels):
        return None
    return [_Column(name, unit, row) for (name, _), unit, row in zip(labels, units, values, strict=True)]


def _any_columns(table: Table) -> list[_Column]:
    """The columns of any table. One without a single number, such as a label or a date, is no channel."""
    columns = []
    for heading, alone in table.each_column():
        if any(re.fullmatch(r"[-+\N{MINUS SIGN}\d\s.,'eEdD]*\d|nan", cell, re.I) for cell in alone.text(heading)):
            name, unit = split_label(heading)
            unit = unit or bare_unit(alone.unit(heading))
            columns.append(_Column(name, "" if unit.isdigit() else unit, alone.numbers(heading, blanks=True)))
    return columns


def _series(columns: list[_Column], path: Path) -> Series:
    clocks = [column for column in columns if _TIME.is_called(column.name)]
    clocks = [column for column in clocks if column.name.lower() == "time"] or clocks
    if len(clocks) != 1:
        raise RunFailed(f"{path.name} should have one column of numbers called Time; it has {len(clocks)}")
    (clock,) = clocks
    channels = [column for column in columns if column is not clock]
    if not channels:
        raise RunFailed(f"{path.name} has no channel beside time")
    second = size_of(clock.unit or _TIME.without_unit(clock.name)[1], _TIME, f"{path.name}: {clock.name}")
    names, units, rows = zip(*channels, strict=True)
    return Series(clock.values * second, distinct(names), units, np.array(rows))


def read_hawc2(path: Path) -> Series:
    return _through_weio(
        path, "HAWC2", "hawc2_dat_file", lambda module: _labelled(module.HAWC2DatFile(str(path)).toDataFrame())
    )


def read_bladed(path: Path) -> Series:
    def load(module: Any) -> Series:
        tables = module.BladedFile(str(path)).toDataFrame()
        # A project can hold tables of several lengths; the time series are the longest.
        return _labelled(max(tables.values(), key=len) if isinstance(tables, dict) else tables)

    return _through_weio(path, "Bladed", "bladed_out_file", load)


def read_flex(path: Path) -> Series:
    def load(module: Any) -> Series:
        file = module.FLEXOutFile(str(path))
        # weio's own clock is in single precision, and drifts.
        start, step = (float(str(value)) for value in (file.tmin, file.dt))
        units = [unit.strip("()[] ") for unit in file.sensors["Unit"]]
        return _from_rows(start + step * np.arange(len(file.data)), file.sensors["Name"], units, file.data)

    return _through_weio(path, "FLEX", "flex_out_file", load)


def _through_weio(path: Path, program: str, module_name: str, load: Callable[[Any], Series]) -> Series:
    path.stat()
    try:
        module = import_module(f"weio.{module_name}")
    except ImportError as error:
        raise WindtailError(
            f"{path.name} is {program} output, which needs `pip install 'windtail[weio]'` ({error}); "
            "or save the run as CSV"
        ) from None
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            return load(module)
    except Exception as error:  # weio raises anything for a damaged file
        raise RunFailed(f"{path.name} cannot be read as {program} output: {error}") from None


def _labelled(table: Any) -> Series:
    names, units = zip(*(split_label(str(column)) for column in table.columns), strict=True)
    if not names[0].lower().startswith("time"):
        raise ValueError(f"its first channel is {names[0]}, not time")
    values = table.to_numpy(np.float64)
    return _from_rows(values[:, 0], names[1:], units[1:], values[:, 1:])


def _from_rows(time: np.ndarray, names: Sequence[str], units: Sequence[str], rows: np.ndarray) -> Series:
    return Series(time, distinct(names), tuple(units), rows.T)
