"""The turbine's physical parameters, and the settings of a run."""

import tomllib
from pathlib import Path
from typing import Any, NamedTuple

Data = dict[str, dict[str, Any]]
GRAVITY = 9.80665
BLADES = 3

CHANNELS = {
    "Wind1VelX": "m/s",
    "Wave1Elev": "m",
    "RotSpeed": "rpm",
    "BldPitch1": "deg",
    "GenPwr": "kW",
    "RotThrust": "kN",
    **{f"RootMyb{blade}": "kN-m" for blade in (1, 2, 3)},
    **{f"RootMxb{blade}": "kN-m" for blade in (1, 2, 3)},
    "YawBrTAxp": "m/s^2",
    "TwrBsFxt": "kN",
    "TwrBsMyt": "kN-m",
    "-ReactFXss": "N",
    "-ReactMYss": "N*m",
}
"""OpenFAST's names and units, in the order in which the time loop writes them."""


class RunSettings(NamedTuple):
    """All that a run depends on, apart from the turbine, the condition and the seeds."""

    end: float
    time_step: float
    intensity: float
    shear: float
    peak_shape: float
    wheeler: bool


def read_data() -> Data:
    return tomllib.loads(Path(__file__).with_name("turbine.toml").read_text(encoding="utf-8"))
