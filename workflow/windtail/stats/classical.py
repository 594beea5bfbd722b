"""The classical distributions of a run's maximum, and their estimators on rows of sorted maxima."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.errors import WindtailError
from windtail.stats.base import Distributions


class Parameters(NamedTuple):
    location: Floats
    scale: Floats
    shape: Floats


def box_cox(log_value: Floats, power: Floats) -> Floats:
    """(value**power - 1) / power, and its limit at power 0."""
    power = np.where(np.abs(power) < 1e-9, 1e-9, power)
    with np.errstate(over="ignore"):
        return np.expm1(power * log_value) / power


def log_of_inverse_box_cox(value: Floats, power: Floats) -> Floats:
    """The inverse of `box_cox`: infinite beyond its range."""
    power = np.where(np.abs(power) < 1e-9, 1e-9, power)
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(power * value, -1)) / power


def log_complement(log_probability: Floats) -> Floats:
    """ln(1 - p) from ln p, accurate where p is small."""
    with np.errstate(divide="ignore"):
        return np.log1p(-np.exp(log_probability))


def standardised(level: ArrayLike, location: Floats, scale: Floats) -> Floats:
    """(level - location) / scale. Scale 0 is a constant response, which exceeds no level from its own value up."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = (np.asarray(level, float) - location) / scale
    return np.where(np.isnan(ratio), np.inf, ratio)


def unstandardised(ratio: Floats, location: Floats, scale: Floats) -> Floats:
    return location + scale * np.where(scale > 0, ratio, 0)


@dataclass(frozen=True)
class RunDistributions(Distributions):
    """The distribution of one run's maximum, raised to the power `runs_per_hour`.

    The parameters are (draws, conditions). A condition with no runs has location -inf and scale 0.
    """

    location: Floats
    scale: Floats
    shape: Floats
    runs_per_hour: float

    def take(self, positions: Ints) -> Self:
        return replace(
            self, location=self.location[:, positions], scale=self.scale[:, positions], shape=self.shape[:, positions]
        )


class GevDistributions(RunDistributions):
    """The generalised extreme value distribution. Shape 0 is Gumbel's, and a positive shape gives a heavier tail."""

    def log_cdf(self, level: ArrayLike) -> Floats:
        variate = standardised(level, self.location, self.scale)
        if self.shape.any():
            variate = log_of_inverse_box_cox(variate, self.shape)
        with np.errstate(over="ignore"):
            return -self.runs_per_hour * np.exp(-variate)

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            variate = -np.log(-np.asarray(log_cdf, float) / self.runs_per_hour)
        return unstandardised(box_cox(variate, self.shape) if self.shape.any() else variate, self.location, self.scale)


class WeibullDistributions(RunDistributions):
    """The Weibull distribution, as a straight line of ln(-ln(1 - F)) against ln x.

    `shape` is a flag, not Weibull's exponent: 1 for that line, and 0 for a line against x, which serves maxima that
    are not positive. The second is the limit of the first as the distribution's lower bound goes to -inf.
    """

    def log_cdf(self, level: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            level = np.where(self.shape > 0, np.log(np.maximum(level, 0)), level)
            return self.runs_per_hour * log_complement(-np.exp(standardised(level, self.location, self.scale)))

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            variate = np.log(-np.log(-np.expm1(np.asarray(log_cdf, float) / self.runs_per_hour)))
            level = unstandardised(variate, self.location, self.scale)
            return np.where(self.shape > 0, np.exp(level), level)


def plotting_positions(count: int) -> Floats:
    return np.arange(1, count + 1) / (count + 1)


def _straight_line(variate: Floats, rows: Floats) -> Parameters:
    centred = variate - variate.mean()
    slope = (rows - rows[:, :1]) @ centred / (centred @ centred)
    return Parameters(rows.mean(axis=1) - slope * variate.mean(), slope, np.zeros(len(rows)))


def gumbel_least_squares(rows: Floats) -> Parameters:
    """Fit a straight line on Gumbel paper: Li, Gao and Moan (2016), Eq. 10."""
    return _straight_line(-np.log(-np.log(plotting_positions(rows.shape[1]))), rows)


def weibull_upper_half(rows: Floats) -> Parameters:
    """Fit a straight line to the upper half on Weibull paper, as Agarwal and Manuel (2009).

    The rows are those of `Family.on_own_axis`.
    """
    half = rows.shape[1] // 2
    return _straight_line(np.log(-np.log1p(-plotting_positions(rows.shape[1])))[half:], rows[:, half:])


def gumbel_likelihood(rows: Floats) -> Parameters:
    """Fit Gumbel's distribution by maximum likelihood, with Newton's method for the scale."""
    lowest, spread = rows[:, 0], rows.std(axis=1)
    values = (rows - lowest[:, None]) / spread[:, None]
    mean = values.mean(axis=1)
    scale = np.minimum(math.sqrt(6) / math.pi, mean)
    for _ in range(50):
        weights = np.exp(-values / scale[:, None])
        weights /= weights.sum(axis=1, keepdims=True)
        first, second = (weights * values).sum(axis=1), (weights * values**2).sum(axis=1)
        step = (scale - mean + first) / (1 + (second - first**2) / scale**2)
        scale = np.maximum(scale - step, scale / 4)
        if np.abs(step).max(initial=0) < 1e-12:
            break
    location = -scale * np.log(np.exp(-values / scale[:, None]).mean(axis=1))
    return Parameters(lowest + spread * location, spread * scale, np.zeros(len(rows)))


def gev_moments(rows: Floats) -> Parameters:
    """Fit the GEV by probability-weighted moments (Hosking, Wallis and Wood, 1985), which are steady on few runs."""
    from scipy.special import gamma

    count = rows.shape[1]
    rank, mean = np.arange(count), rows.mean(axis=1)
    centred = rows - mean[:, None]
    first = centred @ rank / (count * (count - 1))
    second = centred @ (rank * (rank - 1)) / (count * (count - 1) * (count - 2))
    c = 2 * first / (3 * second) - math.log(2) / math.log(3)
    shape = np.clip(-7.859 * c - 2.9554 * c**2, -2, 0.9)
    shape = np.where(np.abs(shape) < 1e-6, 1e-6, shape)
    scale = 2 * first * shape / (gamma(1 - shape) * (2**shape - 1))
    return Parameters(mean - scale * (gamma(1 - shape) - 1) / shape, scale, shape)


@dataclass(frozen=True)
class Family:
    """One choice of a per-bin `fit`: a distribution and its estimator."""

    estimator: Callable[[Floats], Parameters]
    distributions: type[RunDistributions]
    fewest_runs: int

    def on_own_axis(self, rows: Floats) -> tuple[Floats, Bools]:
        """The rows on the axis where the distribution has a location and a scale, and which of them are logarithms."""
        logged = (rows[:, rows.shape[1] // 2] > 0) & (self.distributions is WeibullDistributions)
        return np.where(logged[:, None], np.log(np.maximum(rows, 1e-300)), rows), logged

    def standard_rows(self, generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return np.sort(generator.gumbel(size=shape) * (-1 if self.distributions is WeibullDistributions else 1), axis=1)


FAMILIES = {
    "gumbel": Family(gumbel_likelihood, GevDistributions, 2),
    "least-squares": Family(gumbel_least_squares, GevDistributions, 2),
    "gev": Family(gev_moments, GevDistributions, 5),
    "weibull": Family(weibull_upper_half, WeibullDistributions, 4),
}


def published_ci_percent(maxima: ArrayLike, variate: float) -> float:
    """Li, Gao and Moan's (2016) Eqs. 11-14: the width of their interval, in per cent of the extrapolated mode.

    `variate` is the logarithm of the number of runs that the mode stands for, their ln(6 x 50 / N). The interval
    treats sorted maxima as independent, so it is far too narrow: show it only as "CI% as published".
    """
    from scipy.special import stdtrit

    values = np.sort(np.asarray(maxima, float))
    count = len(values)
    if count < 3:
        raise WindtailError(f"the published CI% needs at least 3 runs, not {count}")
    paper = -np.log(-np.log(plotting_positions(count)))
    location, scale, _ = gumbel_least_squares(values[None])
    scatter = np.sum((values - location - scale * paper) ** 2) / (count - 2)
    variance = scatter * (1 / count + (variate - paper.mean()) ** 2 / (count * paper.var()))
    mode = abs(float(location[0] + scale[0] * variate))
    return 200 * float(stdtrit(count - 2, 0.975)) * math.sqrt(variance) / mode if mode else math.inf
