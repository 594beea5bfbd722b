"""The figures of ACER's load cases: exceedance rates, their fitted tails, and response spectra."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes

from windtail.metocean.contours import exceedance
from windtail.report.figures.axes import ReportFigure, draw_band, draw_error_bars, has_data, new_axes
from windtail.report.figures.style import GUIDE, LINESTYLES, colour_of, marker_style
from windtail.report.response_results import ResponseResults

_MOST_CASES = 6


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
