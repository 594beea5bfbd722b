"""The Weibull and lognormal distributions of a site, on arrays of parameters and accurate in both tails."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windtail.config.site import HsDistribution, TpDistribution, TpGivenHs
from windtail.core.arrays import Floats

SHORTEST_TP, LONGEST_TP = 1.0, 40.0
"""The limits of Tp in s. The distributions' tails reach periods that no sea has; those count as the nearer limit."""
_LOWEST_HS = 0.05  # fitted curves of Hs diverge towards 0
_LOWEST_MEAN_TP = 0.5  # the wind effect turns the mean negative in a high wind over a low sea
_LOWEST_SD_LN = 0.005
_TINY = 1e-300


def normal_cdf(z: ArrayLike) -> Floats:
    from scipy.special import ndtr

    return ndtr(z)


def normal_log_sf(z: ArrayLike) -> Floats:
    from scipy.special import log_ndtr

    return log_ndtr(-np.asarray(z, float))


def to_standard_normal(cdf: Floats, sf: Floats) -> Floats:
    """The standard normal variable, from whichever tail is known better. It is finite, within 37.1 of 0."""
    from scipy.special import ndtri

    return np.where(cdf < sf, 1, -1) * ndtri(np.clip(np.minimum(cdf, sf), _TINY, 0.5))


class Weibull(NamedTuple):
    """P(X > x) = exp(-((x - location) / scale)^shape). The parameters may be arrays."""

    shape: Floats | float
    scale: Floats | float
    location: Floats | float = 0.0

    def hazard(self, x: ArrayLike) -> Floats:
        """The cumulative hazard H = -ln P(X > x). Unlike the probability, it keeps its digits in both tails."""
        with np.errstate(over="ignore"):
            return (np.maximum(np.subtract(x, self.location), 0) / self.scale) ** self.shape

    def at_hazard(self, hazard: ArrayLike) -> Floats:
        """The x that is exceeded with probability exp(-hazard)."""
        return self.location + self.scale * np.power(hazard, 1 / self.shape)

    def log_pdf(self, x: ArrayLike) -> Floats:
        reduced = np.subtract(x, self.location) / self.scale
        inside = np.log(self.shape / self.scale) + (self.shape - 1) * np.log(np.maximum(reduced, _TINY))
        return np.where(reduced > 0, inside - self.hazard(x), -np.inf)

    def to_standard_normal(self, x: ArrayLike) -> Floats:
        """The standard normal variable with the same probability of being exceeded as x."""
        hazard = self.hazard(x)
        return to_standard_normal(-np.expm1(-hazard), np.exp(-hazard))

    def from_standard_normal(self, z: ArrayLike) -> Floats:
        """The inverse of `to_standard_normal`."""
        return self.at_hazard(-normal_log_sf(z))

    @property
    def mode(self) -> Floats:
        return self.at_hazard(np.maximum(1 - 1 / self.shape, 0))

    def score(self, x: ArrayLike) -> Floats:
        """The public API's alias of `to_standard_normal`."""
        return self.to_standard_normal(x)

    def at_score(self, z: ArrayLike) -> Floats:
        """The public API's alias of `from_standard_normal`."""
        return self.from_standard_normal(z)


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

    @property
    def mode(self) -> Floats:
        return self.from_standard_normal(-self.sd_ln)

    def score(self, x: ArrayLike) -> Floats:
        """The public API's alias of `to_standard_normal`."""
        return self.to_standard_normal(x)

    def at_score(self, z: ArrayLike) -> Floats:
        """The public API's alias of `from_standard_normal`."""
        return self.from_standard_normal(z)


def possible_tp(tp: ArrayLike) -> Floats:
    return np.clip(np.asarray(tp, float), SHORTEST_TP, LONGEST_TP)


def hs_distribution(parameters: HsDistribution, wind: ArrayLike) -> Weibull:
    """The distribution of Hs, given wind speeds at the site's own height."""
    shape, scale = np.maximum(parameters.shape(wind), 0.1), np.maximum(parameters.scale(wind), 1e-6)
    return Weibull(shape, scale, parameters.location(wind) if parameters.location else 0.0)


def tp_distribution(parameters: TpDistribution | TpGivenHs, wind: ArrayLike, hs: ArrayLike) -> Lognormal:
    """The distribution of Tp, given Hs and wind speeds at the site's own height."""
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
