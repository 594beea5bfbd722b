"""Which columns of a hindcast hold wind, Hs and Tp, and which of their values are missing."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Bools, Floats
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.io.column_names import HS, MEAN_PERIOD, TP, WIND, Quantity, folded, name_and_unit
from windtail.io.tables import Table

_HIGHEST = {WIND.name: 90.0, HS.name: 30.0, TP.name: 40.0}
_USUAL_HUB_HEIGHT = 100.0
_HEIGHT = re.compile(
    r"(?:(?<![a-z])at|@)?[\s_(\[]*(\d+(?:\.\d+)?)(?:[\s_]*m(?![a-z/]|[\s_]?s\b))?[)\]]?", re.IGNORECASE
)


class WindColumn(NamedTuple):
    heading: str
    height: float | None
    northward: str | None = None
    """The other component, where `heading` is the eastward one."""

    @property
    def label(self) -> str:
        return f"{self.heading} and {self.northward}" if self.northward else self.heading


def name_and_height(heading: str) -> tuple[str, float | None]:
    """`wind_speed_100m`, `WS100 (m/s)` and `Wind speed at 100 m` are wind speeds at 100 m."""
    found = _HEIGHT.search(re.sub(r"s(\*\*|\^)?-1", "s", heading))
    if not found or not 0 < float(found[1]) <= 2000:
        return name_and_unit(heading)[0], None
    return re.split(r"[(\[]", heading.replace(found[0], " ", 1))[0].strip(" ,_"), float(found[1])


def wind_columns(table: Table) -> list[WindColumn]:
    named = {heading: name_and_height(heading) for heading in table.headings}
    by_name = {(folded(name), height): heading for heading, (name, height) in named.items()}
    return [
        WindColumn(heading, height, by_name.get(("v", height)) if folded(name) == "u" else None)
        for heading, (name, height) in named.items()
        if WIND.is_called(name) and not (folded(name) == "v" and ("u", height) in by_name)
    ]


def choose_wind(table: Table, given: str | None, height: float | None) -> WindColumn:
    """Choose the wind column. Of several heights, take the one asked for, or else the nearest to a usual hub."""
    found = wind_columns(table)
    if given:
        heading = table.require(given)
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
        nearest = min(found, key=lambda one: abs(math.log((one.height or 1e-9) / _USUAL_HUB_HEIGHT)))
        fitting = [one for one in found if one.height == nearest.height]
    fitting = [one for one in fitting if not one.northward] or fitting
    if len(fitting) > 1:
        names = " and ".join(one.heading for one in fitting)
        raise WindtailError(f"{table.path}: {names} could each be the wind speed; choose with --wind")
    return fitting[0]


def choose_waves(table: Table, hs: str | None, tp: str | None, tp_factor: float | None) -> tuple[str, str]:
    heights = table.require(hs) if hs else table.find(HS)
    if heights is None:
        raise _not_found(table, "wave height", "--hs, or fit the wind alone with --land")
    periods = table.require(tp) if tp else table.find(TP)
    means = [heading for heading in table.headings if MEAN_PERIOD.is_called(name_and_unit(heading)[0])]
    if periods is None and not means:
        raise _not_found(table, "peak period", "--tp")
    if periods is None or (periods in means and tp_factor is None):
        mean = periods or means[0]
        raise WindtailError(
            f"{table.path}: {mean} is a mean period, not the peak period Tp. To convert it, give --tp '{mean}' and "
            "--tp-factor (Tp / Tz is 1.29 for a JONSWAP sea with gamma 3.3, and 1.40 for Pierson-Moskowitz)"
        )
    if tp_factor is not None and not tp:
        raise WindtailError("--tp-factor needs --tp, the column that it multiplies")
    return heights, periods


def _not_found(table: Table, what: str, remedy: str) -> WindtailError:
    return WindtailError(
        f"{table.path} has no column of {what} among {', '.join(table.headings)}. Name it with {remedy}"
    )


def wind_speeds(table: Table, column: WindColumn, codes: Sequence[float]) -> Floats:
    if column.northward:
        east, north = (values_of(table, part, WIND, codes, signed=True) for part in (column.heading, column.northward))
        return np.hypot(east, north)
    return values_of(table, column.heading, WIND, codes)


def values_of(table: Table, heading: str, quantity: Quantity, codes: Sequence[float], signed: bool = False) -> Floats:
    """A column's values in m/s, m or s, with NaN where they are missing.

    `codes` always mark a missing value. A usual code, such as 99, does so only where it cannot be a real value.
    """
    raw = table.numbers(heading, blanks=True)
    values = raw * table.unit_size(heading, quantity)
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


def shear_notice(table: Table, chosen: WindColumn, codes: Sequence[float]) -> list[Notice]:
    """The power-law exponent between the chosen height and the other one nearest to a hub, for `turbine.shear`."""
    others = [one for one in wind_columns(table) if one.height and one.height != chosen.height]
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
