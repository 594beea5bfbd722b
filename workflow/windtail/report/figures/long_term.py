"""The figures that compare return values by method, variant and site, and those of the methods that sum over bins."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from windtail.analysis.results import StudyResults
from windtail.report.cells import change, name_of
from windtail.report.figures.axes import (
    HS,
    RETURN_PERIOD,
    TP,
    WIND,
    IntervalRow,
    ReportFigure,
    draw_band,
    draw_cut_out,
    draw_error_bars,
    draw_reference_value,
    has_data,
    interval_plot,
    new_axes,
)
from windtail.report.figures.style import DASHED, GUIDE, colour_of, curve_style, line_style, marker_style
from windtail.report.response_results import ResponseResults

_MOST_LOAD_CASES = 300


def value_by_method(results: ResponseResults) -> Iterator[ReportFigure]:
    rows = []
    for method, estimate in (results.long_term or results.headlines).items():
        label = f"{name_of(method)} {change(results.relative_difference(method, results.period))}"
        rows.append(IntervalRow(label, method, estimate.value, estimate.low, estimate.high))
    if len(rows) < 2:
        return
    ax, caption = interval_plot(results.label, rows), "With 95 % intervals."
    if reference := results.long_term.get(results.reference):
        ax.axvline(reference.value, **line_style(results.reference, linewidth=0.8))
        caption += f" Differences are from {name_of(results.reference)}."
    yield ReportFigure("methods", f"The {results.period:g}-year value by each method", caption, ax)


def against_return_period(results: ResponseResults) -> Iterator[ReportFigure]:
    ax = new_axes(RETURN_PERIOD, results.label)
    ax.set_xscale("log")
    curves = results.rows_by_method("levels", all_periods=True)
    curves = {method: rows for method, rows in curves.items() if method in results.long_term or not results.long_term}
    for method, rows in curves.items():
        rows = rows.sort_values("return_period")
        if method == results.reference:
            draw_band(ax, rows["return_period"], rows["value"], rows["low"], rows["high"], colour_of(method))
        ax.plot(rows["return_period"], rows["value"], **curve_style(method))
    caption = f"With the 95 % interval of {name_of(results.reference)}."
    if any(len(rows) == 1 for rows in curves.values()):
        caption += " A lone mark is a method that gives only the study's own return periods."
    yield ReportFigure("return-period", "Return value against return period", caption, ax)


def against_wind(results: ResponseResults) -> Iterator[ReportFigure]:
    """Draw the bins of a long-term sum; failing those, the conditions of a search; failing those, the load cases."""
    ax, caption = new_axes(WIND, results.label), ""
    for method, rows in results.rows_of_best_method("wind").items():
        caption = f"{name_of(method)}, over the seas of each wind. Solid is operating, and dashed is parked."
        _draw_wind_statistics(ax, method, rows)
    if not has_data(ax):
        for method, rows in results.rows_of_best_method("searched").items():
            caption = f"The rough values, from few runs, by which the search of {name_of(method)} ranks conditions."
            ax.plot(rows["wind_speed"], rows["level"], **marker_style(method, markersize=3))
    if not has_data(ax):
        for method, rows in results.rows_by_method("cases").items():
            caption = "The most extreme value in the runs of each load case."
            rows = rows.iloc[np.argsort(-results.response.sign * rows["largest"].to_numpy())[:_MOST_LOAD_CASES]]
            ax.plot(rows["wind_speed"], rows["largest"], **marker_style(method))
    draw_cut_out(ax, results)
    yield ReportFigure("wind", "Response against wind speed", caption, ax)


def _draw_wind_statistics(ax: Axes, method: str, rows: pd.DataFrame) -> None:
    for number, (state, part) in enumerate(rows.sort_values("wind_speed").groupby("state")):
        parked = state == "parked"
        line = line_style(method, linestyle=DASHED if parked else "-", marker="o" if len(part) == 1 else "none")
        part = part.set_index("wind_speed")
        if parked:  # an empty row at each wind with no parked run keeps the line from crossing those winds
            part = part.reindex(np.unique(rows["wind_speed"]))
        for column, label, style in (
            ("largest", "most extreme in a run", marker_style(method, hollow=parked, marker="o", markersize=2.8)),
            ("median", "median 1-hour extreme", line),
            ("mean", "mean", line | {"color": colour_of(method, paler=0.55)}),
        ):
            if part[column].notna().any():
                ax.plot(part.index, part[column], label="" if number else label, **style)


def exceedance_shares(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, shares in results.rows_of_best_method("shares").items():
        caption = f"Each bin's share of the hours that exceed the {results.period:g}-year value, by {name_of(method)}."
        for variable, name, xlabel in ("wind_speed", "wind speed", WIND), ("hs", "Hs", HS), ("tp", "Tp", TP):
            rows = shares[shares["variable"].to_numpy() == variable]
            if not len(rows):
                continue
            ax = new_axes(xlabel, "Share of the exceedance (%)")
            _draw_stacked_shares(ax, method, rows)
            if variable == "wind_speed":
                draw_cut_out(ax, results)
            yield ReportFigure(f"share-{name}", f"Where the exceedance comes from: {name}", caption, ax)


def _draw_stacked_shares(ax: Axes, method: str, rows: pd.DataFrame) -> None:
    """Draw a bar for each bin, with the parked turbine's share on top of the operating one's."""
    centres, bin_of_row = np.unique(rows["centre"], return_inverse=True)
    gaps = np.r_[np.inf, np.diff(centres), np.inf]
    half_widths = 0.42 * np.minimum(gaps[:-1], gaps[1:]) if len(centres) > 1 else np.full(1, 0.5)
    edges = np.column_stack([centres - half_widths, centres + half_widths]).ravel()
    bottom = np.zeros(len(centres))
    for state, paler in ("operating", 0.15), ("parked", 0.65):
        if (in_state := rows["state"].to_numpy() == state).any():
            top = bottom + 100 * np.bincount(bin_of_row, rows["share"].to_numpy() * in_state)
            # `stairs` draws all bars as one shape, many times faster than `bar`. A NaN step is the gap between two.
            tops, bottoms = (np.insert(ends, range(1, len(ends)), np.nan) for ends in (top, bottom))
            ax.stairs(tops, edges, baseline=bottoms, fill=True, color=colour_of(method, paler), label=state)
            bottom = top
    ax.set_ylim(bottom=0)


def against_bin_count(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, rows in results.rows_by_method("bins").items():
        ax = new_axes("Bins in the sum", results.label)
        ax.set_xscale("log")
        ax.plot(rows["bins"], rows["value"], **curve_style(method))
        draw_reference_value(ax, results, method)
        caption = f"The {results.period:g}-year value from the first so many bins. It should have settled."
        yield ReportFigure("bins", f"{name_of(method)} against the number of bins", caption, ax)


def convergence(results: ResponseResults) -> Iterator[ReportFigure]:
    for table, column, title, xlabel, xscale in (
        ("seeds", "seeds", "Convergence against seeds", "Seeds at each condition", "log"),
        ("convergence", "runs", "Convergence of the rounds", "Runs so far", "linear"),
    ):
        if not (curves := results.rows_by_method(table)):
            continue
        ax = new_axes(xlabel, results.label)
        ax.set_xscale(xscale)
        for number, (method, rows) in enumerate(curves.items()):
            # Methods often have the same numbers of seeds, and their error bars would hide each other.
            x = rows[column] * 1.015 ** (number - (len(curves) - 1) / 2)
            draw_error_bars(ax, x, rows["value"], rows["low"], rows["high"], colour_of(method))
            ax.plot(x, rows["value"], **curve_style(method))
            if len(curves) == 1:
                draw_reference_value(ax, results, method)
        caption = f"The {results.period:g}-year value from the first so many {column}, with 95 % intervals."
        yield ReportFigure(table, title, caption, ax)


def superposed_loadings(results: ResponseResults) -> Iterator[ReportFigure]:
    for method, loadings in results.rows_by_method("loading").items():
        rows = [IntervalRow(row.loading, method, row.value, row.low, row.high) for row in loadings.itertuples()]
        if results.reference != method and (coupled := results.reference_estimate):
            label = f"coupled, {name_of(results.reference)}"
            rows.append(IntervalRow(label, results.reference, coupled.value, coupled.low, coupled.high))
        title = "Wind, waves and their superposition"
        caption = f"The {results.period:g}-year values, with 95 % intervals."
        yield ReportFigure("superposition", title, caption, interval_plot(results.label, rows))


def value_by_variant_and_site(same_response: Sequence[ResponseResults]) -> Iterator[ReportFigure]:
    first = same_response[0]
    rows = [
        IntervalRow(results.place, results.reference, estimate.value, estimate.low, estimate.high)
        for results in same_response
        if (results.unit, results.period) == (first.unit, first.period) and (estimate := results.reference_estimate)
    ]
    if len(rows) > 1:
        methods = ", ".join(dict.fromkeys(name_of(row.method) for row in rows))
        caption = f"The {first.period:g}-year value by {methods}, with 95 % intervals."
        yield ReportFigure("places", first.name, caption, interval_plot(first.label, rows))


def ratios_to_first_variant(study: StudyResults, same_response: Sequence[ResponseResults]) -> Iterator[ReportFigure]:
    for results in same_response:
        ratios = [
            row
            for row in study.comparison_rows(results.site, "long_term_ratios")
            if (row.variant, row.response, row.return_period) == (results.variant, results.name, results.period)
        ]
        if not ratios:
            continue
        rows = [
            IntervalRow(name_of(row.method) + (" †" if row.moved else ""), row.method, row.ratio, row.low, row.high)
            for row in ratios
        ]
        ax = interval_plot(f"Ratio to {study.first_variant}", rows)
        ax.axvline(1, **GUIDE)
        caption = f"The {results.period:g}-year value over that of {study.first_variant}, with 95 % intervals."
        if any(row.moved for row in ratios):
            caption += " † The governing condition moves."
        yield ReportFigure(f"ratio-{results.place}", results.title, caption, ax)
