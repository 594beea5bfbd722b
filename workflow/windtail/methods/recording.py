"""What every method adds to its outcome: estimates, the fit's doubts, and the evidence at the design condition."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from windtail.config.methods import FitKind
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.estimates import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Sample
from windtail.methods.base import MethodResult
from windtail.methods.tables import add_rows, append, condition_columns, finite, signed
from windtail.metocean.contours import exceedance
from windtail.stats.base import Fit, Interval
from windtail.stats.classical import FAMILIES, published_ci_percent

_CURVE_PERIODS = (1.0, 5.0, 20.0, 100.0, 500.0)
_PLOTTED_MAXIMA = 60


def curve_periods(periods: Sequence[float]) -> list[float]:
    """The study's return periods, among enough others to draw a curve."""
    return sorted({*periods, *_CURVE_PERIODS})


def exceedances(periods: Sequence[float]) -> Floats:
    return np.array([exceedance(period) for period in periods])


def fewest_runs(kind: FitKind) -> int:
    return 1 if kind == "pooled" else FAMILIES[kind].fewest_runs


def require_seeds(key: str, kind: FitKind, seeds: int) -> None:
    """Refuse before the runs what the fit would refuse after them."""
    if seeds < fewest_runs(kind):
        raise WindtailError(
            f"methods.{key} would have {seeds} seeds in a condition, and the {kind} fit needs {fewest_runs(kind)}: "
            "raise the seeds, or use 'fit: pooled'"
        )


def pick(interval: Interval, index: int | list[int] | slice) -> Interval:
    return Interval(*(np.asarray(part)[index] for part in interval))


def add_estimate(
    result: MethodResult, response: Response, period: float, level: Interval, condition: Condition, unit: str
) -> bool:
    """Record one level of a maximum as the response's estimate, or say that there is none."""
    if not np.isfinite(level.value):
        text = f"There is no {period:g}-year level: the conditions that have enough runs are too few or too rare."
        result.notices.append(
            Notice("no-return-value", "warning", text, "Add seeds or bins, or repair failed runs.", response.name)
        )
        return False
    ends = {name: float(value) for name, value in signed(response, level).items()}
    result.estimates.append(Estimate(response.name, period, condition=condition, unit=unit, **ends))
    return True


def add_notices(result: MethodResult, notices: Sequence[Notice], response: Response) -> None:
    for notice in notices:
        named = replace(notice, response=response.name)
        if named not in result.notices:
            result.notices.append(named)


def add_diagnostics(result: MethodResult, response: Response, fit: Fit) -> None:
    for name, table in fit.diagnostics().items():
        append(result, f"fit_{name}", table.assign(response=response.name)[["response", *table.columns]])


def maxima_at(sample: Sample, condition: Condition) -> Floats:
    if condition not in sample.conditions:
        return np.empty(0)
    return sample.maxima[sample.position == sample.conditions.index(condition)]


def add_gumbel_plot(
    result: MethodResult, response: Response, period: float, condition: Condition, fit: Fit, sample: Sample
) -> None:
    maxima = np.sort(maxima_at(sample, condition))
    count = len(maxima)
    if not count:
        return
    variate = -np.log(-np.log(np.arange(1, count + 1) / (count + 1)))
    shown = np.unique(np.abs(variate - np.linspace(variate[0], variate[-1], _PLOTTED_MAXIMA)[:, None]).argmin(1))
    if count <= _PLOTTED_MAXIMA:
        shown = np.arange(count)
    beyond = variate[-1] + np.arange(1.0, 5.0)
    variate = np.r_[variate[shown], beyond]
    distributions = fit.distributions([condition])
    fitted = np.array([distributions.quantile(-np.exp(-y) * 3600 / sample.duration)[0, 0] for y in variate])
    add_rows(
        result,
        "gumbel_plot",
        response=response.name,
        return_period=period,
        **condition_columns([condition] * len(variate)),
        variate=variate,
        observed=response.sign * np.r_[maxima[shown], np.full(len(beyond), np.nan)],
        fitted=finite(response.sign * fitted),
    )


def add_convergence(
    result: MethodResult,
    response: Response,
    periods: Sequence[float],
    most: int,
    levels_from: Callable[[int], Interval],
    final: Interval,
) -> None:
    """The levels at `periods` from a quarter, half and all of the seeds."""
    for seeds in sorted({most // 4, most // 2, most} - {0, 1} | {most}):
        try:
            levels = final if seeds == most else levels_from(seeds)
        except WindtailError:  # too few seeds for this fit
            continue
        add_rows(
            result, "seeds", response=response.name, return_period=periods, seeds=seeds, **signed(response, levels)
        )


def add_published_interval(
    result: MethodResult, response: Response, period: float, condition: Condition, log_cdf: float, sample: Sample
) -> None:
    maxima = maxima_at(sample, condition)
    if len(maxima) > 2 and np.ptp(maxima) > 0:
        percent = published_ci_percent(maxima, variate=-np.log(-log_cdf * sample.duration / 3600))
        add_rows(
            result,
            "published_interval",
            response=response.name,
            return_period=period,
            seeds=len(maxima),
            percent=percent,
        )
