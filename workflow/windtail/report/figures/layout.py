"""A drawn figure's ticks, margins and legend. Lengths are in points.

Matplotlib's constrained layout would double a figure's cost, and a report has hundreds. So the margins are set here,
from the labels' widths in matplotlib's font, which is wider than the Helvetica or Arial of a browser.
"""

import math
import re
from functools import lru_cache, partial
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import AutoLocator, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import IdentityTransform
from numpy.typing import ArrayLike

from windtail.report.figures.axes import HS, TP, WIND

WIDTH = 264
_PLOT_HEIGHT = 140
_ROW_HEIGHT = 16
_X_LABELS_HEIGHT = 32
_EDGE = 8
_GAP = 4
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_UNLABELLED = re.compile(r"$|_(child\d+|container\d+|nolegend_)$")
"""The labels that matplotlib gives to artists that have none."""


def lay_out(ax: Axes) -> tuple[int, int]:
    """Size the figure around its plot, with the legend below it. Returns the figure's width and height."""
    ax.set_xlim(_limits(ax.get_xlabel(), *ax.get_xlim()))
    ax.set_ylim(_limits(ax.get_ylabel(), *ax.get_ylim()))
    _choose_ticks(ax.xaxis)
    _choose_ticks(ax.yaxis)
    y_ticks = {place: shortened(label, 0.48 * WIDTH) for place, label in _visible_ticks(ax.yaxis).items()}
    ax.set_yticks(list(y_ticks), list(y_ticks.values()))
    left = max(40, max(map(_text_width, y_ticks.values()), default=0) + (22 if ax.get_ylabel() else 9))
    x_ticks = _visible_ticks(ax.xaxis)
    widest_x_tick = max(map(_text_width, x_ticks.values()), default=0)
    plot_width = WIDTH - left - max(2 * _EDGE, widest_x_tick / 2)
    # A plot without a y label has named rows, and grows with them.
    plot_height = _PLOT_HEIGHT if ax.get_ylabel() else max(_PLOT_HEIGHT / 2, _ROW_HEIGHT * len(y_ticks))
    bottom = _X_LABELS_HEIGHT + _add_legend(ax)
    height = math.ceil(bottom + plot_height + _EDGE)

    ax.figure.set_size_inches(WIDTH / 72, height / 72)  # type: ignore[union-attr]
    ax.set_position((left / WIDTH, bottom / height, plot_width / WIDTH, plot_height / height))
    _thin_x_ticks(ax, x_ticks)
    # The x label is centred under the plot, unless it would then leave the figure.
    ax.set_xlabel(_shortened_before_unit(ax.get_xlabel(), WIDTH - 2 * _EDGE))
    centre = min(left + plot_width / 2, WIDTH - _EDGE - _text_width(ax.get_xlabel()) / 2)
    ax.xaxis.set_label_coords((centre - left) / plot_width, -17 / plot_height)
    ax.set_ylabel(_shortened_before_unit(ax.get_ylabel(), plot_height + 2 * _EDGE))
    ax.yaxis.set_label_coords((12 - left) / plot_width, 0.5)
    return WIDTH, height


def _limits(label: str, low: float, high: float) -> tuple[float, float]:
    """An axis's limits, widened where only rounding errors lie between them, and cut at 0 for wind, Hs and Tp."""
    if math.isclose(low, high, rel_tol=1e-6):
        low, high = low - 0.05 * abs(low), high + 0.05 * abs(high)
    return (max(low, 0) if label in (WIND, HS, TP) else low), high


def _add_legend(ax: Axes) -> float:
    """Put the legend at the foot of the figure, in as many columns as fit. Returns the height that it needs."""
    artists: list[Any] = [*ax.containers, *ax.patches, *ax.collections, *ax.lines]
    handles = [artist for artist in artists if not _UNLABELLED.match(str(artist.get_label()))]
    if not handles:
        return 0
    size = rcParams["font.size"]
    handle = size * (rcParams["legend.handlelength"] + rcParams["legend.handletextpad"])
    spacing, room = size * rcParams["legend.columnspacing"], WIDTH - 2 * _EDGE
    labels = [shortened(str(artist.get_label()), room - handle) for artist in handles]
    widths = [handle + _text_width(label) + spacing for label in labels]
    columns = max(
        count
        for count in range(1, len(labels) + 1)
        if count == 1 or sum(column.max() for column in np.array_split(widths, count)) - spacing <= room
    )
    rows = math.ceil(len(labels) / columns)
    corner: dict[str, Any] = {"bbox_to_anchor": (_EDGE, _GAP), "bbox_transform": IdentityTransform()}
    legend = ax.legend(handles, labels, ncols=math.ceil(len(labels) / rows), loc="lower left", **corner)
    return legend.get_window_extent().height + _GAP


def _choose_ticks(axis: Axis) -> None:
    """Ask for few ticks at round numbers, unless the figure has set its own."""
    locator = axis.get_major_locator()
    if isinstance(locator, AutoLocator):
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
        axis.set_major_formatter(partial(_linear_label, axis.get_majorticklocs()))
    elif isinstance(locator, LogLocator):
        decades = np.ptp(np.log10(axis.get_view_interval()))
        if decades > 2.2:
            locator.set_params(numticks=7)
        elif decades > 0.9:
            locator.set_params(subs=(1, 2, 5), numticks=99)
        else:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=3))
        axis.set_major_formatter(_log_label)
        axis.set_minor_locator(NullLocator())


def _linear_label(ticks: ArrayLike, value: float, _position: float) -> str:
    """A tick label that can be read alone, without the common offset or factor that matplotlib puts in a corner."""
    step = np.diff(ticks)[0]
    value = round(value / step) * step + 0.0
    if step >= 1e-4 and np.abs(ticks).max() < 1e6:
        return f"{value:,.{max(0, -math.floor(math.log10(step) + 1e-9))}f}"
    mantissa, exponent = f"{value:.7e}".split("e")
    return f"{float(mantissa):.8g}e{int(exponent)}" if value else "0"


def _log_label(value: float, _position: float) -> str:
    """A tick label of a log axis in plain text, since matplotlib's own needs mathtext, which is turned off."""
    if 0.01 <= value <= 10_000:
        return f"{value:,.6g}"
    mantissa, exponent = f"{value:.2e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPT)
    return power if float(mantissa) == 1 else f"{float(mantissa):g}·{power}"


def _visible_ticks(axis: Axis) -> dict[float, str]:
    """The labels of the ticks within the axis's limits, by their values."""
    low, high = sorted(axis.get_view_interval())
    places = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(places)
    return {place: label for place, label in zip(places, labels, strict=True) if low <= place <= high}


def _thin_x_ticks(ax: Axes, ticks: dict[float, str]) -> None:
    """Keep every second or third tick, or fewer, if the labels would otherwise touch."""
    places = list(ticks)
    centres = ax.get_xaxis_transform().transform(np.column_stack([places, np.zeros(len(places))]))[:, 0]
    halves = np.array([_text_width(label) + _GAP for label in ticks.values()]) / 2
    step = 1
    while np.any((centres + halves)[::step][:-1] > (centres - halves)[::step][1:]):
        step += 1
    ax.set_xticks(places[::step], list(ticks.values())[::step])


def printable(text: str) -> str:
    """The text on one line, and without the characters that XML forbids."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def shortened(text: str, width: float) -> str:
    """The text cut to that width. The cut is in the middle, since names tend to differ at their ends."""
    text = whole = printable(text)
    kept = min(len(whole), int(width)) // 2
    while _text_width(text) > width and kept > 1:
        kept -= 1
        text = f"{whole[:kept]}…{whole[-kept:]}"
    return text


def _shortened_before_unit(label: str, width: float) -> str:
    """An axis label cut to that width, with its unit in brackets kept whole."""
    name, bracket, unit = label.rpartition(" (")
    if not bracket or _text_width(unit) > width / 2:
        return shortened(label, width)
    return shortened(name, width - _text_width(bracket + unit)) + printable(bracket + unit)


@lru_cache(4096)
def _text_width(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=False)[0]
