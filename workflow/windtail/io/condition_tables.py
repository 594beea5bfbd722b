"""A table of conditions, which are load cases to run or runs to import, with each row's own settings."""

import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import State
from windtail.core.errors import WindtailError
from windtail.core.runs import LARGEST_SEED
from windtail.core.units import ANGLES, LENGTHS, SPEEDS, quantity_of
from windtail.core.variables import SETTING_NAMES, VARIABLES, SettingValue
from windtail.io.column_names import HS, MEAN_PERIOD, TP, WIND, Quantity, folded, name_and_unit, unit_spellings
from windtail.io.tables import Table, read_table
from windtail.io.totals import without_totals

_STATE = Quantity("state", "turbine_state operating_state")
_SEEDS = (Quantity("wind_seed"), Quantity("wave_seed"))
_STATES: dict[str, State | None] = {
    "": None,
    **dict.fromkeys(("operating", "operational", "production", "powerproduction"), "operating"),
    **dict.fromkeys(("parked", "idling", "idle"), "parked"),
}
_HIGHEST = {variable.name: variable.highest for variable in VARIABLES}

Cells = list[SettingValue | None]

TURBULENCE = Quantity(
    "turbulence", "ti turbulence_intensity turbulence_class", {"fraction": 1, "percent": 0.01, "pct": 0.01}
)
_SHEAR = Quantity("shear", "shear_exponent wind_shear wind_shear_exponent plexp", {"exponent": 1, "alpha": 1})
_CURRENT = Quantity("current", "current_speed current_velocity surface_current", unit_spellings(SPEEDS))
_QUANTITIES = (
    TURBULENCE,
    _SHEAR,
    Quantity("yaw_error", "yaw yaw_misalignment yaw_offset", unit_spellings(ANGLES)),
    Quantity("wave_direction", "wave_dir wave_misalignment wind_wave_misalignment", unit_spellings(ANGLES)),
    Quantity("water_level", "still_water_level swl tide", unit_spellings(LENGTHS)),
    _CURRENT,
)
_SHORTEST_CHECKED = 5
"""Shorter names are too like other words to be taken as misspelt."""
_CLASS = re.compile(r"(?:iec\s*)?(?:class\s*)?([a-z]\+?)", re.IGNORECASE)


class ConditionTable(NamedTuple):
    rows: list[dict[str, Any]]
    """The keys of a load case, for each row. Its line is in `table.lines`."""
    table: Table
    others: Table
    """The table without the columns that `rows` come from."""
    has_sea: bool
    """The table has a column of Hs."""
    wind_heading: str


def read_conditions(path: Path | str, waves: bool = True) -> ConditionTable:
    """Read a table that has wind_speed, and hs and tp unless `waves` is false. Other cells may be empty."""
    table = read_table(path, (WIND, HS, TP, _STATE, *_SEEDS, "file"))
    wind, hs, tp = sea_columns(table, waves)
    table = without_totals(table, [heading for heading in (wind, hs, tp) if heading])
    optional = {quantity.name: table.find(quantity) for quantity in (_STATE, *_SEEDS)}
    optional["state"] = optional["state"] or _status_column(table)
    others = table.without((wind, hs, tp, *optional.values()))
    others.refuse_misspelt(name for name, heading in optional.items() if heading is None)

    speeds = physical(table, wind, WIND)
    heights = physical(table, hs, HS) if hs else np.zeros(len(table))
    periods = physical(table, tp, TP, blanks=True) if tp else np.zeros(len(table))
    if tp:
        table.refuse((heights > 0) & ~(periods > 0), tp, "should be above 0, since there are waves")
    elif heights.any():
        table.require(TP)
    columns = {
        "wind_speed": speeds.tolist(),
        "hs": heights.tolist(),
        "tp": [period if period > 0 else None for period in periods.tolist()],
        "state": _states(table, optional["state"]),
        **{seed.name: _seeds(table, optional[seed.name]) for seed in _SEEDS},
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return ConditionTable(rows, table, others, hs is not None, wind)


def sea_columns(table: Table, waves: bool) -> tuple[str, str | None, str | None]:
    """The headings of wind speed, Hs and Tp."""
    wind, hs, tp = table.require(WIND), table.require(HS) if waves else table.find(HS), table.find(TP)
    if tp and not hs:
        table.require(HS)
    if hs and not tp and (period := table.find(MEAN_PERIOD)):
        raise WindtailError(f"{table.path}: {period} is a mean period, not the peak period; it needs a column tp")
    return wind, hs, tp


def physical(table: Table, heading: str, quantity: Quantity, blanks: bool = False) -> Floats:
    return in_range(table, heading, quantity, table.measured(heading, quantity, blanks))


def in_range(table: Table, heading: str, quantity: Quantity, values: Floats) -> Floats:
    highest = _HIGHEST[quantity.name]
    table.refuse((values < 0) | (values > highest), heading, f"should be from 0 to {highest}")
    return values


def _status_column(table: Table) -> str | None:
    """A column `status` or `mode` is the turbine's state if it holds nothing else. It may be that of the runs."""
    for heading, column in table.each_column():
        if folded(heading) in ("status", "mode", "turbinestatus"):
            words = set(map(folded, column.text(heading)))
            if any(words) and words <= _STATES.keys():
                return heading
    return None


def _states(table: Table, heading: str | None) -> list[State | None]:
    if heading is None:
        return [None] * len(table)
    words = [folded(cell) for cell in table.text(heading)]
    table.refuse((word not in _STATES for word in words), heading, "should be operating or parked")
    return [_STATES[word] for word in words]


def _seeds(table: Table, heading: str | None) -> list[int | None]:
    if heading is None:
        return [None] * len(table)
    seeds = table.numbers(heading, blanks=True)
    faulty = (seeds < 1) | (seeds > LARGEST_SEED) | (seeds % 1 > 0)
    table.refuse(faulty, heading, f"should be a whole number from 1 to {LARGEST_SEED}, or empty")
    return [None if np.isnan(seed) else int(seed) for seed in seeds]


def read_settings(table: Table, responses: Collection[str] = ()) -> dict[str, tuple[str, Cells]]:
    """For each setting that the table gives: its heading, and each row's value or None. Ranges are not checked.

    `responses` are the names of the study's responses, whose extremes the table may hold too.
    """
    table = table.without([heading for heading in table.headings if _holds_loads(table, heading, responses)])
    headings = {quantity.name: table.find(quantity) for quantity in _QUANTITIES}
    missing = (quantity for quantity in _QUANTITIES if headings[quantity.name] is None)
    names = (name for quantity in missing for name in (quantity.name, *quantity.aliases.split()))
    table.without(headings.values()).refuse_misspelt(name for name in names if len(name) >= _SHORTEST_CHECKED)
    columns = {}
    for quantity in _QUANTITIES:
        if heading := headings[quantity.name]:
            if quantity is TURBULENCE:
                cells = read_turbulence(table, heading)
            elif _in_percent(table, heading):
                raise WindtailError(f"{table.path}: column {heading} is in %, which is not a unit of {quantity.name}")
            else:
                cells = [_or_none(value) for value in table.measured(heading, quantity, blanks=True).tolist()]
            columns[quantity.name] = heading, cells
    return columns


def read_turbulence(table: Table, heading: str) -> Cells:
    """Each cell as a fraction, or as the letter of a class. A % in the heading or in the cell makes it a percentage."""
    size = 0.01 if _in_percent(table, heading) else table.unit_size(heading, TURBULENCE)
    cells: Cells = []
    for row, cell in enumerate(table.text(heading)):
        if letter := _CLASS.fullmatch(cell):
            cells.append(letter[1].upper())
            continue
        number = table.number(row, heading, cell.removesuffix("%").strip())
        if size < 1 and 0 < number < 1 and not cell.endswith("%"):
            advice = f"write {100 * number:g}, or {number:g} % if it is so low"
            raise table.error(row, heading, f"looks like a fraction, but its column is in percent; {advice}")
        cells.append(_or_none(number * (0.01 if cell.endswith("%") else size)))
    return cells


def _in_percent(table: Table, heading: str) -> bool:
    return any("%" in text for text in (heading, *table.units_in_rows(heading)))


def _or_none(value: float) -> float | None:
    """A value without the rounding error of its conversion, or None for a blank."""
    return None if math.isnan(value) else float(f"{value:.14g}")


def _holds_loads(table: Table, heading: str, responses: Collection[str]) -> bool:
    """Whether a column holds a response, although it may be called as a setting is: `shear` and `yaw` often are."""
    name = folded(name_and_unit(heading)[0])
    if table.headings.count(heading) > 1:
        return False
    kinds = {quantity_of(unit) for unit in (table.unit(heading), *table.units_in_rows(heading))}
    if kinds & {"force", "moment"} and not _CURRENT.is_called(name):  # its kn are knots
        return True
    is_response = name in map(folded, responses)
    if name != "shear" or table.unit(heading):
        return is_response and name not in map(folded, SETTING_NAMES)
    beyond_exponents = [abs(value) > 1 for value in table.numbers(heading, blanks=True) if not math.isnan(value)]
    return any(beyond_exponents) and (is_response or all(beyond_exponents))
