"""What methods ask of a short-term fit: enough seeds, the tables by which to judge it, and a tolerance's cost."""

from collections.abc import Callable, Sequence

import numpy as np

from windtail.config.methods import FitKind
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.runs import Sample
from windtail.methods.base import MethodResult
from windtail.methods.tables import add_rows, condition_columns, finite, signed
from windtail.stats.base import Fit, Interval, Statistic
from windtail.stats.per_bin import FAMILIES, plotting_positions, published_ci_percent

_PLOTTED_MAXIMA = 60
_MOST_RUNS = 100_000
"""Thousands of core-hours of OpenFAST. A tolerance that needs more is out of reach."""
_MANY_TIMES = 4
_SUBSET = "methods.subset needs no tail beyond the data, and narrows its interval with far fewer runs."


def fewest_runs(kind: FitKind) -> int:
    return 1 if kind == "pooled" else FAMILIES[kind].fewest_runs


def require_seeds(key: str, kind: FitKind, seeds: int) -> None:
    """Refuse too few seeds while planning, before any run is spent."""
    if seeds < fewest_runs(kind):
        raise WindtailError(
            f"methods.{key} would have {seeds} seeds in a condition, and the {kind} fit needs {fewest_runs(kind)}: "
            "raise the seeds, or use 'fit: pooled'"
        )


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
    """The i-th smallest of n maxima is at the variate -ln(-ln(i / (n + 1))). The fitted curve goes on for 4 more."""
    maxima = np.sort(maxima_at(sample, condition))
    count = len(maxima)
    if not count:
        return
    variate = -np.log(-np.log(plotting_positions(count)))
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


def tolerance_advice(
    fit: Fit, conditions: Sequence[Condition], statistic: Statistic, found: Interval, tolerance: float, runs: int
) -> tuple[bool, str]:
    """Whether the tolerance can be reached, and a sentence on what it takes.

    Sampling error falls as one over the root of the runs. The unknown tail beyond the data recedes only as their
    logarithm grows.
    """

    value = statistic(fit.distributions(conditions))[0]

    def of_tail(factor: float) -> np.ndarray:
        ends = statistic(fit.extrapolations(conditions, factor))
        return Interval(value, ends.min(axis=0), ends.max(axis=0)).relative_width

    of_sampling = np.sqrt(np.maximum(found.relative_width**2 - of_tail(1) ** 2, 0))
    most = max(_MOST_RUNS, 10 * runs)
    for factor in np.geomspace(1, most / runs, 13)[1:]:
        if (width := np.hypot(of_sampling / np.sqrt(factor), of_tail(factor)).max()) <= tolerance:
            needed = f"{float(f'{factor * runs:.2g}'):,.0f}"
            advice = f"The tolerance takes about {needed} runs or more."
            return True, f"{advice} {_SUBSET}" if factor > _MANY_TIMES else advice
    return (
        False,
        f"No practical budget reaches the tolerance: {most:,} runs would still leave about {width:.1%}. {_SUBSET}",
    )
