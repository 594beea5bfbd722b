"""Closed lines around contours, for the report's figures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.variables import HS_AXIS, TP_AXIS
from windtail.methods.contour.contour_points import DIMENSIONS, points_with
from windtail.metocean.climate import Climate
from windtail.metocean.contours import sphere

WIND_HS_PLANE, TP_HS_PLANE = "wind_speed-hs", "tp-hs"
_SLICES = 24


class Outline(NamedTuple):
    plane: str
    points: Floats
    """In order along the line, with a column for each of `VARIABLES`."""


def circle(radius: float, count: int) -> Floats:
    """A closed line: the last point is the first."""
    angles = np.linspace(0, 2 * np.pi, count + 1)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def sphere_outlines(climate: Climate, radius: float) -> Iterator[Outline]:
    """A contour's projections on the planes of wind and Hs, and of Tp and Hs."""
    if not climate.has_waves:
        yield Outline(WIND_HS_PLANE, climate.to_physical(points_with(wind_speed=radius)))
        return
    x, y = circle(radius, 96).T
    yield Outline(WIND_HS_PLANE, climate.to_physical(points_with(wind_speed=x, hs=y)))
    points = climate.to_physical(radius * sphere(20_000, DIMENSIONS))
    points = points[np.argsort(points[:, HS_AXIS])]
    heights = np.linspace(points[0, HS_AXIS], points[-1, HS_AXIS], _SLICES + 1)[1:-1]
    slices = [part for part in np.split(points, np.searchsorted(points[:, HS_AXIS], heights)) if len(part)]
    shortest = [part[np.argmin(part[:, TP_AXIS])] for part in slices]
    longest = [part[np.argmax(part[:, TP_AXIS])] for part in slices]
    yield Outline(TP_HS_PLANE, np.array([*shortest, points[-1], *longest[::-1], shortest[0]]))
