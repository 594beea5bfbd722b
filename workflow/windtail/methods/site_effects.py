"""What a return value owes to its site: to the scatter between the record's years, and to seas that cannot occur."""

import numpy as np

from windtail.config.site import TpLimits
from windtail.core.arrays import Floats
from windtail.core.conditions import named_columns
from windtail.core.loads import Estimate
from windtail.core.notices import Notice
from windtail.methods.base import MethodResult, Problem
from windtail.methods.tables import add_rows
from windtail.methods.weighted_bins import WeightedBins
from windtail.metocean.bins import rough_probabilities
from windtail.metocean.climate import Climate
from windtail.metocean.contours import exceedance
from windtail.metocean.distributions import is_breaking, is_too_long
from windtail.stats.base import Distributions
from windtail.stats.long_term import return_values, terms_at

_LOG_RATIOS = np.array([6, 3, 1, 0, -1, -3, -6])  # of how often some loads and the return value are exceeded
_FARTHEST = 8.0  # in a standard normal variable; a sea that a fit rules out lies infinitely far
_CHANCE_MEAN = 0.6  # a variable that does not matter has up to this mean in a few chains' events
_NORMAL_95 = 1.96
_NEGLIGIBLE = 1e-5
_LARGE_SHARE, _LARGE_REACH = 0.2, 0.1


def deviation_in_bins(climate: Climate, bins: WeightedBins, distributions: Distributions, period: float) -> float:
    """The standard deviation of a return value between the site's resampled fits, in the load's unit.

    Each fit k weights the same bins by its probability over the site's own, P_k(x) = sum of t_i(x) f_k,i / f_i, where
    t_i is bin i's part in the probability of exceeding the load x. Its return value solves P_k(x) = q.
    """
    targets = exceedance(period) * np.exp(_LOG_RATIOS)
    loads = return_values(distributions, bins.weights, targets[targets < 0.5])[0]
    if len(loads := loads[np.isfinite(loads)]) < 2:
        return np.nan
    terms = np.array([terms_at(distributions, bins.weights, load)[0] for load in loads])
    counted = (terms > _NEGLIGIBLE * terms.sum(axis=1, keepdims=True)).any(axis=0)
    corners = [at[bins.cells[counted]] for at in (bins.grid.lower, bins.grid.upper)]
    own, *others = (rough_probabilities(each, *corners) for each in [climate, *climate.resampled])
    ratios = np.divide(others, own, out=np.ones(np.shape(others)), where=own > 0)
    curves = -np.log(np.maximum(ratios @ terms[:, counted].T, 1e-300))
    return float(np.std([_load_at(-np.log(exceedance(period)), curve, loads) for curve in curves], ddof=1))


def deviation_of_rarity(climate: Climate, points: Floats, shares: Floats, kinds: np.ndarray) -> float:
    """The standard deviation of ln P between the site's resampled fits, where P is the probability of some events.

    `points` are their wind, Hs and Tp, and `shares` add up to 1. The events of each kind have a mean m of the standard
    normal variables, which a fit moves by d. To first order, that changes their ln P by -m . d. Weighting the events by
    each fit's density would miss most of it, since a fit's own events lie where there are hardly any runs.
    """
    own, *others = (each.to_normal(points).clip(-_FARTHEST, _FARTHEST) for each in [climate, *climate.resampled])
    changes = np.zeros(len(others))
    for of_kind in shares * (kinds == np.unique(kinds)[:, None]):
        mean = of_kind @ own / of_kind.sum()
        changes -= (of_kind @ (np.array(others) - own)) @ np.where(np.abs(mean) > _CHANCE_MEAN, mean, 0)
    return float(changes.std(ddof=1))


def _load_at(rarity: float, curve: Floats, loads: Floats) -> float:
    """Interpolate in -ln of the probability. Beyond the ends, go on with the curve's mean slope."""
    beyond = rarity - np.clip(rarity, curve[0], curve[-1])
    slope = (loads[-1] - loads[0]) / max(curve[-1] - curve[0], 1)
    return float(np.interp(rarity, curve, loads) + slope * beyond)


def add_site_uncertainty(result: MethodResult, problem: Problem, estimate: Estimate, deviation: float) -> None:
    reach, value = _NORMAL_95 * deviation, estimate.value
    if not np.isfinite(reach):
        return
    names = {"response": estimate.response, "return_period": estimate.return_period}
    add_rows(result, "site_uncertainty", **names, value=value, low=value - reach, high=value + reach)
    if estimate.return_period == max(problem.study.return_periods) and reach > _LARGE_REACH * abs(value):
        text = (
            f"The scatter between the years of the site's record moves its value by {reach:.3g} {estimate.unit} "
            "to each side. Its interval leaves that out."
        )
        advice = "More runs do not help. Fit the site to a longer record, or allow for it in the design."
        result.notices.append(Notice("uncertain-site", "warning", text, advice, estimate.response))


def add_impossible_seas(
    result: MethodResult, problem: Problem, estimate: Estimate, points: Floats, shares: Floats
) -> None:
    """`points` are the wind, Hs and Tp in which the value is exceeded, as (conditions, 3), and `shares` add up to 1."""
    climate, at = problem.climate, named_columns(points)
    if not (climate.has_waves and climate.has_tail):
        return
    limits = climate.site.tp_limits or TpLimits()
    breaking = float(shares @ is_breaking(at["hs"], at["tp"], limits, problem.water_depth))
    too_long = float(shares @ is_too_long(at["hs"], at["tp"], limits))
    names = {"response": estimate.response, "return_period": estimate.return_period}
    add_rows(result, "impossible_seas", **names, breaking=breaking, too_long=too_long)
    # A design condition that is past the usual breaking limit has a warning of its own.
    limit = problem.study.simulation.limit_breaking
    is_dealt_with = limit is True or (len(shares) == 1 and not climate.site.tp_limits)
    unlimited = float(shares @ is_breaking(at["hs"], at["tp"], limits, None)) if limit == "depth" else breaking
    as_run = too_long + unlimited * (not is_dealt_with)
    if estimate.return_period == max(problem.study.return_periods) and as_run > _LARGE_SHARE:
        text = (
            f"Of the exceedance of its value, {breaking:.0%} comes from seas that would break, and {too_long:.0%} "
            f"from seas with a Tp over {limits.longest:.3g} s."
        )
        advice = (
            "Extend the bins of Tp. In shallow water, set simulation.limit_breaking."
            if climate.site.tp_limits
            else "Limit the site, as in `site: {like: SITE, tp_limits: {}}`. In shallow water, set "
            "simulation.limit_breaking too."
        )
        result.notices.append(Notice("impossible-seas", "warning", text, advice, estimate.response))
