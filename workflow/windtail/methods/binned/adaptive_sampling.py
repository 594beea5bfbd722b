"""Where `adaptive` puts its runs.

The runs are chosen in a fixed order, so those of a smaller budget are the first of a larger budget's.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from windtail.config.grid import GridSettings
from windtail.config.methods import AdaptiveSettings
from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import named_columns
from windtail.core.variables import VARIABLE_NAMES, WIND_AXIS
from windtail.methods.base import Problem
from windtail.methods.binned.weighted_bins import WeightedBins, weighted_bins
from windtail.metocean.bins import BinAxis, default_axes
from windtail.metocean.climate import ScatterClimate
from windtail.metocean.contours import exceedance
from windtail.metocean.distributions import LONGEST_TP, SHORTEST_TP
from windtail.stats.base import Fit
from windtail.stats.long_term import return_values, terms_at

_FIRST_TOTALS = (64, 200, 500)
_EXPLORING = 5
"""After the first round, one in so many chosen bins is there to explore."""
_MOST_CONDITIONS = 400
"""The most in one round. A larger round has more seeds at each, which keeps the fit quick."""
_LEFT_OUT = 0.02
"""The rarest bins are dropped up to this share of the smallest exceedance sought."""
_PLAUSIBLE_DISTRIBUTIONS = 16
_NEED_POWER = 0.7
_WIDEST = 0.3
"""The cap on a relative interval. That of a return value near zero is huge, and must not draw every run."""
_FEW_BINS = 6000
"""A grid with fewer bins is not thinned."""
_SUMMED_STRIDES = {"wind_speed": 1, "hs": 1, "tp": 1}
_CANDIDATE_STRIDES = {"wind_speed": 1, "hs": 3, "tp": 2}
_GOLDEN = (np.sqrt(5) - 1) / 2


def round_totals(budget: int) -> list[int]:
    """The runs made by the end of each whole round. The last is the first to reach the budget."""
    ends = list(_FIRST_TOTALS)
    while ends[-1] < budget:
        ends.append(2 * ends[-1])
    return ends[: int(np.searchsorted(ends, budget)) + 1]


def _finer(axis: BinAxis, step: float, start: float = 0.0, most: float = np.inf) -> BinAxis:
    _, last_centre, coarse_step = axis
    return start + step / 2, min(last_centre + coarse_step / 2, most) - step / 2, step


def fine_bins(problem: Problem, settings: AdaptiveSettings) -> WeightedBins:
    """The bins that are summed. The fit interpolates, so small bins cost no runs. A scatter table keeps its own."""
    given = {name: getattr(settings, name) for name in VARIABLE_NAMES}
    chosen_elsewhere = any(given.values()) or isinstance(problem.climate, ScatterClimate)
    if not isinstance(problem.climate, ScatterClimate):
        default = dict(zip(VARIABLE_NAMES, default_axes(problem.climate), strict=True))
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
    bins = bins.take(_all_but_rarest(bins.weights, _LEFT_OUT * exceedance(max(problem.study.return_periods))))
    return bins if chosen_elsewhere else _thinned(bins, _SUMMED_STRIDES, 3)


def candidate_bins(bins: WeightedBins) -> WeightedBins:
    """The bins among which the runs are placed."""
    return _thinned(bins, _CANDIDATE_STRIDES, 5)


def _thinned(bins: WeightedBins, strides: dict[str, int], one_in: int) -> WeightedBins:
    """Keep one bin in so many, staggered so that no axis loses resolution. Each wind speed keeps its probability."""
    if len(bins) < _FEW_BINS:
        return bins
    index = bins.grid.index[bins.cells]
    kept = np.flatnonzero(index @ [strides[name] for name in VARIABLE_NAMES] % one_in == 0)
    wind = 2 * index[:, WIND_AXIS] + bins.operating
    whole, part = np.bincount(wind, bins.weights), np.bincount(wind[kept], bins.weights[kept])
    weights = bins.weights[kept] * whole[wind[kept]] / part[wind[kept]]
    return replace(bins, cells=bins.cells[kept], operating=bins.operating[kept], weights=weights)


def _all_but_rarest(weights: Floats, probability: float) -> Ints:
    order = np.argsort(weights, kind="stable")
    return np.sort(order[min(np.searchsorted(np.cumsum(weights[order]), probability), len(order) - 1) :])


def exploration(bins: WeightedBins, smallest_exceedance: float) -> Iterator[int]:
    """Yield bins that are not too rare, each the farthest from all before it. Edges, such as cut-out, come early."""
    places = _all_but_rarest(bins.weights, smallest_exceedance)
    columns, operating = named_columns(bins.points[places]), bins.operating[places]
    wind, hs, tp = columns["wind_speed"], columns["hs"], columns["tp"]
    # Loads change fastest with the wind while the turbine operates, and with the period near a resonance.
    points = np.stack([np.where(operating, wind / 3, 1000 + wind / 7), 5 * hs / max(hs.max(), 1), np.log(tp) / 0.25])
    distance = np.full(len(places), np.inf)
    while True:
        if not distance.any():
            distance[:] = np.inf
        farthest = int(np.argmax(bins.weights[places] if np.isinf(distance[0]) else distance.round(9)))
        distance = np.minimum(distance, np.square(points - points[:, farthest, None]).sum(axis=0))
        yield int(places[farthest])


def squared_need(bins: WeightedBins, fit: Fit, targets: Floats, widths: Floats) -> Floats:
    """The square of one response's need for runs in each bin. Squares add up over responses (Neyman allocation).

    The need is a power of the bin's share of the exceedance, scaled by the relative width of the interval. The power
    spreads the runs around the peak, which the regression needs for its slopes. The exceedance is averaged over
    plausible distributions at one load, so a bin gets runs if a heavier tail there would govern.
    """
    distributions = fit.draws(bins.conditions, _PLAUSIBLE_DISTRIBUTIONS)
    total = np.zeros(len(bins))
    for values, width in zip(return_values(distributions, bins.weights, targets).T, widths, strict=True):
        spread = terms_at(distributions, bins.weights, np.median(values)).mean(axis=0) ** _NEED_POWER
        total += (min(width, _WIDEST) * spread / max(spread.sum(), 1e-300)) ** 2
    return total


def round_of_runs(needs: Floats, explorer: Iterator[int], size: int) -> tuple[Ints, int]:
    """The bin of each run of a round, in proportion to `needs`, and how many bins came from the `explorer`.

    Any first part of the round is spread like the whole.
    """
    repeats = max(2, -(-size // _MOST_CONDITIONS))
    count = -(-size // repeats)
    explores = (np.arange(count) % _EXPLORING == _EXPLORING - 1) | (not needs.any())
    cumulative = np.cumsum(needs)
    chosen = np.empty(count, np.int64)
    chosen[~explores] = np.searchsorted(cumulative, (0.5 + _GOLDEN * np.arange((~explores).sum())) % 1 * cumulative[-1])
    chosen[explores] = [next(explorer) for _ in range(explores.sum())]
    return np.repeat(chosen, repeats)[:size], int(explores.sum())
