"""One model of many conditions: a mean and scale regression, and a tail fitted to its residuals."""

from functools import cache

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.postprocess.summary import BLOCK_SECONDS
from windtail.stats.pooled.dependence import dependence, merge
from windtail.stats.pooled.regression import MeanScaleRegression
from windtail.stats.pooled.smoothing import DRAWS
from windtail.stats.pooled.tail import Maxima, fit_tail
from windtail.stats.pooled.tail_distribution import TailDistributions

_MILD = 0.5
"""The conditions with the lowest loads count as mild, up to this share of the runs."""
_CHUNK = 2048
_NORMALS = 2003


@cache
def _normals() -> Floats:
    """Standard normal variables for the nuggets of the scale and the mean. Draw 0 is the best estimate, and has 0."""
    normals = np.random.default_rng(2).standard_normal((2, 1 + DRAWS, _NORMALS))
    normals[:, 0] = 0
    return normals


class PooledModel:
    """The distribution of a block maximum as a function of the condition, in one turbine state.

    `blocks` is (runs, blocks), with one column where only the runs' maxima are known. `position` gives each run's row
    of `points`. `lone` has the positions and the maxima of further runs without blocks, which enter only the tail.
    """

    def __init__(
        self, points: Floats, position: Ints, blocks: Floats, duration: float, lone: tuple[Ints, Floats]
    ) -> None:
        self.points, self.runs, self.blocks_per_run = points, len(blocks) + len(lone[0]), blocks.shape[1]
        length = max(duration / BLOCK_SECONDS, 1) if self.blocks_per_run == 1 else 1
        self.block_seconds = duration / self.blocks_per_run / length
        self.regression = MeanScaleRegression(points, position, blocks)
        residuals = self.regression.residuals(position, blocks)
        self.dependence = dependence(residuals)
        merged, run_length = merge(residuals, self.dependence.merged), length * self.blocks_per_run
        lone_maxima = Maxima(lone[0], self.regression.standardised(lone[0], lone[1][:, None]), run_length)
        high = self.regression.mean.fitted + 4 * np.exp(self.regression.log_scale.fitted)
        mild = high < np.quantile(high[position], _MILD)
        self.tail = fit_tail(points, Maxima(position, merged, run_length / merged.shape[1]), lone_maxima, mild)

    def fill(
        self, distributions: TailDistributions, columns: Ints, points: Floats, known: Ints, labels: Ints, draws: Ints
    ) -> None:
        """Write the distributions of the one-hour maximum at `points` into `columns` of `distributions`.

        `known` is a point's place among the fitted ones, or -1. Its label selects the random numbers of its nuggets.
        """
        normals = _normals()[:, draws]
        for start in range(0, len(columns), _CHUNK):
            part = slice(start, start + _CHUNK)
            mean, scale = self.regression.at(points[part], known[part], draws, normals[:, :, labels[part] % _NORMALS])
            block, place = self.tail.at(points[part], draws), (slice(None), columns[part])
            distributions.location[place] = mean + scale * block.location
            distributions.scale[place] = scale * block.scale
            distributions.shape[place] = block.shape
            distributions.reference[place] = block.reference
            distributions.weight[place] = block.weight
            distributions.peaks[place] = block.peaks * 3600 / self.block_seconds
