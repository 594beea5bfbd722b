"""A hindcast or a buoy's record, as one-hour conditions.

Its files are joined end to end where they cover other times, and by time where they hold other variables.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cache, partial, reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.variables import HS_AXIS, TP_AXIS, WIND_AXIS
from windtail.io.column_names import HS, MEAN_PERIOD, PEAK_FREQUENCY, TP, folded, name_and_unit
from windtail.io.table_layout import read_layout
from windtail.io.tables import DATE, TIME, Table, read_times
from windtail.metocean.contours import HOURS_PER_YEAR
from windtail.metocean.hindcast import columns, netcdf
from windtail.metocean.hindcast.zeros import filled_gaps

_HOUR = 3600
_EVENT_GAP_HOURS = 48

_Reader = Callable[[Table], tuple[str, Floats]]
"""Gives one variable's heading and values."""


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
    tp_rule: tuple[float, float, float] | None = None
    """For a record without periods: the mean Tp is A Hs^B, with the coefficient of variation C. `tp` is that mean."""
    other_heights: tuple[float, ...] = ()
    """The other heights at which the files have wind, in m, unless a height or a column was asked for."""

    @property
    def years(self) -> float:
        """The time that the rows cover in years, without the gaps."""
        return len(self.wind) * self.step_hours / HOURS_PER_YEAR

    @property
    def hours(self) -> Floats:
        """The time of each row, in hours from any start."""
        if self.time is None:
            return np.arange(len(self.wind), dtype=np.float64) * self.step_hours
        return self.time.astype("datetime64[h]").astype(float)

    def events(self, rows: Bools) -> int:
        """The number of events among these rows. Rows less than two days apart are one event."""
        return int((np.diff(self.hours[rows], prepend=-np.inf) > _EVENT_GAP_HOURS).sum())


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
    tp_rule: Sequence[float] | None = None,
    hub_height: float | None = None,
    keep_zeros: bool = False,
) -> Hindcast:
    """Read CSV, NDBC, Excel or NetCDF files of one place. The arguments are the options of `windtail fit-site`.

    Args:
        paths: One file, or several to be joined. They may cover other times, or hold other variables.
        wind: The heading of the mean wind speed. Left out, each column is found by its usual names.
        hs: The heading of the significant wave height.
        tp: The heading of the peak period, or of a mean period that `tp_factor` converts.
        time: The heading of the dates.
        height: The height of the wind in m. Left out, it is read from the wind's heading.
        step: The time between rows in hours, in place of dates.
        tp_factor: The ratio of Tp to the mean period that `tp` names.
        missing: Further numbers that mark a missing value.
        land: If true, only the wind is read.
        tp_rule: For a record without periods: A, B and C, for a mean Tp of A Hs^B with the coefficient of variation C.
        hub_height: Of several heights of wind, the nearest to this is read. Left out, it is the nearest to 100 m.
        keep_zeros: If true, every 0 is a calm. Otherwise zeros that come suddenly or last for days are missing values.

    Returns:
        The complete rows in m/s, m and s. Values less than an hour apart are averaged over each hour.
    """
    files = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
    _check_options(height, hub_height, step, tp, tp_factor)
    rule = None if land else _checked_rule(tp_rule, tp)
    heights: set[float | None] = set()
    other_heights: set[float] = set()
    notices: list[Notice] = []

    def wind_speeds(table: Table) -> tuple[str, Floats]:
        chosen = columns.choose_wind(table, wind, height, hub_height)
        heights.add(height or chosen.height)
        other_heights.update(() if wind or height or hub_height else columns.other_heights(table, chosen))
        notices[:] = _height_notices(chosen, height) + columns.shear_notice(table, chosen, missing)
        return chosen.label, columns.wind_speeds(table, chosen, missing)

    readers: list[_Reader] = [wind_speeds]
    if not land:
        readers.append(partial(columns.wave_heights, given=hs, codes=missing))
    if not (land or rule):
        readers.append(partial(columns.peak_periods, given=tp, factor=tp_factor, codes=missing))
    named = [name for name in (wind, hs, tp, time) if name]
    parts, directions = [], []
    for path in files:
        with _opened(path, named) as table:
            if rule and (measured := table.find(TP) or table.find(PEAK_FREQUENCY)):
                raise WindtailError(f"{path} has periods of its own in {measured}, so leave --tp-rule out")
            parts.append(_read_part(table, readers, time, dated=not step))
            directions += columns.direction_columns(table)
    source = ", ".join(path.name for path in files)
    stretches = _joined(parts, source)
    filled = 0 if keep_zeros else sum(stretch.blank_filled_gaps(step, source) for stretch in stretches)
    dated, rows, lacking = _end_to_end(stretches)
    measured_at = heights.pop()
    if heights or measured_at is None:
        fault = "the files give the wind at different heights" if heights else "the height of the wind is not stated"
        raise WindtailError(f"{source}: {fault}; give it in metres with --height (NDBC: see the station's page)")
    if rule:
        rows = np.column_stack([rows, rule[0] * rows[:, HS_AXIS] ** rule[1]])
    if dated is None and not step:
        text = "No dates were found, so rows count as hours."
        notices.append(Notice("hindcast-without-dates", "warning", text, "If not, give --time or --step."))
    seconds = np.arange(len(rows)) * round((step or 1) * _HOUR) if dated is None else dated
    seconds, rows, step_hours = _hourly(seconds, rows, source, notices)
    if not len(rows):
        counts = ", ".join(f"{heading} {count:,}" for heading, count in lacking.items())
        raise WindtailError(f"{source}: no hour has all its values (missing: {counts})")
    waves, periods = (None, None) if land else (rows[:, HS_AXIS], rows[:, TP_AXIS])
    times = seconds.astype("datetime64[s]") if dated is not None else None
    others = tuple(sorted(other_heights))
    notices += _left_out(filled, directions, others, measured_at)
    speeds = rows[:, WIND_AXIS]
    return Hindcast(speeds, waves, periods, measured_at, step_hours, times, source, lacking, notices, rule, others)


def _left_out(filled: int, directions: Sequence[str], heights: Sequence[float], height: float) -> Iterator[Notice]:
    if filled:
        text = f"{filled:,} rows have zeros that come suddenly or last for days, and these count as missing."
        yield Notice("hindcast-zeros", "note", text, "If they are true calms, give --keep-zeros.")
    if heights:
        text = f"The wind at {height:g} m is read. The record has it at {', '.join(f'{z:g}' for z in heights)} m too."
        yield Notice("hindcast-other-heights", "note", text, "Give --hub-height to read the one nearest to your hub.")
    if directions:
        text = (
            f"The directions in {', '.join(dict.fromkeys(directions))} are not used: a site holds all directions "
            "together, and its waves run with the wind."
        )
        yield Notice("hindcast-directions", "note", text, "Give a misalignment as wave_direction in the study.")


def _check_options(
    height: float | None, hub_height: float | None, step: float | None, tp: str | None, tp_factor: float | None
) -> None:
    ranges = (
        ("--height", height, 1, 2000),
        ("--hub-height", hub_height, 1, 2000),
        ("--step", step, 0.001, 24),
        ("--tp-factor", tp_factor, 0.5, 2),
    )
    for option, value, lowest, highest in ranges:
        if value is not None and not lowest <= value <= highest:
            raise WindtailError(f"{option} should be from {lowest:g} to {highest:g}, not {value:g}")
    if tp_factor is not None and not tp:
        raise WindtailError("--tp-factor needs --tp, the column that it multiplies")


def _checked_rule(rule: Sequence[float] | None, tp: str | None) -> tuple[float, float, float] | None:
    if rule is None:
        return None
    if tp:
        raise WindtailError("give --tp or --tp-rule, not both")
    if len(rule) != 3 or not (1 <= rule[0] <= 20 and 0 <= rule[1] <= 1 and 0.01 <= rule[2] <= 0.5):
        raise WindtailError(
            "--tp-rule should be A B C, for a mean Tp of A Hs^B with the coefficient of variation C, such as "
            "4.5 0.5 0.15; A is from 1 to 20, B from 0 to 1 and C from 0.01 to 0.5"
        )
    return float(rule[0]), float(rule[1]), float(rule[2])


def _opened(path: Path, named: list[str]) -> AbstractContextManager[Table]:
    @cache
    def recognised(heading: str) -> bool:
        name = name_and_unit(heading)[0]
        known = any(quantity.is_called(name) for quantity in (HS, TP, PEAK_FREQUENCY, MEAN_PERIOD, DATE, TIME))
        return known or columns.is_wind(heading) or not {folded(name), folded(heading)}.isdisjoint(map(folded, named))

    if path.suffix.lower() in netcdf.SUFFIXES:
        return netcdf.open_netcdf(path)
    return nullcontext(Table(path, read_layout(path, recognised)))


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
    first = _distinct_rows([seconds, *np.nan_to_num(rows, nan=-1).T])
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


def _distinct_rows(table: Sequence[np.ndarray]) -> Ints:
    """The positions of the distinct rows of these columns, sorted. `np.unique` would make several copies of them."""
    order = np.lexsort(table[::-1])
    return order[np.any([np.diff(column[order], prepend=np.inf) != 0 for column in table], axis=0)]


class _Part(NamedTuple):
    """What one file holds. Variables are known by the position of their reader."""

    headings: dict[int, str]
    values: dict[int, Floats]
    absent: dict[int, columns.AbsentColumn]
    seconds: Ints | None


class _Stretch(NamedTuple):
    """Rows that have all the variables, from one file or from several that are joined by time."""

    seconds: Ints | None
    rows: Floats
    headings: dict[int, str]

    def blank_filled_gaps(self, step: float | None, source: str) -> int:
        """Put NaN for the zeros that fill gaps, and count their rows."""
        order = np.arange(len(self.rows)) if self.seconds is None else np.argsort(self.seconds, kind="stable")
        if self.seconds is not None and len(order) > 1:
            step = float(np.median(np.diff(self.seconds[order]))) / _HOUR
        rows = self.rows[order]
        gaps = filled_gaps(rows, step or 1, source)
        self.rows[order] = np.where(gaps, np.nan, rows)
        return int(gaps.any(axis=1).sum())


def _read_part(table: Table, readers: Sequence[_Reader], time: str | None, dated: bool) -> _Part:
    # Dates come first, since a row of totals is better known by its date than by its impossible wind.
    times = read_times(table, columns.named_column(table, time) if time else None) if dated else None
    headings, values, absent = {}, {}, {}
    for variable, read in enumerate(readers):
        try:
            headings[variable], values[variable] = read(table)
        except columns.AbsentColumn as error:
            absent[variable] = error
    if len(set(headings.values())) < len(headings):
        raise WindtailError(f"{table.path}: wind, Hs and Tp should be three different columns")
    return _Part(headings, values, absent, None if times is None else times.astype(np.int64))


def _refuse_absent(incomplete: Sequence[_Part]) -> None:
    """Blame a variable that none has on its likeliest file: one that gives nothing else, or else that of the waves."""
    by_likelihood = sorted(incomplete, key=lambda part: (bool(part.values), WIND_AXIS in part.values))
    for variable in sorted({variable for part in incomplete for variable in part.absent}):
        if all(variable in part.absent for part in incomplete):
            raise by_likelihood[0].absent[variable]
    if by_likelihood and not by_likelihood[0].values:
        raise by_likelihood[0].absent[WIND_AXIS]


def _joined(parts: Sequence[_Part], source: str) -> list[_Stretch]:
    incomplete = [part for part in parts if part.absent]
    _refuse_absent(incomplete)
    clocks = [part.seconds for part in parts if part.seconds is not None]
    if incomplete and len(clocks) < len(parts):
        raise WindtailError(f"{source}: the files hold different variables, so each needs dates, and no --step")
    if clocks and len(clocks) < len(parts):
        raise WindtailError(f"{source}: only some files have dates; give the hours between rows with --step")
    whole = [_Stretch(p.seconds, np.column_stack(list(p.values.values())), p.headings) for p in parts if not p.absent]
    return whole + ([_by_time(incomplete)] if incomplete else [])


def _end_to_end(stretches: Sequence[_Stretch]) -> tuple[Ints | None, Floats, dict[str, int]]:
    """Each row's time in seconds, or None without dates; the rows; and the missing values by heading."""
    lacking: Counter[str] = Counter()
    for _, rows, headings in stretches:
        if TP_AXIS in headings:  # only a calm sea has no period
            hs, tp = rows[:, HS_AXIS], rows[:, TP_AXIS]
            rows[:, TP_AXIS] = np.where(hs == 0, np.nan_to_num(tp), np.where(tp == 0, np.nan, tp))
        lacking.update({heading: int(np.isnan(rows[:, variable]).sum()) for variable, heading in headings.items()})
    clocks = [seconds for seconds, _, _ in stretches if seconds is not None]
    return np.concatenate(clocks) if clocks else None, np.concatenate([rows for _, rows, _ in stretches]), dict(lacking)


def _by_time(parts: Sequence[_Part]) -> _Stretch:
    import pandas as pd

    headings = dict(sorted({variable: name for part in parts for variable, name in part.headings.items()}.items()))
    by_variable = (
        pd.concat(pd.DataFrame({"time": p.seconds, v: p.values[v]}) for p in parts if v in p.values).drop_duplicates()
        for v in headings
    )
    table = reduce(lambda one, other: one.merge(other, how="outer", on="time"), by_variable)
    return _Stretch(table["time"].to_numpy(), table[list(headings)].to_numpy(float, copy=True), headings)
