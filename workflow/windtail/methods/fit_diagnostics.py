"""The tables by which to judge a fit: its own diagnostics, the Gumbel plot, and convergence with the seeds."""

from collections.abc import Callable, Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.runs import Sample
from windtail.methods.base import MethodResult
from windtail.methods.tables import add_rows, condition_columns, finite, signed
from windtail.stats.base import Fit, Interval
from windtail.stats.classical import published_ci_percent

_PLOTTED_MAXIMA = 60


def add_fit_diagnostics(result: MethodResult, response: Response, fit: Fit) -> None:
    for name, table in fit.diagnostics().items():
        add_rows(result, f"fit_{name}", response=response.name, **table)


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


def add_seed_convergence(
    result: MethodResult,
    response: Response,
    periods: Sequence[float],
    all_seeds: int,
    values_from: Callable[[int], Interval],
    final: Interval,
) -> None:
    """Add the return values from a quarter, half and all of the seeds. `final` are those from all."""
    for seeds in sorted({all_seeds // 4, all_seeds // 2, all_seeds} - {0, 1} | {all_seeds}):
        try:
            values = final if seeds == all_seeds else values_from(seeds)
        except WindtailError:  # too few seeds for this fit
            continue
        add_rows(
            result, "seeds", response=response.name, return_period=periods, seeds=seeds, **signed(response, values)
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
