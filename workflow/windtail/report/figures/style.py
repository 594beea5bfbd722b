"""The report's matplotlib settings, and each method's look as keyword arguments for `Axes.plot`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl

from windtail.methods.registry import METHODS
from windtail.report.cells import name_of

Style = dict[str, Any]

GREY = "#6b7280"
DASHED = (0, (4, 2))
LINESTYLES = ("-", DASHED, (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 2.5)), (0, (7, 2)))
MARKERS = "os^Dv"
"""With `LINESTYLES`, these tell several curves of one method apart."""
GUIDE: Style = {"color": GREY, "linestyle": LINESTYLES[4], "linewidth": 0.8}
"""The look of a line across the plot, such as the one at cut-out."""
HOLLOW: Style = {"markerfacecolor": "none", "markeredgewidth": 1.1}

_INK = "#30363d"
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",  # text stays text: the reader's fonts cover scripts that matplotlib's do not
    "svg.hashsalt": "windtail",
    "text.parse_math": False,  # a `$` in a response's name is a dollar sign
    "text.hinting": "no_hinting",
    "text.color": _INK,
    "font.size": 8.5,
    "figure.dpi": 72,  # a pixel is a point
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.5,
    "axes.labelcolor": _INK,
    "axes.edgecolor": GREY,
    "axes.facecolor": "none",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,  # spares the search for a title's place
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.06,
    "axes.ymargin": 0.06,
    "grid.color": "#e8eaed",
    "grid.linewidth": 0.6,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 0.5,
    "ytick.major.pad": 0,
    "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK,
    "legend.frameon": False,
    "legend.borderpad": 0,
    "legend.borderaxespad": 0,
    "legend.handlelength": 1.8,
    "legend.handletextpad": 0.55,
    "legend.columnspacing": 1.0,
    "legend.labelspacing": 0.4,
}


@contextmanager
def report_style() -> Iterator[None]:
    """Draw and save figures inside this block. It keeps the user's own matplotlib settings out."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def colour_of(method: str, paler: float = 0.0) -> str:
    """The method's colour, mixed with the share `paler` of white."""
    parts = (round(part + paler * (255 - part)) for part in bytes.fromhex(METHODS[method].colour[1:]))
    return f"#{bytes(parts).hex()}"


def line_style(method: str, **changes: Any) -> Style:
    """The method's line, without markers."""
    dashes = METHODS[method].dashes
    return {"color": colour_of(method), "linestyle": (0, dashes) if dashes else "-"} | changes


def marker_style(method: str, hollow: bool = False, **changes: Any) -> Style:
    """The method's markers, without a line."""
    style = {"color": colour_of(method), "linestyle": "none", "marker": METHODS[method].marker}
    return style | (HOLLOW if hollow else {}) | changes


def curve_style(method: str, **changes: Any) -> Style:
    """The method's line with its markers, and its name for the legend."""
    return line_style(method, marker=METHODS[method].marker, label=name_of(method)) | changes
