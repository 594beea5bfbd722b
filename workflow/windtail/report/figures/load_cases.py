"""The figures of load cases: the design load cases, and ACER's exceedance rates, fitted tails and spectra."""

from collections.abc import Iterator

import matplotlib as mpl
import pandas as pd
from matplotlib.axes import Axes

from windtail.metocean.contours import exceedance
from windtail.report.cells import name_of
from windtail.report.figures.axes import WIND, ReportFigure, draw_band, draw_error_bars, has_data, new_axes
from windtail.report.figures.style import GUIDE, LINESTYLES, MARKERS, colour_of, line_style, marker_style
from windtail.report.response_results import ResponseResults

_MOST_CASES = 6


def beside_long_term(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("characteristic").items():
        ax, places = new_axes(results.label), range(len(rows))
        ax.hlines(places, rows["characteristic"], rows["design"], color=colour_of(method), linewidth=0.6)
        ax.plot(rows["characteristic"], places, **marker_style(method, markersize=5.5, label="characteristic"))
        ax.plot(rows["design"], places, **marker_style(method, hollow=True, markersize=5.5, label="design"))
        caption = "Each case's characteristic load, and that times its partial safety factor."
        if estimate := results.long_term_50_years:
            ax.axvline(estimate.value, label="50-year value", **line_style(results.reference, linewidth=1))
            limits = ax.get_xlim()
            ends = (min(max(end, limits[0]), limits[1]) for end in (estimate.low, estimate.high))
            ax.axvspan(*ends, color=colour_of(results.reference), alpha=0.15, linewidth=0)
            caption += f" The line is by {name_of(results.reference)}, with its 95 % interval."
        ax.set_yticks(places, [f"DLC {name}" for name in rows["dlc"]])
        ax.set_ylim(len(rows) - 0.4, -0.6)
        yield ReportFigure("dlc", "The design load cases", caption, ax)


def against_wind(results: ResponseResults) -> Iterator[ReportFigure]:
    colours = mpl.colormaps["tab10"]
    for rows in results.rows_by_method("by_wind").values():
        if rows["wind_speed"].nunique() < 2:
            continue
        ax = new_axes(WIND, results.label)
        for number, (name, own) in enumerate(rows.groupby("dlc", sort=False)):
            marker = MARKERS[(number + number // 10) % len(MARKERS)]
            ax.plot(own["wind_speed"], own["value"], color=colours(number % 10), marker=marker, label=f"DLC {name}")
        caption = "Each case's statistic in the worst condition of each wind speed, without its factor."
        yield ReportFigure("dlc-wind", "The design load cases against wind speed", caption, ax)


def exceedance_rates(results: ResponseResults) -> Iterator[ReportFigure]:
    """Yield two figures for each of the worst load cases: the convergence in k, and the fitted tail."""
    for method, all_rates in results.rows_by_method("acer_rates").items():
        tails = results.rows_by_method("acer_tails").get(method, pd.DataFrame(columns=["case", "k"]))
        for case in _worst_cases(results, method).itertuples():
            rates, tail = all_rates[all_rates["case"] == case.case], tails[tails["case"] == case.case]
            # A log axis cannot show a rate of 0.
            rates = rates.assign(**{column: rates[column].where(rates[column] > 0) for column in ("rate", "low")})
            fitted = rates[rates["k"].isin(tail["k"])]

            ax = _rate_axes(results, method, fitted)
            for k, curve in rates.groupby("k"):
                colour, linestyle = colour_of(method, paler=0.11 * (6 - k)), LINESTYLES[-k]
                ax.plot(curve["level"], curve["rate"], color=colour, linestyle=linestyle, linewidth=1, label=f"k = {k}")
            caption = f"{case.case}. The curves should merge as k rises. The 95 % band is that of the fitted k."
            yield ReportFigure("acer", "ACER: convergence in k", caption, ax)
            if not len(tail):
                continue

            ax, colour = _rate_axes(results, method, fitted), colour_of(method)
            k = tail["k"].iloc[0]
            ax.plot(fitted["level"], fitted["rate"], "o", color=colour, markersize=1.8, label=f"k = {k}")
            ax.plot(tail["level"], tail["rate"], color=colour, linewidth=1, label="fit")
            rate, label = exceedance(results.period), f"{results.period:g}-year value"
            draw_error_bars(ax, rate, case.value, case.low, case.high, colour, horizontal=True)
            ax.plot(case.value, rate, label=label, **marker_style(method, markersize=6))
            ax.axvline(tail["level"].iloc[0], label="tail marker", **GUIDE)
            caption = f"{case.case}. The values are conditional on this case lasting for the whole period."
            yield ReportFigure("acer-tail", "ACER: the fitted tail", caption, ax)


def _rate_axes(results: ResponseResults, method: str, rates: pd.DataFrame) -> Axes:
    """A new plot of exceedance rate against threshold level, with the 95 % band of these rates."""
    ax = new_axes(results.label, "Exceedances an hour")
    ax.set_yscale("log", nonpositive="mask")
    draw_band(ax, rates["level"], rates["rate"], rates["low"], rates["high"], colour_of(method))
    return ax


def spectra(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("acer_spectra").items():
        ax = new_axes("Frequency (Hz)", f"Density (({results.unit})²/Hz)" if results.unit else "Density (1/Hz)")
        ax.set_xscale("log")
        ax.set_yscale("log")
        rows = rows.assign(density=rows["density"].where(rows["density"] > 0))
        for number, case in enumerate(_worst_cases(results, method)["case"]):
            curve = rows[rows["case"] == case]
            colour, linestyle = colour_of(method, paler=0.18 * (number % 3)), LINESTYLES[number]
            ax.plot(curve["frequency"], curve["density"], color=colour, linestyle=linestyle, linewidth=1, label=case)
        if has_data(ax):
            ax.set_ylim(bottom=max(ax.get_ylim()[0], 1e-7 * ax.dataLim.ymax))
        caption = "One-sided, averaged over the records of each load case."
        yield ReportFigure("spectra", "Response spectra", caption, ax)


def _worst_cases(results: ResponseResults, method: str) -> pd.DataFrame:
    rows = results.rows_by_method("acer_levels").get(method)
    return pd.DataFrame(columns=["case"]) if rows is None else results.most_severe(rows, _MOST_CASES)
