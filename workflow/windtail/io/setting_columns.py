"""The columns in which a table of cases or runs gives each row's own settings."""

import math
import re

from windtail.core.errors import WindtailError
from windtail.core.units import ANGLES, LENGTHS, SPEEDS
from windtail.core.variables import SettingValue
from windtail.io.quantities import Quantity, folded, spelt
from windtail.io.tables import Table

Cells = list[SettingValue | None]

TURBULENCE = Quantity(
    "turbulence", "ti turbulence_intensity turbulence_class", {"fraction": 1, "percent": 0.01, "pct": 0.01}
)
_SHEAR = Quantity("shear", "shear_exponent wind_shear wind_shear_exponent plexp", {"exponent": 1})
_QUANTITIES = (
    TURBULENCE,
    _SHEAR,
    Quantity("yaw_error", "yaw yaw_misalignment yaw_offset", spelt(ANGLES)),
    Quantity("wave_direction", "wave_dir wave_misalignment wind_wave_misalignment", spelt(ANGLES)),
    Quantity("water_level", "still_water_level swl tide", spelt(LENGTHS)),
    Quantity("current", "current_speed current_velocity surface_current", spelt(SPEEDS)),
)
_CLASS = re.compile(r"(?:iec\s*)?(?:class\s*)?([a-z]\+?)", re.IGNORECASE)


def read_settings(table: Table) -> dict[str, tuple[str, Cells]]:
    """For each setting that the table gives: its heading, and each row's value or None. Ranges are not checked."""
    table = table.without([heading for heading in table.headings if _is_shear_force(table, heading)])
    headings = {quantity.name: table.find(quantity) for quantity in _QUANTITIES}
    table.without(headings.values()).refuse_misspelt(name for name, heading in headings.items() if heading is None)
    columns = {}
    for quantity in _QUANTITIES:
        if heading := headings[quantity.name]:
            if quantity is TURBULENCE:
                cells = read_turbulence(table, heading)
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


def _is_shear_force(table: Table, heading: str) -> bool:
    """A column `shear` may hold a load: it then has a force's unit, or no value that an exponent could have."""
    if not re.match(r"shear\s*($|[(\[])", heading, re.IGNORECASE):
        return False
    if unit := folded(table.unit(heading)):
        return unit not in _SHEAR.units
    values = table.numbers(heading, blanks=True)
    return bool((abs(values) > 1).any() and not (abs(values) <= 1).any())
