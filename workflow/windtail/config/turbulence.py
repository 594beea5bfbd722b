"""Turbulence, as a constant intensity, an IEC class, or a table by wind speed."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, TypeAdapter, ValidationError, ValidationInfo, WrapValidator

from windtail.config.base import NonNegative, beside_study
from windtail.core.errors import WindtailError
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
