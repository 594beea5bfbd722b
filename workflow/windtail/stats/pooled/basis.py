"""Smooth functions of wind, Hs and Tp: sums of Gaussian bumps on lattices of several spacings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition, named_columns, points_of

_WIDTH = 0.75
"""Of a bump, in spacings. With it, the squares of a lattice's bumps add up to a constant within 1 %."""
_SUPPORT = 0.2
"""A bump that stays below this share of its height at every condition is left out."""


class Layer(NamedTuple):
    """One lattice: its spacing along each coordinate (0: it does not vary along it), and the size expected of it."""

    wind: float
    hs: float
    tp: float
    size: float


def coordinates(conditions: Sequence[Condition]) -> Floats:
    """Rows on which loads vary about evenly, whatever the site."""
    values = named_columns(points_of(conditions))
    wind, hs, tp = (np.ascontiguousarray(values[name]) for name in ("wind_speed", "hs", "tp"))
    return np.column_stack([np.sqrt(wind + 1), np.log(hs + 0.5), np.log(tp)])


@dataclass(frozen=True)
class _Lattice:
    spacings: tuple[float, ...]
    axes: tuple[int, ...]
    nodes: Ints
    """Rows of whole spacings along `axes`."""

    def bumps(self, points: Floats, height: float, out: Floats) -> Floats:
        """Fill (nodes, points) with bumps of this height."""
        for number, (axis, spacing, nodes) in enumerate(zip(self.axes, self.spacings, self.nodes.T, strict=True)):
            values, places = np.unique(points[:, axis], return_inverse=True)
            along = np.exp(-np.minimum(0.5 * ((values / spacing - nodes[:, None]) / _WIDTH) ** 2, 50))
            if number:
                out *= along.take(places, axis=1)
            else:
                np.take(height * along, places, axis=1, out=out, mode="clip")
        return out


def _lattice_around(layer: Layer, points: Floats) -> _Lattice:
    axes = tuple(axis for axis in range(3) if layer[axis])
    spacings = tuple(layer[axis] for axis in axes)
    scaled = points[:, axes] / spacings
    ranges = [np.arange(np.floor(along.min()) - 1, np.ceil(along.max()) + 2, dtype=np.int64) for along in scaled.T]
    nodes = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1).reshape(-1, len(axes))
    height = _Lattice(spacings, axes, nodes).bumps(points, 1.0, np.empty((len(nodes), len(points)))).max(axis=1)
    return _Lattice(spacings, axes, nodes[height > _SUPPORT])


class Basis:
    """The bumps near some conditions. Layers that follow a coordinate in which these do not differ are left out."""

    def __init__(self, layers: Sequence[Layer], points: Floats) -> None:
        varies = np.ptp(points, axis=0) > 0
        layers = [layer for layer in layers if all(varies[axis] for axis in range(3) if layer[axis])]
        self.lattices = [_lattice_around(layer, points) for layer in layers]
        self.sizes = np.array([layer.size for layer in layers])
        self.layer = np.repeat(np.arange(len(layers)), [len(lattice.nodes) for lattice in self.lattices])
        """For each bump."""

    def design(self, points: Floats, leading: Sequence[Floats | float]) -> Floats:
        """(rows, points): the leading rows, then the bumps. The squares of a whole layer add up to its size's."""
        design = np.empty((len(leading) + len(self.layer), len(points)))
        for number, row in enumerate(leading):
            design[number] = row
        start = len(leading)
        for size, lattice in zip(self.sizes, self.lattices, strict=True):
            height = size * (_WIDTH * np.sqrt(np.pi)) ** (-len(lattice.axes) / 2)
            start += len(lattice.bumps(points, height, design[start : start + len(lattice.nodes)]))
        return design

    def unexplored(self, design: Floats, variances: Floats) -> Floats:
        """The variance at each point that belongs to bumps left out. `variances` are by layer."""
        bumps = design[len(design) - len(self.layer) :]
        return np.maximum(0.9 * variances @ self.sizes**2 - variances[self.layer] @ np.square(bumps), 0)
