"""Whether a grid serves: the probability that it leaves out, estimates driven by its edge, and bins too coarse."""

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.runs import Sample
from windtail.core.variables import VARIABLE_NAMES
from windtail.methods.base import MethodResult, Problem
from windtail.methods.binned.weighted_bins import WeightedBins
from windtail.methods.tables import add_rows
from windtail.metocean.contours import exceedance
from windtail.stats.base import Fit
from windtail.stats.long_term import return_values, shares

_NAMES = ("wind speed", "Hs", "Tp")
_UNITS = ("m/s", "m", "s")
# Missing hours matter from this share of the exceedance: were all of them to exceed, a level would rise by 1 to 2 %.
_MISSING = 0.25
_EDGE_SHARE = 0.1
_BIN_ERROR = 0.025


def add_coverage(result: MethodResult, problem: Problem, bins: WeightedBins) -> None:
    """Set the outcome's probabilities, and hold what the bins leave out against the smallest exceedance sought."""
    period = max(problem.study.return_periods)
    target, beyond = exceedance(period), bins.grid.beyond_by_axis
    result.probabilities = bins.probabilities
    add_rows(result, "coverage", bins=len(bins), left_out=bins.left_out, beyond=bins.grid.beyond, exceedance=target)

    outside = ", ".join(
        f"{name} {beyond[key]:.2g}" for name, key in zip(_NAMES, VARIABLE_NAMES, strict=True) if beyond[key] > 0
    )
    text = f"The bins too rare to simulate have {_against(bins.left_out, period)}. "
    text += f"The hours beyond the grid have {_against(bins.grid.beyond, period)}"
    text += f" ({outside}). " if outside else ". "
    result.notices.append(Notice("grid-coverage", "note", text + "Both count as never exceeding."))
    if bins.left_out > _MISSING * target:
        text = f"The bins that were not simulated have {_against(bins.left_out, period)}, so levels may be too low."
        result.notices.append(
            Notice("rare-bins-left-out", "warning", text, "Lower min_probability; the runs so far are kept.")
        )
    result.notices += beyond_notices(bins, period)


def _against(probability: float, period: float) -> str:
    return f"probability {probability:.2g}, {probability / exceedance(period):.2g} times the {period:g}-year exceedance"


def beyond_notices(bins: WeightedBins, period: float) -> list[Notice]:
    """The grid stops short of the storms."""
    notices = []
    # The longest periods are mostly low swell, so that axis is judged by each response's share at its edge.
    for axis, key in enumerate(VARIABLE_NAMES[:2]):
        if (beyond := bins.grid.beyond_by_axis[key]) > _MISSING * exceedance(period):
            edge = f"{bins.grid.upper[:, axis].max():g} {_UNITS[axis]}"
            text = f"The grid ends at {_NAMES[axis]} {edge}, and the hours beyond have {_against(beyond, period)}. "
            text += "Levels that storms govern are too low."
            notices.append(
                Notice("grid-ends-early", "warning", text, f"Extend the {key} axis; the runs so far are kept.")
            )
    return notices


def edge_notices(bins: WeightedBins, share: Floats, period: float) -> list[Notice]:
    """The outermost bins hold much of the exceedance, and there are hours beyond them to add to it."""
    grid, notices = bins.grid, []
    for axis, key in enumerate(bins.axes):
        centres, lower, upper = bins.points[:, axis], grid.lower[bins.cells, axis], grid.upper[bins.cells, axis]
        open_above = grid.beyond_by_axis[key] > 0.01 * exceedance(period) or not bins.climate.has_tail
        edges = {
            "highest": (upper == grid.upper[:, axis].max()) & open_above,
            # The lowest bin reaches down to zero, and stands badly for that if its centre is far up.
            "lowest": centres - lower > 0.7 * (upper - lower),
        }
        for side, at_edge in edges.items():
            if (held := share[at_edge].sum()) > _EDGE_SHARE:
                text = (
                    f"The edge of the grid drives the {period:g}-year level: {held:.0%} of its exceedance comes from "
                    f"the {side} {_NAMES[axis]}, {centres[at_edge].max():g} {_UNITS[axis]}."
                )
                advice = f"Extend the {key} axis; the runs so far are kept."
                if side == "highest" and not grid.beyond_by_axis[key]:
                    advice = "The scatter table ends there: fit a site with a tail, with `windtail fit-site`."
                notices.append(Notice("grid-edge-governs", "warning", text, advice))
    return notices


def bin_errors(bins: WeightedBins, fit: Fit, period: float) -> Floats:
    """For each axis, the relative error of the level from taking bins at their centres.

    The fit, which must interpolate, is read in the two halves of each bin. That removes three quarters of the error.
    """
    target = exceedance(period)
    distributions = fit.distributions(bins.conditions)
    levels = return_values(distributions, bins.weights, [target, min(30 * target, 0.1)])[0]
    if not np.isfinite(levels[0]):
        return np.zeros(3)
    matter = np.flatnonzero(shares(distributions, bins.weights, levels[np.isfinite(levels)]).max(axis=0) > 1e-4)
    conditions, weights = [bins.conditions[i] for i in matter], bins.weights[matter]
    level = return_values(fit.distributions(conditions), weights, [target])[0, 0]
    errors = np.zeros(3)
    for axis in range(len(bins.axes)):
        lower, upper = (edges[bins.cells[matter], axis] for edges in (bins.grid.lower, bins.grid.upper))
        points = np.tile(bins.points[matter], (2, 1))
        points[:, axis] = np.r_[0.75 * lower + 0.25 * upper, 0.25 * lower + 0.75 * upper]
        halves = [Condition.of(u, hs, tp, c.state) for (u, hs, tp), c in zip(points, 2 * conditions, strict=True)]
        below = bins.lower_halves[matter, axis]
        finer = return_values(fit.distributions(halves), np.r_[weights * below, weights * (1 - below)], [target])[0, 0]
        errors[axis] = 4 / 3 * (level - finer) / max(abs(level), 1e-300) if np.isfinite(finer) else 0
    return errors


def coarse_notices(problem: Problem, bins: WeightedBins, fit: Fit, sample: Sample) -> list[Notice]:
    notices = []
    for axis, key in enumerate(bins.axes):
        where = bins.operating if axis == 0 else slice(None)
        if (count := len(np.unique(bins.points[where, axis]))) < 3:
            text = (
                f"The bins are too coarse to show how the response varies with {_NAMES[axis]}: "
                f"there {'is' if count == 1 else 'are'} {count}{' while operating' if axis == 0 else ''}."
            )
            notices.append(Notice("few-bins", "warning", text, f"Use a smaller step on the {key} axis."))
    try:
        smooth = fit if fit.interpolates else problem.fitter(sample, "pooled")
    except WindtailError:  # too few runs to interpolate between
        return notices
    period = max(problem.study.return_periods)
    errors = bin_errors(bins, smooth, period)
    worst = int(np.argmax(np.abs(errors)))
    if (error := max(abs(errors.sum()), abs(errors[worst]))) > _BIN_ERROR:
        text = (
            f"The bins are too coarse for this response: their size alone moves the {period:g}-year level by about "
            f"{error:.0%}, most of it along {_NAMES[worst]}."
        )
        notices.append(Notice("coarse-bins", "warning", text, f"Halve the step of the {VARIABLE_NAMES[worst]} axis."))
    return notices
