"""From weighted bins and a fit to estimates, with the tables that show where they come from."""

from collections.abc import Mapping, Sequence

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.responses import Response
from windtail.core.runs import Sample
from windtail.core.variables import VARIABLE_NAMES, WIND_AXIS
from windtail.methods.base import MethodResult, Problem
from windtail.methods.binned.grid_checks import coarse_notices, edge_notices
from windtail.methods.binned.weighted_bins import WeightedBins
from windtail.methods.estimates import add_estimate, add_notices, curve_periods, exceedances, pick
from windtail.methods.fits import add_fit_diagnostics, add_gumbel_plot
from windtail.methods.site_effects import Exceedances, add_impossible_seas, add_site_uncertainty
from windtail.methods.tables import add_rows, finite, signed
from windtail.stats.base import Fit, Interval
from windtail.stats.long_term import return_values, shares


def binned_return_values(bins: WeightedBins, fit: Fit, periods: Sequence[float], log_form: bool = False) -> Interval:
    targets = exceedances(periods)
    return fit.estimate(
        bins.conditions, lambda distributions: return_values(distributions, bins.weights, targets, log_form)
    )


def own_return_values(own_bins: Mapping[float, WeightedBins], fit: Fit, periods: Sequence[float]) -> Interval:
    """Each period's return value from the sum over its own bins."""
    each = [binned_return_values(own_bins[period], fit, [period]) for period in periods]
    return Interval(*map(np.concatenate, zip(*each, strict=True)))


def add_binned(
    result: MethodResult,
    problem: Problem,
    response: Response,
    bins: WeightedBins,
    fit: Fit,
    sample: Sample,
    log_form: bool = False,
    own_bins: Mapping[float, WeightedBins] | None = None,
) -> Interval:
    """Add one response's estimates, tables and warnings, and give its return values at the study's periods.

    `sample` need not hold every bin. With `own_bins`, each of the study's periods sums only its own part of `bins`,
    no other period is estimated, and the size of the bins is not checked.
    """
    periods = problem.study.return_periods
    if own_bins is None:
        on_curve = curve_periods(periods)
        curve = binned_return_values(bins, fit, on_curve, log_form)
    else:
        on_curve = sorted(periods)
        curve = own_return_values(own_bins, fit, on_curve)
    add_rows(result, "levels", response=response.name, return_period=on_curve, **signed(response, curve))
    values = pick(curve, [on_curve.index(period) for period in periods])
    distributions = fit.distributions(bins.conditions)
    at_edge = {}
    for index, period in enumerate(periods):
        return_value = pick(values, index)
        summed = bins if own_bins is None else own_bins[period]
        share = summed.weights
        of_summed = distributions if own_bins is None else fit.distributions(summed.conditions)
        if np.isfinite(return_value.value):
            share = shares(of_summed, summed.weights, return_value.value)[0]
        design = summed.conditions[int(np.argmax(share))]
        if not add_estimate(result, response, period, return_value, design, sample.unit):
            continue
        _add_shares(result, response, period, summed, share)
        add_impossible_seas(result, problem, result.estimates[-1], summed.points, share)
        if problem.climate.resampled:
            exceeded = Exceedances.in_bins(summed, of_summed, period)
            add_site_uncertainty(result, problem, result.estimates[-1], exceeded)
        add_gumbel_plot(result, response, period, design, fit, sample)
        if period == max(periods):
            add_notices(result, fit.notices(summed.conditions, share), response)
        at_edge[period] = edge_notices(summed, share, period)
    longest = max((period for period, notices in at_edge.items() if notices), default=0)
    add_notices(result, at_edge.get(longest, []), response)
    if own_bins is None:
        add_notices(result, coarse_notices(problem, bins, fit, sample), response)
    _add_wind(result, response, bins, distributions.quantile(np.log(0.5))[0], sample)
    add_fit_diagnostics(result, response, fit)
    return values


def _groups(bins: WeightedBins, axis: int) -> tuple[Floats, list[str], Ints]:
    """The distinct pairs of centre and state along an axis, and each condition's pair."""
    pairs, group = np.unique(np.column_stack([bins.points[:, axis], bins.operating]), axis=0, return_inverse=True)
    return pairs[:, 0], ["operating" if on else "parked" for on in pairs[:, 1]], group.ravel()


def _add_shares(result: MethodResult, response: Response, period: float, bins: WeightedBins, share: Floats) -> None:
    for axis in bins.axes:
        centres, states, group = _groups(bins, axis)
        add_rows(
            result,
            "shares",
            response=response.name,
            return_period=period,
            variable=VARIABLE_NAMES[axis],
            centre=centres,
            state=states,
            share=np.bincount(group, share),
        )


def _add_wind(result: MethodResult, response: Response, bins: WeightedBins, medians: Floats, sample: Sample) -> None:
    winds, states, group = _groups(bins, WIND_AXIS)

    def average(values: Floats, groups: Ints, weights: Floats) -> Floats:
        known = np.isfinite(values)
        total = np.bincount(groups[known], weights[known], len(winds))
        return np.bincount(groups[known], weights[known] * values[known], len(winds)) / np.where(total, total, np.nan)

    place = {condition: position for position, condition in enumerate(bins.conditions)}
    bin_of_run = np.array([place.get(condition, -1) for condition in sample.conditions], np.int64)[sample.position]
    inside = bin_of_run >= 0
    bin_of_run = bin_of_run[inside]
    run_weights = bins.weights[bin_of_run] / np.bincount(bin_of_run)[bin_of_run]
    largest = np.full(len(winds), -np.inf)
    np.fmax.at(largest, group[bin_of_run], sample.maxima[inside])
    add_rows(
        result,
        "wind",
        response=response.name,
        wind_speed=winds,
        state=states,
        mean=response.sign * average(sample.mean[inside], group[bin_of_run], run_weights),
        median=response.sign * average(medians, group, bins.weights),
        largest=finite(response.sign * largest),
    )
