"""The default fit: all conditions of a turbine state share smooth surfaces and a tail that is learnt from them."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.runs import Sample
from windtail.stats.base import Distributions, Fit, Interval, Statistic
from windtail.stats.pooled.model import ONE_RUN, PooledModel, diagnostic_tables, fit_models, model_notices
from windtail.stats.pooled.surfaces import DRAWS, coordinates
from windtail.stats.pooled.tail import TailDistributions

if TYPE_CHECKING:
    import pandas as pd

_CONSTANT, _NO_RUNS = -1, -2
"""In place of a model's number: the response is constant in the condition, or the condition has no runs."""
_MILD = ", mild loads"
_PILOT_DRAWS = 12
_FULL_SHARE = 0.25
"""A condition in which a smaller share of the runs has blocks is fitted by its runs' maxima."""
_STILL = 1e-4
"""A condition whose maxima range over less than this share of the usual range is constant."""


class _Places(NamedTuple):
    """Where some conditions lie relative to the sample. Each field has an entry for each condition."""

    points: Floats
    nearest: Ints
    """A condition of the sample whose model it follows, or -1."""
    was_run: Bools
    label: Ints
    """Selects the condition's random numbers, so that it keeps its draws when others are left out."""


class PooledFit(Fit):
    """A `PooledModel` for each turbine state and kind of data: block maxima, or the maxima of whole runs.

    A condition that was not run follows the model of the nearest one, in its state, that was.
    """

    interpolates = True

    def __init__(self, sample: Sample) -> None:
        count = len(sample.conditions)
        self.points = coordinates(sample.conditions)
        self.parked = np.array([condition.state == "parked" for condition in sample.conditions], bool)
        self.models: dict[tuple[str, str], PooledModel] = {}
        # These have an extra, last entry for conditions in a state that has no runs.
        self.model_of, self.row_in_model = np.full(count + 1, _NO_RUNS), np.full(count + 1, -1)
        self.largest = np.full(count + 1, -np.inf)
        self.unfitted = np.zeros(count + 1, bool)

        finite = np.isfinite(sample.maxima)
        full = finite & np.isfinite(sample.blocks).all(axis=1) & (sample.blocks.shape[1] > 1)
        if finite.sum() < 2 and not full.any():
            raise WindtailError(
                f"the pooled fit needs at least 2 runs, or one of a minute or more, and has {finite.sum()}: "
                "raise the method's seeds"
            )
        runs, full_runs = (np.bincount(sample.position[mask], minlength=count) for mask in (finite, full))
        smallest = np.full(count, np.inf)
        np.maximum.at(self.largest, sample.position[finite], sample.maxima[finite])
        lows = np.where(full, sample.blocks.min(axis=1, initial=np.inf), sample.maxima)
        np.minimum.at(smallest, sample.position[finite], lows[finite])
        ranges, within = self.largest[:-1] - smallest, np.zeros(count)
        np.maximum.at(within, sample.position[full], (sample.maxima - lows)[full])
        self.positions = {sample.conditions[position]: position for position in np.flatnonzero(runs)}

        for state in ("operating", "parked"):
            members = (self.parked == (state == "parked")) & (runs > 0)
            if not members.any():
                continue
            self.model_of[:-1][members] = _CONSTANT
            lone = (runs == 1) & (full_runs == 0)
            varying = _varying(members, lone, smallest, self.largest[:-1])
            self.unfitted[:-1] |= members & lone & ~varying
            # Blocks that are equal within each run say no more than the run's maximum, and have no scale.
            with_blocks = varying & (full_runs >= _FULL_SHARE * runs) & (within > _STILL * ranges)
            if with_blocks.any():
                self._add(sample, (state, "blocks"), with_blocks, with_blocks, full, finite & ~full)
            if not (varying & ~with_blocks).any():
                continue
            if np.ptp(sample.maxima[finite & varying[sample.position]]) == 0:  # as when every run reaches one limit
                self.unfitted[:-1] |= varying & ~with_blocks
            else:
                self._add(sample, (state, "maxima"), varying, varying & ~with_blocks, finite, np.zeros_like(finite))

    def _add(
        self, sample: Sample, key: tuple[str, str], fitted: Bools, served: Bools, used: Bools, lone: Bools
    ) -> None:
        """Fit a model to the `fitted` conditions, and assign it to the `served` ones.

        `used` marks the runs that it is fitted to, and `lone` the runs without blocks that enter only its tail.
        """
        row = np.cumsum(fitted) - 1
        used, lone = used & fitted[sample.position], lone & fitted[sample.position]
        values = sample.blocks[used] if key[1] == "blocks" else sample.maxima[used, None]
        self.row_in_model[:-1][served] = row[served]
        lone_runs = (row[sample.position[lone]], sample.maxima[lone])
        models = fit_models(self.points[fitted], row[sample.position[used]], values, sample.duration, lone_runs)
        for model, part in zip(models, ("", _MILD), strict=False):
            positions = np.flatnonzero(fitted)[model.serves]
            self.model_of[positions[served[positions]]] = len(self.models)
            self.models[key[0], key[1] + part] = model

    def _places(self, conditions: Sequence[Condition]) -> _Places:
        points = coordinates(conditions)
        nearest = np.fromiter((self.positions.get(c, -1) for c in conditions), np.int64, len(conditions))
        parked = np.fromiter((c.state == "parked" for c in conditions), bool, len(conditions))
        was_run = nearest >= 0
        for state in (False, True):
            sources = np.flatnonzero((self.parked == state) & (self.model_of[:-1] != _NO_RUNS))
            wanted = ~was_run & (parked == state)
            if len(sources) and np.all(self.model_of[sources] == max(self.model_of[sources[0]], 0)):
                nearest[wanted] = sources[0]
            elif len(sources) and wanted.any():
                from scipy.spatial import KDTree

                nearest[wanted] = sources[KDTree(self.points[sources]).query(points[wanted])[1]]
        return _Places(points, nearest, was_run, np.arange(len(conditions)))

    def tail_distributions(self, places: _Places, draws: Ints, drifts: Floats | None = None) -> TailDistributions:
        size = (len(draws), len(places.nearest))
        location = np.tile(self.largest[places.nearest], (len(draws), 1))
        distributions = TailDistributions(location, np.zeros(size), *np.ones((5, *size)))
        known = np.where(places.was_run, self.row_in_model[places.nearest], -1)
        for number, model in enumerate(self.models.values()):
            columns = np.flatnonzero(self.model_of[places.nearest] == number)
            model.fill(
                distributions, columns, places.points[columns], known[columns], places.label[columns], draws, drifts
            )
        return distributions

    def distributions(self, conditions: Sequence[Condition]) -> Distributions:
        return self.tail_distributions(self._places(conditions), np.zeros(1, np.int64))

    def for_search(self, conditions: Sequence[Condition]) -> Distributions:
        """Mild conditions get the tail of the large loads. Their own would draw a search off the peak."""
        mild = [number for number, (_, data) in enumerate(self.models) if data.endswith(_MILD)]
        one_tail = copy(self)
        one_tail.model_of = self.model_of - np.isin(self.model_of, mild)  # each follows the model of its large loads
        return one_tail.distributions(conditions)

    def draws(self, conditions: Sequence[Condition], count: int) -> Distributions:
        return self.tail_distributions(self._places(conditions), np.arange(1, 1 + min(count, DRAWS)))

    def extrapolations(self, conditions: Sequence[Condition], more_runs: float = 1.0) -> Distributions:
        ends = self.tail_distributions(self._places(conditions), np.zeros(2, np.int64), ndtri([0.025, 0.975]))
        return ends.changing_shape(np.log(more_runs), ends.far_shape - ends.shape)

    def estimate(self, conditions: Sequence[Condition], statistic: Statistic) -> Interval:
        """The value is that of the smooth surfaces, so no lucky condition inflates it.

        A sum or a maximum is larger in the draws, which are rougher, than on those surfaces. So the interval covers
        both the draws' 95 % range and that range shifted to have its median at the value.
        """
        places = self._places(conditions)
        first = self.tail_distributions(places, np.arange(1 + _PILOT_DRAWS))
        value = statistic(first.rows(slice(1)))[0]
        with np.errstate(invalid="ignore"):
            drawn = statistic(_DrawnDistributions(self, places, first.rows(slice(1, None))))
            low, middle, high = np.quantile(drawn, [0.025, 0.5, 0.975], axis=0)
            low, high = low - np.maximum(middle - value, 0), high + np.maximum(value - middle, 0)
        return Interval(value, np.fmin(low, value), np.fmax(high, value))

    def notices(self, conditions: Sequence[Condition], weights: Floats) -> list[Notice]:
        weights = np.asarray(weights, float)
        matters = np.flatnonzero(weights > 0)
        places = self._places([conditions[position] for position in matters.tolist()])
        weights = weights[matters] / weights[matters].sum()
        notices = [ONE_RUN] if self.unfitted[places.nearest].any() else []
        for number, ((state, _), model) in enumerate(self.models.items()):
            inside = self.model_of[places.nearest] == number
            if weights[inside].sum() >= 0.1:
                notices += model_notices(model, state, places.points[inside], weights[inside])
        return notices

    def diagnostics(self) -> "dict[str, pd.DataFrame]":
        """Three tables, each with the columns `state` and `data` (`blocks`, or `maxima` of whole runs) first.

        `data` ends in `, mild loads` for conditions that have a tail apart from those with large loads.

        - `tail`: at each Gumbel `variate`, the `observed` quantile of the standardised maxima (no unit) and the
          `fitted` one; `count` maxima lie above it.
        - `blocks`: `runs`, the `block_seconds` that were fitted, the `extremal_index` of the 30 s blocks (1 is
          independence), the `variance_inflation` left within a run, and the `tail_share` of the maxima.
        - `shape`: by `wind_speed`, in the middle sea that was run there, the tail's `shape` with `low` and `high`:
          1 is Gumbel's, about 0.6 that of a Gaussian process, and below 0 bounded.
        """
        return diagnostic_tables(self.models)


def _varying(members: Bools, lone: Bools, smallest: Floats, largest: Floats) -> Bools:
    """Mark the member conditions whose maxima vary by more than rounding.

    A condition with a single maximum counts as varying if other conditions can give it a scale.
    """
    ranges = np.where(members, largest - smallest, 0)
    least = np.maximum(_STILL * np.quantile(ranges[members], 0.9), 1e-13 * np.abs(largest))
    varying = members & (ranges > least)
    if varying.any() or ((members & lone).any() and np.ptp(largest[members & lone]) > 0):
        varying |= members & lone
    return varying


@dataclass(frozen=True)
class _DrawnDistributions(Distributions):
    """Draws that are made when first used, so that a long-term sum pays only for the conditions that matter."""

    fit: PooledFit
    places: _Places
    first: TailDistributions

    @cached_property
    def _distributions(self) -> TailDistributions:
        return self.fit.tail_distributions(self.places, np.arange(1, 1 + DRAWS))

    def log_cdf(self, level: ArrayLike) -> Floats:
        return self._distributions.log_cdf(level)

    def quantile(self, log_cdf: ArrayLike) -> Floats:
        return self._distributions.quantile(log_cdf)

    def take(self, positions: Ints) -> Distributions:
        if "_distributions" in vars(self):
            return self._distributions.take(positions)
        return _DrawnDistributions(
            self.fit, _Places._make(part[positions] for part in self.places), self.first.take(positions)
        )

    def pilot(self) -> Distributions:
        return self.first
