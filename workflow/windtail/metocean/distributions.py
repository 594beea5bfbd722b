"""The distributions of wind, Hs and Tp at a site, and the limits of the seas that can occur.

Parameters and arguments are numbers or arrays, which broadcast against each other. Wind speeds are in m/s, Hs and
depths in m, and Tp in s. Every distribution keeps its digits in both tails, since a 50-year hour has a probability
of 2e-6. The forms for Hs and Tp are those of Li, Gao and Moan (2013).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windtail.config.site import HsDistribution, TpDistribution, TpGivenHs, TpLimits, WindDistribution
from windtail.core.arrays import Bools, Floats

SHORTEST_TP, LONGEST_TP = 1.0, 40.0
"""The limits of Tp in s. The distributions' tails reach periods that no sea has; those count as the nearer limit."""
_LOWEST_HS = 0.05  # fitted curves of Hs diverge towards 0
_LOWEST_MEAN_TP = 0.5  # the wind effect turns the mean negative in a high wind over a low sea
_LOWEST_SD_LN = 0.005
_TINY = 1e-300
_FAR_HAZARD = 50.0  # beyond it, an exponent only shifts the hazard
_NODES = np.linspace(-6, 6, 1201)
_NODE_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


def normal_cdf(z: ArrayLike) -> Floats:
    """Phi(z), the standard normal distribution function."""
    from scipy.special import ndtr

    return ndtr(z)


def normal_log_sf(z: ArrayLike) -> Floats:
    """ln(1 - Phi(z))."""
    from scipy.special import log_ndtr

    return log_ndtr(-np.asarray(z, float))


def to_standard_normal(cdf: Floats, sf: Floats) -> Floats:
    """z with Phi(z) = `cdf` and 1 - Phi(z) = `sf`. The smaller of the two is used, and |z| is at most 37.1."""
    from scipy.special import ndtri

    return np.where(cdf < sf, 1, -1) * ndtri(np.clip(np.minimum(cdf, sf), _TINY, 0.5))


class ByHazard:
    """A distribution that is given by its cumulative hazard H = -ln P(X > x), which keeps its digits in both tails."""

    __slots__ = ()

    def hazard(self, x: ArrayLike) -> Floats:
        """The cumulative hazard at x."""
        raise NotImplementedError

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        """The x that is exceeded with probability exp(-hazard)."""
        raise NotImplementedError

    def to_standard_normal(self, x: ArrayLike) -> Floats:
        """The standard normal variable with the same probability of being exceeded as x."""
        hazard = self.hazard(x)
        return to_standard_normal(-np.expm1(-hazard), np.exp(-hazard))

    def from_standard_normal(self, z: ArrayLike) -> Floats:
        """The inverse of `to_standard_normal`."""
        return self.at_hazard(-normal_log_sf(z))

    @property
    def mean(self) -> Floats:
        """By the trapezoidal rule in the standard normal variable, with the shape of the parameters."""
        shape = np.shape(self.hazard(0))
        values = self.from_standard_normal(_NODES.reshape(-1, *[1] * len(shape)))
        return np.asarray(_NODE_WEIGHTS @ values.reshape(len(_NODES), -1)).reshape(shape)


class _WeibullParameters(NamedTuple):
    shape: Floats | float
    scale: Floats | float
    location: Floats | float = 0.0


class Weibull(_WeibullParameters, ByHazard):
    """P(X > x) = exp(-((x - location) / scale)^shape). The parameters may be arrays."""

    __slots__ = ()

    def hazard(self, x: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return (np.maximum(np.subtract(x, self.location), 0) / self.scale) ** self.shape

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        return self.location + self.scale * np.power(hazard, 1 / self.shape)

    def log_pdf(self, x: ArrayLike) -> Floats:
        reduced = np.subtract(x, self.location) / self.scale
        inside = np.log(self.shape / self.scale) + (self.shape - 1) * np.log(np.maximum(reduced, _TINY))
        return np.where(reduced > 0, inside - self.hazard(x), -np.inf)

    @property
    def mean(self) -> Floats:
        from scipy.special import gamma

        return np.asarray(self.location + self.scale * gamma(1 + 1 / self.shape))


@dataclass(frozen=True)
class _FromWeibull(ByHazard):
    """A distribution that modifies the Weibull distribution with these parameters."""

    shape: Floats | float
    scale: Floats | float
    location: Floats | float

    @property
    def _plain(self) -> Weibull:
        return Weibull(self.shape, self.scale, self.location)


@dataclass(frozen=True)
class WeibullWithTail(_FromWeibull):
    """A Weibull distribution whose shape is `tail_shape` from x = `above` on.

    The tail's scale is the one that makes the distribution continuous. On Weibull paper it is a line with a bend.
    """

    above: float
    tail_shape: float

    @property
    def _tail(self) -> Weibull:
        scale = (self.above - self.location) / self._plain.hazard(self.above) ** (1 / self.tail_shape)
        return Weibull(self.tail_shape, scale, self.location)

    def hazard(self, x: ArrayLike) -> Floats:
        return np.where(np.less(x, self.above), self._plain.hazard(x), self._tail.hazard(x))

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        plain = self._plain.at_hazard(hazard)
        return np.where(plain < self.above, plain, self._tail.at_hazard(hazard))

    def log_pdf(self, x: ArrayLike) -> Floats:
        return np.where(np.less(x, self.above), self._plain.log_pdf(x), self._tail.log_pdf(x))


@dataclass(frozen=True)
class ExponentiatedWeibull(_FromWeibull):
    """P(X <= x) is that of a Weibull distribution, to the power `exponent` (Mudholkar and Srivastava, 1993).

    A large exponent gives it a short lower tail and a long upper one, as a sea has that may hold swell.
    """

    exponent: float

    def hazard(self, x: ArrayLike) -> Floats:
        plain = self._plain.hazard(x)
        raised = -_log_complement(-self.exponent * _log_complement(np.minimum(plain, _FAR_HAZARD)))
        return raised + np.maximum(plain - _FAR_HAZARD, 0)

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        plain = -_log_complement(-_log_complement(np.minimum(hazard, _FAR_HAZARD)) / self.exponent)
        return self._plain.at_hazard(plain + np.maximum(np.subtract(hazard, _FAR_HAZARD), 0))

    def log_pdf(self, x: ArrayLike) -> Floats:
        log_cdf = _log_complement(np.maximum(self._plain.hazard(x), _TINY))
        return np.log(self.exponent) + (self.exponent - 1) * log_cdf + self._plain.log_pdf(x)


def _log_complement(hazard: Floats) -> Floats:
    """ln(1 - exp(-hazard)), with all its digits."""
    with np.errstate(divide="ignore"):
        return np.where(hazard < 0.7, np.log(-np.expm1(-hazard)), np.log1p(-np.exp(-hazard)))


class Lognormal(NamedTuple):
    """ln X is normal, with this mean and standard deviation."""

    mean_ln: Floats
    sd_ln: Floats

    def to_standard_normal(self, x: ArrayLike) -> Floats:
        """The standard normal variable with the same probability of being exceeded as x."""
        return (np.log(np.maximum(x, _TINY)) - self.mean_ln) / self.sd_ln

    def from_standard_normal(self, z: ArrayLike) -> Floats:
        """The inverse of `to_standard_normal`."""
        return np.exp(self.mean_ln + self.sd_ln * np.asarray(z))

    def log_pdf(self, x: ArrayLike) -> Floats:
        return -(self.to_standard_normal(x) ** 2) / 2 - np.log(self.sd_ln * np.asarray(x) * np.sqrt(2 * np.pi))

    @property
    def mean(self) -> Floats:
        return self.from_standard_normal(self.sd_ln / 2)


@dataclass(frozen=True)
class TruncatedLognormal:
    """A lognormal distribution, given that it lies from `low` to `high`. The parameters are those before the cut."""

    mean_ln: Floats
    sd_ln: Floats
    low: Floats
    high: Floats

    @cached_property
    def _ends(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The range's probabilities under the whole lognormal distribution.

        Returns:
            A sign that mirrors the range into the lower tail, where probabilities keep their digits; ln P below the
            mirrored range's lower end; ln P below its upper end; and ln P between the two.
        """
        low, high = (Lognormal(self.mean_ln, self.sd_ln).to_standard_normal(end) for end in (self.low, self.high))
        sign = np.where(low + high > 0, -1.0, 1.0)
        lower, upper = (normal_log_sf(-pick(sign * low, sign * high)) for pick in (np.minimum, np.maximum))
        return sign, lower, upper, upper + _log_complement(upper - lower)

    def to_standard_normal(self, x: ArrayLike) -> Floats:
        sign, lower, upper, between = self._ends
        z = Lognormal(self.mean_ln, self.sd_ln).to_standard_normal(x)
        at = np.clip(normal_log_sf(-sign * z), lower, upper)
        below, above = np.exp(at - between) * -np.expm1(lower - at), np.exp(upper - between) * -np.expm1(at - upper)
        return sign * to_standard_normal(below, above)

    def from_standard_normal(self, z: ArrayLike) -> Floats:
        from scipy.special import ndtri_exp

        sign, lower, upper, _ = self._ends
        turned = sign * np.asarray(z, float)
        at = np.logaddexp(lower + normal_log_sf(turned), upper + normal_log_sf(-turned))
        return np.clip(np.exp(self.mean_ln + self.sd_ln * sign * ndtri_exp(np.minimum(at, 0))), self.low, self.high)

    def log_pdf(self, x: ArrayLike) -> Floats:
        inside = np.greater_equal(x, self.low) & np.less_equal(x, self.high)
        return np.where(inside, Lognormal(self.mean_ln, self.sd_ln).log_pdf(x) - self._ends[-1], -np.inf)

    @property
    def mean(self) -> Floats:
        # x times a lognormal density is another such density, with its mean of ln x higher by the variance.
        weighted = replace(self, mean_ln=self.mean_ln + self.sd_ln**2)
        return np.exp(self.mean_ln + self.sd_ln**2 / 2 + weighted._ends[-1] - self._ends[-1])


WindForm = Weibull | WeibullWithTail
HsForm = Weibull | ExponentiatedWeibull
TpForm = Lognormal | TruncatedLognormal


def possible_tp(tp: ArrayLike) -> Floats:
    """Tp, limited to 1 to 40 s."""
    return np.clip(np.asarray(tp, float), SHORTEST_TP, LONGEST_TP)


def wind_distribution(parameters: WindDistribution, factor: float = 1.0) -> WindForm:
    """The distribution of the site's one-hour mean wind speed times `factor`, which takes it to another height."""
    plain = parameters.shape, parameters.scale * factor, parameters.location * factor
    tail = parameters.tail
    return WeibullWithTail(*plain, tail.above * factor, tail.shape) if tail else Weibull(*plain)


def hs_distribution(parameters: HsDistribution, wind: ArrayLike) -> HsForm:
    """The Weibull distribution of Hs given the wind speed, which is at the site's own height.

    Its shape, scale and location are the site's curves of the wind speed.
    """
    shape, scale = np.maximum(parameters.shape(wind), 0.1), np.maximum(parameters.scale(wind), 1e-6)
    plain = shape, scale, parameters.location(wind) if parameters.location else 0.0
    return Weibull(*plain) if parameters.exponent == 1 else ExponentiatedWeibull(*plain, parameters.exponent)


def tp_distribution(parameters: TpDistribution | TpGivenHs, wind: ArrayLike, hs: ArrayLike) -> Lognormal:
    """The lognormal distribution of Tp, given Hs and the wind speed U at the site's own height.

    `TpGivenHs` gives the mean and the spread of ln Tp as curves of Hs. `TpDistribution` gives three curves of Hs: a
    mean period T, a mean wind V, and the coefficient of variation v. Then

        mean of Tp = T (1 + theta ((U - V) / V)^gamma), where the power keeps the sign of its base
        variance of ln Tp = ln(1 + v^2)
    """
    wind, hs = np.broadcast_arrays(wind, np.maximum(hs, _LOWEST_HS))
    if isinstance(parameters, TpGivenHs):
        spread = parameters.variance_ln or parameters.sd_ln
        assert spread
        sd_ln = np.sqrt(np.maximum(spread(hs), 0)) if parameters.variance_ln else spread(hs)
        return Lognormal(parameters.mean_ln(hs), np.maximum(sd_ln, _LOWEST_SD_LN))
    mean = parameters.mean(hs)
    if effect := parameters.wind_effect:
        excess = wind / np.maximum(effect.mean_wind(hs), 0.1) - 1
        mean = mean * (1 + effect.theta * np.sign(excess) * np.abs(excess) ** effect.gamma)
    sd_ln = np.sqrt(np.log1p(np.maximum(parameters.variation(hs), _LOWEST_SD_LN) ** 2))
    return Lognormal(np.log(np.maximum(mean, _LOWEST_MEAN_TP)) - sd_ln**2 / 2, sd_ln)


_GRAVITY = 9.80665
_HS_PER_DEPTH = 0.6
_ROUNDING = 1.01  # a condition at a limit is rounded to either side of it


def breaking_hs(tp: ArrayLike, depth: Floats | float | None = None) -> Floats:
    """The largest Hs of a sea with this peak period, in water of this depth in metres.

    Both limits are rules of thumb, not checked against a standard. Steepness: 2 pi Hs / (g Tp^2) is at most 1/15 up to
    Tp 8 s and 1/25 from 15 s, and linear between. Depth: Hs is at most 0.6 times the depth.
    """
    tp = np.asarray(tp, float)
    steepest = np.interp(tp, (8, 15), (1 / 15, 1 / 25)) * _GRAVITY * tp**2 / (2 * np.pi)
    return np.minimum(steepest, highest_hs_in(depth))


def would_break(hs: Floats, tp: Floats, depth: Floats) -> Bools:
    """Mark the seas above `breaking_hs` by more than rounding does. The steepest Hs goes as the square of Tp."""
    return hs > _ROUNDING**2 * breaking_hs(tp, depth)


def highest_hs_in(depth: Floats | float | None) -> Floats | float:
    """The largest Hs that water of this depth in metres can hold."""
    return np.inf if depth is None else _HS_PER_DEPTH * depth


def steepness(hs: ArrayLike, tp: ArrayLike) -> Floats:
    """2 pi Hs / (g Tp^2): the wave height over the deep-water wave length."""
    return 2 * np.pi * np.asarray(hs, float) / (_GRAVITY * np.asarray(tp, float) ** 2)


def period_range(limits: TpLimits, hs: ArrayLike) -> tuple[Floats, Floats]:
    """The shortest and the longest Tp (s) of a sea of this Hs (m).

    The shortest has the limiting `steepness`. The longest is `limits.longest`, times sqrt(Hs / up_to_hs) if that is
    above 1.
    """
    hs = np.maximum(hs, 0.0)
    shortest = np.sqrt(steepness(hs, 1) / limits.steepness)
    longest = limits.longest * np.sqrt(np.maximum(hs / (limits.up_to_hs or np.inf), 1))
    return shortest, np.maximum(longest, 1.1 * shortest)


def is_breaking(hs: Floats, tp: Floats, limits: TpLimits, depth: Floats | float | None) -> Bools:
    """Mark the seas that are too steep, or higher than 0.6 times the depth, by more than 1 %."""
    too_high = hs > _ROUNDING * highest_hs_in(depth)
    return too_high | (_ROUNDING * tp < period_range(limits, hs)[0])


def is_too_long(hs: Floats, tp: Floats, limits: TpLimits) -> Bools:
    """Mark the seas whose Tp is above that of `period_range` by more than 1 %."""
    return (hs > 0) & (tp > _ROUNDING * period_range(limits, hs)[1])
