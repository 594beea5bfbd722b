"""The columns in which a table of cases or runs gives each row's own settings."""

import math
import re
from collections.abc import Collection

from windtail.core.errors import WindtailError
from windtail.core.units import ANGLES, LENGTHS, SPEEDS, quantity_of
from windtail.core.variables import SETTING_NAMES, SettingValue
from windtail.io.column_names import Quantity, folded, name_and_unit, unit_spellings
from windtail.io.tables import Table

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
            elif "%" in heading + table.unit(heading):
                raise WindtailError(f"{table.path}: column {heading} is in %, which is not a unit of {quantity.name}")
            else:
                cells = [_or_none(value) for value in table.measured(heading, quantity, blanks=True).tolist()]
            columns[quantity.name] = heading, cells
    return columns


def read_turbulence(table: Table, heading: str) -> Cells:
    """Each cell as a fraction, or as the letter of a class. A % in the heading or in the cell makes it a percentage."""
    size = 0.01 if "%" in heading + table.unit(heading) else table.unit_size(heading, TURBULENCE)
    cells: Cells = []
    for row, cell in enumerate(table.text(heading)):
        if letter := _CLASS.fullmatch(cell):
            cells.append(letter[1].upper())
        else:
            number = table.number(row, heading, cell.removesuffix("%").strip())
            cells.append(_or_none(number * (0.01 if cell.endswith("%") else size)))
    if size < 1 and 0 < max((cell for cell in cells if isinstance(cell, float)), default=0) < 0.01:
        raise WindtailError(f"{table.path}: {heading} is in percent, but all its values are below 1, like fractions")
    return cells


def _or_none(value: float) -> float | None:
    """A value without the rounding error of its conversion, or None for a blank."""
    return None if math.isnan(value) else float(f"{value:.14g}")


def _holds_loads(table: Table, heading: str, responses: Collection[str]) -> bool:
    """Whether a column holds a response, although it may be called as a setting is: `shear` and `yaw` often are."""
    name = folded(name_and_unit(heading)[0])
    if table.headings.count(heading) > 1:
        return False
    if quantity_of(table.unit(heading)) in ("force", "moment") and not _CURRENT.is_called(name):  # its kn are knots
        return True
    is_response = name in map(folded, responses)
    if name != "shear" or table.unit(heading):
        return is_response and name not in map(folded, SETTING_NAMES)
    beyond_exponents = [abs(value) > 1 for value in table.numbers(heading, blanks=True) if not math.isnan(value)]
    return any(beyond_exponents) and (is_response or all(beyond_exponents))
