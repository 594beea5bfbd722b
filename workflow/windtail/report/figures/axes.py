"""What a figure function starts from and yields, and the labels and guide lines that many figures share."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from windtail.report.cells import name_of
from windtail.report.figures.style import GUIDE, line_style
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
