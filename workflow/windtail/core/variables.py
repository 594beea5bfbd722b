"""The tables of what can differ between conditions.

`VARIABLES` are those of the site's joint distribution. Arrays of conditions have a column for each, in this order.
`SETTINGS` are the keys of `simulation` that a load case may give for itself.
"""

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


class Setting(NamedTuple):
    name: str
    """Its name in `simulation`, load cases, tables and templates."""
    label: str
    unit: str
    acts_on: tuple[str, ...] = ()
    """What the setting needs in order to act: shear needs wind. It is ignored where all that is listed is 0."""


SETTINGS = (
    Setting("turbulence", "turbulence", "", acts_on=("wind_speed",)),
    Setting("shear", "shear", "", acts_on=("wind_speed",)),
    Setting("yaw_error", "yaw error", "deg"),
    Setting("wave_direction", "wave direction", "deg", acts_on=("hs", "current")),
    Setting("water_level", "water level", "m"),
    Setting("current", "current", "m/s"),
)
SETTING_NAMES = tuple(setting.name for setting in SETTINGS)
SettingValue = float | str
"""A number, or a word such as the turbulence class `B`."""
