"""The one table of the environmental variables. Arrays of conditions have a column for each, in this order."""

from typing import NamedTuple


class Variable(NamedTuple):
    name: str
    """Its name in studies, tables and templates."""
    label: str
    """Its name in messages and the report."""
    unit: str
    highest: float
    """The largest believable value. A larger one in a table is a code, or is in another unit."""


VARIABLES = (
    Variable("wind_speed", "wind speed", "m/s", 150),
    Variable("hs", "Hs", "m", 50),
    Variable("tp", "Tp", "s", 60),
)
VARIABLE_NAMES = tuple(variable.name for variable in VARIABLES)
WIND_AXIS, HS_AXIS, TP_AXIS = map(VARIABLE_NAMES.index, ("wind_speed", "hs", "tp"))
