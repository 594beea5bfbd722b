"""What a figure function starts from and yields, and the guide lines and intervals that many figures share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.report.cells import name_of
from windtail.report.figures.style import GUIDE, colour_of, line_style, marker_style
from windtail.report.response_results import ResponseResults

WIND = "Hub wind speed (m/s)"
HS = "Hs (m)"
TP = "Tp (s)"
RETURN_PERIOD = "Return period (years)"


class ReportFigure(NamedTuple):
    """A plot, with what the page says above it."""

    kind: str
    """The KIND in its file name, `figures/RESPONSE.KIND.svg`."""
    title: str
    caption: str
    ax: Axes


def new_axes(xlabel: str, ylabel: str = "") -> Axes:
    """The one Axes of a new figure. `layout.lay_out` gives it its size and its legend when it is saved."""
    ax = Figure().add_axes((0, 0, 1, 1))
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel)
    return ax


def has_data(ax: Axes) -> bool:
    """Whether the plot shows anything but guide lines."""
    curves = (line for line in ax.lines if line.get_transform() is ax.transData)
    return any(np.isfinite(curve.get_xydata()).all(axis=1).any() for curve in curves) or bool(
        ax.patches or ax.collections or ax.images
    )


def draw_cut_out(ax: Axes, results: ResponseResults) -> None:
    ax.axvline(results.study.turbine.cut_out, label="cut-out", **GUIDE)


def draw_reference_value(ax: Axes, results: ResponseResults, method: str) -> None:
    """Draw a horizontal line at the value that `method` is compared with, if the study has one."""
    if (value := results.reference_value_for(method)) is not None:
        ax.axhline(value, label=name_of(results.reference), **line_style(results.reference, linewidth=0.8))


class IntervalRow(NamedTuple):
    """A row of `interval_plot`. It is drawn in the colour and with the marker of its method."""

    label: str
    method: str
    value: float
    low: float
    high: float


def interval_plot(xlabel: str, rows: Sequence[IntervalRow]) -> Axes:
    """A new plot with one named value and its interval in each row, from the top down."""
    ax = new_axes(xlabel)
    for place, row in enumerate(rows):
        draw_error_bars(ax, place, row.value, row.low, row.high, colour_of(row.method), horizontal=True)
        ax.plot(row.value, place, **marker_style(row.method, markersize=5.5))
    ax.set_yticks(range(len(rows)), [row.label for row in rows])
    ax.set_ylim(len(rows) - 0.4, -0.6)
    return ax


def draw_band(
    ax: Axes, x: ArrayLike, value: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, reach: float = 0
) -> None:
    """Shade the interval along a curve. A curve of one point gets an error bar.

    The plot shows the interval at least as far as `reach` from the curve. Beyond that it runs off the edge, where
    `fill_between` would drop an interval with an infinite end, and flatten all else for a huge one.
    """
    lows, highs = _make_room(ax, x, value, low, high, horizontal=False, reach=reach)
    if len(lows) == 1:
        draw_error_bars(ax, x, value, low, high, colour)
    elif len(lows):
        outline = np.vstack([lows, highs[::-1]])
        ax.add_collection(PolyCollection([outline], facecolor=colour, alpha=0.15, linewidth=0), autolim=False)


def draw_error_bars(
    ax: Axes, at: ArrayLike, value: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, horizontal: bool = False
) -> None:
    """Draw a line from `low` to `high` at each place `at` of the other axis."""
    lows, highs = _make_room(ax, at, value, low, high, horizontal)
    if len(lows):
        bars = LineCollection(list(np.stack([lows, highs], axis=1)), color=colour, linewidth=1.6 if horizontal else 0.8)
        ax.add_collection(bars, autolim=False)


def _make_room(
    ax: Axes, at: ArrayLike, value: ArrayLike, low: ArrayLike, high: ArrayLike, horizontal: bool, reach: float = 0
) -> tuple[Floats, Floats]:
    """Widen the axis for the intervals, by at most their values' size or `reach`, or by a decade on a log axis.

    Returns the lower and the upper ends as rows of x and y, without the intervals that are NaN.
    """
    table = np.column_stack([np.asarray(column, float) for column in (at, value, low, high)])
    table = table[np.isfinite(table[:, :2]).all(axis=1) & ~np.isnan(table).any(axis=1)]
    if not len(table):
        return np.empty((0, 2)), np.empty((0, 2))
    places, values, ends = table[:, 0], table[:, 1], table[:, 2:].T

    def points(end: Floats) -> Floats:
        return np.column_stack([end, places] if horizontal else [places, end])

    size = max(np.abs(values).max(), reach) or 1.0
    if (ax.get_xscale() if horizontal else ax.get_yscale()) == "log":
        widest = values.min() / 10, values.max() * 10
    else:
        widest = values.min() - size, values.max() + size
    for end in ends:
        ax.update_datalim(points(np.clip(end, *widest))[np.isfinite(end)])
    off_the_plot = np.clip(ends, -1000 * size, 1000 * size)
    return points(off_the_plot[0]), points(off_the_plot[1])
