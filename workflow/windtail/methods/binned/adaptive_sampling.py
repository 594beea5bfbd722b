"""Where `adaptive` puts its runs. Every choice is a sequence, so a smaller budget takes the start of a larger one's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from windtail.config.grid import GridSettings
from windtail.config.methods import AdaptiveSettings
from windtail.core.arrays import Floats, Ints
from windtail.methods.base import Problem
from windtail.methods.binned.weighted_bins import WeightedBins, weighted_bins
from windtail.metocean.bins import Axis, default_axes
from windtail.metocean.contours import exceedance
from windtail.metocean.distributions import LONGEST_TP, SHORTEST_TP
from windtail.metocean.scatter import ScatterClimate
from windtail.stats.base import Fit
from windtail.stats.long_term import return_values, shares

_FIRST_TOTALS = (64, 200, 500)
_EXPLORING = 5
"""After the first round, one choice in so many explores."""
_MOST_PLACES = 400
"""Larger rounds repeat conditions, which keeps the fit quick."""
_LEFT_OUT = 0.02
"""The rarest bins are dropped up to this share of the smallest exceedance sought."""
_PLAUSIBLE_DISTRIBUTIONS = 16
_WIDEST = 0.3
"""A level near zero has a huge relative interval, and must not take every run."""
_FEW_BINS = 6000
_GOLDEN = (np.sqrt(5) - 1) / 2


def totals(budget: int) -> list[int]:
    """The runs made by the end of each whole round. The last is the first to reach the budget."""
    ends = list(_FIRST_TOTALS)
    while ends[-1] < budget:
        ends.append(2 * ends[-1])
    return ends[: int(np.searchsorted(ends, budget)) + 1]


def _finer(axis: Axis, step: float, start: float = 0.0, most: float = np.inf) -> Axis:
    return start + step / 2, min(axis[1] + axis[2] / 2, most) - step / 2, step


def fine_bins(problem: Problem, settings: AdaptiveSettings) -> WeightedBins:
    """The fit is read in every bin, so small bins cost no runs. A scatter table keeps its own."""
    given = {"wind_speed": settings.wind_speed, "hs": settings.hs, "tp": settings.tp}
    chosen_elsewhere = any(given.values()) or isinstance(problem.climate, ScatterClimate)
    if not isinstance(problem.climate, ScatterClimate):
        wind, hs, tp = default_axes(problem.climate)
        fine = (_finer(wind, 1.0), _finer(hs, hs[2] / 2), _finer(tp, 0.25, SHORTEST_TP, LONGEST_TP))
        if not problem.climate.has_waves:
            fine = (_finer(wind, 0.5), hs, tp)
        given = {key: axis or default for (key, axis), default in zip(given.items(), fine, strict=True)}
    bins = weighted_bins(problem, GridSettings(**given, min_probability=0))
    bins = bins.take(_all_but_rarest(bins.weights, _LEFT_OUT * exceedance(max(problem.study.return_periods))))
    return bins if chosen_elsewhere else lattice(bins, (1, 1, 1), 3)


def candidate_bins(bins: WeightedBins) -> WeightedBins:
    """Enough of the bins to choose runs by."""
    return lattice(bins, (1, 3, 2), 5)


def lattice(bins: WeightedBins, strides: tuple[int, int, int], period: int) -> WeightedBins:
    """One bin in `period`, staggered so that no axis loses resolution. Each wind speed keeps its probability."""
    if len(bins) < _FEW_BINS:
        return bins
    index = bins.grid.index[bins.cells]
    kept = np.flatnonzero(index @ strides % period == 0)
    wind = 2 * index[:, 0] + bins.operating
    whole, part = np.bincount(wind, bins.weights), np.bincount(wind[kept], bins.weights[kept])
    weights = bins.weights[kept] * whole[wind[kept]] / part[wind[kept]]
    return replace(bins, cells=bins.cells[kept], operating=bins.operating[kept], weights=weights)


def _all_but_rarest(weights: Floats, probability: float) -> Ints:
    order = np.argsort(weights, kind="stable")
    return np.sort(order[min(np.searchsorted(np.cumsum(weights[order]), probability), len(order) - 1) :])


def exploration(bins: WeightedBins, smallest_exceedance: float) -> Iterator[int]:
    """Bins that could matter, each the farthest from all before it: the edges, such as cut-out, come early."""
    places = _all_but_rarest(bins.weights, smallest_exceedance)
    (wind, hs, tp), operating = bins.points[places].T, bins.operating[places]
    # Loads change fastest with the wind while the turbine operates, and with the period near a resonance.
    points = np.stack([np.where(operating, wind / 3, 1000 + wind / 7), 5 * hs / max(hs.max(), 1), np.log(tp) / 0.25])
    distance = np.full(len(places), np.inf)
    while True:
        if not distance.any():
            distance[:] = np.inf
        farthest = int(np.argmax(bins.weights[places] if np.isinf(distance[0]) else distance.round(9)))
        distance = np.minimum(distance, np.square(points - points[:, farthest, None]).sum(axis=0))
        yield int(places[farthest])


def need(bins: WeightedBins, fit: Fit, targets: Floats, widths: Floats) -> Floats:
    """The square of how much one response wants runs in each bin. Squares add up over responses (Neyman).

    Shares of the exceedance are averaged over plausible distributions, so a bin that only might govern gets runs too. Their
    square root spreads the runs around the peak, from where the surfaces learn their slopes.
    """
    distributions = fit.draws(bins.conditions, _PLAUSIBLE_DISTRIBUTIONS)
    total = np.zeros(len(bins))
    for levels, width in zip(return_values(distributions, bins.weights, targets).T, widths, strict=True):
        spread = np.sqrt(shares(distributions, bins.weights, levels).mean(axis=0))
        total += (min(width, _WIDEST) * spread / max(spread.sum(), 1e-300)) ** 2
    return total


def round_of_runs(needs: Floats, explorer: Iterator[int], size: int) -> Ints:
    """The bin of each run of a whole round, in an order in which any start is spread like the whole."""
    repeats = max(2, -(-size // _MOST_PLACES))
    count = -(-size // repeats)
    explores = (np.arange(count) % _EXPLORING == _EXPLORING - 1) | (not needs.any())
    cumulative = np.cumsum(needs)
    chosen = np.empty(count, np.int64)
    chosen[~explores] = np.searchsorted(cumulative, (0.5 + _GOLDEN * np.arange((~explores).sum())) % 1 * cumulative[-1])
    chosen[explores] = [next(explorer) for _ in range(explores.sum())]
    return np.repeat(chosen, repeats)[:size]
