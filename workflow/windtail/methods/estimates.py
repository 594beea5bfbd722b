"""Return periods, and adding a response's return values and notices to a method's result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.estimates import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.methods.base import MethodResult
from windtail.methods.tables import signed
from windtail.metocean.contours import exceedance
from windtail.stats.base import Interval

_CURVE_PERIODS = (1.0, 5.0, 20.0, 100.0, 500.0)


def curve_periods(periods: Sequence[float]) -> list[float]:
    """These return periods, and enough others to draw a curve of return value against return period."""
    return sorted({*periods, *_CURVE_PERIODS})


def exceedances(periods: Sequence[float]) -> Floats:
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
    ends = {name: float(value) for name, value in signed(response, return_value).items()}
    result.estimates.append(Estimate(response.name, period, condition=condition, unit=unit, **ends))
    return True


def add_notices(result: MethodResult, notices: Sequence[Notice], response: Response) -> None:
    """Add each notice once, under the response's name."""
    for notice in notices:
        named = replace(notice, response=response.name)
        if named not in result.notices:
            result.notices.append(named)
