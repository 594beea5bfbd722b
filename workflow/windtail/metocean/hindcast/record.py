"""A hindcast or a buoy's record, as one-hour conditions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.variables import HS_AXIS, TP_AXIS, VARIABLES, WIND_AXIS
from windtail.io.column_names import HS, MEAN_PERIOD, TP, WIND, folded, name_and_unit
from windtail.io.dates import DATE, TIME, read_times
from windtail.io.table_layout import read_layout
from windtail.io.tables import Table
from windtail.metocean.contours import HOURS_PER_YEAR
from windtail.metocean.hindcast import columns, netcdf

_HOUR = 3600


@dataclass(frozen=True)
class Hindcast:
    """A record of one-hour conditions: complete rows in the order of time, at least an hour apart."""

    wind: Floats
    """The mean wind speed at `height`, in m/s."""
    hs: Floats | None
    """The significant wave height in m; None on land."""
    tp: Floats | None
    """The peak period in s; None on land."""
    height: float
    """The height of the wind speeds, in m."""
    step_hours: float = 1.0
    """The usual time between rows, in hours."""
    time: np.ndarray | None = None
    """The time of each row as `datetime64`; None without dates."""
    source: str = ""
    """The names of the files."""
    missing: dict[str, int] = field(default_factory=dict)
    """The number of missing values in each column that was read, by its heading."""
    notices: list[Notice] = field(default_factory=list)
    """The warnings and notes from reading the files."""

    @property
    def years(self) -> float:
        """The time that the rows cover in years, without the gaps."""
        return len(self.wind) * self.step_hours / HOURS_PER_YEAR


def read_hindcast(
    paths: Path | str | Sequence[Path | str],
    *,
    wind: str | None = None,
    hs: str | None = None,
    tp: str | None = None,
    time: str | None = None,
    height: float | None = None,
    step: float | None = None,
    tp_factor: float | None = None,
    missing: Sequence[float] = (),
    land: bool = False,
) -> Hindcast:
    """Read CSV, NDBC, Excel or NetCDF files of one place. The arguments are the options of `windtail fit-site`.

    Args:
        paths: One file, or several to be joined.
        wind: The heading of the mean wind speed. Left out, each column is found by its usual names.
        hs: The heading of the significant wave height.
        tp: The heading of the peak period, or of a mean period that `tp_factor` converts.
        time: The heading of the dates.
        height: The height of the wind in m. Left out, it is read from the wind's heading.
        step: The time between rows in hours, in place of dates.
        tp_factor: The ratio of Tp to the mean period that `tp` names.
        missing: Further numbers that mark a missing value.
        land: If true, only the wind is read.

    Returns:
        The complete rows in m/s, m and s. Values less than an hour apart are averaged over each hour.
    """
    files = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
    _check_options(height, step, tp_factor)
    blocks, clocks, heights, notices = [], [], set(), []
    lacking: Counter[str] = Counter()
    for path in files:
        table = _read(path, [name for name in (wind, hs, tp, time) if name])
        chosen = columns.choose_wind(table, wind, height)
        values = {chosen.label: columns.wind_speeds(table, chosen, missing)}
        if not land:
            values |= _waves(table, columns.choose_waves(table, hs, tp, tp_factor), tp_factor or 1, missing)
            if len(values) < len(VARIABLES):
                raise WindtailError(f"{path}: wind, Hs and Tp should be three different columns")
        lacking.update({heading: int(np.isnan(series).sum()) for heading, series in values.items()})
        blocks.append(np.column_stack(list(values.values())))
        clocks.append(None if step else read_times(table, table.require(time) if time else None))
        heights.add(height or chosen.height)
        notices = _height_notices(chosen, height) + columns.shear_notice(table, chosen, missing)

    source = ", ".join(path.name for path in files)
    measured_at = heights.pop()
    if heights or measured_at is None:
        fault = "the files give the wind at different heights" if heights else "the height of the wind is not stated"
        raise WindtailError(f"{source}: {fault}; give it in metres with --height (NDBC: see the station's page)")
    rows, dated = np.concatenate(blocks), [clock for clock in clocks if clock is not None]
    if dated and len(dated) < len(clocks):
        raise WindtailError(f"{source}: only some files have dates; give the hours between rows with --step")
    if not dated and not step:
        notices.append(
            Notice(
                "hindcast-without-dates",
                "warning",
                "No dates were found, so rows count as hours.",
                "If not, give --time or --step.",
            )
        )
    seconds = np.concatenate(dated).astype(np.int64) if dated else np.arange(len(rows)) * round((step or 1) * _HOUR)
    seconds, rows, step_hours = _hourly(seconds, rows, source, notices)
    if not len(rows):
        counts = ", ".join(f"{heading} {count:,}" for heading, count in lacking.items())
        raise WindtailError(f"{source}: no hour has all its values (missing: {counts})")
    waves, periods = (None, None) if land else (rows[:, HS_AXIS], rows[:, TP_AXIS])
    times = seconds.astype("datetime64[s]") if dated else None
    return Hindcast(rows[:, WIND_AXIS], waves, periods, measured_at, step_hours, times, source, dict(lacking), notices)


def _check_options(height: float | None, step: float | None, tp_factor: float | None) -> None:
    ranges = (("--height", height, 1, 2000), ("--step", step, 0.001, 24), ("--tp-factor", tp_factor, 0.5, 2))
    for option, value, lowest, highest in ranges:
        if value is not None and not lowest <= value <= highest:
            raise WindtailError(f"{option} should be from {lowest:g} to {highest:g}, not {value:g}")


def _read(path: Path, named: list[str]) -> Table:
    if path.suffix.lower() in netcdf.SUFFIXES:
        return netcdf.read_netcdf(path)

    def recognised(heading: str) -> bool:
        name = name_and_unit(heading)[0]
        known = any(quantity.is_called(name) for quantity in (HS, TP, MEAN_PERIOD, DATE, TIME))
        return known or WIND.is_called(columns.name_and_height(heading)[0]) or folded(name) in map(folded, named)

    return Table(path, read_layout(path, recognised))


def _waves(table: Table, headings: tuple[str, str], tp_factor: float, codes: Sequence[float]) -> dict[str, Floats]:
    hs = columns.values_of(table, headings[0], HS, codes)
    tp = columns.values_of(table, headings[1], TP, codes) * tp_factor
    tp = np.where(hs == 0, np.nan_to_num(tp), np.where(tp == 0, np.nan, tp))  # only a calm sea has no period
    return dict(zip(headings, (hs, tp), strict=True))


def _height_notices(chosen: columns.WindColumn, height: float | None) -> list[Notice]:
    if height and chosen.height and height != chosen.height:
        return [
            Notice(
                "hindcast-height-given",
                "warning",
                f"{chosen.heading} is taken to be at {height:g} m, whatever its name says.",
            )
        ]
    return []


def _hourly(seconds: np.ndarray, rows: Floats, source: str, notices: list[Notice]) -> tuple[np.ndarray, Floats, float]:
    """Average what is logged more often than hourly. A buoy's wind and waves need not share a row."""
    _, first = np.unique(np.column_stack([seconds, np.nan_to_num(rows, nan=-1)]), axis=0, return_index=True)
    if repeats := len(rows) - len(first):
        notices.append(
            Notice("hindcast-repeated-rows", "note", f"{repeats:,} rows repeat earlier ones, and are left out.")
        )
    seconds, rows = seconds[first], rows[first]
    gaps = np.diff(seconds)
    if (gaps == 0).sum() > max(1, len(gaps) / 100):  # a few come from the end of summer time
        when = seconds[1:][gaps == 0][0].astype("datetime64[s]")
        raise WindtailError(
            f"{source}: {when} and other times come with different values. "
            "Keep one place only; or, if the dates lack the hour, give --time or --step"
        )
    if len(gaps) and 0 < np.median(gaps) < 0.9 * _HOUR:
        notices.append(
            Notice(
                "hindcast-averaged",
                "note",
                f"Values {np.median(gaps) / 60:.3g} minutes apart are averaged over each hour.",
            )
        )
    if len(gaps) and np.quantile(gaps, 0.01) < 0.9 * _HOUR:
        hours, hour = np.unique(seconds // _HOUR, return_inverse=True)
        counts = np.column_stack([np.bincount(hour, ~np.isnan(column)) for column in rows.T])
        sums = np.column_stack([np.bincount(hour, np.nan_to_num(column)) for column in rows.T])
        seconds, rows = hours * _HOUR, sums / np.where(counts > 0, counts, np.nan)
    complete = ~np.isnan(rows).any(axis=1)
    seconds, rows = seconds[complete], rows[complete]
    step_hours = max(round(float(np.median(np.diff(seconds))) / _HOUR, 1), 1.0) if len(rows) > 1 else 1.0
    if step_hours > 1:
        text = f"Rows are {step_hours:g} hours apart, and each is taken as a one-hour condition."
        advice = "If they are means over the whole step, the fitted extremes are too low."
        notices.append(Notice("hindcast-long-step", "warning" if step_hours > 3 else "note", text, advice))
    return seconds, rows, step_hours
