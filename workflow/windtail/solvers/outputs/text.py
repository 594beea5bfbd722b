"""Time series in text: OpenFAST's .out, and CSV as programs and people save it."""

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import RunFailed, WindtailError
from windtail.core.series import Series
from windtail.core.units import TIMES
from windtail.io.column_names import Quantity, unit_spellings
from windtail.io.tables import Table, read_table, size_of
from windtail.io.text import read_text
from windtail.solvers.outputs.labels import bare_unit, distinct, split_label

_TIME = Quantity("time", "t sim_time simulation_time", unit_spellings(TIMES))
_CLEAN_HEADER = re.compile(r"^ *time\b[^\n\";|]*\n(?: *(\(s\)[^\n\";|]*)\n)?(?= *[-+]?\.?\d)", re.I | re.MULTILINE)
_HEADER_WITHIN = 20_000


class _Column(NamedTuple):
    name: str
    unit: str
    values: Floats


def read_text_table(path: Path) -> Series:
    path.stat()
    try:
        text = read_text(path).partition("\nThis output file was closed")[0]  # as a module's own .out ends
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
