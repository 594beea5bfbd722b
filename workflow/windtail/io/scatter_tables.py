"""A scatter table: its bins of wind speed, Hs and Tp, and how often each occurs.

One that is laid out as matrices is first turned into a row for each bin.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import STILL_WATER_TP
from windtail.core.errors import WindtailError
from windtail.core.variables import VARIABLE_NAMES
from windtail.io.column_names import HS, MEAN_PERIOD, TP, WIND, Quantity, name_and_height, name_and_unit
from windtail.io.condition_tables import in_range, sea_columns
from windtail.io.table_layout import Layout, Row, Rows, Sheet, layout_of, read_layout, read_sheet
from windtail.io.tables import Table, is_blank

_PROBABILITY = Quantity("probability", "p prob percent percentage frequency freq occurrence weight share")
_COUNT = Quantity("count", "counts n hours occurrences")
_IMPOSSIBLY_STEEP = 0.2  # Hs / Tp^2 in m/s^2: twice that of a sea that breaks

_WEIGHT = "occurrence"
_NUMBER = r"\d*[.,]?\d+(?:[eE][-+]?\d+)?"
_BIN = re.compile(rf"[(\[]?\s*({_NUMBER})(?:\s*(?:[-\N{{EN DASH}};]|to|\.\.|,\s)\s*({_NUMBER}))?\s*[)\]]?")
"""A bin's centre, or its two ends."""
_WIND_TITLE = re.compile(rf"(?P<name>[^\d<>≤≥]+?)[\s:=]*(?P<bin>{_BIN.pattern})\s*(?P<unit>[^\d]*)")
_SUM = re.compile(r"sum|total|all|σ", re.IGNORECASE)  # noqa: RUF001


def read_scatter(path: Path) -> list[tuple[float, ...]]:
    """Rows of wind speed, Hs, Tp and probability. Counts are divided by their sum; probabilities are not rescaled."""
    layout, is_matrix = _long_layout(path)
    table = Table(path, layout)
    heading = table.find(_PROBABILITY) or table.find(_COUNT)
    if heading is None:
        raise WindtailError(
            f"{path} is no scatter table, since it has no column probability or count. "
            "A hindcast becomes a site with `windtail fit-site`"
        )
    wind, hs, tp = sea_columns(table, waves=len(table.headings) > 2)
    weights = table.numbers(heading)
    table.refuse(weights < 0, heading, "should not be negative")
    total = weights.sum()
    if is_matrix and len(sums := _sums_by_wind(table, wind, weights)) > 1 and np.ptp(sums) <= 0.05 * sums.max():
        raise WindtailError(
            f"{path}: each of its winds adds up to about {np.median(sums):g}; give counts, or shares of all hours"
        )
    counts_in_matrix = is_matrix and total > 101 and not (weights % 1).any()
    if (_COUNT.is_called(heading) or counts_in_matrix) and total > 0:
        weights = weights / total
    elif 90 <= total <= 101:
        weights = weights / 100
    elif not 0.9 <= total <= 1.01:
        advice = "give whole counts, or shares of all hours" if is_matrix else "name it count to rescale it"
        raise WindtailError(f"{path}: {heading} adds up to {total:.4g}, not to 1 or 100; {advice}")

    values = {"wind_speed": _centres(table, wind, WIND), "hs": np.zeros(len(table))}
    values["tp"] = np.full(len(table), STILL_WATER_TP)
    if hs:
        values |= {"hs": _centres(table, hs, HS), "tp": _centres(table, tp or table.require(TP), TP)}
    if is_matrix and weights @ (values["hs"] > _IMPOSSIBLY_STEEP * values["tp"] ** 2) > 0.5:
        raise WindtailError(
            f"{path}: most of its seas are impossibly steep. A corner names the rows first, as in Hs\\Tp"
        )
    centres = np.column_stack([values[name] for name in VARIABLE_NAMES])
    repeated = np.ones(len(table), bool)
    repeated[np.unique(centres, axis=0, return_index=True)[1]] = False
    if len(table.headings) <= 4:  # a further column, such as a direction, may divide a bin
        table.refuse(repeated, wind, "starts a bin that an earlier row has given already")
    return [tuple(row) for row in np.column_stack([centres, weights]).tolist()]


def wind_height(path: Path) -> float | None:
    """In metres, if the heading of its wind speeds has one."""
    table = Table(path, _long_layout(path)[0])
    return name_and_height(sea_columns(table, waves=False)[0])[1]


def _long_layout(path: Path) -> tuple[Layout, bool]:
    """The table with a row for each bin, and whether the file has it as a matrix."""

    def recognised(heading: str) -> bool:
        name = name_and_unit(heading)[0]
        return any(each.is_called(name) for each in (WIND, HS, TP, _PROBABILITY, _COUNT))

    with suppress(WindtailError):  # blocks of matrices are no one table
        table = Table(path, layout := read_layout(path, recognised))
        if table.find(_PROBABILITY) or table.find(_COUNT):
            return layout, False
    sheet = read_sheet(path, lambda heading: bool(_corner_names(heading)))
    if any(_corner_names(cells[0]) for _, cells in sheet.first_rows[: sheet.header.position + 1]):
        return _from_blocks(path, sheet), True
    sheet = read_sheet(path, recognised)
    layout = layout_of(path, sheet)
    above = [cell for _, cells in sheet.first_rows[: sheet.header.position] for cell in cells]
    return (_from_wide(path, layout, above), True) if _is_wide(layout) else (layout, False)


def _sums_by_wind(table: Table, wind: str, weights: Floats) -> Floats:
    return np.bincount(np.unique(table.text(wind), return_inverse=True)[1], weights).astype(float)


def _centres(table: Table, heading: str, quantity: Quantity) -> Floats:
    """A bin that is given by its ends, such as `2-4`, is at their middle."""
    centres, widths = np.empty(len(table)), set()
    for row, cell in enumerate(table.text(heading)):
        ends = found.groups() if (found := _BIN.fullmatch(cell)) and found[2] else [cell]
        numbers = [table.number(row, heading, end) for end in ends]
        centres[row] = sum(numbers) / len(numbers)
        widths |= {round(high - low, 6) for low, high in pairwise(numbers)}
        if len(widths) > 1:  # only the centres are kept, and the edges are put midway between them
            raise table.error(row, heading, "has another width than the bins above it; split it into such bins")
    table.refuse(np.isnan(centres), heading, "should be a number")
    return in_range(table, heading, quantity, centres * table.unit_size(heading, quantity))


def _corner_names(cell: str) -> tuple[str, str] | None:
    r"""The variables of the rows and the columns, from a matrix's corner such as `Hs\Tp`."""
    names = tuple(name.strip() for name in re.split(r"[\\/]", cell))
    known = all(any(each.is_called(name_and_unit(name)[0]) for each in (HS, TP, MEAN_PERIOD)) for name in names)
    return (names[0], names[1]) if len(names) == 2 and known else None


def _from_blocks(path: Path, sheet: Sheet) -> Layout:
    """A matrix of Hs and Tp for each wind speed, each under a title such as `Wind speed 2-4 m/s`."""
    rows: list[Row] = []
    headings: list[str] = []
    wind: str | None = None
    bins: list[str] = []
    given = list(sheet.all_rows())
    for position, (line, cells) in enumerate(given):
        if names := _corner_names(cells[0]):
            title = " ".join(filter(None, given[position - 1][1])) if position else ""
            found = _WIND_TITLE.fullmatch(title.lstrip("# "))
            if not (found and WIND.is_called(name_and_unit(found["name"].strip())[0])):
                raise WindtailError(
                    f"{path}, line {line}: each matrix needs its wind speed on the line above, as in 'Wind 2-4 m/s'"
                )
            own = [found["name"].strip() + f" ({found['unit']})" * bool(found["unit"]), *names]
            if headings not in ([], own):
                raise WindtailError(f"{path}, line {line}: this matrix has other variables or units than the first")
            headings, wind, bins = own, found["bin"], cells[1:]
        elif wind is not None and not _SUM.fullmatch(cells[0]):
            is_title = any(_corner_names(below[0]) for _, below in given[position + 1 : position + 2])
            if _BIN.fullmatch(cells[0]):
                rows += _bins_of(path, line, [wind, cells[0]], bins, cells[1:])
            elif not is_title and any(map(_BIN.match, cells[1:])):
                raise WindtailError(
                    f"{path}, line {line}: '{cells[0]}' should be a bin's centre, or its ends as in 2-4"
                )
    return Layout([*headings, _WEIGHT], [""] * 4, Rows(rows, 4), sheet.delimiter)


def _is_wide(layout: Layout) -> bool:
    return sum(bool(_BIN.fullmatch(heading)) for heading in layout.headings) > 1


def _from_wide(path: Path, layout: Layout, above: Sequence[str]) -> Layout:
    """Columns of two variables, and then a column for each bin of the third. A cell `above` the header may name it."""
    names = [name_and_unit(heading)[0] for heading in layout.headings[:2]]
    across = [each for each in (WIND, HS, TP) if not any(map(each.is_called, names))]
    if len(across) != 1:
        raise WindtailError(f"{path}: before its columns of bins, it needs two of wind_speed, hs and tp")
    kinds = (across[0], MEAN_PERIOD) if across[0] is TP else across
    titles = (cell for cell in above if any(kind.is_called(name_and_unit(cell)[0]) for kind in kinds))
    title = next(titles, across[0].name)
    rows = [
        row
        for line, cells in layout.rows
        if not any(map(_SUM.fullmatch, cells[:2]))
        for row in _bins_of(path, line, cells[:2], layout.headings[2:], cells[2:])
    ]
    return Layout([*layout.headings[:2], title, _WEIGHT], [*layout.units[:2], "", ""], Rows(rows, 4), layout.delimiter)


def _bins_of(path: Path, line: int, leading: list[str], bins: Sequence[str], weights: Sequence[str]) -> Iterator[Row]:
    """The bins of one row that occur. A column of sums is left out."""
    width = max((position for position, name in enumerate(bins, 1) if name), default=0)
    if len(weights) < width or any(weights[width:]):
        raise WindtailError(f"{path}, line {line}: {len(weights)} values under {width} bins")
    for name, weight in zip(bins[:width], weights, strict=False):
        if not (_SUM.fullmatch(name) or is_blank(weight) or re.fullmatch(r"0([.,]0*)?([eE][-+]?\d+)?", weight)):
            yield line, [*leading, name, weight]
