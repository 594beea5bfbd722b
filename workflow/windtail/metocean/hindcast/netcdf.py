"""The time series of one point in a NetCDF file, as a table."""

from pathlib import Path
from typing import Any

import numpy as np

from windtail.core.errors import WindtailError
from windtail.io.column_names import HS, TP, WIND
from windtail.io.table_layout import Layout
from windtail.io.tables import Table

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_HEIGHTS = ("height", "heights", "z", "altitude")


def read_netcdf(path: Path) -> Table:
    """A variable with several heights gives a column for each, such as `wind_speed_100m`."""
    try:
        import netCDF4  # noqa: F401
        import xarray
    except ImportError:
        raise WindtailError(f"{path}: NetCDF files need `pip install 'windtail[netcdf]'`") from None
    try:
        with xarray.open_dataset(path.absolute(), decode_timedelta=False) as dataset:
            columns = _columns(dataset.squeeze(), path)
    except (OSError, ValueError) as error:
        raise WindtailError(f"{path} cannot be read as NetCDF: {str(error).splitlines()[0]}") from None
    headings, units, values = zip(*columns, strict=True)
    rows = [(number, list(cells)) for number, cells in enumerate(zip(*values, strict=True), 1)]
    return Table(path, Layout(list(headings), list(units), rows, ""))


def _columns(dataset: Any, path: Path) -> list[tuple[str, str, list[str]]]:
    times = [name for name, axis in dataset.variables.items() if axis.ndim == 1 and axis.dtype.kind == "M"]
    if not times:
        raise WindtailError(f"{path} has no time axis in the standard calendar")
    along = dataset[times[0]].dims[0]
    columns = [("time", "", np.datetime_as_string(dataset[times[0]].values, "s").tolist())]
    places = set()
    for name, variable in dataset.data_vars.items():
        if along not in variable.dims or variable.dtype.kind not in "fiu":
            continue
        height = next((key for key in variable.coords if key.lower() in _HEIGHTS), None)
        if others := set(variable.dims) - {along, height}:
            places |= others
            continue
        name, unit = _name(name, variable, dataset), str(variable.attrs.get("units", ""))
        by_height = [variable.sel({height: z}) for z in variable[height]] if height in variable.dims else [variable]
        for series in by_height:
            has_height = height in variable.dims or (height and WIND.is_called(name))
            heading = f"{name}_{float(series[height]):g}m" if has_height else name
            columns.append((heading, unit, series.values.astype(str).tolist()))
    if len(columns) == 1 and places:
        raise WindtailError(f"{path} holds several points, along {' and '.join(sorted(places))}; save one of them")
    return columns


def _name(name: str, variable: Any, dataset: Any) -> str:
    """The CF standard name stands in for a name that says nothing, if no other variable has it."""
    standard = variable.attrs.get("standard_name", "")
    sharing = sum(other.attrs.get("standard_name") == standard for other in dataset.data_vars.values())
    for quantity in (WIND, HS, TP):
        if quantity.is_called(standard) and sharing == 1 and not any(map(str.isdigit, name)):
            return name if quantity.is_called(name) else standard
    return name
