"""One sheet of diagnostic plots for a fitted site."""

from typing import TYPE_CHECKING

import numpy as np

from windtail.config.site import Site, TpLimits
from windtail.core.arrays import Floats
from windtail.core.variables import HS_AXIS, TP_AXIS, VARIABLES, WIND_AXIS
from windtail.metocean.climate import Climate
from windtail.metocean.contours import HOURS_PER_YEAR, exceedance, hs_tp_contour, reliability_index, wind_hs_contour
from windtail.metocean.distributions import normal_cdf, period_range, steepness
from windtail.metocean.hindcast.checks import STORMS_A_YEAR, Variable, count_outside, own_climate, rows_of, variables_of
from windtail.metocean.hindcast.record import Hindcast

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#0072B2", "#009E73", "#E69F00", "#D55E00")  # Okabe and Ito's, safe for colour-blind readers
_DATA = "#555555"
_HS, _TP = (f"{VARIABLES[axis].label} ({VARIABLES[axis].unit})" for axis in (HS_AXIS, TP_AXIS))
_FEWEST_IN_GROUP = 15


def plot_fit(site: Site, hindcast: Hindcast, return_period: float = 50) -> "Figure":
    """Marginal tails, dependence functions, and contours over the data. Points are data, and lines are the fit."""
    from matplotlib.figure import Figure

    climate, rows = own_climate(site), rows_of(hindcast)
    figure = Figure(figsize=(14, 15) if climate.has_waves else (14, 4.5), layout="constrained")
    title = f"{site.name}: {len(rows):,} rows, {hindcast.years:#.3g} years. Points are data, lines are the fit."
    figure.suptitle(title, parse_math=False)
    panels = figure.subplots(*((4, 3) if climate.has_waves else (1, 3))).ravel()
    variables = variables_of(site, hindcast)
    wind_label = f"Wind speed at {hindcast.height:g} m (m/s)"
    u = np.linspace(-2.5, reliability_index(return_period) + 0.3, 100)

    _tail(panels[0], rows[:, WIND_AXIS], climate.wind_at(u), normal_cdf(-u), wind_label, return_period)
    if climate.has_waves:
        seas = rows[rows[:, HS_AXIS] > 0]
        _tail(panels[1], rows[:, HS_AXIS], climate.hs_at(u), normal_cdf(-u), _HS, return_period)
        _tail(panels[2], seas[:, TP_AXIS], *_tp_tail(climate, seas), _TP, return_period)
        _hs_given_wind(panels[3], climate, rows, climate.wind_at(u), wind_label)
        _tp_given_hs(panels[4], panels[5], climate, seas, climate.hs_at(u[u > -2]))
        planes = ((panels[6], wind_hs_contour, WIND_AXIS, wind_label), (panels[7], hs_tp_contour, TP_AXIS, _TP))
        for panel, line, x, x_label in planes:
            panel.plot(seas[:, x], seas[:, HS_AXIS], ".", color=_DATA, markersize=1.5, alpha=0.4, rasterized=True)
            for years, colour in zip(sorted({1.0, return_period}), _COLOURS[::3], strict=False):
                points = line(climate, years, 180)[np.arange(181) % 180]
                panel.plot(points[:, x], points[:, HS_AXIS], color=colour, label=f"{years:g}-year")
            panel.set(title="Contours over the data", xlabel=x_label, ylabel=_HS)
        _steepness(panels[-1], climate, seas)
    of_return_values = panels[9:11] if climate.has_waves else panels[2:]
    for panel, variable, label in zip(of_return_values, variables, (wind_label, _HS), strict=False):
        _return_values(panel, variable, label, return_period)
    _outside(panels[8 if climate.has_waves else 1], site, hindcast, return_period)
    for panel in panels:
        panel.grid(alpha=0.25)
        panel.legend(fontsize="small")
    return figure


def _tail(panel: "Axes", values: Floats, levels: Floats, sf: Floats, label: str, years: float) -> None:
    ranks = np.unique(np.geomspace(1, len(values), 150).astype(int))
    panel.plot(np.sort(values)[-ranks], ranks / (len(values) + 1), ".", color=_DATA)
    panel.plot(levels, sf, color=_COLOURS[0])
    panel.axhline(exceedance(years), color=_COLOURS[3], linestyle=":", label=f"once in {years:g} years")
    lowest = min(exceedance(years), 1 / len(values)) / 4
    panel.set(title="Marginal tail", xlabel=label, ylabel="Share of hours above", yscale="log", ylim=(lowest, 1.5))


def _return_values(panel: "Axes", variable: Variable, label: str, return_period: float) -> None:
    years = np.geomspace(0.3, 2 * max(return_period, variable.years), 14)
    curves = [(variable.fitted, "fit, by hours", _COLOURS[0])]
    ranks = np.unique(np.geomspace(1, len(variable.rows), 150).astype(int))
    periods = (len(variable.rows) + 1) / ranks / HOURS_PER_YEAR
    shown = periods >= years[0]
    panel.plot(periods[shown], np.sort(variable.rows)[-ranks][shown], ".", color=_DATA, label="the record's hours")
    if storms := variable.storms:
        periods = (len(storms.peaks) + 1) / np.arange(1, len(storms.peaks) + 1) / STORMS_A_YEAR
        panel.plot(periods, storms.peaks, "+", color=_COLOURS[3], label="the record's storms")
        curves.append((variable.over_threshold, "peaks over threshold", _COLOURS[3]))
    for curve, name, colour in curves:
        value, low, high = np.array([curve(period) for period in years]).T
        panel.plot(years, value, color=colour, label=name)
        panel.fill_between(years, low, high, color=colour, alpha=0.15, linewidth=0)
    title = "Return values, with 90 % intervals" if storms else "Return values"
    panel.set(title=title, xlabel="Return period (years)", ylabel=label, xscale="log")


def _steepness(panel: "Axes", climate: Climate, seas: Floats) -> None:
    hs, tp = seas[seas[:, TP_AXIS] > 0][:, [HS_AXIS, TP_AXIS]].T
    panel.plot(hs, steepness(hs, tp), ".", color=_DATA, markersize=1.5, alpha=0.4, rasterized=True)
    heights = np.linspace(0.05, 1.2 * hs.max(), 100)
    own = [(climate.site.tp_limits, "the site's limit", "-")] if climate.site.tp_limits else []
    for limits, name, style in [*own, (TpLimits(), "1/15, the usual limit", ":")]:
        panel.plot(heights, steepness(heights, period_range(limits, heights)[0]), style, color=_COLOURS[3], label=name)
    panel.set(title="Steepness", xlabel=_HS, ylabel="2 pi Hs / (g Tp²)", ylim=(0, 0.11))


def _tp_tail(climate: Climate, seas: Floats) -> tuple[Floats, Floats]:
    """The distribution of Tp, averaged over the record's own wind and Hs."""
    some = seas[:: max(len(seas) // 5000, 1)]
    periods = np.linspace(1, 1.3 * seas[:, TP_AXIS].max(), 80)
    distribution = climate.tp_distribution(some[:, WIND_AXIS], some[:, HS_AXIS])
    return periods, normal_cdf(-distribution.to_standard_normal(periods[:, None])).mean(axis=1)


def _grouped(rows: Floats, column: int, fewest: float = _FEWEST_IN_GROUP) -> list[Floats]:
    interval = (rows[:, column] / rows[:, column].max() * 20).astype(int)
    groups = (rows[interval == number] for number in np.unique(interval))
    return [group for group in groups if len(group) >= fewest]


def _hs_given_wind(panel: "Axes", climate: Climate, rows: Floats, speeds: Floats, wind_label: str) -> None:
    for share, colour in zip((0.1, 0.5, 0.9, 0.99), _COLOURS, strict=True):
        groups = _grouped(rows, WIND_AXIS, max(_FEWEST_IN_GROUP, 2 / (1 - share)))
        at = [group[:, WIND_AXIS].mean() for group in groups]
        panel.plot(at, [np.quantile(group[:, HS_AXIS], share) for group in groups], "o", color=colour)
        heights = np.maximum(climate.hs_distribution(speeds).at_hazard(-np.log1p(-share)), 0)
        panel.plot(speeds, heights, color=colour, label=f"{share:.0%} lie below")
    panel.set(title="Hs given wind", xlabel=wind_label, ylabel=_HS)


def _tp_given_hs(centre: "Axes", spread: "Axes", climate: Climate, seas: Floats, heights: Floats) -> None:
    groups = _grouped(seas, HS_AXIS)
    at = [group[:, HS_AXIS].mean() for group in groups]
    for windy, label, colour in ((False, "calmer half", _COLOURS[0]), (True, "windier half", _COLOURS[3])):
        halves = [np.array_split(group[group[:, WIND_AXIS].argsort()], 2)[windy] for group in groups]
        centre.plot(at, [half[:, TP_AXIS].mean() for half in halves], "o", color=colour)
        fitted = [climate.tp_distribution(half[:, WIND_AXIS], half[:, HS_AXIS]).mean.mean() for half in halves]
        centre.plot(at, fitted, color=colour, label=label)
    centre.plot(heights, climate.tp_given_hs(heights, 0), "--", color=_DATA, label="median, any wind")
    centre.set(title="Mean Tp given Hs and wind", xlabel=_HS, ylabel=_TP)

    residuals = [
        np.log(group[:, TP_AXIS]) - climate.tp_distribution(group[:, WIND_AXIS], group[:, HS_AXIS]).mean_ln
        for group in groups
    ]
    spread.plot(at, [np.sqrt(np.mean(residual**2)) for residual in residuals], "o", color=_DATA)
    spread.plot(heights, climate.tp_distribution(0, heights).sd_ln, color=_COLOURS[0], label="fit")
    spread.set(title="Spread of Tp given Hs and wind", xlabel=_HS, ylabel="Standard deviation of ln Tp", ylim=(0, None))


def _outside(panel: "Axes", site: Site, hindcast: Hindcast, return_period: float) -> None:
    counts = count_outside(site, hindcast, return_period)
    for region, colour in zip(dict.fromkeys(count.region for count in counts), _COLOURS, strict=False):
        years, found, expected = np.array([(c.years, c.rows, c.expected) for c in counts if c.region == region]).T
        panel.plot(years, found, "o", color=colour, clip_on=False)
        panel.plot(years, expected, color=colour, label=region)
    panel.set_yscale("symlog", linthresh=1)
    panel.set(
        title="Rows outside the contour", xlabel="Return period (years)", ylabel="Rows", xscale="log", ylim=(0, None)
    )
