"""A scatter table as a climate: the probability is spread evenly within each of its bins."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.metocean.climate import Climate

_MOST_CELLS = 2_000_000


class Cells(NamedTuple):
    """The bins of one variable."""

    centres: Floats
    edges: Floats


class ScatterClimate(Climate):
    @property
    def has_waves(self) -> bool:
        return bool(self._rows[:, 1].any())

    def notices(self) -> list[Notice]:
        rarest = self.probabilities[self.probabilities > 0].min()
        text = (
            f"Site {self.name} is a scatter table, which has no tail: weather beyond its bins counts as impossible, "
            f"so extremes may be too low. Its rarest bin has probability {rarest:.2g}."
        )
        advice = "Fit a site to the hindcast with `windtail fit-site`."
        height = "hub height" if self.site.height == "hub" else f"{self.site.height:g} m"
        wind = Notice("scatter-wind-height", "note", f"The wind speeds of {self.name} are taken to be at {height}.")
        return [Notice("scatter-without-tail", "warning", text, advice), wind, *super().notices()]

    def wind_cdf(self, wind: ArrayLike) -> Floats:
        below = np.append(0, np.cumsum(self.probabilities.sum((1, 2))))
        return np.interp(np.asarray(wind, float), self.cells[0].edges, below)

    def wind_sf(self, wind: ArrayLike) -> Floats:
        return np.maximum(1 - self.wind_cdf(wind), 0)

    @cached_property
    def cells(self) -> list[Cells]:
        """For hub wind, Hs and Tp."""
        wind, hs, tp = (_cells(values) for values in self._rows[:, :3].T)
        return [Cells(wind.centres * self.to_hub, wind.edges * self.to_hub), hs, tp]

    @cached_property
    def probabilities(self) -> Floats:
        """By wind, Hs and Tp."""
        shape = [len(cells.centres) for cells in self.cells]
        if np.prod(shape, dtype=float) > _MOST_CELLS:
            raise WindtailError(f"site {self.name}: the rows of a scatter table should be the centres of a grid's bins")
        values = self._rows[:, :3] * (self.to_hub, 1, 1)
        index = [np.searchsorted(cells.edges[1:-1], column) for cells, column in zip(self.cells, values.T, strict=True)]
        table = np.zeros(shape)
        np.add.at(table, tuple(index), self._rows[:, 3])
        return table

    @cached_property
    def _rows(self) -> Floats:
        return np.array(self.site.scatter, float)


def _cells(values: Floats) -> Cells:
    """Edges lie midway between centres. Empty bins that a table of even steps leaves out are put back."""
    centres = np.unique(values.round(6))
    if len(centres) == 1:
        return Cells(centres, np.array([max(centres[0] - 0.5, 0), centres[0] + 0.5]))
    steps = (centres - centres[0]) / np.diff(centres).min()
    if np.allclose(steps, steps.round(), rtol=0, atol=1e-3) and steps[-1] < 1000:
        centres = np.linspace(centres[0], centres[-1], round(steps[-1]) + 1)
    middles = (centres[1:] + centres[:-1]) / 2
    return Cells(centres, np.array([max(2 * centres[0] - middles[0], 0), *middles, 2 * centres[-1] - middles[-1]]))
