"""From a chart to SVG. A report has hundreds of figures, so one set of axes serves them all, laid out by hand."""

import io
import unicodedata
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FixedLocator, MaxNLocator
from matplotlib.transforms import Affine2D
from matplotlib.tri import Triangulation

from windtail.core.arrays import Floats
from windtail.report.figures.chart import Chart, Isolines, Rule, Trace
from windtail.report.figures.scales import Scale
from windtail.report.figures.style import GREY, Pen
from windtail.report.figures.svg import compact

# Lengths are in points.
WIDTH = 264
_PLOT_HEIGHT, _ROW_HEIGHT, _AXIS_HEIGHT, _LEGEND_LINE, _EDGE, _FONT = 140, 16, 30, 12, 8, 8.5
_INK = "#30363d"
_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",  # the reader's fonts cover scripts that matplotlib's do not
    "svg.hashsalt": "windtail",
    "text.parse_math": False,
    "font.size": _FONT,
    "text.color": _INK,
    "axes.labelcolor": _INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titley": 1.0,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8eaed",
    "grid.linewidth": 0.6,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 0.5,
    "ytick.major.pad": 0,
    "xtick.labelcolor": _INK,
    "ytick.labelcolor": _INK,
}
_OWN_STYLE = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"} | _SETTINGS


class Easel:
    """Use it in a `with` block, which keeps the user's own matplotlib settings out."""

    def __enter__(self) -> "Easel":
        self._settings = mpl.rc_context(_OWN_STYLE)
        self._settings.__enter__()
        self.figure = Figure(dpi=72)
        self.canvas = FigureCanvasSVG(self.figure)
        self.axes = self.figure.add_axes((0, 0, 1, 1))
        self.axes.set_autoscale_on(False)
        self.axes.patch.set_visible(False)
        self._drawn: list[Artist] = []
        return self

    def __exit__(self, *exception: Any) -> None:
        self._settings.__exit__(*exception)

    def draw(self, chart: Chart, title: str) -> tuple[str, float]:
        """The SVG text, and its height."""
        while self._drawn:
            self._drawn.pop().remove()
        x, y = _scale(chart, "x"), _scale(chart, "y")
        height = self._lay_out(chart, x, y)
        if chart.isolines is not None:
            self._draw_isolines(chart.isolines)
        for rule in chart.rules:
            self._draw_rule(rule, x, y)
        for trace in chart.traces:
            self._draw_trace(trace, x, y)
        text = io.StringIO()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            self.canvas.print_svg(text, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        return compact(text.getvalue(), printable(title)), height

    def _lay_out(self, chart: Chart, x: Scale, y: Scale) -> float:
        y_ticks = {place: shortened(label, 0.48 * WIDTH) for place, label in y.ticks().items()}
        labels_width = max(map(_text_width, y_ticks.values()), default=0)
        left = max(40, labels_width + (22 if chart.y.label else 9))
        plot_width = WIDTH - left - 2 * _EDGE
        plot_height = _PLOT_HEIGHT if chart.y.label else max(_PLOT_HEIGHT / 2, _ROW_HEIGHT * len(y_ticks))
        legend = _legend_lines(chart)
        bottom = _AXIS_HEIGHT + _LEGEND_LINE * len(legend) + 2
        height = bottom + plot_height + _EDGE
        self.figure.set_size_inches(WIDTH / 72, height / 72, forward=False)
        self.axes.set_position((left / WIDTH, bottom / height, plot_width / WIDTH, plot_height / height))
        self.axes.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
        _label_axis(self.axes.xaxis, x.ticks(), _fitted_label(chart.x.label, plot_width + 4 * _EDGE))
        _label_axis(self.axes.yaxis, y_ticks, _fitted_label(chart.y.label, plot_height + 2 * _EDGE))
        self.axes.xaxis.set_label_coords(0.5, -17 / plot_height)
        self.axes.yaxis.set_label_coords(-(left - 12) / plot_width, 0.5)
        for number, line in enumerate(legend):
            for start, label, pen in line:
                self._draw_key(start, bottom - _AXIS_HEIGHT - _LEGEND_LINE * (number + 0.5), label, pen)
        return height

    def _draw_key(self, x: float, y: float, label: str, pen: Pen) -> None:
        sample = Line2D([x, x + 8, x + 16], [y] * 3, markevery=[1], **_line_style(pen))
        for artist in sample, Text(x + 19, y - 3, label):
            artist.set_transform(Affine2D())
            self._drawn.append(self.figure.add_artist(artist))

    def _draw_rule(self, rule: Rule, x: Scale, y: Scale) -> None:
        at = np.full(2, rule.value)
        ends = (x.position(at), (y.low, y.high)) if rule.axis == "x" else ((x.low, x.high), y.position(at))
        self._add(Line2D(*ends, **_line_style(rule.pen)))

    def _draw_trace(self, trace: Trace, x: Scale, y: Scale) -> None:
        xs, ys, pen = x.finite_position(trace.x), y.finite_position(trace.y), trace.pen
        if trace.kind == "curve":
            self._add(Line2D(xs, ys, **_line_style(pen)))
            return
        along = x if trace.kind == "spans" else y
        low, high = along.end_position(trace.low), along.end_position(trace.high)
        known = np.isfinite(xs + ys + low + high)
        xs, ys, low, high = xs[known], ys[known], low[known], high[known]
        if not len(xs):
            return
        if trace.kind == "band":
            outline = np.column_stack([np.r_[xs, xs[::-1]], np.r_[low, high[::-1]]])
            self._add(Polygon(outline, facecolor=pen.colour, alpha=0.15, linewidth=0))
        elif trace.kind == "bars":
            self._add(Polygon(_bars(xs, low, high), facecolor=pen.colour, linewidth=0))
        else:
            ends = (_segments(low, high), _segments(ys, ys))
            if trace.kind == "whiskers":
                ends = (_segments(xs, xs), _segments(low, high))
            self._add(Line2D(*ends, color=pen.colour, linewidth=1.6 if trace.kind == "spans" else 0.8))

    def _draw_isolines(self, isolines: Isolines) -> None:
        x, y, values = isolines.points[np.isfinite(isolines.points).all(axis=1)].T
        if len(x) < 3 or np.ptp(values) == 0 or np.linalg.matrix_rank([x - x[0], y - y[0]]) < 2:
            return
        mesh = Triangulation(x, y)
        if len(isolines.boundary) > 2:
            centres = np.column_stack([x, y])[mesh.triangles].mean(axis=1)
            mesh.set_mask(~Path(isolines.boundary).contains_points(centres))
        if not len(mesh.get_masked_triangles()):
            return
        levels = MaxNLocator(5).tick_values(values.min(), values.max())
        lines = self.axes.tricontour(mesh, values, levels=levels, colors=GREY, linewidths=0.6, linestyles="solid")
        self._drawn.append(lines)
        for level, pieces in zip(levels, lines.allsegs, strict=True):
            longest = max(pieces, key=len, default=())
            if len(longest) > 3:
                backing = {"facecolor": "white", "linewidth": 0, "pad": 0.6}
                across, up = longest[len(longest) // 2]
                self._add(Text(across, up, f"{level:.4g}", size=7.5, ha="center", va="center", bbox=backing, zorder=2))

    def _add(self, artist: Artist) -> None:
        self._drawn.append(self.axes.add_artist(artist))


def printable(text: str) -> str:
    """On one line, and without the characters that XML forbids."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def shortened(text: str, width: float) -> str:
    """Cut in the middle, since names tend to differ at their ends."""
    text = whole = printable(text)
    kept = min(len(whole), int(width)) // 2
    while _text_width(text) > width and kept > 1:
        kept -= 1
        text = f"{whole[:kept]}…{whole[-kept:]}"
    return text


def _fitted_label(label: str, width: float) -> str:
    """The unit, in its brackets, is kept whole."""
    name, bracket, unit = label.rpartition(" (")
    if not bracket or _text_width(unit) > width / 2:
        return shortened(label, width)
    return shortened(name, width - _text_width(bracket + unit)) + printable(bracket + unit)


def _text_width(text: str) -> float:
    """Roughly: the reader's browser chooses the font."""

    def share(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "mwMW%…@":
            return 1.0 if ord(letter) > 127 else 0.85
        return 0.3 if letter in " iljtfrI.,:;()/-" else 0.7 if letter.isupper() else 0.56

    return _FONT * sum(map(share, text))


def _scale(chart: Chart, axis: str) -> Scale:
    values = [getattr(trace, axis) for trace in chart.traces]
    values += [np.array([rule.value]) for rule in chart.rules if rule.axis == axis]
    if chart.isolines is not None:
        values.append(chart.isolines.points[:, "xy".index(axis)])
    if axis == "x":
        values += [side for trace in chart.traces if trace.kind == "bars" for side in _sides(trace.x)]
    ranges = [trace for trace in chart.traces if (trace.kind == "spans") == (axis == "x")]
    return Scale(getattr(chart, axis), values, [end for trace in ranges for end in (trace.low, trace.high)])


def _label_axis(axis: DrawnAxis, ticks: dict[float, str], label: str) -> None:
    axis.set_major_locator(FixedLocator(list(ticks)))
    axis.set_major_formatter(FixedFormatter(list(ticks.values())))
    axis.label.set_text(label)


def _legend_lines(chart: Chart) -> list[list[tuple[float, str, Pen]]]:
    """The entries flow like words. Each has its distance from the left edge."""
    entries = [(t.label, Pen(t.pen.colour, "s", None, size=7) if t.kind == "bars" else t.pen) for t in chart.traces]
    lines: list[list[tuple[float, str, Pen]]] = []
    start = float(WIDTH)
    for label, pen in [*entries, *((rule.label, rule.pen) for rule in chart.rules)]:
        if label := shortened(label, WIDTH - 2 * _EDGE - 19):
            width = 19 + _text_width(label)
            if start + width > WIDTH - _EDGE:
                lines.append([])
                start = _EDGE
            lines[-1].append((start, label, pen))
            start += width + 9
    return lines


def _line_style(pen: Pen) -> dict[str, Any]:
    return {
        "color": pen.colour,
        "linewidth": pen.width,
        "linestyle": "none" if pen.dash is None else (0, pen.dash) if pen.dash else "-",
        "marker": pen.marker or "none",
        "markersize": pen.size,
        "markerfacecolor": "none" if pen.hollow else pen.colour,
        "markeredgewidth": 1.1 if pen.hollow else 0.5,
    }


def _segments(starts: Floats, ends: Floats) -> Floats:
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _sides(centres: Floats) -> tuple[Floats, Floats]:
    gaps = np.r_[np.inf, np.diff(centres), np.inf]
    half = 0.42 * np.minimum(gaps[:-1], gaps[1:]) if len(centres) > 1 else np.full(1, 0.5)
    return centres - half, centres + half


def _bars(centres: Floats, low: Floats, high: Floats) -> Floats:
    """One outline: along the tops of all bars, and back along their feet."""
    shown = high - low > 1e-3 * high.max()
    left, right, low, high = (part[shown] for part in (*_sides(centres), low, high))
    tops = np.column_stack([left, low, left, high, right, high, right, low]).reshape(-1, 2)
    feet = np.column_stack([left, low, right, low]).reshape(-1, 2)
    return np.vstack([tops, feet[::-1]])
