"""The `simulation` block: the length of each run, its wind with its turbulence, and its sea."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, TypeAdapter, ValidationError, ValidationInfo, WrapValidator

from windtail.config.base import Duration, NonNegative, Number, Section, Transient, beside_study
from windtail.core.conditions import Condition, RunKind
from windtail.core.errors import WindtailError
from windtail.core.variables import SETTING_NAMES, SettingValue
from windtail.io.column_names import WIND
from windtail.io.condition_tables import TURBULENCE, physical, read_turbulence
from windtail.io.tables import read_table

_REFERENCE_INTENSITY = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}  # IEC 61400-1, table 1
_A_FRACTION = "a fraction between 0 and 1 (0.15 is 15 %)"

_Intensity = Annotated[float, Field(gt=0, lt=1)]
_OneValue = _Intensity | Literal["A+", "A", "B", "C"]
IntensityTable = list[tuple[NonNegative, _Intensity]]
"""Rows of hub wind speed in m/s, rising, and turbulence intensity."""
_ROW = TypeAdapter(tuple[NonNegative, _Intensity], config={"allow_inf_nan": False})
Shear = Annotated[Number, Field(ge=0, le=0.6)]
YawError = Annotated[Number, Field(ge=-180, le=180)]
WaveDirection = Annotated[Number, Field(gt=-180, le=180)]
WaterLevel = Annotated[Number, Field(ge=-30, le=30)]
Current = Annotated[Number, Field(ge=0, le=10)]


def intensity(turbulence: float | str | IntensityTable, wind_speed: float) -> float:
    """The turbulence intensity as a fraction; 0 in still air. Beyond a table's ends, the nearer end holds."""
    if wind_speed == 0:
        return 0.0
    if isinstance(turbulence, str):
        return _REFERENCE_INTENSITY[turbulence] * (0.75 + 5.6 / wind_speed)
    if isinstance(turbulence, list):
        wind_speeds, intensities = zip(*turbulence, strict=True)
        return float(np.interp(wind_speed, wind_speeds, intensities))
    return turbulence


def _one_value(value: Any, handler: Any) -> Any:
    try:
        return handler(value.upper() if isinstance(value, str) else value)
    except ValueError:
        raise ValueError(f"should be {_A_FRACTION}, or A+, A, B or C") from None


def _value_or_table(value: Any, handler: Any, info: ValidationInfo) -> Any:
    if isinstance(value, dict | list | tuple):
        return _table(list(value.items() if isinstance(value, dict) else value))
    try:
        return _one_value(value, handler)
    except ValueError as error:
        if not isinstance(value, str | Path):
            raise
        path = beside_study(Path(value), info)
        if not (path.is_file() or path.suffix[1:].isalpha()):
            raise ValueError(f"{error}, or a table by wind speed") from None
    try:
        return _table(_rows_in(path))
    except WindtailError as error:
        raise ValueError(str(error)) from None


def _rows_in(path: Path) -> list[Any]:
    table = read_table(path, (WIND, TURBULENCE))
    wind, heading = table.require(WIND), table.require(TURBULENCE)
    cells = read_turbulence(table, heading)
    faulty = (not (isinstance(cell, float) and 0 < cell < 1) for cell in cells)
    table.refuse(faulty, heading, f"should be {_A_FRACTION}, or have % in its heading")
    return list(zip(physical(table, wind, WIND).tolist(), cells, strict=True))


def _table(rows: list[Any]) -> IntensityTable:
    table = sorted(map(_row, rows))
    if len(table) < 2:
        raise ValueError("a table needs two wind speeds or more; one intensity for all winds is a plain number")
    for (wind_speed, _), (following, _) in pairwise(table):
        if wind_speed == following:
            raise ValueError(f"the table has {wind_speed:g} m/s twice")
    return table


def _row(row: Any) -> tuple[float, float]:
    named = isinstance(row, dict) and row.keys() == {"wind_speed", "turbulence"}
    try:
        return _ROW.validate_python((row["wind_speed"], row["turbulence"]) if named else row)
    except ValidationError:
        shown = ", ".join(map(str, row)) if isinstance(row, list | tuple) else row
        raise ValueError(f"each row should be a wind speed in m/s and {_A_FRACTION}, not '{shown}'") from None


CaseTurbulence = Annotated[_OneValue, WrapValidator(_one_value)]
Turbulence = Annotated[
    _OneValue | IntensityTable,
    WrapValidator(_value_or_table, json_schema_input_type=_OneValue | dict[str, _Intensity] | list[Any] | Path),
]
"""A validated study holds a table as its rows, wherever they were given."""


class CaseSettings(Section):
    """The keys of `Simulation` that a load case may give for itself: one for each of `SETTINGS`."""

    turbulence: CaseTurbulence | None = None
    """In place of `simulation.turbulence`: an intensity as a fraction, or an IEC class."""
    shear: Shear | None = None
    """In place of `simulation.shear`."""
    yaw_error: YawError | None = None
    """In place of `simulation.yaw_error`, in degrees."""
    wave_direction: WaveDirection | None = None
    """In place of `simulation.wave_direction`, in degrees."""
    water_level: WaterLevel | None = None
    """In place of `simulation.water_level`, in metres."""
    current: Current | None = None
    """In place of `simulation.current`, in m/s."""

    @property
    def settings(self) -> dict[str, SettingValue | None]:
        return {name: getattr(self, name) for name in SETTING_NAMES}


class Simulation(Section):
    duration: Duration = 600
    """Seconds of each run that count, after the transient."""
    transient: Transient = 60
    """Seconds dropped from the start of each run. Left out, a floater in OpenFAST gets 200."""
    turbulence: Turbulence = 0.15
    """An intensity as a fraction, an IEC class for the normal turbulence model, or intensities by hub wind speed:
    `{4: 0.2, 25: 0.12}`, or a table file with the columns wind_speed and turbulence. It is required where OpenFAST or
    a command uses it, so the default serves only the built-in solver."""
    shear: Shear = 0.14
    """The power-law exponent across the rotor."""
    base_seed: int = Field(default=1, ge=0)
    """All wind and wave seeds follow from it. Changing it repeats every run."""
    time_step: Annotated[Number, Field(ge=1e-5, le=60)] | None = None
    """The solver's step in seconds. Left out, the model's own stands. A run may have 200 million steps, and with the
    built-in solver 10 million."""
    stretching: Literal["none", "vertical", "wheeler"] | None = None
    """Wave kinematics above still water. Left out, the model's own stands, and a fixed turbine in OpenFAST that has
    none gets `vertical`."""
    second_order: bool | None = None
    """Second-order wave kinematics. Left out, a fixed turbine in OpenFAST has them, and elsewhere the model's own
    stands."""
    peak_shape: float | None = Field(default=None, ge=1, le=7)
    """JONSWAP's gamma. Left out, the model's own stands."""
    yaw_error: YawError | None = None
    """Degrees from the wind's heading to the nacelle's, anticlockwise from above. Left out, the model's own stands."""
    wave_direction: WaveDirection | None = None
    """Degrees from the wind's heading to the waves', anticlockwise from above. Left out, the model's own stands."""
    water_level: WaterLevel | None = None
    """Metres by which still water lies above the model's."""
    current: Current | None = None
    """The current at the surface in m/s, flowing with the waves. Left out, the model's own stands."""
    limit_breaking: bool | Literal["depth"] = False
    """Lower Hs to the breaking limit where a sea is too steep or too high, or with `depth` only where it is too high.
    Otherwise such seas are only counted. Left out, OpenFAST and a command get `depth`."""

    @property
    def end(self) -> float:
        return self.transient + self.duration

    @property
    def whole(self) -> "Simulation":
        """The simulation of the study's ordinary runs, whose wind and sea a run from noise takes the start of."""
        return self

    @property
    def is_from_noise(self) -> bool:
        return self.whole is not self

    def with_defaults(self, **values: Any) -> Self:
        """With these values for the keys that are left out or null. They still count as left out."""
        given = {key for key in self.model_fields_set if key not in values or getattr(self, key) is not None}
        filled = self.model_copy(update={key: value for key, value in values.items() if key not in given})
        filled.model_fields_set.intersection_update(given)
        return filled

    def of_kind(self, kind: RunKind) -> "Simulation":
        length = kind.length._asdict() if kind.length else {}
        values, given = dict(self) | length, self.model_fields_set | length.keys()
        if not kind.from_noise:
            return Simulation.model_construct(given, **values)
        part = _SimulationFromNoise.model_construct(given, **values)
        part._whole = self
        return part

    def for_case(self, condition: Condition) -> Self:
        """The simulation of one condition: this one, with the condition's own settings in their places."""
        return self.model_copy(update=condition.settings) if condition.own_settings else self

    def intensity_at(self, wind_speed: float) -> float:
        """Turbulence intensity as a fraction; 0 in still air."""
        return intensity(self.turbulence, wind_speed)

    def settings_at(self, condition: Condition) -> dict[str, float | None]:
        """The value of each of `SETTINGS` in a condition's runs. None leaves it to the turbine's model."""
        simulation = self.for_case(condition)
        values = {name: getattr(simulation, name) for name in SETTING_NAMES}
        return values | {"turbulence": simulation.intensity_at(condition.wind_speed)}


class _SimulationFromNoise(Simulation):
    _whole: Simulation = PrivateAttr()

    @property
    def whole(self) -> Simulation:
        return self._whole
