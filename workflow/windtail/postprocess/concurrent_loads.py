"""The other loads at the instant of a governing run's extreme."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from windtail.core.conditions import CONDITION_COLUMNS, Condition, points_of
from windtail.core.estimates import Estimate
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.core.series import Series
from windtail.postprocess.signals import combined, in_one_unit, response_signal

COLUMNS = ["response", "return_period", *CONDITION_COLUMNS, "replicate", "time", "load", "value", "unit"]


def concurrent_loads(estimates: Sequence[Estimate], responses: Sequence[Response], runs: Runs) -> pd.DataFrame:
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
        instant = int(response_signal(series, response).argmax())
        run = {"response": response.name, "return_period": estimate.return_period, **condition.columns}
        run |= {"replicate": replicate, "time": float(series.time[instant])}
        for load in responses:
            unit = load.unit or series.unit(load.channels[0])
            rows.append(
                run | {"load": load.name, "value": _value_at(series, load, instant), "unit": unit} | condition.settings
            )
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=COLUMNS)


def _nearest(target: Condition, conditions: list[Condition]) -> Condition:
    if target in conditions:
        return target
    points = points_of(conditions)
    distance = np.linalg.norm((points - target.point) / (np.ptp(points, axis=0) + 1e-9), axis=1)
    other_state = np.array([condition.state != target.state for condition in conditions])
    other_settings = np.array([condition.own_settings != target.own_settings for condition in conditions])
    return conditions[int(np.lexsort((distance, other_state, other_settings))[0])]


def _value_at(series: Series, load: Response, instant: int) -> float:
    """A load's signed value at an instant. Of several channels, it is that of the most extreme."""
    if load.kind != "worst_of":
        return float(combined(series, load.channels, load.unit)[instant])
    values = in_one_unit(series, load.channels, load.unit)[:, instant]
    return float(values[np.argmax(np.abs(values) if load.extreme == "abs" else load.sign * values)])
