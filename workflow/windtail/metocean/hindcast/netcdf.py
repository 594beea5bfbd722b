"""The time series of one point in a NetCDF file, as a table."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.io.column_names import HS, TP, WIND, name_and_height
from windtail.io.table_layout import Layout, Rows
from windtail.io.tables import Table
from windtail.io.text import MOST_LINES, TABLE
from windtail.metocean.hindcast.columns import is_wind

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_HEIGHTS = ("height", "heights", "z", "altitude")


class _NetcdfTable(Table):
    """A variable is read when its numbers are asked for, since a file can hold dozens over decades."""

    def __init__(self, path: Path, columns: list[tuple[str, str, Any]]) -> None:
        headings, units, variables = zip(*columns, strict=True)
        super().__init__(path, Layout(list(headings), list(units), Rows([], len(headings)), ""))
        self._variables = variables
        self.lines = range(1, variables[0].size + 1)

    def text(self, heading: str) -> list[str]:
        values = self._values(heading)
        return list((np.datetime_as_string(values, "s") if values.dtype.kind == "M" else values.astype(str)).tolist())

    def numbers(self, heading: str, blanks: bool = False) -> Floats:
        values = self._values(heading)
        if values.dtype == np.float32:  # 9.9 stays 9.9, as it would in a text file
            distinct, position = np.unique(values, return_inverse=True)
            values = distinct.astype(str).astype(float)[position]
        numbers = values.astype(float)
        self.refuse(np.isinf(numbers) if blanks else ~np.isfinite(numbers), heading, "should be a number")
        return numbers

    def numbers_and_unit(
        self, heading: str, stated: Sequence[str], size: Callable[[str], float], blanks: bool = False
    ) -> tuple[Floats, str]:
        return self.numbers(heading, blanks), next(iter(stated), "")

    def _values(self, heading: str) -> np.ndarray:
        with _readable(self.path):
            return np.asarray(self._variables[self._position(heading)].values)


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, RuntimeError) as error:
        raise WindtailError(f"{path} cannot be read as NetCDF: {str(error).splitlines()[0]}") from None


@contextmanager
def open_netcdf(path: Path) -> Iterator[Table]:
    """A variable with several heights gives a column for each, such as `wind_speed_100m`."""
    try:
        import netCDF4
        import xarray
    except ImportError:
        raise WindtailError(f"{path}: NetCDF files need `pip install 'windtail[netcdf]'`") from None
    with ExitStack() as stack:
        with _readable(path):
            with netCDF4.Dataset(path.absolute()) as header:  # xarray reads each axis as it opens a file
                if any(len(axis) > MOST_LINES for axis in header.dimensions.values()):
                    raise TABLE.error(path, f"has an axis of over {MOST_LINES:,} values")
            dataset = stack.enter_context(xarray.open_dataset(path.absolute(), decode_timedelta=False))
            columns = _columns(dataset.squeeze(), path)
        yield _NetcdfTable(path, columns)


def _columns(dataset: Any, path: Path) -> list[tuple[str, str, Any]]:
    times = [name for name, axis in dataset.variables.items() if axis.ndim == 1 and axis.dtype.kind == "M"]
    if not times:
        raise WindtailError(f"{path} has no time axis in the standard calendar")
    along = dataset[times[0]].dims[0]
    columns = [("time", "", dataset[times[0]])]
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
            has_height = height in variable.dims or (height and is_wind(name) and name_and_height(name)[1] is None)
            heading = f"{name}_{float(series[height]):g}m" if has_height else name
            columns.append((heading, unit, series))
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
