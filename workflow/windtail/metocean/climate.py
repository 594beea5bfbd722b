"""A site as the turbine meets it: the joint distribution of hub wind, Hs and Tp in one hour."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from windtail.config.site import Site
from windtail.core.arrays import Floats
from windtail.core.conditions import STILL_WATER_TP
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.metocean import distributions
from windtail.metocean.distributions import Lognormal, Weibull, normal_cdf, possible_tp, to_standard_normal

# Averages over wind use the trapezoidal rule in the wind's normal score, which converges very fast.
_SCORES = np.linspace(-8.5, 8.5, 341)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_RECORDS_PER_PERIOD = 4  # the usual rule of thumb for how far a record can be extrapolated


def short_record(record_years: float, return_period: float) -> list[Notice]:
    if return_period <= _RECORDS_PER_PERIOD * record_years:
        return []
    text = f"The site is fitted to {record_years:#.3g} years of data, too few for a {return_period:g}-year value."
    wanted = return_period / _RECORDS_PER_PERIOD
    return [Notice("short-record", "warning", text, f"Fit it to a hindcast of at least {wanted:.3g} years.")]


@dataclass(frozen=True)
class Climate:
    """Every wind speed here is at hub height. Arguments are numbers or arrays."""

    site: Site
    to_hub: float
    """Hub wind over the site's wind."""
    longest_period: float = 50
    """The longest return period that it serves, in years."""
    wind_range: tuple[float, float] = (0.0, math.inf)

    @property
    def name(self) -> str:
        return self.site.name

    @property
    def source(self) -> str:
        return self.site.source

    @property
    def water_depth(self) -> float | None:
        return self.site.water_depth

    @property
    def has_waves(self) -> bool:
        return self.site.hs is not None

    @property
    def has_tail(self) -> bool:
        return self.site.scatter is None

    def notices(self) -> list[Notice]:
        notices = short_record(self.site.record_years or math.inf, self.longest_period)
        return [*notices, Notice("site-note", "note", f"{self.name}: {self.site.note}")] if self.site.note else notices

    def within(self, low: float, high: float) -> Self:
        """The climate of the hours with wind from `low` to `high`, which may be `math.inf`."""
        part = replace(self, wind_range=(max(low, self.wind_range[0]), min(high, self.wind_range[1])))
        if not part._hazards[0] < part._hazards[1]:
            raise WindtailError(f"site {self.name} has no hub wind from {low:g} to {high:g} m/s")
        return part

    def to_physical(self, u: ArrayLike) -> Floats:
        """Hub wind, Hs and Tp from rows of three standard normal variables: the inverse Rosenblatt transform."""
        u = np.asarray(u, float)
        wind = self.wind_at(u[..., 0])
        return np.stack([wind, *self._sea_at(wind, u[..., 1], u[..., 2])], axis=-1)

    def to_normal(self, x: ArrayLike) -> Floats:
        """The Rosenblatt transform of rows of hub wind, Hs and Tp. Without waves, the last two are 0."""
        self._require_tail()
        wind, hs, tp = np.moveaxis(np.asarray(x, float), -1, 0)
        score = to_standard_normal(self.wind_cdf(wind), self.wind_sf(wind))
        if not self.has_waves:
            return np.stack([score, np.zeros_like(score), np.zeros_like(score)], axis=-1)
        return np.stack(
            [score, self.hs_distribution(wind).score(hs), self.tp_distribution(wind, hs).score(tp)], axis=-1
        )

    def wind_cdf(self, wind: ArrayLike) -> Floats:
        low, high = self._hazards
        return np.expm1(low - np.clip(self.wind_distribution.hazard(wind), low, high)) / np.expm1(low - high)

    def wind_sf(self, wind: ArrayLike) -> Floats:
        low, high = self._hazards
        hazard = np.clip(self.wind_distribution.hazard(wind), low, min(high, 1e300))
        return np.exp(low - hazard) * np.expm1(hazard - high) / np.expm1(low - high)

    def wind_pdf(self, wind: ArrayLike) -> Floats:
        low, high = self._hazards
        inside = np.greater_equal(wind, self.wind_range[0]) & np.less_equal(wind, self.wind_range[1])
        return np.exp(np.where(inside, self.wind_distribution.log_pdf(wind) + low, -np.inf)) / -np.expm1(low - high)

    def wind_at(self, score: ArrayLike) -> Floats:
        """The wind speed of a standard normal variable."""
        low, high = self._hazards
        score, share = np.asarray(score, float), -np.expm1(low - high)
        from_below = -np.log1p(-share * normal_cdf(np.minimum(score, 0)))
        from_above = -np.logaddexp(low - high, np.log(share) + distributions.normal_log_sf(np.maximum(score, 0)))
        return np.clip(
            self.wind_distribution.at_hazard(low + np.where(score < 0, from_below, from_above)), *self.wind_range
        )

    def median_sea(self, wind: ArrayLike) -> tuple[Floats, Floats]:
        """The median Hs at a wind speed, and the median Tp given both."""
        self._require_tail()
        return self._sea_at(np.asarray(wind, float), 0.0, 0.0)

    def modal_sea(self, wind: ArrayLike) -> tuple[Floats, Floats]:
        """The most probable Hs at a wind speed, and the most probable Tp: given Hs alone if the site has that distribution."""
        if not self.has_waves:
            return self.median_sea(wind)
        hs = np.maximum(self.hs_distribution(wind).mode, 0)
        distribution = (
            distributions.tp_distribution(self.site.tp_given_hs, 0, hs)
            if self.site.tp_given_hs
            else self.tp_distribution(wind, hs)
        )
        return hs, possible_tp(distribution.mode)

    def hs_sf(self, hs: ArrayLike) -> Floats:
        """The probability of exceeding Hs, whatever the wind."""
        if not self.has_waves:
            return np.zeros(np.shape(hs))
        return np.exp(-self.hs_distribution(self._winds).hazard(np.expand_dims(hs, -1))) @ _WEIGHTS

    def hs_at(self, score: ArrayLike) -> Floats:
        """The Hs of a standard normal variable, whatever the wind."""
        return np.interp(np.asarray(score, float), *self._hs_table) if self.has_waves else np.zeros(np.shape(score))

    def tp_given_hs(self, hs: ArrayLike, score: ArrayLike) -> Floats:
        """The Tp of a standard normal variable, given Hs alone."""
        hs, score = np.broadcast_arrays(np.asarray(hs, float), np.asarray(score, float))
        if not self.has_waves:
            return np.full(hs.shape, STILL_WATER_TP)
        if self.site.tp_given_hs and (self.site.tp is None or self.wind_range == (0, math.inf)):
            return possible_tp(distributions.tp_distribution(self.site.tp_given_hs, 0, hs).from_standard_normal(score))
        weights, distribution = self._wind_weights(hs), self.tp_distribution(self._winds, hs[..., None])
        side = np.where(score < 0, 1, -1)
        low, high = np.full(hs.shape, distributions.SHORTEST_TP), np.full(hs.shape, distributions.LONGEST_TP)
        for _ in range(24):
            middle = np.sqrt(low * high)
            tail = (weights * normal_cdf(side[..., None] * distribution.score(middle[..., None]))).sum(-1)
            too_short = side * (tail - normal_cdf(side * score)) < 0
            low, high = np.where(too_short, middle, low), np.where(too_short, high, middle)
        return np.sqrt(low * high)

    def expected_tp(self, wind: ArrayLike) -> Floats:
        """The site's own relation if it has one; otherwise the mean of Tp at this wind."""
        if not self.has_waves:
            return np.full(np.shape(wind), STILL_WATER_TP)
        if self.site.expected_tp:
            return possible_tp(self.site.expected_tp(np.divide(wind, self.to_hub)))
        column = np.expand_dims(wind, -1)
        return possible_tp(
            self.tp_distribution(column, self.hs_distribution(column).from_standard_normal(_SCORES)).mean @ _WEIGHTS
        )

    def expected_wind(self, hs: ArrayLike, tp: ArrayLike) -> Floats:
        """The inverse of the site's own `expected_tp`; otherwise the mean wind in this sea.

        The mean Tp of a joint distribution cannot be inverted: swell makes it fall with the wind before it rises.
        """
        hs, tp = np.broadcast_arrays(np.asarray(hs, float), np.asarray(tp, float))
        if not self.has_waves:
            return np.full(hs.shape, self._winds @ _WEIGHTS)
        if self.site.expected_tp and self.site.expected_tp.power:
            a, b, c = self.site.expected_tp.power
            return np.clip(self.to_hub * (np.maximum(tp - a, 0) / b) ** (1 / c), *self.wind_range)
        likelihood = self.tp_distribution(self._winds, hs[..., None]).log_pdf(tp[..., None])
        return np.clip(self._wind_weights(hs, likelihood) @ self._winds, *self.wind_range)

    @cached_property
    def wind_distribution(self) -> Weibull:
        """Of all hours, whatever the `wind_range`."""
        self._require_tail()
        assert self.site.wind
        return Weibull(self.site.wind.shape, self.site.wind.scale * self.to_hub, self.site.wind.location * self.to_hub)

    def hs_distribution(self, wind: ArrayLike) -> Weibull:
        self._require_tail()
        assert self.site.hs
        return distributions.hs_distribution(self.site.hs, np.divide(wind, self.to_hub))

    def tp_distribution(self, wind: ArrayLike, hs: ArrayLike) -> Lognormal:
        self._require_tail()
        distribution = self.site.tp or self.site.tp_given_hs
        assert distribution
        return distributions.tp_distribution(distribution, np.divide(wind, self.to_hub), hs)

    def _require_tail(self) -> None:
        if not self.has_tail:
            raise WindtailError(
                f"site {self.name} is a scatter table, which has no tail and so no contours. "
                "Use it with flta, or fit a site to the hindcast with `windtail fit-site`"
            )

    def _sea_at(self, wind: Floats, hs_score: ArrayLike, tp_score: ArrayLike) -> tuple[Floats, Floats]:
        if not self.has_waves:
            return np.zeros(np.shape(wind)), np.full(np.shape(wind), STILL_WATER_TP)
        hs = np.maximum(self.hs_distribution(wind).from_standard_normal(hs_score), 0)
        return hs, possible_tp(self.tp_distribution(wind, hs).from_standard_normal(tp_score))

    def _wind_weights(self, hs: Floats, log_likelihood: Floats | float = 0.0) -> Floats:
        """The probability of each of `_winds`, given Hs."""
        density = self.hs_distribution(self._winds).log_pdf(np.maximum(hs, 1e-3)[..., None])
        log_weights = np.log(_WEIGHTS) + np.maximum(density, -1e6) + log_likelihood
        weights = np.exp(log_weights - log_weights.max(-1, keepdims=True))
        return weights / weights.sum(-1, keepdims=True)

    @cached_property
    def _hazards(self) -> tuple[float, float]:
        low, high = self.wind_distribution.hazard(self.wind_range)
        return low, high

    @cached_property
    def _winds(self) -> Floats:
        return self.wind_at(_SCORES)

    @cached_property
    def _hs_table(self) -> tuple[Floats, Floats]:
        """The normal scores of the marginal distribution at a fine ladder of Hs."""
        distribution = self.hs_distribution(self._winds)
        top = distribution.from_standard_normal(np.sqrt(_SCORES[-1] ** 2 - _SCORES**2)).max()
        hs = top * np.linspace(0, 1, 1000) ** 2
        hazard = distribution.hazard(hs[:, None])
        return to_standard_normal(-np.expm1(-hazard) @ _WEIGHTS, np.exp(-hazard) @ _WEIGHTS), hs
