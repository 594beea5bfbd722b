"""Checks of a fitted site against its hindcast: return values, peaks over threshold, and rows outside the contours."""

from typing import NamedTuple

import numpy as np

from windtail.config.site import Site
from windtail.core.arrays import Floats
from windtail.core.notices import Notice
from windtail.core.variables import HS_AXIS, TP_AXIS, WIND_AXIS
from windtail.metocean.climate import Climate, stack_variables
from windtail.metocean.contours import exceedance, reliability_index
from windtail.metocean.hindcast.record import Hindcast

STORMS_A_YEAR = 4
_STORM_HOURS = 120  # to each side of a peak
FEWEST_YEARS = 4.99  # five calendar years can be a few hours short of five mean ones
_FEWEST_VALUES = 5
_RESAMPLES = 2000
_NORMAL_90 = 1.645

_YEARLY_TOLERANCE = 0.05
_HEAVY_SHAPE = 0.25
_HEAVY_BEND = 0.65  # the Weibull shape of the wind's tail, over that of the other hours
_LOOK = "Compare the tails in the plots of fit-site."
_BY_HOURS = "A fit counts hours and not storms, so it is often a little above the peaks."


class Range(NamedTuple):
    """A value with its 90 % interval. Each is NaN where it is not known."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


class Storms(NamedTuple):
    """The peaks of a record's largest storms, and the generalised Pareto distribution of their excess."""

    peaks: Floats
    """The largest comes first."""
    threshold: float
    shape: Floats
    """First that of the storms themselves, and then of each resample of them."""
    scale: Floats

    def return_value(self, years: float) -> Range:
        """The level that a storm exceeds once in so many years."""
        from scipy.special import boxcox

        if STORMS_A_YEAR * years <= 1:
            return Range()
        return _with_interval(self.threshold + self.scale * boxcox(STORMS_A_YEAR * years, self.shape))

    @property
    def tail_shape(self) -> Range:
        """An exponential tail has 0, and a bounded one less."""
        return _with_interval(self.shape)


class Variable(NamedTuple):
    """Wind or Hs, in a record and in the site that was fitted to it."""

    name: str
    unit: str
    rows: Floats
    years: float
    storms: Storms | None
    """None for a record that is too short."""
    climate: Climate

    def value(self, years: float) -> float:
        """The fit's return value."""
        return float((self.climate.hs_at if self.name == "Hs" else self.climate.wind_at)(reliability_index(years)))

    def fitted(self, years: float) -> Range:
        value, others = self.value(years), [self._replace(climate=each).value(years) for each in self.climate.resampled]
        reach = _NORMAL_90 * float(np.std(others, ddof=1)) if others else np.nan
        return Range(value, value - reach, value + reach)

    def recorded(self, years: float) -> float:
        """The level that the record exceeds for one hour in so many years. NaN unless it is several times as long."""
        return float(np.quantile(self.rows, 1 - exceedance(years))) if self.years >= FEWEST_YEARS * years else np.nan

    def over_threshold(self, years: float) -> Range:
        return self.storms.return_value(years) if self.storms else Range()


def variables_of(site: Site, hindcast: Hindcast) -> list[Variable]:
    columns = [("wind speed", "m/s", hindcast.wind), ("Hs", "m", hindcast.hs)]
    climate = Climate(site, 1.0)
    return [
        Variable(name, unit, rows, hindcast.years, storms_in(rows, hindcast.hours, hindcast.years), climate)
        for name, unit, rows in columns
        if rows is not None
    ]


def storms_in(values: Floats, hours: Floats, years: float) -> Storms | None:
    """The fit is by probability-weighted moments (Hosking and Wallis, 1987), which suit a hundred peaks."""
    count = round(STORMS_A_YEAR * years)
    peaks = _peaks(values, hours, count + 1) if years >= FEWEST_YEARS else np.empty(0)
    if len(peaks) <= count or len(np.unique(peaks)) < _FEWEST_VALUES:
        return None
    excess = peaks[:-1] - peaks[-1]
    samples = np.sort(np.vstack([excess, np.random.default_rng(0).choice(excess, (_RESAMPLES, count))]), axis=1)
    mean, spread = samples.mean(axis=1), samples @ np.linspace(-1, 1, count) / count
    shape = 2 - mean / np.maximum(spread, 1e-9)
    return Storms(peaks[:-1], float(peaks[-1]), shape, (1 - shape) * mean)


def _peaks(values: Floats, hours: Floats, count: int) -> Floats:
    """The largest value, then the largest that is not near it, and so on."""
    peaks, is_near = [], np.zeros(len(values), bool)
    for row in np.argsort(-values, kind="stable"):
        if not is_near[row]:
            peaks.append(values[row])
            if len(peaks) == count:
                break
            is_near[slice(*np.searchsorted(hours, hours[row] + np.array([-_STORM_HOURS, _STORM_HOURS + 0.5])))] = True
    return np.array(peaks)


def _with_interval(values: Floats) -> Range:
    return Range(float(values[0]), *np.quantile(values[1:], [0.05, 0.95]).tolist())


class Outside(NamedTuple):
    """The rows outside a contour, against the number that the fitted site gives."""

    years: float
    region: str
    rows: int
    expected: float
    events: int
    """Rows less than two days apart are one event."""


def own_climate(site: Site, return_period: float = 50) -> Climate:
    """The site at the height of its own wind."""
    return Climate(site, 1.0, return_period)


def rows_of(hindcast: Hindcast) -> Floats:
    """The hindcast with a column for each of `VARIABLES`. On land, Hs and Tp are 0."""
    hs, tp = (np.zeros(len(hindcast.wind)) if values is None else values for values in (hindcast.hs, hindcast.tp))
    return stack_variables(wind_speed=hindcast.wind, hs=hs, tp=tp)


def count_outside(site: Site, hindcast: Hindcast, return_period: float = 50) -> list[Outside]:
    """Count the rows outside the contours of several return periods.

    Far more than one row in a return period is expected there, since a contour can be exceeded in every direction.
    """
    from scipy.special import chdtrc

    climate = own_climate(site)
    u = climate.to_normal(rows_of(hindcast))
    if hindcast.hs is not None:
        u[hindcast.hs == 0, TP_AXIS] = 0  # a calm sea has no period
    u[hindcast.wind == 0, WIND_AXIS] = 0  # a wind that was rounded to 0 is not infinitely rare
    counts = []
    for years in sorted({0.01, 0.1, 1.0, return_period}):
        beta = reliability_index(years)
        regions = {"high wind": (u[:, WIND_AXIS] > beta, exceedance(years))}
        if climate.has_waves:
            in_plane = np.hypot(u[:, WIND_AXIS], u[:, HS_AXIS]) > beta
            regions = {
                "storm side": (in_plane & (u[:, WIND_AXIS] > 0) & (u[:, HS_AXIS] > 0), chdtrc(2, beta**2) / 4),
                "swell side": (in_plane & (u[:, WIND_AXIS] <= 0) & (u[:, HS_AXIS] > 0), chdtrc(2, beta**2) / 4),
                "wind and Hs": (in_plane, chdtrc(2, beta**2)),
                "wind, Hs and Tp": (np.linalg.norm(u, axis=1) > beta, chdtrc(3, beta**2)),
            }
        if hindcast.tp_rule:
            regions.pop("wind, Hs and Tp", None)
        for region, (outside, share) in regions.items():
            counts.append(Outside(years, region, int(outside.sum()), float(share * len(u)), hindcast.events(outside)))
    return counts


def check_fit(site: Site, hindcast: Hindcast, return_period: float = 50) -> list[Notice]:
    """The notices about a fitted site, including those from reading its data."""
    unchecked = own_climate(site.model_copy(update={"warnings": []}), return_period)
    return [*unchecked.notices(), *findings(site, hindcast, return_period)]


def findings(site: Site, hindcast: Hindcast, return_period: float) -> list[Notice]:
    """The notices that only the record can show."""
    variables = variables_of(site, hindcast)
    return [
        *_other_units(hindcast),
        *_seasons(hindcast),
        *_tropical_storms(site, variables),
        *(notice for variable in variables for notice in _tails(variable, return_period)),
        *_low_tails(own_climate(site), hindcast),
        *_poor_contours(count_outside(site, hindcast, return_period)),
        *hindcast.notices,
    ]


def _other_units(hindcast: Hindcast) -> list[Notice]:
    """Warn of values that may be in knots or feet. Even the Southern Ocean averages less than these limits."""
    texts = []
    if (wind := hindcast.wind.mean()) > 13.5:
        texts.append(f"The mean wind is {wind:.1f} m/s, more than almost anywhere on earth.")
    if hindcast.hs is not None and hindcast.tp is not None:
        steepness = np.median(2 * np.pi * hindcast.hs / (9.81 * np.maximum(hindcast.tp, 1) ** 2))
        if hindcast.hs.mean() > 5.5 or steepness > 0.055:
            texts.append(f"The seas, of mean Hs {hindcast.hs.mean():.1f} m, are higher or steeper than real ones.")
    advice = "If the column is in another unit, put that in its heading, as in 'wind [knots]' or 'hs [ft]'."
    return [Notice("hindcast-unusual-values", "warning", text, advice) for text in texts]


def _seasons(hindcast: Hindcast) -> list[Notice]:
    if hindcast.time is None:
        return []
    by_month = np.bincount(hindcast.time.astype("datetime64[M]").astype(int) % 12, minlength=12)
    if thin := int((by_month < 0.6 * by_month.max()).sum()):
        text = f"The seasons are not evenly covered: {thin} of the 12 months have few rows or none."
        return [Notice("hindcast-uneven-seasons", "warning", text, "Fit whole years, or the storms may be missing.")]
    return []


def _tropical_storms(site: Site, variables: list[Variable]) -> list[Notice]:
    """The peaks of other storms have a tail that is exponential or shorter, and their wind has the usual shape."""
    is_bent = bool(site.wind and site.wind.tail and site.wind.tail.shape < _HEAVY_BEND * site.wind.shape)
    for variable in reversed(variables):
        shape = variable.storms.tail_shape if variable.storms else Range()
        if (shape.value > _HEAVY_SHAPE and shape.low > 0) or (is_bent and variable is variables[0]):
            text = (
                f"A few storms stand far above the rest, as tropical storms do: the largest {variable.name} is "
                f"{variable.rows.max():.3g} {variable.unit}, and 99.9 % of the hours are below "
                f"{np.quantile(variable.rows, 0.999):.3g}. No fit to this record gives a sure extreme load."
            )
            advice = "Check those rows. If they are true, take the extremes from a study of simulated storm tracks."
            return [Notice("site-heavy-tail", "warning", text, advice)]
    return []


def _tails(variable: Variable, years: float) -> list[Notice]:
    """Hold the fit against the record's own 1-year value, and against peaks over threshold."""
    texts: dict[bool, list[str]] = {False: [], True: []}
    name, unit = variable.name, variable.unit
    fitted, recorded = variable.value(1), variable.recorded(1)
    if abs(fitted - recorded) > _YEARLY_TOLERANCE * recorded:
        text = f"The fitted 1-year {name} is {fitted:.3g} {unit}, and the record's own is {recorded:.3g}."
        texts[fitted > recorded].append(text)
    fitted, storms = variable.value(years), variable.over_threshold(years)
    if fitted < storms.low or fitted > storms.high:
        texts[fitted > storms.high].append(
            f"The fitted {years:g}-year {name} is {fitted:.3g} {unit}, and peaks over threshold give "
            f"{storms.value:.3g} ({storms.low:.3g} to {storms.high:.3g})."
        )
    low, high = (" ".join(texts[is_high]) for is_high in (False, True))
    notices = [Notice("site-tail-too-low", "warning", f"{low} Its loads may be too low.", _LOOK)] * bool(low)
    too_high = Notice("site-tail-too-high", "warning", f"{high} Its loads may be too high.", f"{_LOOK} {_BY_HOURS}")
    return notices + [too_high] * bool(high)


def _low_tails(climate: Climate, hindcast: Hindcast) -> list[Notice]:
    """A record's largest value should not be one that the fit gives in fewer than one of twenty such records."""
    chances = {f"wind speed, {hindcast.wind.max():.3g} m/s": climate.wind_sf(hindcast.wind.max())}
    if hindcast.hs is not None:
        chances[f"Hs, {hindcast.hs.max():.3g} m"] = climate.hs_sf(hindcast.hs.max())
    return [
        Notice(
            "site-fit-below-record",
            "warning",
            f"The record's largest {what}, is much rarer in the fit than in the data: the fitted tail may be too low.",
            "Check that value, and the tails in the plots.",
        )
        for what, chance in chances.items()
        if chance * len(hindcast.wind) < 0.05
    ]


def _poor_contours(counts: list[Outside]) -> list[Notice]:
    """Report too many rows outside a contour. It takes several events, since the hours of one storm come together."""
    for count in reversed(counts):
        if (
            count.region in ("storm side", "swell side", "high wind")
            and count.events >= 4
            and count.rows > 3 * count.expected + 3
        ):
            text = (
                f"{count.rows:,} rows in {count.events} events lie outside the {count.years:g}-year contour "
                f"({count.region}), where {count.expected:.2g} should."
            )
            return [
                Notice(
                    "site-fit-misses-storms",
                    "warning",
                    text,
                    "The fit misses some severe weather: look at the plots before using it.",
                )
            ]
    return []
