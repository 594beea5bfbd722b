"""The figures that compare the fitted short-term distributions, and the network's predictions, with the runs."""

from collections.abc import Iterator

import pandas as pd

from windtail.report.cells import fit_part, name_of
from windtail.report.figures.axes import WIND, ReportFigure, draw_band, new_axes
from windtail.report.figures.style import GUIDE, HOLLOW, LINESTYLES, MARKERS, Style, colour_of, line_style, marker_style
from windtail.report.response_results import ResponseResults

_VARIATE = "Gumbel variate, -ln(-ln F)"
_METHODS_IN_A_PLOT = 4
_MOST_MARKS = 250  # of each kind; every mark adds to the page's size


def gumbel_plots(results: ResponseResults) -> Iterator[ReportFigure]:
    curves = list(results.rows_by_method("gumbel_plot").items())
    for start in range(0, len(curves), _METHODS_IN_A_PLOT):
        ax = new_axes(_VARIATE, results.label)
        for method, rows in curves[start : start + _METHODS_IN_A_PLOT]:
            ax.plot(rows["variate"], rows["fitted"], **line_style(method, linewidth=1))
            ax.plot(rows["variate"], rows["observed"], label=name_of(method), **marker_style(method, markersize=3.2))
        caption = "The runs' extremes at each method's governing condition, and its fit there."
        yield ReportFigure("gumbel", "Gumbel plot", caption, ax)


def pooled_tail(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_of_best_method("fit_tail").items():
        ax = new_axes(_VARIATE, "Standardised extreme")
        for label, style, pool in _pools(method, rows):
            line: Style = style | {"marker": "none"}
            marks: Style = style | {"linestyle": "none"}
            ax.plot(pool["variate"], pool["fitted"], **line)
            ax.plot(pool["variate"], pool["observed"], label=label, **marks)
        caption = (
            f"{name_of(method)}'s extremes of all conditions on one scale. The marks should follow the fit's lines."
        )
        yield ReportFigure("tail", "The pooled fit's tail", caption, ax)


def tail_shape(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_of_best_method("fit_shape").items():
        ax = new_axes(WIND, "Shape")
        for label, style, pool in _pools(method, rows):
            draw_band(ax, pool["wind_speed"], pool["shape"], pool["low"], pool["high"], style["color"], reach=1)
            ax.plot(pool["wind_speed"], pool["shape"], label=label, **style)
        ax.axhline(1, label="Gumbel", **GUIDE)
        caption = (
            f"In {name_of(method)}'s fit, with 95 % intervals. A Gaussian process has about 0.6; below 0 is bounded."
        )
        yield ReportFigure("shape", "The shape of the tail", caption, ax)


def predictions(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("predictions").items():
        ax = new_axes(f"Predicted: {results.label}", "Simulated")
        is_last = rows["round"] == rows["round"].max()
        for label, own, paler in ("earlier rounds", rows[~is_last], 0.6), ("last round", rows[is_last], 0):
            shown = own.iloc[:: len(own) // _MOST_MARKS + 1]
            style: Style = {
                "color": colour_of(method, paler=paler),
                "linestyle": "none",
                "marker": "o",
                "markersize": 1.8,
            }
            ax.plot(shown["predicted"], shown["simulated"], label=label, markeredgewidth=0, **style)
        ax.axline((rows["simulated"].median(),) * 2, slope=1, label="equal", **GUIDE)
        caption = (
            "Each short run's extreme, against what the network expected before it was made. The result uses only the "
            f"simulated ones, so more scatter costs runs but adds no bias. tables/{method}.predictions.csv has all."
        )
        yield ReportFigure("predictions", "The network's predictions", caption, ax)


def _pools(method: str, rows: pd.DataFrame) -> Iterator[tuple[str, Style, pd.DataFrame]]:
    """The label, style and rows of each part of a pooled fit, which is one kind of data in one state."""
    for number, ((state, data), pool) in enumerate(rows.groupby(["state", "data"])):
        parked = state == "parked"
        style = {
            "color": colour_of(method, paler=0.35 if parked else 0),
            "linestyle": LINESTYLES[number % len(LINESTYLES)],
            "linewidth": 1,
            "marker": MARKERS[number % len(MARKERS)],
            "markersize": 3,
        }
        yield fit_part(state, data), style | (HOLLOW if parked else {}), pool
