"""From weighted bins and a fit to return values, with the tables that show where they come from.

The grid is checked too: for the probability that it leaves out, for values that its edge drives, and for bins that are
too coarse.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Sample
from windtail.core.variables import HS_AXIS, VARIABLE_NAMES, VARIABLES, WIND_AXIS
from windtail.methods.base import MethodResult, Problem
from windtail.methods.estimates import add_estimate, add_notices, curve_periods, exceedances, pick
from windtail.methods.fits import add_fit_diagnostics, add_gumbel_plot
from windtail.methods.site_effects import add_impossible_seas, add_site_uncertainty, deviation_in_bins
from windtail.methods.tables import add_rows, finite, signed
from windtail.methods.weighted_bins import WeightedBins
from windtail.metocean.contours import exceedance
from windtail.stats.base import Fit, Interval
from windtail.stats.long_term import return_values, shares


def binned_return_values(bins: WeightedBins, fit: Fit, periods: Sequence[float], log_form: bool = False) -> Interval:
    """The return values of these periods (years) from the sum over the bins, as maxima and with their intervals."""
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
        governing = summed.conditions[int(np.argmax(share))]
        if not add_estimate(result, response, period, return_value, governing, sample.unit):
            continue
        _add_shares(result, response, period, summed, share)
        add_impossible_seas(result, problem, result.estimates[-1], summed.points, share)
        if problem.climate.resampled:
            deviation = deviation_in_bins(problem.climate, summed, of_summed, period)
            add_site_uncertainty(result, problem, result.estimates[-1], deviation)
        add_gumbel_plot(result, response, period, governing, fit, sample)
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
    """Add the table by wind speed and state: the mean response, the median one-hour maximum and the largest run."""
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


# Missing hours matter from this share of the exceedance: if all exceeded, a return value would rise by 1 to 2 %.
_MISSING = 0.25
_EDGE_SHARE = 0.1
_BIN_ERROR = 0.025


def add_coverage(result: MethodResult, problem: Problem, bins: WeightedBins) -> None:
    """Set `result.probabilities`, and compare what the bins leave out with the longest period's exceedance."""
    period = max(problem.study.return_periods)
    target, beyond = exceedance(period), bins.grid.beyond_by_axis
    result.probabilities = bins.probabilities
    absent = bins.climate.absent_share
    outside_bins = bins.grid.beyond + absent
    add_rows(result, "coverage", bins=len(bins), left_out=bins.left_out, beyond=outside_bins, exceedance=target)

    parts = {variable.label: beyond[variable.name] for variable in VARIABLES} | {"absent from the table": absent}
    outside = ", ".join(f"{label} {share:.2g}" for label, share in parts.items() if share > 0)
    text = f"The bins too rare to simulate have {_against(bins.left_out, period)}. "
    text += f"The hours beyond the grid have {_against(outside_bins, period)}"
    text += f" ({outside}). " if outside else ". "
    result.notices.append(Notice("grid-coverage", "note", text + "Both count as never exceeding."))
    if bins.left_out > _MISSING * target:
        text = f"The bins that were not simulated have {_against(bins.left_out, period)}, "
        text += "so return values may be too low."
        result.notices.append(
            Notice("rare-bins-left-out", "warning", text, "Lower min_probability; the runs so far are kept.")
        )
    result.notices += beyond_notices(bins, period)


def _against(probability: float, period: float) -> str:
    return f"probability {probability:.2g}, {probability / exceedance(period):.2g} times the {period:g}-year exceedance"


def beyond_notices(bins: WeightedBins, period: float) -> list[Notice]:
    """Warn if the grid stops short of the storms."""
    notices = []
    # The longest periods are mostly low swell, so that axis is judged by each response's share at its edge.
    for axis in (WIND_AXIS, HS_AXIS):
        variable = VARIABLES[axis]
        if (beyond := bins.grid.beyond_by_axis[variable.name]) > _MISSING * exceedance(period):
            edge = f"{bins.grid.upper[:, axis].max():g} {variable.unit}"
            text = f"The grid ends at {variable.label} {edge}, and the hours beyond have {_against(beyond, period)}. "
            text += "Return values that storms govern are too low."
            notices.append(
                Notice(
                    "grid-ends-early", "warning", text, f"Extend the {variable.name} axis; the runs so far are kept."
                )
            )
    return notices


def edge_notices(bins: WeightedBins, share: Floats, period: float) -> list[Notice]:
    """Warn if the outermost bins hold much of the exceedance, and there are hours beyond them to add to it."""
    grid, notices = bins.grid, []
    for axis in bins.axes:
        variable = VARIABLES[axis]
        centres, lower, upper = bins.points[:, axis], grid.lower[bins.cells, axis], grid.upper[bins.cells, axis]
        open_above = grid.beyond_by_axis[variable.name] > 0.01 * exceedance(period) or not bins.climate.has_tail
        edges = {
            "highest": (upper == grid.upper[:, axis].max()) & open_above,
            # The lowest bin reaches down to zero, and a centre near its upper edge represents it badly.
            "lowest": centres - lower > 0.7 * (upper - lower),
        }
        for side, at_edge in edges.items():
            if (held := share[at_edge].sum()) > _EDGE_SHARE:
                text = (
                    f"The edge of the grid drives the {period:g}-year value: {held:.0%} of its exceedance comes from "
                    f"the {side} {variable.label}, {centres[at_edge].max():g} {variable.unit}."
                )
                advice = f"Extend the {variable.name} axis; the runs so far are kept."
                if side == "highest" and not grid.beyond_by_axis[variable.name]:
                    advice = "The scatter table ends there: fit a site with a tail, with `windtail fit-site`."
                notices.append(Notice("grid-edge-governs", "warning", text, advice))
    return notices


def bin_errors(bins: WeightedBins, fit: Fit, period: float) -> Floats:
    """For each axis, the relative error of the return value that comes from taking each bin at its centre.

    The sum is solved again with every bin halved along that axis, so the fit must interpolate. The error goes as the
    square of the step, so by Richardson's rule it is 4/3 of the change.
    """
    target = exceedance(period)
    distributions = fit.distributions(bins.conditions)
    values = return_values(distributions, bins.weights, [target, min(30 * target, 0.1)])[0]
    if not np.isfinite(values[0]):
        return np.zeros(len(VARIABLES))
    matter = np.flatnonzero(shares(distributions, bins.weights, values[np.isfinite(values)]).max(axis=0) > 1e-4)
    conditions, weights = [bins.conditions[i] for i in matter], bins.weights[matter]
    value = return_values(fit.distributions(conditions), weights, [target])[0, 0]
    errors = np.zeros(len(VARIABLES))
    for axis in bins.axes:
        lower, upper = (edges[bins.cells[matter], axis] for edges in (bins.grid.lower, bins.grid.upper))
        points = np.tile(bins.points[matter], (2, 1))
        points[:, axis] = np.r_[0.75 * lower + 0.25 * upper, 0.25 * lower + 0.75 * upper]
        halves = [Condition.at(point, whole.state) for point, whole in zip(points, 2 * conditions, strict=True)]
        below = bins.lower_halves[matter, axis]
        finer = return_values(fit.distributions(halves), np.r_[weights * below, weights * (1 - below)], [target])[0, 0]
        errors[axis] = 4 / 3 * (value - finer) / max(abs(value), 1e-300) if np.isfinite(finer) else 0
    return errors


def coarse_notices(problem: Problem, bins: WeightedBins, fit: Fit, sample: Sample) -> list[Notice]:
    """Warn if an axis has under three bins, or if smaller bins would move the return value."""
    notices = []
    for axis in bins.axes:
        variable = VARIABLES[axis]
        where = bins.operating if axis == WIND_AXIS else slice(None)
        if (count := len(np.unique(bins.points[where, axis]))) < 3:
            text = (
                f"The bins are too coarse to show how the response varies with {variable.label}: "
                f"there {'is' if count == 1 else 'are'} {count}{' while operating' if axis == WIND_AXIS else ''}."
            )
            notices.append(Notice("few-bins", "warning", text, f"Use a smaller step on the {variable.name} axis."))
    try:
        smooth = fit if fit.interpolates else problem.fitter(sample, "pooled")
    except WindtailError:  # too few runs to interpolate between
        return notices
    period = max(problem.study.return_periods)
    errors = bin_errors(bins, smooth, period)
    worst = int(np.argmax(np.abs(errors)))
    if (error := max(abs(errors.sum()), abs(errors[worst]))) > _BIN_ERROR:
        text = (
            f"The bins are too coarse for this response: their size alone moves the {period:g}-year value by about "
            f"{error:.0%}, most of it along {VARIABLES[worst].label}."
        )
        notices.append(Notice("coarse-bins", "warning", text, f"Halve the step of the {VARIABLES[worst].name} axis."))
    return notices
