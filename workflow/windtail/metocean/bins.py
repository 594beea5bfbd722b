"""Bins of hub wind, Hs and Tp, with their probabilities."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from windtail.config.turbine import Turbine
from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import STILL_WATER_TP
from windtail.core.errors import WindtailError
from windtail.core.variables import VARIABLE_NAMES
from windtail.metocean.bin_probabilities import integrate
from windtail.metocean.climate import Climate
from windtail.metocean.contours import contour
from windtail.metocean.distributions import LONGEST_TP, SHORTEST_TP, possible_tp
from windtail.metocean.scatter import Cells, ScatterClimate

Axis = tuple[float, float, float]
"""First centre, last centre, step."""
MOST_BINS = 2_000_000
_MOST_PER_AXIS = 1000
_HIGHEST = {"wind_speed": 150.0, "hs": 50.0, "tp": LONGEST_TP}
_COVERED_PERIODS = 1000  # default axes reach the contour of this many times the return period


@dataclass(frozen=True)
class Bins:
    """An entry for each bin, wind varying slowest. Rows of three are for wind, Hs and Tp."""

    wind_speed: Floats
    hs: Floats
    tp: Floats
    operating: Bools
    probability: Floats
    lower: Floats
    upper: Floats
    index: Ints
    """The place on each axis. The parts of a bin that is split at cut-in or cut-out each have their own."""
    beyond_by_axis: dict[str, float]
    """The probability of wind above the grid; of Hs above it, at winds within; and of Tp above it, with both within."""

    @property
    def beyond(self) -> float:
        """The probability outside all bins."""
        return sum(self.beyond_by_axis.values())

    def __len__(self) -> int:
        return len(self.probability)


def default_axes(climate: Climate) -> tuple[Axis, Axis, Axis]:
    """Axes that leave out about a thousandth of the exceedance at the study's longest return period."""
    if isinstance(climate, ScatterClimate):
        wind, hs, tp = (
            (float(c.centres[0]), float(c.centres[-1]), float(c.edges[-1] - c.edges[-2])) for c in climate.cells
        )
        return wind, hs, tp
    highest = contour(climate, _COVERED_PERIODS * max(climate.longest_period, 50), 4000).max(axis=0)
    wind = _reaching(highest[0], 2.0, 2.0)
    if not climate.has_waves:
        return wind, (0.0, 0.0, 1.0), (STILL_WATER_TP, STILL_WATER_TP, 1.0)
    hs_step = 1.0 if highest[1] > 8 else 0.5
    return wind, _reaching(highest[1], hs_step / 2, hs_step), _reaching(highest[2], 2.0, 2.0)


def make_bins(
    climate: Climate, turbine: Turbine, wind_speed: Axis | None = None, hs: Axis | None = None, tp: Axis | None = None
) -> Bins:
    """Every bin of the grid, however rare; of a scatter table, those that occur. Without waves, only wind varies."""
    given = (wind_speed, hs, tp) if climate.has_waves else (wind_speed, None, None)
    if isinstance(climate, ScatterClimate):
        cells = [
            _cells(key, axis) if axis else own
            for key, axis, own in zip(VARIABLE_NAMES, given, climate.cells, strict=True)
        ]
        cells[2] = Cells(possible_tp(cells[2].centres), cells[2].edges)
    else:
        axes = [axis for axis in given if axis]
        if len(axes) < len(given):
            axes = [axis or default for axis, default in zip(given, default_axes(climate), strict=True)]
        cells = [_cells(key, axis) for key, axis in zip(VARIABLE_NAMES, axes, strict=True)]
    counts = [len(axis.centres) for axis in cells]
    if math.prod(counts) > MOST_BINS:
        size = " x ".join(map(str, counts))
        raise WindtailError(
            f"a grid of {size} bins has more than {MOST_BINS:,}; check the steps of {', '.join(VARIABLE_NAMES)}"
        )
    cells[0] = _split(cells[0], (turbine.cut_in, turbine.cut_out))
    edges = [np.append(0.0, axis.edges[1:]) for axis in cells]

    probability, beyond = integrate(climate, *edges)
    kept = probability > 0 if isinstance(climate, ScatterClimate) else np.ones(probability.shape, bool)
    index = np.argwhere(kept)
    wind, heights, periods = (axis.centres[place].round(6) for axis, place in zip(cells, index.T, strict=True))
    lower, upper = (np.column_stack([edges[axis][index[:, axis] + side] for axis in range(3)]) for side in (0, 1))
    operating = (wind >= turbine.cut_in) & (wind <= turbine.cut_out)
    outside = dict(zip(VARIABLE_NAMES, beyond, strict=True))
    return Bins(wind, heights, periods, operating, probability[kept], lower, upper, index, outside)


def _reaching(highest: float, first: float, step: float) -> Axis:
    return first, first + step * max(math.ceil((highest - first) / step - 0.5), 0), step


def _cells(key: str, axis: Axis) -> Cells:
    first, last, step = axis
    shown = f"{key}: [{first:g}, {last:g}, {step:g}]"
    lowest = SHORTEST_TP if key == "tp" else 0
    if not (lowest <= first <= last <= _HIGHEST[key] and 0 < step <= _HIGHEST[key]):
        raise WindtailError(
            f"{shown} should be [first centre, last centre, step], with centres from {lowest:g} to {_HIGHEST[key]:g}"
        )
    steps = (last - first) / step + 1e-6
    if steps >= _MOST_PER_AXIS:
        raise WindtailError(f"{shown} has {steps + 1:,.0f} bins, and the most is {_MOST_PER_AXIS:,}; check its step")
    centres = first + step * np.arange(int(steps) + 1)
    return Cells(centres, np.append(max(first - step / 2, 0), centres + step / 2).round(9))


def _split(wind: Cells, cuts: tuple[float, float]) -> Cells:
    """Put an edge at each cut. A part's centre is the middle of what it holds of the bin."""
    centres: list[float] = []
    edges = [wind.edges[0]]
    for position, (low, high) in enumerate(pairwise(wind.edges)):
        start = low if position else 0.0
        inside = [cut for cut in cuts if start + 1e-5 < cut < high - 1e-5]
        if inside:
            centres += [((max(a, low) if b > low else a) + b) / 2 for a, b in pairwise([start, *inside, high])]
        else:
            centres.append(wind.centres[position])
        edges += [*inside, high]
    return Cells(np.array(centres), np.array(edges))
