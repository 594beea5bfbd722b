"""The model of many conditions in one turbine state, and the checks of how well it fits.

It regresses the mean and the scale of the block maxima on the condition, merges blocks that depend on each other, and
fits a tail to the standardised maxima.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import pdtr, pdtrc

from windtail.core.arrays import Bools, Floats, Ints
from windtail.core.notices import Notice
from windtail.core.variables import VARIABLE_NAMES, WIND_AXIS
from windtail.postprocess.summary import BLOCK_SECONDS
from windtail.stats.pooled.regression import MeanScaleRegression
from windtail.stats.pooled.surfaces import DRAWS, wind_speed_at
from windtail.stats.pooled.tail import Histogram, Maxima, TailDistributions, TailFit

if TYPE_CHECKING:
    import pandas as pd

_LENGTHS = (1, 2, 4, 5, 10, 20)
_INDEPENDENT = 0.88
"""Blocks are long enough when their extremal index within the longest blocks is at least this."""


class Dependence(NamedTuple):
    merged: int
    """How many blocks make one of the fitted ones."""
    extremal_index: float
    """The extremal index of the original blocks: 1 if high maxima come singly, 1/2 if in pairs."""
    remaining: float
    """The extremal index of the merged blocks, or of half runs where the merged blocks are whole runs."""


def merge(blocks: Floats, length: int) -> Floats:
    """The maxima of nearly equal groups of at least `length` consecutive blocks."""
    if length == 1:
        return blocks
    groups, rest = divmod(blocks.shape[1], length)
    if not rest:  # several times quicker
        return reduce(np.maximum, (blocks[:, first::length] for first in range(length)))
    return np.maximum.reduceat(blocks, np.arange(groups) * blocks.shape[1] // groups, axis=1)


def dependence(residuals: Floats) -> Dependence:
    """Choose how many blocks to merge, from standardised block maxima of (runs, blocks).

    For each block length, a rate of -ln(1 - p) for each block follows from the share p of the blocks that exceed a high
    level. The longest blocks' rate per run, over that of a length, is the length's extremal index (Leadbetter, 1983).
    The shortest length whose index is near 1 is chosen.
    """
    count = residuals.shape[1]
    lengths = [length for length in _LENGTHS if 2 * length <= count] + ([count] if count < 40 else [])
    longest = lengths[-1]
    high = residuals > np.quantile(residuals[:: 1 + len(residuals) // 20_000], 1 - min(0.8 / longest, 0.2))
    exceeding = np.count_nonzero(high)
    if exceeding < 10 or count == 1:
        return Dependence(1, 1.0, 1.0)
    rates = []
    for length in lengths:
        merged = merge(high, length)  # type: ignore[arg-type]
        rates.append(-np.log1p(-min(merged.mean(), 1 - 0.5 / merged.size)) * merged.shape[1])
    indices = np.minimum(rates[-1] / np.array(rates), 1)
    # Few exceedances make the index noisy, and chance alone should not lengthen the blocks.
    chosen = int(np.argmax(indices >= _INDEPENDENT - 0.7 / np.sqrt(exceeding)))
    return Dependence(lengths[chosen], float(indices[0]), float(indices[min(chosen, len(lengths) - 2)]))


_SHARE, _BENT_SHARE = 0.9, 0.35
"""The share of the maxima that a tail is fitted to, at first and when that fit is rejected."""
_REJECTED = 1e-3
_LONG_BLOCK = 10
"""In blocks. Near rated wind a short block's maximum shows mostly whether the blades were pitching."""
_MOST_AT_LIMIT = 0.1
"""Long blocks that all reach one limit have no scale. With this share of such runs, the blocks stay short."""
_FEWEST_IN_TAIL = 150
_DOUBTFUL_SHAPES = (1, 2)
"""Between these, the test's level rises to 1. A load that goes as the square of the waves has the shape 1, and few have
more. A bend that few runs show looks like a far heavier tail, which the test would seldom reject."""
_FEWEST_APART = 20
"""The maxima that the large loads and the mild ones each need for a tail of their own."""
_CHUNK = 2048
_NORMALS = 2003


@cache
def _normals() -> Floats:
    """Standard normal variables for the nuggets of the scale and the mean. Draw 0 is the best estimate, and has 0."""
    normals = np.random.default_rng(2).standard_normal((2, 1 + DRAWS, _NORMALS))
    normals[:, 0] = 0
    return normals


@dataclass(frozen=True)
class PooledModel:
    """The distribution of a block maximum as a function of the condition, in one turbine state."""

    points: Floats
    serves: Bools
    """The points for which its tail holds."""
    runs: int
    blocks_per_run: int
    block_seconds: float
    regression: MeanScaleRegression
    dependence: Dependence
    tail: TailFit

    @property
    def fitted_seconds(self) -> float:
        """The length of the blocks whose maxima the tail was fitted to."""
        return float(self.tail.histogram.length[0] * self.block_seconds)

    def fill(
        self,
        distributions: TailDistributions,
        columns: Ints,
        points: Floats,
        known: Ints,
        labels: Ints,
        draws: Ints,
        drifts: Floats | None,
    ) -> None:
        """Write the distributions of the one-hour maximum at `points` into `columns` of `distributions`.

        `known` is a point's place among the fitted ones, or -1. Its label selects the random numbers of its nuggets.
        """
        normals = _normals()[:, draws]
        for start in range(0, len(columns), _CHUNK):
            part = slice(start, start + _CHUNK)
            mean, scale = self.regression.at(points[part], known[part], draws, normals[:, :, labels[part] % _NORMALS])
            block, place = self.tail.at(points[part], draws, drifts), (slice(None), columns[part])
            distributions.location[place] = mean + scale * block.location
            distributions.scale[place] = scale * block.scale
            distributions.shape[place] = block.shape
            distributions.far_shape[place] = block.far_shape
            distributions.reference[place] = block.reference
            distributions.weight[place] = block.weight
            distributions.peaks[place] = block.peaks * 3600 / self.block_seconds


class _Standardised:
    """Block maxima, less their condition's mean and over its scale."""

    def __init__(
        self, points: Floats, position: Ints, blocks: Floats, block_seconds: float, lone: tuple[Ints, Floats]
    ) -> None:
        self.points, self.position, self.block_seconds, self.lone = points, position, block_seconds, lone
        self.regression = MeanScaleRegression(points, position, blocks)
        self.residuals = self.regression.residuals(position, blocks)
        high = self.regression.mean.fitted + 4 * np.exp(self.regression.log_scale.fitted)
        self.large = high >= np.median(high[position])
        """Marks the conditions of the half of the runs with the largest loads."""

    def maxima(self, conditions: Bools, merged: int, duration: float) -> tuple[Maxima, Maxima]:
        """In some conditions: the maxima of so many blocks `merged`, and those of the lone runs."""
        runs = slice(None) if conditions.all() else conditions[self.position]
        values, run_length = merge(self.residuals[runs], merged), duration / self.block_seconds
        inside = conditions[self.lone[0]]
        position, maxima = self.lone[0][inside], self.lone[1][inside]
        lone = Maxima(position, self.regression.standardised(position, maxima[:, None]), run_length)
        return Maxima(self.position[runs], values, run_length / values.shape[1]), lone


def fit_models(
    points: Floats, position: Ints, blocks: Floats, duration: float, lone: tuple[Ints, Floats]
) -> list[PooledModel]:
    """One model of nearly all maxima. If that fails: one of the conditions with large loads, and one of the others.

    A second mechanism is a small step where it is common, and a leap of many scales where it is rare. In one tail with
    the large loads, those leaps would make them too high.

    Args:
        points: The conditions' `coordinates`.
        position: Each run's row of `points`.
        blocks: As (runs, blocks), with one column where only the runs' maxima are known.
        duration: Of a run, in seconds.
        lone: The positions and the maxima of further runs without blocks, which enter only the tail.
    """
    count, everywhere = blocks.shape[1], np.ones(len(points), bool)
    data = _Standardised(
        points, position, blocks, duration / count if count > 1 else min(duration, BLOCK_SECONDS), lone
    )
    clusters = dependence(data.residuals)

    def model(serves: Bools, tail: TailFit) -> PooledModel:
        runs = int(serves[position].sum() + serves[lone[0]].sum())
        return PooledModel(points, serves, runs, count, data.block_seconds, data.regression, clusters, tail)

    tail = TailFit(points, Histogram(*data.maxima(everywhere, clusters.merged, duration), _SHARE))
    shape = np.average(tail.trend_at(points), weights=np.bincount(position) * data.large)
    level = float(_REJECTED ** np.interp(shape, _DOUBTFUL_SHAPES, [1, 0]))
    if tail.agreement() > level:
        return [model(everywhere, tail)]
    is_bent = tail.agreement(data.large) <= level
    length = max(min(_LONG_BLOCK, count // 2), 1)
    long_blocks = merge(blocks, length)
    if length > 1 and np.mean(np.ptp(long_blocks, axis=1) == 0) < _MOST_AT_LIMIT:
        data = _Standardised(points, position, long_blocks, duration / long_blocks.shape[1], lone)
    else:
        length = 1
    apart = np.count_nonzero(~data.large[position]) * data.residuals.shape[1] >= _FEWEST_APART
    merged = max(clusters.merged // length, 1)
    return [
        model(part, _upper_tail(points, *data.maxima(part, merged, duration), is_bent))
        for part in ([data.large, ~data.large] if apart else [everywhere])
    ]


def _upper_tail(points: Floats, maxima: Maxima, lone: Maxima, is_bent: bool) -> TailFit:
    """Fit an ever smaller share of the largest maxima, while a test rejects the fit."""
    least, share = min(_FEWEST_IN_TAIL / maxima.values.size, _SHARE), _BENT_SHARE
    while True:
        tail = TailFit(points, Histogram(maxima, lone, max(share, least)), is_bent)
        if tail.agreement() > _REJECTED or share <= least:
            return tail
        share *= _BENT_SHARE


_REACH = np.array([{"wind_speed": 0.3, "hs": 0.5, "tp": 0.3}[name] for name in VARIABLE_NAMES])
"""The fit at a governing condition is checked on the runs within about this distance, in the basis's coordinates."""
_CHANCE = 1e-3
_MISFIT = 1.5
"""Counts that differ from the fit's by a smaller factor move a return value too little to matter."""
_FEW_EXCEEDANCES = 60
_HEAVY = 1.4

ONE_RUN = Notice(
    "single-run",
    "warning",
    "A turbine state has too few runs for a fit. It counts as never exceeding them, so the estimate may be too low.",
    "Add runs in that state.",
)


def _exceeding(counts: Floats) -> Floats:
    """The count above each edge, from the counts between edges."""
    return np.cumsum(counts[::-1])[::-1][1:]


def model_notices(model: PooledModel, state: str, points: Floats, weights: Floats) -> list[Notice]:
    """What is doubtful about a model in the governing conditions, which are at `points` and have these shares."""
    tail, found = model.tail, []
    main = np.argsort(-weights)[:200]
    distances = (model.points[tail.histogram.position, None] - points[main]) / _REACH
    nearness = np.exp(-0.5 * np.square(distances).sum(axis=2)) @ weights[main]
    near = nearness >= 0.1 * nearness.max()
    observed, expected = (_exceeding(part[near].sum(axis=0)) for part in (tail.histogram.counts, tail.expected))
    counted, due = observed / tail.histogram.inflation, expected / tail.histogram.inflation
    too_many = (pdtrc(np.maximum(np.ceil(counted) - 1, 0), due) < _CHANCE) & (
        observed > np.fmax(_MISFIT * expected, 0.5)
    )
    too_few = (pdtr(np.floor(counted), due) < _CHANCE) & (observed < expected / _MISFIT)
    if too_many.any() or too_few.any():
        edge = np.flatnonzero(too_many if too_many.any() else too_few)[-1]
        text = (
            f"The tail fits poorly in the governing {state} conditions: {observed[edge]:.0f} maxima exceed a load "
            f"that {expected[edge]:.2g} should, so the estimate may be too {'low' if too_many.any() else 'high'}."
        )
        advice = "Look at the time series of the largest runs there, and add runs so that the fit starts higher."
        found.append(Notice("tail-misfit", "warning", text, advice))

    shape = np.average(tail.trend_at(points[main]), weights=weights[main])
    if shape > _HEAVY:
        text = f"The {state} tail is much heavier than Gumbel's (shape {shape:.1f}), so a few runs set the estimate."
        found.append(
            Notice("heavy-tail", "warning", text, "Look at the largest runs for an instability or a numerical spike.")
        )
    if tail.is_bent:
        text = (
            f"One distribution does not fit all {state} maxima, as when the controller or a second mechanism takes "
            f"over. Only the largest maxima of {model.fitted_seconds:.0f} s were fitted, so the interval is wide."
        )
        found.append(Notice("bent-tail", "note", text, "`subset` reaches such a load without fitting a tail."))
    if (exceedances := tail.histogram.counts[:, 1:].sum()) < _FEW_EXCEEDANCES:
        text = f"Only {exceedances:.0f} {state} maxima are in the tail, so its shape is mostly assumed."
        found.append(Notice("few-tail-maxima", "warning", text, "Add runs, or make them longer."))
    if model.blocks_per_run == 1:
        text = f"Some {state} runs give only their maximum, so the interval is wider than their series would make it."
        found.append(Notice("maxima-only", "note", text))
    return found + _dependence_notices(model, state)


def _dependence_notices(model: PooledModel, state: str) -> list[Notice]:
    merged, index, remaining = model.dependence
    if merged == 1:
        return []
    seconds = model.fitted_seconds
    text = (
        f"High {state} maxima come in clusters (extremal index {index:.2f}), so blocks of {seconds:.0f} s were fitted."
    )
    if merged < model.blocks_per_run or remaining > 0.8:
        return [Notice("dependent-blocks", "note", text)]
    text += " Even the halves of a run depend on each other, so runs may be too short to stand for an hour."
    return [
        Notice(
            "dependent-half-runs",
            "warning",
            text,
            "Raise simulation.duration, and check that the transient has died out.",
        )
    ]


def _tail_columns(model: PooledModel) -> dict[str, Floats]:
    tail = model.tail
    observed, expected = (_exceeding(part.sum(axis=0)) for part in (tail.histogram.counts, tail.expected))
    shown = observed > 0
    fitted = np.interp(-np.log(observed[shown]), -np.log(expected), tail.histogram.edges)
    variate = -np.log(-np.log1p(-observed[shown] / (1 + tail.histogram.counts.sum())))
    return {"variate": variate, "observed": tail.histogram.edges[shown], "fitted": fitted, "count": observed[shown]}


def _block_columns(model: PooledModel) -> dict[str, list[float]]:
    tail = model.tail
    return {
        "runs": [model.runs],
        "block_seconds": [model.fitted_seconds],
        "extremal_index": [model.dependence.extremal_index if model.blocks_per_run > 1 else np.nan],
        "variance_inflation": [tail.histogram.inflation],
        "tail_share": [tail.histogram.counts[:, 1:].sum() / tail.histogram.counts.sum()],
    }


def _shape_columns(model: PooledModel) -> dict[str, Floats]:
    fitted = model.points[np.unique(model.tail.histogram.position)]
    winds = fitted[:, WIND_AXIS]
    chosen = np.unique(winds[np.abs(winds - np.linspace(winds.min(), winds.max(), 12)[:, None]).argmin(axis=1)])
    points = np.array([np.median(fitted[winds == wind], axis=0) for wind in chosen])
    shapes = model.tail.at(points, np.arange(1 + DRAWS)).shape
    low, high = np.quantile(shapes[1:], [0.025, 0.975], axis=0)
    return {"wind_speed": wind_speed_at(chosen).round(6), "shape": shapes[0], "low": low, "high": high}


def diagnostic_tables(models: dict[tuple[str, str], PooledModel]) -> "dict[str, pd.DataFrame]":
    """The tables that `PooledFit.diagnostics` describes."""
    import pandas as pd

    makers: dict[str, Callable[[PooledModel], Any]] = {
        "tail": _tail_columns,
        "blocks": _block_columns,
        "shape": _shape_columns,
    }
    return {
        name: pd.concat(
            [pd.DataFrame({"state": state, "data": data, **maker(model)}) for (state, data), model in models.items()],
            ignore_index=True,
        )
        for name, maker in makers.items()
        if models
    }
