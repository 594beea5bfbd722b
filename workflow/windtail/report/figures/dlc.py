"""The design load cases of one response."""

from collections.abc import Iterator

import matplotlib as mpl

from windtail.report.cells import name_of
from windtail.report.figures.axes import WIND, ReportFigure, new_axes
from windtail.report.figures.style import MARKERS, colour_of, line_style, marker_style
from windtail.report.response_results import ResponseResults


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
