"""The bins of wind, Hs and Tp as conditions with weights, from which every sum over the site's weather starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from windtail.config.methods import AdaptiveSettings, GridSettings
from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import STILL_WATER_TP, Condition
from windtail.core.errors import WindtailError
from windtail.core.variables import TP_AXIS, VARIABLE_NAMES, WIND_AXIS
from windtail.methods.base import Problem
from windtail.metocean.bins import BinAxis, Bins, even_axes, integrate, make_bins
from windtail.metocean.climate import Climate, ScatterClimate
from windtail.metocean.contours import exceedance
from windtail.metocean.distributions import LONGEST_TP, SHORTEST_TP

_ALL_AXES = tuple(range(len(VARIABLE_NAMES)))
_LEFT_OUT = 0.02
"""The rarest bins are dropped up to this share of the smallest exceedance sought."""
_MOST_PRUNED = 0.2
"""By default, the bins that are too rare to simulate hold at most this share of it."""
_FEW_BINS = 6000
"""A grid with fewer bins is not thinned."""
_SUMMED_STRIDES = {"wind_speed": 1, "hs": 1, "tp": 1}


@dataclass(frozen=True)
class WeightedBins:
    """Distinct conditions and their shares of all time.

    Below full availability, an operating bin has a parked twin: the same wind and sea, with the turbine unavailable.
    """

    climate: Climate
    grid: Bins
    cells: Ints
    """Each condition's place in `grid`."""
    operating: Bools
    weights: Floats
    left_out: float
    """The probability of the grid's other conditions."""

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def axes(self) -> tuple[int, ...]:
        """The columns of `points` that vary."""
        return _ALL_AXES if self.climate.has_waves else (WIND_AXIS,)

    @cached_property
    def points(self) -> Floats:
        """A row for each condition, and a column for each of `VARIABLES`."""
        return np.column_stack([getattr(self.grid, name) for name in VARIABLE_NAMES])[self.cells]

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        rows = zip(self.points.tolist(), self.operating.tolist(), strict=True)
        return tuple(Condition.at(point, "operating" if on else "parked") for point, on in rows)

    @property
    def probabilities(self) -> dict[Condition, float]:
        return dict(zip(self.conditions, self.weights.tolist(), strict=True))

    def take(self, positions: Sequence[int] | Ints) -> "WeightedBins":
        cells, operating, weights = self.cells[positions], self.operating[positions], self.weights[positions]
        left_out = self.left_out + float(np.delete(self.weights, positions).sum())
        return WeightedBins(self.climate, self.grid, cells, operating, weights, left_out)

    @cached_property
    def lower_halves(self) -> Floats:
        """For each condition and axis: the share of the bin's probability that lies below its middle."""
        grid, shares = self.grid, []
        edges = [np.unique([grid.lower[:, axis], grid.upper[:, axis]]) for axis in _ALL_AXES]
        for axis in _ALL_AXES:
            halved = list(edges)
            halved[axis] = np.sort(np.r_[edges[axis], (edges[axis][1:] + edges[axis][:-1]) / 2])
            probability, _ = integrate(self.climate, *halved)
            place = np.array([np.searchsorted(halved[each], grid.lower[self.cells, each]) for each in _ALL_AXES])
            lower = probability[tuple(place)]
            place[axis] += 1
            shares.append(lower / np.maximum(lower + probability[tuple(place)], 1e-300))
        return np.column_stack(shares)


def weighted_bins(problem: Problem, settings: GridSettings, for_imports: bool = False) -> WeightedBins:
    """The bins of a grid that are at least as likely as its `min_probability`.

    With `for_imports`, a bin at cut-in or cut-out is simulated where the imported runs are.
    """
    turbine = problem.study.turbine
    axes = {name: getattr(settings, name) for name in VARIABLE_NAMES}
    if problem.study.recipe == "published" and not isinstance(problem.climate, ScatterClimate):
        axes = {name: axes[name] or even for name, even in zip(VARIABLE_NAMES, even_axes(problem.climate), strict=True)}
    grid = make_bins(problem.climate, turbine, **axes)
    if for_imports and problem.imported:
        seas = {(hs, tp if hs else STILL_WATER_TP) for hs, tp in zip(grid.hs.tolist(), grid.tp.tolist(), strict=True)}
        speeds = {c.wind_speed for c in problem.imported if (c.hs, c.tp) in seas and not c.own_settings}
        grid = make_bins(problem.climate, turbine, **axes, imported_speeds=speeds)
    # In still water the period means nothing, so those bins of one wind speed are one condition.
    without_tp = grid.index.copy()
    without_tp[:, TP_AXIS] = 0
    alike = np.ravel_multi_index(without_tp.T, grid.index.max(0) + 1)
    labels = np.where(grid.hs == 0, -1 - alike, np.arange(len(grid)))
    _, cells, same = np.unique(labels, return_index=True, return_inverse=True)
    order = np.argsort(cells)
    cells, weights = cells[order], np.bincount(same, grid.probability)[order].astype(float)
    operating = grid.operating[cells]
    if turbine.availability < 1:
        twins = np.flatnonzero(operating)
        weights = np.r_[
            weights * np.where(operating, turbine.availability, 1), weights[twins] * (1 - turbine.availability)
        ]
        cells, operating = np.r_[cells, cells[twins]], np.r_[operating, np.zeros(len(twins), bool)]
    kept = np.flatnonzero(weights >= settings.min_probability)
    if settings.min_probability == GridSettings().min_probability:
        kept = np.union1d(kept, all_but_rarest(weights, _MOST_PRUNED * exceedance(max(problem.study.return_periods))))
    if not len(kept):
        raise WindtailError(
            f"no bin at site '{problem.climate.name}' is as likely as min_probability, {settings.min_probability:g}: "
            "lower it, or check the axes"
        )
    return WeightedBins(problem.climate, grid, cells, operating, weights, 0.0).take(kept)


def fine_bins(problem: Problem, settings: AdaptiveSettings) -> WeightedBins:
    """The bins for a fit that interpolates, in which small bins cost no runs. A scatter table keeps its own.

    Axes that the settings leave out have steps of 1 m/s, 0.5 m and 0.25 s, or 0.25 m where seas are low.
    """
    given = {name: getattr(settings, name) for name in VARIABLE_NAMES}
    chosen_elsewhere = any(given.values()) or isinstance(problem.climate, ScatterClimate)
    if not isinstance(problem.climate, ScatterClimate):
        default = dict(zip(VARIABLE_NAMES, even_axes(problem.climate), strict=True))
        if problem.climate.has_waves:
            *_, hs_step = default["hs"]
            fine = default | {
                "wind_speed": _finer(default["wind_speed"], 1.0),
                "hs": _finer(default["hs"], hs_step / 2),
                "tp": _finer(default["tp"], 0.25, SHORTEST_TP, LONGEST_TP),
            }
        else:
            fine = default | {"wind_speed": _finer(default["wind_speed"], 0.5)}
        given = {name: axis or fine[name] for name, axis in given.items()}
    bins = weighted_bins(problem, GridSettings(**given, min_probability=0))
    bins = bins.take(all_but_rarest(bins.weights, _LEFT_OUT * exceedance(max(problem.study.return_periods))))
    return bins if chosen_elsewhere else thinned_bins(bins, _SUMMED_STRIDES, 3)


def _finer(axis: BinAxis, step: float, start: float = 0.0, most: float = np.inf) -> BinAxis:
    """The axis with a smaller step that covers the same values, from `start` and up to `most`."""
    _, last_centre, coarse_step = axis
    return start + step / 2, min(last_centre + coarse_step / 2, most) - step / 2, step


def thinned_bins(bins: WeightedBins, strides: dict[str, int], one_in: int) -> WeightedBins:
    """Keep one bin in `one_in`, staggered so that no axis loses resolution. Each wind speed keeps its probability.

    A bin is kept if its numbers along the axes, times `strides`, add up to a multiple of `one_in`.
    """
    if len(bins) < _FEW_BINS:
        return bins
    index = bins.grid.index[bins.cells]
    kept = np.flatnonzero(index @ [strides[name] for name in VARIABLE_NAMES] % one_in == 0)
    wind = 2 * index[:, WIND_AXIS] + bins.operating
    whole, part = np.bincount(wind, bins.weights), np.bincount(wind[kept], bins.weights[kept])
    weights = bins.weights[kept] * whole[wind[kept]] / part[wind[kept]]
    return replace(bins, cells=bins.cells[kept], operating=bins.operating[kept], weights=weights)


def all_but_rarest(weights: Floats, probability: float) -> Ints:
    """The positions of the weights, without the smallest ones that together stay below `probability`."""
    order = np.argsort(weights, kind="stable")
    return np.sort(order[min(np.searchsorted(np.cumsum(weights[order]), probability), len(order) - 1) :])
