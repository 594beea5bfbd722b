"""A figure as plain data, before it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.report.figures.style import Pen, name_of, pen_of


class Axis(NamedTuple):
    label: str
    log: bool = False
    ticks: dict[float, str] | None = None
    """Left out, they are round numbers."""
    floor: float = -np.inf
    """Nothing below it is shown."""


@dataclass
class Trace:
    kind: Literal["curve", "band", "whiskers", "spans", "bars"]
    """`band`, `whiskers` and `bars` reach from `low` to `high` along y, and `spans` along x."""
    x: Floats
    y: Floats
    pen: Pen
    label: str = ""
    low: Floats = field(default_factory=lambda: np.empty(0))
    high: Floats = field(default_factory=lambda: np.empty(0))


class Rule(NamedTuple):
    """A line across the whole plot, at a value of x or y."""

    axis: Literal["x", "y"]
    value: float
    pen: Pen
    label: str = ""


class Isolines(NamedTuple):
    points: Floats
    """Rows of x, y and the value whose level lines are drawn."""
    boundary: Floats
    """Rows of x and y, around where the values hold."""


class Level(NamedTuple):
    """A row of `interval_chart`."""

    label: str
    method: str
    value: float
    low: float
    high: float


@dataclass
class Chart:
    key: str
    """Names its file."""
    title: str
    caption: str
    x: Axis
    y: Axis
    traces: list[Trace] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    isolines: Isolines | None = None

    def add(self, x: ArrayLike, y: ArrayLike, pen: Pen, label: str = "") -> None:
        self.traces.append(Trace("curve", _floats(x), _floats(y), pen, label))

    def add_range(
        self,
        kind: Literal["band", "whiskers", "spans", "bars"],
        at: tuple[ArrayLike, ArrayLike],
        ends: tuple[ArrayLike, ArrayLike],
        pen: Pen,
        label: str = "",
    ) -> None:
        self.traces.append(Trace(kind, _floats(at[0]), _floats(at[1]), pen, label, *map(_floats, ends)))

    def add_method(self, method: str, x: ArrayLike, y: ArrayLike) -> None:
        self.add(x, y, pen_of(method), name_of(method))

    @property
    def is_empty(self) -> bool:
        return not any(np.any(np.isfinite(trace.x) & np.isfinite(trace.y)) for trace in self.traces)


def interval_chart(key: str, title: str, caption: str, label: str, levels: Sequence[Level]) -> Chart:
    """A row for each level, from the top down, in its method's colour."""
    chart = Chart(key, title, caption, Axis(label), Axis("", ticks={-row: e.label for row, e in enumerate(levels)}))
    for row, level in enumerate(levels):
        pen = pen_of(level.method)
        chart.add_range("spans", (level.value, -row), (level.low, level.high), pen)
        chart.add(level.value, -row, Pen(pen.colour, pen.marker, None, size=5.5))
    return chart


def _floats(values: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(values, float))
