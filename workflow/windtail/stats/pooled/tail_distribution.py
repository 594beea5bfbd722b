"""The distribution of a standardised block maximum: the largest of some peaks, each with a Weibull-like tail.

    ln F(z) = peaks ln(1 - weight exp(-H)),  where  z = location + scale ((H / reference)^shape - 1) / shape

H is the cumulative hazard: with weight 1, a peak exceeds z with probability exp(-H). The family holds the maxima of a
Gaussian process (shape 1/2), Gumbel's distribution (shape 1), heavier tails, and bounded ones (shape below 0).

With few peaks the weight is 1. As their inverse number passes through 0, which is Gumbel's limit, the weight does too.
So that limit lies inside the family, and estimates can err to both sides of it.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats, Ints
from windtail.stats.base import Distributions
from windtail.stats.classical import box_cox, log_of_inverse_box_cox, standardised, unstandardised

USUAL_INVERSE_PEAKS = 0.4
_MOST_PEAKS = 12
_SHAPES = (-1.5, 2.5)


def _reference_and_weight(rate: float, inverse: Floats | float) -> tuple[Floats, Floats]:
    weight = inverse / np.hypot(np.maximum(inverse, 0), 1 / _MOST_PEAKS)
    return -np.log(-np.expm1(-rate * inverse) / weight), weight


@dataclass(frozen=True)
class TailDistributions(Distributions):
    """Each field is (draws, conditions)."""

    location: Floats
    scale: Floats
    shape: Floats
    reference: Floats
    peaks: Floats
    weight: Floats

    @classmethod
    def of(cls, parameters: Floats, rate: float) -> Self:
        """Build the distributions from the four fitted parameters, which are chosen to be nearly uncorrelated.

        They describe the curve of z against H at the point where -ln F of a block is `rate`: z itself, the logarithm
        of the slope, the shape that would give the same curvature with the usual number of peaks, and the inverse of
        the number of peaks.
        """
        location, log_slope, bend, inverse = parameters
        inverse = np.where(np.abs(inverse) < 1e-9, 1e-9, np.clip(inverse, -0.8, 10))
        (reference, weight), (usual, _) = (_reference_and_weight(rate, x) for x in (inverse, USUAL_INVERSE_PEAKS))
        shape = np.clip(1 + (bend - 1) * (reference + 1) / (usual + 1), *_SHAPES)
        return cls(location, np.exp(np.clip(log_slope, -20, 20)) * reference, shape, reference, 1 / inverse, weight)

    def log_cdf(self, level: ArrayLike) -> Floats:
        log_ratio = log_of_inverse_box_cox(standardised(level, self.location, self.scale), self.shape)
        hazard = self.reference * np.exp(np.minimum(log_ratio, 20))
        with np.errstate(divide="ignore"):
            return self.peaks * np.log1p(-self.weight * np.exp(-hazard))

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            hazard = np.maximum(-np.log(-np.expm1(np.asarray(log_cdf, float) / self.peaks) / self.weight), 0)
            return unstandardised(box_cox(np.log(hazard / self.reference), self.shape), self.location, self.scale)

    def rows(self, draws: slice) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[draws] for field in fields(self)})

    def take(self, positions: Ints) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[:, positions] for field in fields(self)})
