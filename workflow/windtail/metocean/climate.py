"""A site's climate at the turbine: the joint distribution of the one-hour mean hub wind U, Hs and Tp.

A fitted site is the chain f(U) f(Hs | U) f(Tp | U, Hs). A scatter table spreads its probability evenly in each bin.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from windtail.config.site import Site, TpDistribution, TpGivenHs, read_site
from windtail.config.study import Study
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import STILL_WATER_TP
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.roots import bisect, geometric_mean
from windtail.core.variables import HS_AXIS, TP_AXIS, VARIABLE_NAMES, VARIABLES, WIND_AXIS
from windtail.metocean import distributions
from windtail.metocean.distributions import (
    HsForm,
    TpForm,
    TruncatedLognormal,
    WindForm,
    normal_cdf,
    period_range,
    possible_tp,
    to_standard_normal,
)

# Averages over wind use the trapezoidal rule in the wind's standard normal variable, which converges very fast.
_U_NODES = np.linspace(-8.5, 8.5, 341)
_WEIGHTS = np.exp(-(_U_NODES**2) / 2) / np.exp(-(_U_NODES**2) / 2).sum()
HOURS_PER_YEAR = 8766.0
_MOST_CUT = 0.1
_RECORDS_PER_PERIOD = 4  # the usual rule of thumb for how far a record can be extrapolated


def stack_variables(**columns: Floats) -> Floats:
    """Stack an array for each of `VARIABLES`, given by name, along a new last axis."""
    return np.stack([columns[name] for name in VARIABLE_NAMES], axis=-1)


def short_record(record_years: float, return_period: float) -> list[Notice]:
    """A warning if the return period is over four times the length of the record. Both are in years."""
    if return_period <= _RECORDS_PER_PERIOD * record_years:
        return []
    text = f"The site is fitted to {record_years:#.3g} years of data, too few for a {return_period:g}-year value."
    wanted = return_period / _RECORDS_PER_PERIOD
    return [Notice("short-record", "warning", text, f"Fit it to a hindcast of at least {wanted:.3g} years.")]


@dataclass(frozen=True)
class Climate:
    """The joint distribution of one-hour mean wind at hub height, Hs and Tp. `windtail.load_site` returns one.

    Every wind speed here is at hub height. Arguments are numbers or arrays, which broadcast against each other.
    Without waves, Hs is 0 and Tp is 10 s. A scatter table has no tail: it offers `wind_cdf` and `wind_sf`, and the
    methods that need a fitted distribution raise `WindtailError`.
    """

    site: Site
    to_hub: float
    """The ratio of the wind speed at hub height to that at the site's own height."""
    longest_period: float = 50
    """The longest return period that it serves, in years."""
    wind_range: tuple[float, float] = (0.0, math.inf)
    """The distribution is conditional on a wind speed in this range, in m/s. See `within`."""

    @property
    def name(self) -> str:
        return self.site.name

    @property
    def source(self) -> str:
        return self.site.source

    @property
    def water_depth(self) -> float | None:
        """The depth in m, if the site gives it."""
        return self.site.water_depth

    @property
    def has_waves(self) -> bool:
        return self.site.hs is not None

    @property
    def has_tail(self) -> bool:
        """False for a scatter table, which cannot be extrapolated."""
        return self.site.scatter is None

    @property
    def absent_share(self) -> float:
        """The share of all hours that a scatter table's probabilities leave out."""
        return 0.0

    def notices(self) -> list[Notice]:
        """The site's own warnings and note, and a warning if its record is too short for `longest_period`."""
        notices = [Notice(own.code, "warning", f"{self.name}: {own.text}", own.advice) for own in self.site.warnings]
        notices += [*short_record(self.site.record_years or math.inf, self.longest_period), *self._cut_periods()]
        notices = [replace(notice, site=self.name) for notice in notices]
        return [*notices, Notice("site-note", "note", f"{self.name}: {self.site.note}")] if self.site.note else notices

    def _cut_periods(self) -> list[Notice]:
        """A warning if `tp_limits` cut off over a tenth of the periods of the return period's sea."""
        if not self.site.tp_limits:
            return []
        unlimited = replace(self, site=self.site.model_copy(update={"tp_limits": None}))
        hs = unlimited.hs_at(-NormalDist().inv_cdf(min(1 / (HOURS_PER_YEAR * self.longest_period), 0.5)))
        short, long = unlimited.tp_given_hs(hs, NormalDist().inv_cdf(_MOST_CUT) * np.array([1, -1]))
        shortest, longest = period_range(self.site.tp_limits, hs)
        if shortest <= short and long <= longest:
            return []
        key, which = ("steepness", "short") if short < shortest else ("longest", "long")
        text = (
            f"{self.name}: tp_limits keep the Tp of the {self.longest_period:g}-year sea from {shortest:.1f} to "
            f"{longest:.1f} s, which takes more than a tenth of its periods away."
        )
        advice = f"If {which} periods raise your loads and such storms can occur, raise the site's tp_limits.{key}."
        return [Notice("site-periods-cut", "warning", text, advice)]

    @cached_property
    def resampled(self) -> list[Self]:
        """The climates that were fitted to years drawn from the site's record. Their scatter is its uncertainty."""
        alone = self.site.model_copy(update={"resampled": []})
        changes = ({key: part for key, part in each if part} for each in self.site.resampled)
        return [replace(self, site=alone.model_copy(update=change)) for change in changes]

    def within(self, low: float, high: float) -> Self:
        """The climate of the hours with wind from `low` to `high`, in m/s. `high` may be `math.inf`."""
        part = replace(self, wind_range=(max(low, self.wind_range[0]), min(high, self.wind_range[1])))
        if not part._hazards[0] < part._hazards[1]:
            raise WindtailError(f"site {self.name} has no hub wind from {low:g} to {high:g} m/s")
        return part

    def to_physical(self, u: ArrayLike) -> Floats:
        """The inverse Rosenblatt transform.

        Args:
            u: The standard normal variables of wind, of Hs given wind, and of Tp given both, as (..., 3).

        Returns:
            Wind speed (m/s), Hs (m) and Tp (s), as (..., 3). Hs is at least 0, and Tp is from 1 to 40 s.
        """
        u = np.asarray(u, float)
        wind = self.wind_at(u[..., WIND_AXIS])
        hs, tp = self._sea_at(wind, u[..., HS_AXIS], u[..., TP_AXIS])
        return stack_variables(wind_speed=wind, hs=hs, tp=tp)

    def to_normal(self, x: ArrayLike) -> Floats:
        """The Rosenblatt (1952) transform: u1 = Phi^-1(P(U)), u2 = Phi^-1(P(Hs | U)), u3 = Phi^-1(P(Tp | U, Hs)).

        Args:
            x: Wind speed (m/s), Hs (m) and Tp (s), as (..., 3).

        Returns:
            The three standard normal variables, as (..., 3). Without waves, those of Hs and Tp are 0.
        """
        self._require_tail()
        columns = dict(zip(VARIABLE_NAMES, np.moveaxis(np.asarray(x, float), -1, 0), strict=True))
        wind, hs, tp = columns["wind_speed"], columns["hs"], columns["tp"]
        u_wind = to_standard_normal(self.wind_cdf(wind), self.wind_sf(wind))
        if not self.has_waves:
            return stack_variables(wind_speed=u_wind, hs=np.zeros_like(u_wind), tp=np.zeros_like(u_wind))
        u_hs = self.hs_distribution(wind).to_standard_normal(hs)
        u_tp = self.tp_distribution(wind, hs).to_standard_normal(tp)
        return stack_variables(wind_speed=u_wind, hs=u_hs, tp=u_tp)

    def wind_cdf(self, wind: ArrayLike) -> Floats:
        """The probability that the wind speed is at most `wind` (m/s)."""
        low, high = self._hazards
        return np.expm1(low - np.clip(self.wind_distribution.hazard(wind), low, high)) / np.expm1(low - high)

    def wind_sf(self, wind: ArrayLike) -> Floats:
        """The probability that the wind speed exceeds `wind` (m/s)."""
        low, high = self._hazards
        hazard = np.clip(self.wind_distribution.hazard(wind), low, min(high, 1e300))
        return np.exp(low - hazard) * np.expm1(hazard - high) / np.expm1(low - high)

    def wind_pdf(self, wind: ArrayLike) -> Floats:
        """The probability density of the wind speed at `wind` (m/s), per m/s."""
        low, high = self._hazards
        inside = np.greater_equal(wind, self.wind_range[0]) & np.less_equal(wind, self.wind_range[1])
        return np.exp(np.where(inside, self.wind_distribution.log_pdf(wind) + low, -np.inf)) / -np.expm1(low - high)

    def wind_at(self, u: ArrayLike) -> Floats:
        """The wind speed (m/s) at which its standard normal variable is `u`."""
        low, high = self._hazards
        u, share = np.asarray(u, float), -np.expm1(low - high)
        from_below = -np.log1p(-share * normal_cdf(np.minimum(u, 0)))
        from_above = -np.logaddexp(low - high, np.log(share) + distributions.normal_log_sf(np.maximum(u, 0)))
        hazard = low + np.where(u < 0, from_below, from_above)
        return np.clip(self.wind_distribution.at_hazard(hazard), *self.wind_range)

    def median_sea(self, wind: ArrayLike) -> tuple[Floats, Floats]:
        """The median Hs (m) at the wind speed `wind` (m/s), and the median Tp (s) given both."""
        self._require_tail()
        return self._sea_at(np.asarray(wind, float), 0.0, 0.0)

    def hs_sf(self, hs: ArrayLike) -> Floats:
        """The marginal probability, over all winds, that Hs exceeds `hs` (m)."""
        if not self.has_waves:
            return np.zeros(np.shape(hs))
        return np.exp(-self.hs_distribution(self._winds).hazard(np.expand_dims(hs, -1))) @ _WEIGHTS

    def hs_at(self, u: ArrayLike) -> Floats:
        """The Hs (m) at which the standard normal variable of its marginal distribution is `u`."""
        return np.interp(np.asarray(u, float), *self._hs_table) if self.has_waves else np.zeros(np.shape(u))

    def tp_given_hs(self, hs: ArrayLike, u: ArrayLike) -> Floats:
        """The Tp (s) at which its standard normal variable is `u`, given `hs` (m) alone, over all winds."""
        hs, u = np.broadcast_arrays(np.asarray(hs, float), np.asarray(u, float))
        if not self.has_waves:
            return np.full(hs.shape, STILL_WATER_TP)
        if self.site.tp_given_hs and (self.site.tp is None or self.wind_range == (0, math.inf)):
            return possible_tp(self._periods(self.site.tp_given_hs, 0, hs).from_standard_normal(u))
        weights, distribution = self._wind_weights(hs), self.tp_distribution(self._winds, hs[..., None])
        side = np.where(u < 0, 1, -1)  # compare probabilities in the nearer tail, where they keep their digits

        def too_short(tp: Floats) -> Bools:
            tail = (weights * normal_cdf(side[..., None] * distribution.to_standard_normal(tp[..., None]))).sum(-1)
            return side * (tail - normal_cdf(side * u)) < 0

        low, high = np.full(hs.shape, distributions.SHORTEST_TP), np.full(hs.shape, distributions.LONGEST_TP)
        return geometric_mean(*bisect(too_short, low, high, steps=24, midpoint=geometric_mean))

    def expected_tp(self, wind: ArrayLike) -> Floats:
        """The Tp (s) at the wind speed `wind` (m/s): the site's own `expected_tp` if it has one, or else the mean."""
        if not self.has_waves:
            return np.full(np.shape(wind), STILL_WATER_TP)
        if self.site.expected_tp:
            return possible_tp(self.site.expected_tp(np.divide(wind, self.to_hub)))
        column = np.expand_dims(wind, -1)
        return possible_tp(
            self.tp_distribution(column, self.hs_distribution(column).from_standard_normal(_U_NODES)).mean @ _WEIGHTS
        )

    def nearest_possible_tp(self, hs: ArrayLike, tp: ArrayLike) -> Floats:
        """`tp` (s), or the nearer of the site's `tp_limits` for a sea of `hs` (m)."""
        limits = self.site.tp_limits
        return np.clip(tp, *period_range(limits, hs)) if limits else np.asarray(tp, float)

    def expected_wind(self, hs: ArrayLike, tp: ArrayLike) -> Floats:
        """The wind speed (m/s) that goes with a sea of `hs` (m) and `tp` (s).

        It is the inverse of the site's own `expected_tp` if it has one, or else the mean wind in this sea. The mean
        Tp of a joint distribution cannot be inverted: swell makes it fall with the wind before it rises.
        """
        hs, tp = np.broadcast_arrays(np.asarray(hs, float), np.asarray(tp, float))
        if not self.has_waves:
            return np.full(hs.shape, self._winds @ _WEIGHTS)
        if self.site.expected_tp and self.site.expected_tp.power:
            a, b, c = self.site.expected_tp.power
            return np.clip(self.to_hub * (np.maximum(tp - a, 0) / b) ** (1 / c), *self.wind_range)
        likelihood = np.maximum(self.tp_distribution(self._winds, hs[..., None]).log_pdf(tp[..., None]), -1e6)
        return np.clip(self._wind_weights(hs, likelihood) @ self._winds, *self.wind_range)

    @cached_property
    def wind_distribution(self) -> WindForm:
        """The distribution of the wind speed (m/s) in all hours, whatever the `wind_range`."""
        self._require_tail()
        assert self.site.wind
        return distributions.wind_distribution(self.site.wind, self.to_hub)

    def hs_distribution(self, wind: ArrayLike) -> HsForm:
        """The distribution of Hs (m), given the wind speed `wind` (m/s)."""
        self._require_tail()
        assert self.site.hs
        return distributions.hs_distribution(self.site.hs, np.divide(wind, self.to_hub))

    def tp_distribution(self, wind: ArrayLike, hs: ArrayLike) -> TpForm:
        """The distribution of Tp (s), given the wind speed `wind` (m/s) and `hs` (m)."""
        self._require_tail()
        parameters = self.site.tp or self.site.tp_given_hs
        assert parameters
        return self._periods(parameters, wind, hs)

    def _periods(self, parameters: TpDistribution | TpGivenHs, wind: ArrayLike, hs: ArrayLike) -> TpForm:
        whole = distributions.tp_distribution(parameters, np.divide(wind, self.to_hub), hs)
        return TruncatedLognormal(*whole, *period_range(self.site.tp_limits, hs)) if self.site.tp_limits else whole

    def _require_tail(self) -> None:
        if not self.has_tail:
            raise WindtailError(
                f"site {self.name} is a scatter table, which has no tail and so no contours. "
                "Use it with flta, or fit a site to the hindcast with `windtail fit-site`"
            )

    def _sea_at(self, wind: Floats, u_hs: ArrayLike, u_tp: ArrayLike) -> tuple[Floats, Floats]:
        if not self.has_waves:
            return np.zeros(np.shape(wind)), np.full(np.shape(wind), STILL_WATER_TP)
        hs = np.maximum(self.hs_distribution(wind).from_standard_normal(u_hs), 0)
        return hs, possible_tp(self.tp_distribution(wind, hs).from_standard_normal(u_tp))

    def _wind_weights(self, hs: Floats, log_likelihood: Floats | float = 0.0) -> Floats:
        """The probability of each of `_winds` given Hs and any further evidence, by Bayes' rule, as (..., winds)."""
        density = self.hs_distribution(self._winds).log_pdf(np.maximum(hs, 1e-3)[..., None])
        log_weights = np.log(_WEIGHTS) + np.maximum(density, -1e6) + log_likelihood
        weights = np.exp(log_weights - log_weights.max(-1, keepdims=True))
        return weights / weights.sum(-1, keepdims=True)

    @cached_property
    def _hazards(self) -> tuple[float, float]:
        """The cumulative hazard, -ln of the probability of exceedance, at each end of `wind_range`."""
        low, high = self.wind_distribution.hazard(self.wind_range)
        return low, high

    @cached_property
    def _winds(self) -> Floats:
        """The wind speeds over which averages are taken, with `_WEIGHTS`."""
        return self.wind_at(_U_NODES)

    @cached_property
    def _hs_table(self) -> tuple[Floats, Floats]:
        """The marginal distribution of Hs as a table: the standard normal variable, and Hs in fine steps."""
        distribution = self.hs_distribution(self._winds)
        top = distribution.from_standard_normal(np.sqrt(_U_NODES[-1] ** 2 - _U_NODES**2)).max()
        hs = top * np.linspace(0, 1, 1000) ** 2
        hazard = distribution.hazard(hs[:, None])
        return to_standard_normal(-np.expm1(-hazard) @ _WEIGHTS, np.exp(-hazard) @ _WEIGHTS), hs


_MOST_CELLS = 2_000_000
_ROUNDING = 1e-3


class Cells(NamedTuple):
    """The bins of one variable."""

    centres: Floats
    edges: Floats


class ScatterClimate(Climate):
    """A scatter table: the probability is spread evenly within each of its bins, and is 0 outside them."""

    @property
    def has_waves(self) -> bool:
        return bool(self._points[:, HS_AXIS].any())

    def notices(self) -> list[Notice]:
        rarest = self.probabilities[self.probabilities > 0].min()
        text = (
            f"Site {self.name} is a scatter table, which has no tail: weather beyond its bins counts as impossible, "
            f"so extremes may be too low. Its rarest bin has probability {rarest:.2g}."
        )
        advice = "Fit a site to the hindcast with `windtail fit-site`."
        height = "hub height" if self.site.height == "hub" else f"{self.site.height:g} m"
        wind = Notice("scatter-wind-height", "note", f"The wind speeds of {self.name} are taken to be at {height}.")
        notices = [Notice("scatter-without-tail", "warning", text, advice), wind, *super().notices()]
        if self.absent_share > _ROUNDING:
            text = (
                f"{self.absent_share:.1%} of the hours are absent from the scatter table of {self.name}, whose "
                f"probabilities add up to {1 - self.absent_share:.3f}. They count as never exceeding, and do no damage."
            )
            advice = "Add the missing bins, above all those of the storms."
            notices.insert(0, Notice("scatter-lacks-hours", "warning", text, advice))
        return notices

    @property
    def absent_share(self) -> float:
        return max(round(1 - float(self.probabilities.sum()), 12), 0)

    def wind_cdf(self, wind: ArrayLike) -> Floats:
        below = np.append(0, np.cumsum(self.probabilities.sum((HS_AXIS, TP_AXIS))))
        return np.interp(np.asarray(wind, float), self.cells[WIND_AXIS].edges, below)

    def wind_sf(self, wind: ArrayLike) -> Floats:
        return np.maximum(1 - self.absent_share - self.wind_cdf(wind), 0)

    @cached_property
    def cells(self) -> list[Cells]:
        """The table's own bins of each of `VARIABLES`, with the wind at hub height."""
        cells = [_cells_around(values) for values in self._points.T]
        wind = cells[WIND_AXIS]
        cells[WIND_AXIS] = Cells(wind.centres * self.to_hub, wind.edges * self.to_hub)
        return cells

    @cached_property
    def probabilities(self) -> Floats:
        """The probability of each of the table's own bins, with an axis for each of `VARIABLES`."""
        shape = [len(cells.centres) for cells in self.cells]
        if np.prod(shape, dtype=float) > _MOST_CELLS:
            raise WindtailError(f"site {self.name}: the rows of a scatter table should be the centres of a grid's bins")
        values = self._points.copy()
        values[:, WIND_AXIS] *= self.to_hub
        index = [np.searchsorted(cells.edges[1:-1], column) for cells, column in zip(self.cells, values.T, strict=True)]
        table = np.zeros(shape)
        np.add.at(table, tuple(index), self._rows[:, len(VARIABLES)])
        return table

    @cached_property
    def _rows(self) -> Floats:
        """The table as the site gives it: a column for each of `VARIABLES`, and then the probability."""
        return np.array(self.site.scatter, float)

    @property
    def _points(self) -> Floats:
        return self._rows[:, : len(VARIABLES)]


def _cells_around(values: Floats) -> Cells:
    """Edges lie midway between centres. Empty bins that a table of even steps leaves out are put back."""
    centres = np.unique(values.round(6))
    if len(centres) == 1:
        return Cells(centres, np.array([max(centres[0] - 0.5, 0), centres[0] + 0.5]))
    steps = (centres - centres[0]) / np.diff(centres).min()
    if np.allclose(steps, steps.round(), rtol=0, atol=1e-3) and steps[-1] < 1000:
        centres = np.linspace(centres[0], centres[-1], round(steps[-1]) + 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return Cells(centres, np.array([max(2 * centres[0] - middles[0], 0), *middles, 2 * centres[-1] - middles[-1]]))


def climate_of(site: Site | str, hub_height: float, shear: float = 0.14, longest_period: float = 50) -> Climate:
    """The climate of a site, a preset or a site file, with its wind times (hub_height / site.height)^shear.

    Args:
        site: The site, a preset's name or a file's path.
        hub_height: Metres above still water.
        shear: The exponent of the power law.
        longest_period: The longest return period that it will serve, in years.
    """
    site = site if isinstance(site, Site) else read_site(site)
    to_hub = 1.0 if site.height == "hub" else (hub_height / site.height) ** shear
    return (ScatterClimate if site.scatter else Climate)(site, to_hub, longest_period)


def load_climates(study: Study) -> list[Climate]:
    """The climate of each of a study's sites."""
    turbine = study.turbine
    climates = [climate_of(site, turbine.hub_height, turbine.shear, max(study.return_periods)) for site in study.site]
    for climate in climates:
        _refuse_needless_scaling(climate.site, turbine.hub_height)
    return climates


def _refuse_needless_scaling(site: Site, hub_height: float) -> None:
    """An assumed shear should not stand in for wind that the record has at the hub, or twice as near to it."""
    if site.height == "hub" or not site.other_heights:
        return
    distance = {height: abs(math.log(height / hub_height)) for height in (site.height, *site.other_heights)}
    nearest = min(distance, key=distance.__getitem__)
    if distance[site.height] > max(0.1, 2 * distance[nearest]):
        raise WindtailError(
            f"site {site.name} is fitted to the wind at {site.height:g} m, but its record has wind at {nearest:g} m, "
            f"and the hub is at {hub_height:g} m. Fit it again with --hub-height {hub_height:g}; or, to scale its wind "
            "by turbine.shear, delete other_heights from the site file"
        )
