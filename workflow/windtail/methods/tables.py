"""The tables that methods hand to the report: every name and column is defined here.

Levels are in the response's unit and with its sign, and `low` to `high` is a 95 % interval. Periods are in years.
A method gives the tables that apply to it, so any of them can be absent. A number that cannot be had is NaN.
The fit's own diagnostics come as `fit_NAME`, with a `response` column in front.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.methods.base import MethodResult
from windtail.stats.base import Interval


class TableSchema(NamedTuple):
    about: str
    columns: str


_CONDITION = "wind_speed hs tp state"
_INTERVAL = "value low high"

TABLES = {
    "levels": TableSchema(
        "Level against return period. Contour methods have only the study's periods: each needs its own contour.",
        f"response return_period {_INTERVAL}",
    ),
    "wind": TableSchema(
        "Response against wind speed. `median` is that of the one-hour maximum, averaged over the seas of that wind; "
        "`mean` is the runs' mean, averaged likewise; `largest` is the most extreme value in any of those runs.",
        "response wind_speed state mean median largest",
    ),
    "shares": TableSchema(
        "Where the exceedance comes from. `variable` is wind_speed, hs or tp, and `centre` that of its bin. "
        "Each variable's shares add up to 1 over both states.",
        "response return_period variable centre state share",
    ),
    "coverage": TableSchema(
        "One row: the bins in use, and the probability of the bins left out and of the hours beyond the grid, "
        "beside the hourly `exceedance` of the longest return period.",
        "bins left_out beyond exceedance",
    ),
    "fatigue": TableSchema(
        "Lifetime damage-equivalent loads, as ranges: so many `cycles` in `lifetime` years. "
        "`probability` is the share of time that has runs with a rainflow count.",
        f"response wohler_exponent lifetime cycles {_INTERVAL} unit probability",
    ),
    "outlines": TableSchema(
        "Closed lines, in order, around each contour as seen in a `plane`: wind_speed-hs, or tp-hs. "
        "`contour` is a label; `contour_period` is the contour's own return period.",
        "contour contour_period plane wind_speed hs tp",
    ),
    "searched": TableSchema(
        "The conditions that a search ran, with the `level` by which it ranks them. "
        "`role` is searched, finalist (given all seeds) or design.",
        f"response return_period contour {_CONDITION} level role",
    ),
    "designs": TableSchema(
        "The design condition of each contour, and the `fractile` of the one-hour maximum that is taken there. "
        "`governs` marks the method's answer; of sub-populations, the one with the largest share.",
        f"response return_period contour contour_period {_CONDITION} fractile {_INTERVAL} seeds governs",
    ),
    "fractiles": TableSchema(
        "The level that each fractile gives at a contour's design conditions, for the error against FLTA.",
        "response return_period contour fractile value",
    ),
    "scan": TableSchema(
        "MECM's first step: the extrapolated level at operating wind speeds in their median seas. "
        "`chosen` marks the wind speed whose contour is searched.",
        "response return_period wind_speed hs tp contour_period level chosen",
    ),
    "bins": TableSchema("SLTA against the number of bins that it sums.", "response return_period bins value"),
    "seeds": TableSchema(
        "The estimate from the first so many seeds of each condition.", f"response return_period seeds {_INTERVAL}"
    ),
    "convergence": TableSchema(
        "The estimate of `adaptive` after each round.", f"response return_period runs {_INTERVAL}"
    ),
    "gumbel_plot": TableSchema(
        "The maxima of the runs at the design condition, at most 60 of them, against the `variate` -ln(-ln F), "
        "with the `fitted` level. The last rows carry the fitted curve on, and have no `observed`.",
        f"response return_period {_CONDITION} variate observed fitted",
    ),
    "published_interval": TableSchema(
        "CI% as published by Li, Gao and Moan (2016, Eq. 14), at the design condition. It is not a 95 % interval.",
        "response return_period seeds percent",
    ),
    "populations": TableSchema(
        "Level against return period as if one population acted all the time; `weight` is its true share of time. "
        "Sub-populations gives its two-point curves, and FLTA its sums.",
        "response population weight return_period value",
    ),
    "population_shares": TableSchema(
        "Each population's share of the exceedance.", "response return_period population weight share"
    ),
    "exact_fractiles": TableSchema(
        "The fractile at which a contour's estimate would equal FLTA's `reference`; NaN outside 0.001 to 1 - 1e-9.",
        "response return_period contour reference fractile",
    ),
    "isoquants": TableSchema(
        "The study's fractile of the one-hour maximum, at scattered points that fill a population's outer contour.",
        "response population plane wind_speed hs tp level",
    ),
    "percentile_test": TableSchema(
        "Agarwal and Manuel's test at the design condition: the `width` of the bootstrap 90 % interval of the "
        "84th `percentile` of the runs' maxima, as a fraction of it, is to be under 0.15.",
        f"response return_period {_CONDITION} seeds percentile width converged",
    ),
    "coincidence": TableSchema(
        "For each run at the design condition whose series is held: the extreme `load`, the highest `crest`, and the "
        "`lag` in seconds from crest to load. They are `together` within one peak period.",
        "response return_period replicate load crest lag together",
    ),
    "cases": TableSchema(
        "Each load case: the most extreme value in its runs, and the level if it lasted for the whole period.",
        f"response return_period {_CONDITION} runs largest {_INTERVAL} governs",
    ),
}


def add_rows(result: MethodResult, name: str, **columns: Any) -> None:
    """Append to a table. Each column is an array, or one value for all rows."""
    import pandas as pd

    expected = TABLES[name].columns.split()
    if set(columns) != set(expected):
        raise KeyError(f"table {name} has the columns {expected}, not {list(columns)}")
    count = next((len(values) for values in columns.values() if np.ndim(values)), 1)
    append(result, name, pd.DataFrame({column: columns[column] for column in expected}, index=range(count)))


def append(result: MethodResult, name: str, rows: Any) -> None:
    import pandas as pd

    if len(rows):
        held = result.tables.get(name)
        result.tables[name] = rows if held is None else pd.concat([held, rows], ignore_index=True)


def condition_columns(conditions: Sequence[Condition]) -> dict[str, list[Any]]:
    return {name: [getattr(condition, name) for condition in conditions] for name in _CONDITION.split()}


def finite(values: Any) -> Any:
    return np.where(np.isfinite(values), values, np.nan)


def signed(response: Response, interval: Interval) -> dict[str, Any]:
    """The columns `value`, `low` and `high`, turned back from a maximum."""
    value, low, high = (response.sign * np.asarray(part, float) for part in interval)
    if response.sign < 0:
        low, high = high, low
    return {"value": finite(value), "low": np.minimum(low, value), "high": np.maximum(high, value)}
