"""Return periods, and adding return values with their notices and concurrent loads to a method's result."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, points_of
from windtail.core.loads import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.methods.base import MethodResult
from windtail.methods.tables import signed
from windtail.metocean.contours import exceedance
from windtail.postprocess.reducers import SimultaneousLoads
from windtail.stats.base import Interval

_CURVE_PERIODS = (1.0, 5.0, 20.0, 100.0, 500.0)


def curve_periods(periods: Sequence[float]) -> list[float]:
    """These return periods, and enough others to draw a curve of return value against return period."""
    return sorted({*periods, *_CURVE_PERIODS})


def exceedances(periods: Sequence[float]) -> Floats:
    """The probability 1 / (8766 T) that an hour exceeds the value of each return period T, in years."""
    return np.array([exceedance(period) for period in periods])


def pick(interval: Interval, index: int | list[int] | slice) -> Interval:
    """Index the values and both ends of their intervals alike."""
    return Interval(*(np.asarray(part)[index] for part in interval))


def add_estimate(
    result: MethodResult, response: Response, period: float, return_value: Interval, condition: Condition, unit: str
) -> bool:
    """Add a return value, given as a maximum. If it is not finite, add a warning instead and return False."""
    if not np.isfinite(return_value.value):
        text = f"There is no {period:g}-year value: the conditions that have enough runs are too few or too rare."
        result.notices.append(
            Notice("no-return-value", "warning", text, "Add seeds or bins, or repair failed runs.", response.name)
        )
        return False
    ends: dict[str, Any] = {name: float(value) for name, value in signed(response, return_value).items()}
    result.loads.append(Estimate(response=response.name, return_period=period, condition=condition, unit=unit, **ends))
    return True


def add_notices(result: MethodResult, notices: Sequence[Notice], response: Response) -> None:
    """Add each notice once, under the response's name."""
    for notice in notices:
        named = replace(notice, response=response.name)
        if named not in result.notices:
            result.notices.append(named)


def with_concurrent_loads(result: MethodResult, responses: Sequence[Response], runs: Runs) -> MethodResult:
    """The result with the `Instant` of each estimate's governing run, where that run has a time series.

    That is the run with the largest extreme at the governing condition, or at the nearest that was run.
    """
    by_name, series_of = {response.name: response for response in responses}, cache(runs.series)

    def with_instant(estimate: Estimate) -> Estimate:
        response, condition = by_name[estimate.response], _nearest(estimate.condition, list(runs.request))
        sample = runs.only({condition: runs.request[condition]}).sample(response)
        if not len(sample.maxima):
            return estimate
        replicate = int(sample.replicate[sample.maxima.argmax()])
        if (series := series_of(condition, replicate)) is None:
            return estimate
        instant = SimultaneousLoads(response, tuple(responses)).instant(series, condition, replicate)
        return replace(estimate, instants=(instant,))

    return result.with_estimates(with_instant)


def _nearest(target: Condition, conditions: list[Condition]) -> Condition:
    if target in conditions:
        return target
    points = points_of(conditions)
    distance = np.linalg.norm((points - target.point) / (np.ptp(points, axis=0) + 1e-9), axis=1)
    other_state = np.array([condition.state != target.state for condition in conditions])
    other_settings = np.array([condition.own_settings != target.own_settings for condition in conditions])
    return conditions[int(np.lexsort((distance, other_state, other_settings))[0])]
