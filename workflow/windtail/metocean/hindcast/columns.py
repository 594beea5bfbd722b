"""Which columns of a hindcast hold wind, Hs and Tp, and which of their values are missing."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.io.column_names import (
    EASTWARD,
    HS,
    MEAN_PERIOD,
    NORTHWARD,
    PEAK_FREQUENCY,
    SPEED,
    TP,
    WIND,
    Quantity,
    name_and_height,
    name_and_unit,
    states_averaging,
)
from windtail.io.tables import Table

_HIGHEST = {WIND.name: 90.0, HS.name: 30.0, TP.name: 40.0, PEAK_FREQUENCY.name: 2.0}
_USUAL_HUB_HEIGHT = 100.0
_DIRECTION = re.compile(
    r"direction|(?<![a-z])([a-z]{0,5}dir[a-z]?|m?wd|dd|dwi|thq|theta|vmdr|vped|dp|d(?=\d\d))(?![a-z])", re.IGNORECASE
)


class AbsentColumn(WindtailError):
    """A file lacks a variable, which another of the files may have."""


class WindColumn(NamedTuple):
    heading: str
    height: float | None
    northward: str | None = None
    """The other component, where `heading` is the eastward one."""

    @property
    def label(self) -> str:
        return f"{self.heading} and {self.northward}" if self.northward else self.heading


def is_wind(heading: str) -> bool:
    name = name_and_height(heading)[0]
    return any(quantity.is_called(name) for quantity in (SPEED, EASTWARD, NORTHWARD))


def wind_columns(table: Table) -> list[WindColumn]:
    """`u` and `v` are each a speed unless the other is there too.

    `W` and `speed` may be the vertical wind or a current, so they count only with a height and if nothing else does.
    """
    named = {heading: name_and_height(heading) for heading in table.headings}
    east, north = (
        {
            (part.place_of(name), *re.findall(r"\d+", name_and_unit(at)[0]), height): at
            for at, (name, height) in named.items()
            if part.is_called(name)
        }
        for part in (EASTWARD, NORTHWARD)
    )
    pairs = {east[key]: north[key] for key in east.keys() & north.keys()}
    single = {at: name for at, (name, _) in named.items() if at not in pairs.values()}
    usual = [at for at, name in single.items() if at in pairs or WIND.is_called(name)]
    chosen = usual or [at for at, name in single.items() if named[at][1] and SPEED.is_called(name)]
    return [WindColumn(heading, named[heading][1], pairs.get(heading)) for heading in chosen]


def choose_wind(table: Table, given: str | None, height: float | None, hub_height: float | None) -> WindColumn:
    """Choose the wind column. Of several heights, take the one asked for, or else the nearest to the hub."""
    found = wind_columns(table)
    if given:
        heading = named_column(table, given)
        return next((one for one in found if one.heading == heading), WindColumn(heading, name_and_height(heading)[1]))
    if not found:
        raise _not_found(table, "wind speed", "--wind")
    if height is not None:
        fitting = [one for one in found if one.height == height] or [one for one in found if one.height is None]
        if not fitting:
            raise WindtailError(
                f"{table.path} has no wind at {height:g} m, but {', '.join(one.heading for one in found)}"
            )
    else:
        nearest = min(found, key=lambda one: abs(math.log((one.height or 1e-9) / (hub_height or _USUAL_HUB_HEIGHT))))
        fitting = [one for one in found if one.height == nearest.height]
    fitting = [one for one in fitting if not one.northward] or fitting
    fitting = [one for one in fitting if not states_averaging(one.heading)] or fitting
    if len(fitting) > 1:
        names = " and ".join(one.heading for one in fitting)
        raise WindtailError(f"{table.path}: {names} could each be the wind speed; choose with --wind")
    return fitting[0]


def named_column(table: Table, name: str) -> str:
    if (heading := table.find(name)) is None:
        raise AbsentColumn(f"{table.path} has no column {name}; its columns are {', '.join(table.headings)}")
    return heading


def wave_heights(table: Table, given: str | None, codes: Sequence[float]) -> tuple[str, Floats]:
    if (heading := named_column(table, given) if given else table.find(HS)) is None:
        raise _not_found(table, "wave height", "--hs, or fit the wind alone with --land")
    return heading, values_of(table, heading, HS, codes)


def peak_periods(table: Table, given: str | None, factor: float | None, codes: Sequence[float]) -> tuple[str, Floats]:
    """The heading and the values of Tp, from a column of that, of the peak frequency, or of a mean period."""
    heading = named_column(table, given) if given else table.find(TP) or table.find(PEAK_FREQUENCY)
    means = [each for each in table.headings if MEAN_PERIOD.is_called(name_and_unit(each)[0])]
    if heading is None and not means:
        remedy = "--tp, and add --tp-factor if it is a mean period; or state a rule for Tp with --tp-rule"
        raise _not_found(table, "peak period", remedy)
    if heading is None or (heading in means and factor is None):
        mean = heading or means[0]
        raise (WindtailError if given else AbsentColumn)(
            f"{table.path}: {mean} is a mean period, not the peak period Tp. To convert it, give --tp '{mean}' and "
            "--tp-factor (Tp / Tz is 1.29 for a JONSWAP sea with gamma 3.3, and 1.40 for Pierson-Moskowitz)"
        )
    if not PEAK_FREQUENCY.is_called(name_and_unit(heading)[0]):
        return heading, values_of(table, heading, TP, codes) * (factor or 1)
    frequencies = values_of(table, heading, PEAK_FREQUENCY, codes)
    table.refuse((frequencies > 0) & (frequencies < 1 / _HIGHEST[TP.name]), heading, "is not a possible peak frequency")
    return heading, np.divide(factor or 1, frequencies, out=frequencies.copy(), where=frequencies > 0)


def _not_found(table: Table, what: str, remedy: str) -> AbsentColumn:
    return AbsentColumn(
        f"{table.path} has no column of {what} among {', '.join(table.headings)}. Name it with {remedy}"
    )


def wind_speeds(table: Table, column: WindColumn, codes: Sequence[float]) -> Floats:
    if column.northward:
        others = [code for code in codes if code]  # one component is 0 whenever the wind is along the other
        east, north = (values_of(table, part, WIND, others, signed=True) for part in (column.heading, column.northward))
        speeds = np.hypot(east, north)
        return np.where((speeds == 0) & (0 in codes), np.nan, speeds)
    return values_of(table, column.heading, WIND, codes)


def values_of(table: Table, heading: str, quantity: Quantity, codes: Sequence[float], signed: bool = False) -> Floats:
    """A column's values in m/s, m or s, with NaN where they are missing.

    `codes` always mark a missing value. A usual code, such as 99, does so only where it cannot be a real value.
    """
    raw, size = table.numbers_and_size(heading, quantity, blanks=True)
    values = raw * size
    impossible = (np.abs(values) > _HIGHEST[quantity.name]) | ((values < 0) & (not signed))
    missing = np.isin(raw, codes) | (impossible & _is_usual_code(raw))
    for nines in (9.9, 9.99, 99.0, 99.9, 99.99, 999.0, 9999.0):
        # A possible value is a code too if it stands alone, far more often than its neighbours.
        exact = raw == nines
        if exact.sum() > 2 + 3 * (np.abs(raw / nines - 1) < 0.2)[~exact].sum():
            missing |= exact
    problem = f"is not a possible {quantity.name}; if it marks a missing value, give it with --missing"
    table.refuse(impossible & ~missing, heading, problem)
    return np.where(missing, np.nan, values)


def _is_usual_code(raw: Floats) -> Bools:
    distinct = np.unique(raw[~np.isnan(raw)]).tolist()
    return np.isin(raw, [x for x in distinct if re.fullmatch(r"-?9[9.]*|-1", f"{x:g}") or abs(x) >= 32767])


def other_heights(table: Table, chosen: WindColumn) -> set[float]:
    return {one.height for one in wind_columns(table) if one.height and one.height != chosen.height}


def direction_columns(table: Table) -> list[str]:
    """The headings that give a direction of wind or waves, as components do too. A plain `DD` is the day."""
    found = [heading for heading in table.headings if _DIRECTION.search(heading) and heading.lower() != "dd"]
    return found + [one.label for one in wind_columns(table) if one.northward]


def shear_notice(table: Table, chosen: WindColumn, codes: Sequence[float]) -> list[Notice]:
    """The power-law exponent between the chosen height and the other one nearest to a hub, for `turbine.shear`."""
    others = [one for one in wind_columns(table) if one.height and one.height != chosen.height]
    if chosen.height and not others and chosen.height < _USUAL_HUB_HEIGHT / 2:
        low, high = ((_USUAL_HUB_HEIGHT / chosen.height) ** exponent for exponent in (0.1, 0.14))
        text = (
            f"The record has wind at {chosen.height:g} m only, so it gives no shear. At {_USUAL_HUB_HEIGHT:g} m, an "
            f"exponent of 0.10 multiplies its wind by {low:.2f}, and one of 0.14 by {high:.2f}."
        )
        return [Notice("hindcast-one-height", "note", text, "Choose turbine.shear with care.")]
    if not (chosen.height and others):
        return []
    other = min(others, key=lambda one: abs(math.log((one.height or 1) / _USUAL_HUB_HEIGHT)))
    try:
        speeds = np.array([wind_speeds(table, one, codes) for one in (chosen, other)])
    except WindtailError:  # a fault in a column that is not fitted should not stop the fit
        return []
    totals = speeds[:, ~np.isnan(speeds).any(axis=0)].sum(axis=1)
    if not totals.all():
        return []
    exponent = math.log(totals[0] / totals[1]) / math.log(chosen.height / (other.height or 1))
    text = f"The mean winds at {chosen.height:g} and {other.height:g} m give a shear exponent of {exponent:.3f}."
    return [Notice("hindcast-shear", "note", text, "Consider it for turbine.shear.")]
