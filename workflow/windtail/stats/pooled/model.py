"""One model of many conditions: a body, and a tail of its residuals."""

from functools import cache

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.postprocess.summary import BLOCK_SECONDS
from windtail.stats.pooled.dependence import dependence, merge
from windtail.stats.pooled.regression import Body
from windtail.stats.pooled.smoothing import DRAWS
from windtail.stats.pooled.tail import Maxima, fit_tail
from windtail.stats.pooled.tail_distribution import TailDistributions

_MILD = 0.5
"""The share of the runs, from those whose loads are lowest, that are in mild conditions."""
_CHUNK = 2048
_NORMALS = 2003


@cache
def _normals() -> Floats:
    """The nuggets' draws, for the spread and the mean. Row 0 is the best estimate's."""
    normals = np.random.default_rng(2).standard_normal((2, 1 + DRAWS, _NORMALS))
    normals[:, 0] = 0
    return normals


class Model:
    """`blocks` has one column where only the runs' maxima are known."""

    def __init__(
        self, points: Floats, position: Ints, blocks: Floats, duration: float, lone: tuple[Ints, Floats]
    ) -> None:
        self.points, self.runs, self.blocks_per_run = points, len(blocks) + len(lone[0]), blocks.shape[1]
        length = max(duration / BLOCK_SECONDS, 1) if self.blocks_per_run == 1 else 1
        self.block_seconds = duration / self.blocks_per_run / length
        self.body = Body(points, position, blocks)
        residuals = self.body.residuals(position, blocks)
        self.dependence = dependence(residuals)
        merged, run_length = merge(residuals, self.dependence.merged), length * self.blocks_per_run
        lone_maxima = Maxima(lone[0], self.body.standardised(lone[0], lone[1][:, None]), run_length)
        high = self.body.mean.fitted + 4 * np.exp(self.body.spread.fitted)
        mild = high < np.quantile(high[position], _MILD)
        self.tail = fit_tail(points, Maxima(position, merged, run_length / merged.shape[1]), lone_maxima, mild)

    def fill(
        self, distributions: TailDistributions, columns: Ints, points: Floats, known: Ints, labels: Ints, draws: Ints
    ) -> None:
        """Write the distributions of these points into these columns. Points with different labels draw apart."""
        normals = _normals()[:, draws]
        for start in range(0, len(columns), _CHUNK):
            part = slice(start, start + _CHUNK)
            mean, spread = self.body.at(points[part], known[part], draws, normals[:, :, labels[part] % _NORMALS])
            block, place = self.tail.at(points[part], draws), (slice(None), columns[part])
            distributions.location[place], distributions.scale[place] = (
                mean + spread * block.location,
                spread * block.scale,
            )
            distributions.shape[place], distributions.reference[place], distributions.weight[place] = (
                block.shape,
                block.reference,
                block.weight,
            )
            distributions.peaks[place] = block.peaks * 3600 / self.block_seconds
