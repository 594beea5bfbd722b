"""The forms of distribution, how far each lies from a record, and which best foretells years that it has not seen.

Wind and Hs are held against the counts of hours above evenly spaced levels, and Tp against its likelihood. Each term is
weighted by how rare its weather is. The weights leave the fit of a true model unbiased, and make a model that is only
roughly true follow the storms rather than the many calm hours.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from windtail.config.site import (
    DependenceFunction,
    HsDistribution,
    TpDistribution,
    WindDistribution,
    WindEffect,
    WindTail,
)
from windtail.core.arrays import Floats, Ints
from windtail.metocean.distributions import hs_distribution, tp_distribution, wind_distribution

_TAIL_SHARES = (0.1, 0.01, 0.002)
_FEWEST_STORMS = 20  # above the start of a tail; fewer cannot show its shape

D = TypeVar("D")
Parameter = tuple[float, float, float]
"""A first guess, and the lowest and highest value."""

_LEVELS = 40
_RAREST_COUNT = 20  # weights stop growing where fewer hours than this lie above: those few are mostly chance
_MARGINAL_POWER, _CONDITIONAL_POWER = 0.75, 0.5  # of the rarity, in the weights of the sea; the wind's has 1
_MARGINAL_WEIGHT = 3.0  # of Hs over all winds, against Hs at each wind
_LEAST_VARIANCE = 1e-4  # of ln Tp, so that a group of equal periods has a finite misfit

_FOLDS = 5
_EVALUATIONS = 2000
_SAME, _MOST_WORSE = 1e-4, 0.75


@dataclass(frozen=True)
class Form(Generic[D]):
    name: str
    build: Callable[[Floats], D]
    starts: Sequence[Sequence[Parameter]]
    """The fit is made from each of them, and the best is kept."""


def wind_forms(wind: Floats, storms_above: Callable[[float], int]) -> list[Form[WindDistribution]]:
    plain = [(2.0, 0.8, 10.0), (min(wind.mean(), 29), 0.01, 30.0)]
    location = (wind.max() / 160, 0.0, float(np.quantile(wind, 0.01)) + wind.max() / 80)

    def with_tail(above: float) -> Form[WindDistribution]:
        return Form(
            f"Weibull with another shape above {above:g} m/s",
            lambda p: WindDistribution(shape=p[0], scale=p[1], tail=WindTail(above=above, shape=p[2])),
            [[*plain, (2.0, 1.0, 10.0)]],
        )

    thresholds = dict.fromkeys(np.quantile(wind, 1 - np.array(_TAIL_SHARES)).round(1).tolist())
    return [
        Form("Weibull", lambda p: WindDistribution(shape=p[0], scale=p[1]), [plain]),
        Form(
            "Weibull with a location",
            lambda p: WindDistribution(shape=p[0], scale=p[1], location=p[2]),
            [[*plain, location]],
        ),
        *(with_tail(above) for above in thresholds if above > 0 and storms_above(above) >= _FEWEST_STORMS),
    ]


def hs_forms(wind: Floats, hs: Floats) -> list[Form[HsDistribution]]:
    typical_wind, typical_hs = float(wind.mean()), float(hs.mean())

    def weibull(p: Floats) -> HsDistribution:
        shape, scale, *location = (_power(p[start : start + 3], typical_wind) for start in range(0, len(p), 3))
        return HsDistribution(shape=shape, scale=scale, location=next(iter(location), None))

    def exponentiated(p: Floats) -> HsDistribution:
        return weibull(p[:6]).model_copy(update={"exponent": float(np.exp(p[6]))})

    # No curve can turn negative, and Hs grows no faster than a fully developed sea's, as the square of the wind.
    shapes = [[(1.5, 0.8, 20.0), (1.0, 0.0, 20.0), (power, -2.0, 2.0)] for power in (1.0, -1.0)]
    scale = [(typical_hs / 2, 0.01, 30.0), (typical_hs / 2, 0.0, 30.0), (1.5, 0.1, 2.0)]
    location = [(-typical_hs / 10, -5.0, 5.0), (typical_hs / 10, 0.0, 30.0), (1.9, 1.0, 2.0)]
    # With an exponent, the scale lies far below the median at low wind and nears it in storms, so it may grow faster.
    raised_shape = [(1.0, 0.3, 20.0), (0.3, 0.0, 20.0), (1.0, 0.1, 3.0)]
    raised_scale = [(typical_hs / 4, 0.001, 30.0), (typical_hs / 4, 0.0, 30.0), (1.5, 0.1, 2.5)]
    return [
        Form("Weibull", weibull, [[*shape, *scale] for shape in shapes]),
        Form("exponentiated Weibull", exponentiated, [[*raised_shape, *raised_scale, (1.5, -1.0, 4.0)]]),
        Form("Weibull with a location", weibull, [[*shape, *scale, *location] for shape in shapes]),
    ]


def tp_form(wind: Floats, hs: Floats, tp: Floats) -> Form[TpDistribution]:
    typical_hs, half_wind, half_tp = float(hs.mean()), wind.mean() / 2, tp.mean() / 2

    def lognormal(p: Floats) -> TpDistribution:
        variation = DependenceFunction(exponential=(p[3], p[4], p[5] / typical_hs))
        effect = WindEffect(theta=p[6], mean_wind=_power(p[7:] * (half_wind, half_wind, 1), typical_hs))
        mean = _power(p[:3] * (half_tp, half_tp, 1), typical_hs)
        return TpDistribution(mean=mean, variation=variation, wind_effect=effect)

    mean = [(1.0, 0.1, 4.0), (1.0, 0.0, 4.0), (0.6, 0.1, 1.0)]
    variation = [(0.05, 0.03, 1.0), (0.3, 0.0, 2.0), (-0.5, -5.0, 0.0)]
    wind_effect = [(-0.1, -1.0, 1.0), (1.0, 0.2, 4.0), (1.0, 0.0, 4.0), (0.7, 0.1, 1.0)]
    return Form("lognormal", lognormal, [[*mean, *variation, *wind_effect]])


def stated_tp(factor: float, exponent: float, variation: float) -> TpDistribution:
    mean, constant = DependenceFunction(power=(0, factor, exponent)), DependenceFunction(power=(variation, 0, 1))
    return TpDistribution(mean=mean, variation=constant)


def _power(p: Floats, typical: float) -> DependenceFunction:
    """p0 + p1 (x / typical)^p2, whose parameters are far less entangled than those of a + b x^c."""
    return DependenceFunction(power=(p[0], p[1] / typical ** p[2], p[2]))


@dataclass(frozen=True)
class Misfit(Generic[D]):
    variable: str
    sums: Floats
    """For each part of the record: counts and sums, which add up over parts."""
    residuals: Callable[[D, Floats], Floats]
    """Of a distribution, against the sums of some parts. Their squares add up to a weighted deviance."""


def wind_misfit(wind: Floats, part: Ints) -> Misfit[WindDistribution]:
    levels = _levels(wind)
    weights = _rarity(wind, levels, _RAREST_COUNT // 2)

    def residuals(parameters: WindDistribution, counts: Floats) -> Floats:
        return _deviances(np.exp(-wind_distribution(parameters).hazard(levels)), counts, weights)

    return Misfit("wind speed", _counts(wind, levels, part), residuals)


def hs_misfit(wind: Floats, hs: Floats, part: Ints) -> Misfit[HsDistribution]:
    levels, group = _levels(hs), _groups(wind, _LEVELS)
    speeds = (np.bincount(group, wind) / np.bincount(group))[:, None]
    conditional = np.maximum(_rarity(wind, speeds), _rarity(hs, levels)) ** _CONDITIONAL_POWER
    marginal = _MARGINAL_WEIGHT * _rarity(hs, levels) ** _MARGINAL_POWER

    def residuals(parameters: HsDistribution, counts: Floats) -> Floats:
        sf, totals = np.exp(-hs_distribution(parameters, speeds).hazard(levels)), counts[:, 0]
        over_all_winds = _deviances(totals @ sf / totals.sum(), counts.sum(axis=0), marginal)
        return np.r_[_deviances(sf, counts, conditional).ravel(), over_all_winds]

    return Misfit("Hs", _counts(hs, levels, part, group), residuals)


def tp_misfit(wind: Floats, hs: Floats, tp: Floats, part: Ints, parts: int) -> Misfit[TpDistribution]:
    group = np.unique(_groups(wind, _LEVELS) * len(hs) + _groups(np.sqrt(hs), _LEVELS), return_inverse=True)[1]
    speeds, heights = (np.bincount(group, x) / np.bincount(group) for x in (wind, hs))
    weights, cell = _rarity(hs, heights) ** _CONDITIONAL_POWER, part * len(speeds) + group
    moments = [np.bincount(cell, np.log(tp) ** power, parts * len(speeds)).reshape(parts, -1) for power in range(3)]

    def residuals(parameters: TpDistribution, sums: Floats) -> Floats:
        centre, spread = tp_distribution(parameters, speeds, heights)
        mean, square = sums[1:] / np.maximum(sums[0], 1)
        ratio = np.maximum(square - mean**2, _LEAST_VARIANCE) / spread**2
        of_spread = np.sign(ratio - 1) * np.sqrt(np.maximum(ratio - 1 - np.log(ratio), 0))
        return (np.sqrt(weights * sums[0]) * [(mean - centre) / spread, of_spread]).ravel()

    return Misfit("Tp", np.stack(moments, axis=1), residuals)


def _levels(values: Floats) -> Floats:
    """Even steps up to beyond the largest value, each moved to midway between two values that occur, if it can be.

    Records are rounded, and a level on a rounded value would count its hours on one side only.
    """
    distinct = np.unique(values)
    levels = np.linspace(0, 1.1 * distinct[-1], _LEVELS + 1)[1:]
    upper = np.clip(np.searchsorted(distinct, levels), 1, len(distinct) - 1)
    is_rounded = (levels <= distinct[-1]) & (distinct[upper] - distinct[upper - 1] < 2 * np.median(np.diff(distinct)))
    return np.unique(np.where(is_rounded, (distinct[upper] + distinct[upper - 1]) / 2, levels))


def _groups(values: Floats, count: int) -> Ints:
    """The number of each value's interval, of those that are not empty."""
    return np.unique((values / values.max() * count).astype(int), return_inverse=True)[1]


def _counts(values: Floats, levels: Floats, *labels: Ints) -> Floats:
    """An axis for each label, and a last one with the number of all rows and then of those above each level."""
    places = (*labels, np.searchsorted(levels, values))
    shape = (*(int(label.max()) + 1 for label in labels), len(levels) + 1)
    between = np.bincount(np.ravel_multi_index(places, shape), minlength=int(np.prod(shape))).reshape(shape)
    return np.cumsum(between[..., ::-1], axis=-1, dtype=float)[..., ::-1]


def _rarity(values: Floats, levels: Floats, fewest: int = _RAREST_COUNT) -> Floats:
    above = len(values) - np.searchsorted(np.sort(values), levels, side="right")
    return len(values) / np.maximum(above, fewest)


def _deviances(sf: Floats, counts: Floats, weights: Floats) -> Floats:
    """The binomial deviance's residuals, for a model that exceeds each level with probability `sf`."""
    from scipy.special import xlogy

    total = counts[..., :1]
    share = counts[..., 1:] / np.maximum(total, 1)
    sf, cdf = sf + 1e-9, np.maximum(1 - sf, 0) + 1e-9  # one stray value cannot rule the fit
    deviance = xlogy(share, share / sf) + xlogy(1 - share, (1 - share) / cdf) + 2e-9
    return np.sign(share - sf) * np.sqrt(2 * weights * total * np.maximum(deviance, 0))


class NotConverged(Exception):
    """The argument names the variable."""


class Evidence(NamedTuple):
    """How well one form foretells the parts of the record that were left out of its fit."""

    variable: str
    form: str
    misfit: float
    """Over the least of all forms."""
    standard_error: float
    """Of that ratio, from its scatter between the parts."""
    worse: float
    """The share of the parts in which its misfit is larger than that of the form with the least."""
    chosen: bool


@dataclass(frozen=True)
class FittedForm(Generic[D]):
    misfit: Misfit[D]
    form: Form[D]
    parameters: Floats

    @property
    def distribution(self) -> D:
        return self.form.build(self.parameters)

    def refitted(self, repeats: np.ndarray) -> D:
        """The distribution of a record that holds each part so many times."""
        _, *bounds = np.array(self.form.starts[0]).T
        sums = np.tensordot(repeats, self.misfit.sums, 1)
        return self.form.build(_least_squares(self.misfit, self.form, sums, self.parameters, *bounds).x)

    def held_out_misfits(self) -> Floats:
        """Each part's misfit to a fit that has not seen it."""
        fold = np.arange(len(self.misfit.sums)) % _FOLDS
        unseen = {number: self.refitted(fold != number) for number in set(fold)}
        parts = zip(fold, self.misfit.sums, strict=True)
        return np.array([(self.misfit.residuals(unseen[number], sums) ** 2).sum() for number, sums in parts])


def fit_forms(misfit: Misfit[D], forms: Sequence[Form[D]]) -> list[FittedForm[D]]:
    """Those that converge, of which there is at least one."""
    fitted, sums = [], misfit.sums.sum(axis=0)
    for form in forms:
        tries = [_least_squares(misfit, form, sums, *np.array(start).T) for start in form.starts]
        if converged := [each for each in tries if each.success]:
            fitted.append(FittedForm(misfit, form, min(converged, key=lambda each: each.cost).x))
    if not fitted:
        raise NotConverged(misfit.variable)
    return fitted


def choose(fitted: Sequence[FittedForm[D]]) -> tuple[FittedForm[D], list[Evidence]]:
    """The form with the fewest parameters of those that do about as well as the best, on parts that were held out.

    Its misfit is within one standard error of the least, and is not larger in most parts. One year of hurricanes can
    make the standard error so large that it alone would pass any form.
    """
    misfits = np.array([each.held_out_misfits() for each in fitted])
    least = misfits[misfits.sum(axis=1).argmin()]
    ratios = misfits.sum(axis=1) / least.sum()
    errors = (misfits - least).std(axis=1, ddof=1) * np.sqrt(len(least)) / least.sum()
    worse = (misfits > least * (1 + _SAME)).mean(axis=1)
    passing = np.flatnonzero((ratios <= 1 + errors + _SAME) & (worse <= _MOST_WORSE)).tolist()
    chosen = fitted[min(passing, key=lambda at: (len(fitted[at].parameters), ratios[at]))]
    return chosen, [
        Evidence(each.misfit.variable, each.form.name, ratios[at], errors[at], worse[at], each is chosen)
        for at, each in enumerate(fitted)
    ]


def _least_squares(misfit: Misfit[D], form: Form[D], sums: Floats, guess: Floats, low: Floats, high: Floats) -> Any:
    from scipy.optimize import least_squares

    def residuals(p: Floats) -> Floats:
        return misfit.residuals(form.build(p), sums)

    return least_squares(residuals, np.clip(guess, low, high), bounds=(low, high), ftol=1e-6, max_nfev=_EVALUATIONS)
