"""The other loads at the instant of a governing run's extreme."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from windtail.core.conditions import CONDITION_COLUMNS, Condition, points_of
from windtail.core.estimates import Estimate
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.core.series import Series

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ["response", "return_period", *CONDITION_COLUMNS, "replicate", "time", "load", "value", "unit"]


def concurrent_loads(estimates: Sequence[Estimate], responses: Sequence[Response], runs: Runs) -> "pd.DataFrame":
    """A row for each estimate and `load`, as simulated: neither extrapolated nor factored.

    The governing run is the one with the largest extreme at the design condition, or at the nearest that was run.
    An estimate whose run has no time series has no rows.
    """
    by_name = {response.name: response for response in responses}
    series_of = cache(runs.series)
    rows = []
    for estimate in estimates:
        response = by_name[estimate.response]
        condition = _nearest(estimate.condition, list(runs.request))
        sample = runs.only({condition: runs.request[condition]}).sample(response)
        if not len(sample.maxima):
            continue
        replicate = int(sample.replicate[sample.maxima.argmax()])
        if (series := series_of(condition, replicate)) is None:
            continue
        rows += loads_at_extreme(series, response, estimate.return_period, condition, replicate, responses)
    return as_table(rows)


def as_table(rows: list[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd  # not at the top, where the planning of every round would pay for it

    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=COLUMNS)


def loads_at_extreme(
    series: Series, response: Response, period: float, condition: Condition, replicate: int, loads: Sequence[Response]
) -> list[dict[str, Any]]:
    """The rows of one run, whose series has no transient."""
    instant = int(response.as_maximum(series).argmax())
    run = {"response": response.name, "return_period": period, **condition.columns}
    run |= {"replicate": replicate, "time": float(series.time[instant])}
    return [
        run
        | {"load": load.name, "value": float(load.values(series)[instant])}
        | {"unit": load.unit_in(series), **condition.settings}
        for load in loads
    ]


def _nearest(target: Condition, conditions: list[Condition]) -> Condition:
    if target in conditions:
        return target
    points = points_of(conditions)
    distance = np.linalg.norm((points - target.point) / (np.ptp(points, axis=0) + 1e-9), axis=1)
    other_state = np.array([condition.state != target.state for condition in conditions])
    other_settings = np.array([condition.own_settings != target.own_settings for condition in conditions])
    return conditions[int(np.lexsort((distance, other_state, other_settings))[0])]
