"""The figures of the methods that search contours."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.report.cells import name_of, percent, span
from windtail.report.figures.axes import HS, RETURN_PERIOD, TP, WIND, ReportFigure, draw_cut_out, has_data, new_axes
from windtail.report.figures.style import (
    GREY,
    GUIDE,
    HOLLOW,
    LINESTYLES,
    MARKERS,
    curve_style,
    line_style,
    marker_style,
)
from windtail.report.response_results import ResponseResults

_PLANES = {"wind_speed-hs": ("wind_speed", "wind speed", WIND), "tp-hs": ("tp", "Tp", TP)}
"""The column, the name and the axis label of the variable that each plane has beside Hs."""
_FRACTILE_TICKS = (0.01, 0.5, 0.9, 0.99, 0.999, 0.9999)


def contours_and_design_points(results: ResponseResults) -> Iterator[ReportFigure]:
    first_method: dict[tuple[str, float], str] = {}  # several methods share a contour, which is drawn once
    for method, designs in results.rows_by_method("designs").items():
        if not results.has_population_contours(method):
            for design in designs.itertuples():
                first_method.setdefault((design.contour, design.contour_period), method)
    if not first_method:
        return
    for plane, (variable, name, xlabel) in _PLANES.items():
        ax = new_axes(xlabel, HS)
        for (contour, period), method in first_method.items():
            if len(outline := _outline(results, method, plane, contour, period)) > 2:
                label = f"{contour} contour, {span(period)}"
                ax.plot(outline[variable], outline["hs"], label=label, **line_style(method, linewidth=1))
        if not has_data(ax):
            continue
        # Each mark is smaller than the last, so that those at one point all show.
        sizes = np.linspace(9, 5, len(results.long_term))
        for (method, estimate), size in zip(results.long_term.items(), sizes, strict=True):
            condition = estimate.condition
            style = marker_style(method, hollow=condition.state == "parked", markersize=size)
            ax.plot(getattr(condition, variable), condition.hs, label=name_of(method), **style)
        if variable == "wind_speed":
            draw_cut_out(ax, results)
        caption = f"With each method's governing condition at {results.period:g} years. Hollow marks are parked."
        yield ReportFigure(f"contours-{name}", f"Contours and design points: {name} and Hs", caption, ax)


def against_fractile(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("fractiles").items():
        if results.has_population_contours(method):
            continue
        rows, name = rows[rows["fractile"].between(_FRACTILE_TICKS[0], 0.999991)], name_of(method)
        ax, variates = new_axes("Fractile of the 1-hour extreme", results.label), _gumbel_variate(rows["fractile"])
        if reference_value := results.reference_value_for(method):
            reference = name_of(results.reference)
            ax.set_ylabel("Error (%)")
            ax.plot(variates, 100 * (rows["value"] / reference_value - 1), label=name, **line_style(method))
            ax.axhline(0, label=reference, **line_style(results.reference, linewidth=0.8))
            title = f"{name}'s error against fractile"
            caption = f"At {name}'s design condition, against {reference}. The curve meets 0 at the exact fractile."
        else:
            ax.plot(variates, rows["value"], label=name, **line_style(method))
            title = f"{name}'s value against fractile"
            caption = f"At {name}'s design condition. The study has no better method to give its error."
        if (designs := results.rows_by_method("designs").get(method)) is not None:
            ax.axvline(_gumbel_variate(designs["fractile"])[0], label="fractile in use", **GUIDE)
        ax.set_xticks(_gumbel_variate(_FRACTILE_TICKS), [f"{fractile:g}" for fractile in _FRACTILE_TICKS])
        yield ReportFigure("fractile", title, caption, ax)


def inner_contour_scan(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("scan").items():
        ax = new_axes(WIND, results.label)
        rows, chosen = rows.dropna(subset="level"), rows[rows["chosen"]]
        ax.plot(rows["wind_speed"], rows["level"], label=name_of(method), **line_style(method))
        ax.plot(chosen["wind_speed"], chosen["level"], label="chosen", **marker_style(method, markersize=6.5))
        draw_cut_out(ax, results)
        caption = "The extreme load extrapolated from each operating wind speed in its median sea."
        yield ReportFigure("scan", f"{name_of(method)}'s choice of the inner contour", caption, ax)


def population_curves(results: ResponseResults) -> Iterator[ReportFigure]:
    curves = results.rows_by_method("populations", all_periods=True)
    for method, total in results.rows_by_method("levels", all_periods=True).items():
        if not results.has_population_contours(method):
            continue
        ax = new_axes(RETURN_PERIOD, results.label)
        ax.set_xscale("log")
        numbers: dict[str, int] = {}
        for source, rows in curves.items():
            for population, curve in rows.sort_values("return_period", kind="stable").groupby("population", sort=False):
                number = numbers.setdefault(population, len(numbers) + 1)
                style = line_style(source, linestyle=LINESTYLES[number % len(LINESTYLES)], linewidth=0.6)
                if source == method:
                    style |= HOLLOW | {"marker": MARKERS[number % len(MARKERS)], "markersize": 3.5, "linewidth": 1.3}
                    style["label"] = f"{population}, {percent(curve['weight'].iloc[0])}"
                ax.plot(curve["return_period"], curve["value"], **style)
        total = total.sort_values("return_period")
        style = curve_style(method, label="weighted sum", linestyle="-", linewidth=2, markersize=6.5)
        ax.plot(total["return_period"], total["value"], **style)
        caption = "Each population as if it acted all the time, with its share of time."
        if others := [f"{name_of(source)}'s" for source in curves if source != method]:
            caption += f" The thin lines are {' and '.join(others)}."
        yield ReportFigure("populations", "Exceedance curves of the sub-populations", caption, ax)


def isoquants(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("isoquants").items():
        all_designs = results.rows_by_method("designs", all_periods=True).get(method)
        for (population, plane), points in rows.groupby(["population", "plane"], sort=False):
            if all_designs is None or not points["hs"].any():
                continue
            variable, _, xlabel = _PLANES[plane]
            ax = new_axes(xlabel, HS)
            designs = all_designs[all_designs["contour"] == population].sort_values("contour_period")
            outline = None
            for period, linestyle in zip(designs["contour_period"], cycle(LINESTYLES)):
                outline = _outline(results, method, plane, population, period)
                ax.plot(outline[variable], outline["hs"], label=span(period), **line_style(method, linestyle=linestyle))
            if outline is not None:
                values = points[[variable, "hs", "level"]].to_numpy(float)
                _draw_isoquants(ax, values, outline[[variable, "hs"]].to_numpy(float))
            ax.plot(designs[variable], designs["hs"], label="design points", **marker_style(method, markersize=6.5))
            if variable == "wind_speed":
                draw_cut_out(ax, results)
            caption = f"The grey lines join conditions with the same value of {results.label}."
            yield ReportFigure(f"isoquants-{population}", f"Contours and isoquants: {population}", caption, ax)


def _draw_isoquants(ax: Axes, points: Floats, boundary: Floats) -> None:
    """Draw lines of equal value inside `boundary`. `points` has rows of x, y and value, and `boundary` of x and y."""
    x, y, values = points[np.isfinite(points).all(axis=1)].T
    if len(x) < 3 or np.ptp(values) == 0 or np.linalg.matrix_rank([x - x[0], y - y[0]]) < 2:
        return
    mesh = Triangulation(x, y)
    if len(boundary) > 2:
        centres = np.column_stack([x, y])[mesh.triangles].mean(axis=1)
        mesh.set_mask(~Path(boundary).contains_points(centres))
    if not len(mesh.get_masked_triangles()):
        return
    steps = MaxNLocator(5).tick_values(values.min(), values.max())
    ax.use_sticky_edges = False  # contours would take away the plot's margins
    lines = ax.tricontour(mesh, values, levels=steps, colors=GREY, linewidths=0.6, linestyles="solid", zorder=1)
    # `clabel` needs the plot's final size, which is not known yet.
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.6}
    for value, pieces in zip(steps, lines.allsegs, strict=True):
        if len(longest := max(pieces, key=len, default=())) > 3:
            across, up = longest[len(longest) // 2]
            ax.text(across, up, f"{value:.4g}", size=7.5, ha="center", va="center", bbox=backing, zorder=1.5)


def coincidence_with_highest_wave(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("coincidence").items():
        ax = new_axes("Time after the highest crest (s)", results.label)
        for together, runs in rows.groupby("together"):
            label = f"{'within' if together else 'beyond'} one Tp: {len(runs)}"
            ax.plot(runs["lag"], runs["load"], label=label, **marker_style(method, hollow=not together, marker="o"))
        caption = (
            f"Each run at the design point of {name_of(method)}, by the time from its highest crest to its extreme."
        )
        yield ReportFigure("coincidence", "Extreme load and highest wave", caption, ax)


def _outline(results: ResponseResults, method: str, plane: str, contour: str, period: float) -> pd.DataFrame:
    """The points of one contour's closed line in one plane."""
    lines = results.tables.get((method, "outlines"))
    if lines is None:
        return pd.DataFrame(columns=["wind_speed", "hs", "tp"])
    return lines[
        (lines["contour_period"].to_numpy() == period) & (lines["plane"] == plane) & (lines["contour"] == contour)
    ]


def _gumbel_variate(fractile: ArrayLike) -> Floats:
    return np.atleast_1d(-np.log(-np.log(np.asarray(fractile, float))))
