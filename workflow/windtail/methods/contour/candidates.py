"""The conditions on and inside environmental contours among which a search chooses, and the contours' outlines.

A contour is the image of a sphere in standard normal space under the site's inverse Rosenblatt transform. Its radius
is a reliability index, and has no unit. Arrays of points are (points, 3): hub wind (m/s), Hs (m) and Tp (s), or the
standard normal variables of those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from windtail.config.turbine import Turbine
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition, points_of
from windtail.core.errors import WindtailError
from windtail.core.variables import HS_AXIS, TP_AXIS, VARIABLE_NAMES, WIND_AXIS
from windtail.metocean.climate import Climate
from windtail.metocean.contours import sphere
from windtail.metocean.distributions import LONGEST_TP, SHORTEST_TP

STEP_ACROSS = 0.1
"""How far beyond cut-in and cut-out, in m/s, the parked turbine is searched."""

_LATTICE_STEPS = {
    "wind_speed": (2, 1, 0.5, 0.5, 0.1, 0.01),
    "hs": (0.5, 0.5, 0.25, 0.1, 0.05, 0.01),
    "tp": (2, 1, 0.5, 0.1, 0.1, 0.01),
}
LATTICES = np.column_stack([_LATTICE_STEPS[name] for name in VARIABLE_NAMES])
"""A row of steps for each lattice, the coarsest first. Conditions are rounded to them, so that methods share runs."""


@dataclass(frozen=True)
class Candidates:
    """The conditions among which one search chooses."""

    conditions: tuple[Condition, ...]
    normal: Floats
    """Each condition in standard normal space."""
    turbine: Turbine

    @classmethod
    def distinct(cls, conditions: Sequence[Condition], normal: Floats, turbine: Turbine) -> "Candidates":
        first: dict[Condition, int] = {}
        for i, condition in enumerate(conditions):
            first.setdefault(condition, i)
        return cls(tuple(first), normal[list(first.values())], turbine)

    @cached_property
    def physical(self) -> Floats:
        """Each condition as a row, with a column for each of `VARIABLES`."""
        return points_of(self.conditions)

    @cached_property
    def operating(self) -> Bools:
        return np.array([condition.state == "operating" for condition in self.conditions])

    @cached_property
    def features(self) -> Floats:
        """Coordinates in which loads vary about equally fast, with the two states far apart."""
        wind, hs, tp = (self.physical[:, axis] for axis in (WIND_AXIS, HS_AXIS, TP_AXIS))
        # Waves load a structure little when they are low, whatever their period.
        height = hs / max(hs.max(), 1e-9)
        period = np.log(tp / np.median(tp)) * 0.5 * np.sqrt(np.minimum(4 * height, 1))
        return np.column_stack([wind / self.turbine.cut_out / 1.2, height, period, self.operating])

    def distances(self, index: int) -> Floats:
        return np.asarray(np.linalg.norm(self.features - self.features[index], axis=1))

    def spread(self, count: int) -> tuple[list[int], float]:
        """Choose `count` candidates that cover the set, each as far as possible from those before it.

        So a larger count only adds to the choices of a smaller one.

        Returns:
            Their positions, and the largest distance in `features` from any other candidate to them, up to 1.
        """
        chosen: list[int] = []
        gap = np.full(len(self.conditions), np.inf)
        landmarks = self._landmarks()
        preference = self._preference()
        while len(chosen) < min(count, len(gap)):
            index = landmarks.pop(0) if landmarks else int(np.argmax(gap * preference))
            chosen.append(index)
            gap = np.minimum(gap, self.distances(index))
            gap[index] = -1
        return chosen, float(np.clip(gap.max(), 0, 1))

    def _landmarks(self) -> list[int]:
        """The candidates where design conditions usually lie. They come first, so even a tiny search tries them."""
        wind, hs, tp = (self.physical[:, axis] for axis in (WIND_AXIS, HS_AXIS, TP_AXIS))
        turbine, operating = self.turbine, self.operating
        likely_and_high = np.linalg.norm(self.normal, axis=1) - 0.2 * self.normal[:, HS_AXIS]

        def at_wind(speed: float) -> int:
            return int(np.argmin(10 * np.abs(wind - speed) + likely_and_high + 1e3 * ~operating))

        steep_and_high = hs**1.5 / np.maximum(tp, 4) ** 2  # shorter seas are too low to matter
        landmarks: list[int | np.intp] = [
            at_wind(turbine.cut_out),
            at_wind(turbine.rated),
            np.argmax(hs),
            np.argmax(steep_and_high * ~operating),
            at_wind((2 * turbine.rated + turbine.cut_out) / 3),
            np.argmax(wind),
            np.argmax(steep_and_high * operating),
        ]
        return list(dict.fromkeys(int(index) for index in landmarks))

    def _preference(self) -> Floats:
        """Weights that favour seas above their median, winds at cut-out, and points that other methods may run too."""
        steps = self.physical / LATTICES[0]
        shared = np.abs(steps - np.round(steps)).max(1) < 1e-6
        at_cut_out = np.abs(self.physical[:, WIND_AXIS] - self.turbine.cut_out) < 1.01 * STEP_ACROSS
        return np.asarray((1 + 0.3 * (self.normal[:, HS_AXIS] > 0)) * (1 + 0.4 * at_cut_out) * (1 + 0.15 * shared))


CALMEST_WIND = 1.0
"""In m/s. Turbulent wind cannot be simulated sensibly below this, and no load is governed there."""
DIMENSIONS = len(VARIABLE_NAMES)
SEA_AXES = [HS_AXIS, TP_AXIS]

_OFF_CONTOUR, _ALONG_CONTOUR = 0.01, 0.15  # how far snapping may move a point in standard normal space
_CORNERS = np.array(list(product((0, 1), repeat=DIMENSIONS)))
_SURFACE_POINTS = 4000


def points_with(**columns: ArrayLike) -> Floats:
    """An array of points from its columns, by the name of their variable. The other variables are 0."""
    points = np.zeros((np.broadcast(*columns.values()).size, DIMENSIONS))
    for name, column in columns.items():
        points[:, VARIABLE_NAMES.index(name)] = column
    return points


def require_model(climate: Climate, key: str) -> None:
    if not climate.has_tail:
        raise WindtailError(
            f"methods.{key} needs contours, and the scatter table of site '{climate.name}' has no tail to draw them "
            "in: use flta, or a site model from `windtail fit-site`"
        )


def wind_normal(climate: Climate, wind_speed: Sequence[float] | Floats) -> Floats:
    """The standard normal variable of each wind speed."""
    return np.asarray(-ndtri(climate.wind_sf(np.asarray(wind_speed, float))))


def to_normal(climate: Climate, points: Floats) -> Floats:
    """The points in standard normal space, finite even at a limit of the site's model. On land, only wind counts."""
    normal = np.clip(np.nan_to_num(climate.to_normal(points)), -9, 9)
    if not climate.has_waves:
        normal[..., SEA_AXES] = 0
    return np.asarray(normal)


def median_seas(climate: Climate, turbine: Turbine, wind_speeds: Sequence[float] | Floats) -> Candidates:
    """The conditions of these wind speeds (m/s) in their median seas."""
    normal = points_with(wind_speed=np.clip(wind_normal(climate, wind_speeds), -9, 9))
    points = climate.to_physical(normal)
    points[:, WIND_AXIS] = wind_speeds
    points[:, SEA_AXES] = points[:, SEA_AXES].round(2)
    return _candidates(points, normal, turbine)


def on_contour(climate: Climate, turbine: Turbine, radius: float) -> Candidates:
    """Conditions on the contour of this radius in standard normal space. On land, that is one wind speed."""
    tip = points_with(wind_speed=radius)
    if not climate.has_waves:
        return _snapped(climate, turbine, tip)
    count = int(np.clip(_SURFACE_POINTS * (radius / 3) ** 2, 100, _SURFACE_POINTS))
    return _snapped(climate, turbine, np.vstack([tip, _shell(climate, turbine, radius, count)]))


def inside_contour(climate: Climate, turbine: Turbine, radius: float) -> Candidates:
    """Conditions that fill a contour, in shells that lie closer where inverse FORM's fractile changes fastest."""
    winds = np.r_[np.arange(CALMEST_WIND, 100, 0.5), _edge_winds(turbine)]
    along = np.r_[wind_normal(climate, winds), radius]
    parts = [points_with(wind_speed=along[np.abs(along) <= radius])]
    if climate.has_waves:
        for share in np.sin(np.linspace(0, np.pi / 2, 12)[1:]):
            parts.append(_shell(climate, turbine, radius * share, int(1200 * share**2) + 20))
    return _snapped(climate, turbine, np.vstack(parts))


def _edge_winds(turbine: Turbine) -> list[float]:
    edges = [turbine.cut_out, turbine.cut_out + STEP_ACROSS, turbine.rated, turbine.cut_in]
    return [wind for wind in [*edges, turbine.cut_in - STEP_ACROSS] if wind >= CALMEST_WIND]


def _shell(climate: Climate, turbine: Turbine, radius: float, count: int) -> Floats:
    """A sphere's points, with rings at the wind speeds where loads jump or peak."""
    angles = np.linspace(0, 2 * np.pi, 4 * int(np.sqrt(count) / 2), endpoint=False)
    parts = []
    for along in wind_normal(climate, _edge_winds(turbine)):
        if abs(along) <= radius:
            across = np.sqrt(radius**2 - along**2)
            parts.append(points_with(wind_speed=along, hs=across * np.cos(angles), tp=across * np.sin(angles)))
    return np.vstack([*parts, radius * sphere(count, DIMENSIONS)])


def _snapped(climate: Climate, turbine: Turbine, normal: Floats) -> Candidates:
    """Round each point to the coarsest lattice that keeps it on its contour and its side of cut-in and cut-out."""
    exact = np.round(climate.to_physical(normal), 6)
    windy = exact[:, WIND_AXIS] >= min(CALMEST_WIND, exact[:, WIND_AXIS].max())
    exact, normal = exact[windy], normal[windy]
    start = to_normal(climate, exact)
    pinned = np.isin(exact[:, WIND_AXIS], np.round(_edge_winds(turbine), 6))
    points, loose = exact.copy(), np.arange(len(exact))
    for steps in LATTICES:
        # Try all corners of the lattice's cell: one of them often lies on the contour where the nearest does not.
        corners = np.round((np.floor(exact[loose] / steps + 1e-6) + _CORNERS[:, None]) * steps, 6)
        corners[..., WIND_AXIS] = np.where(pinned[loose], exact[loose, WIND_AXIS], corners[..., WIND_AXIS])
        for axis in SEA_AXES:  # still water stays as it is
            corners[..., axis] = np.where(exact[loose, HS_AXIS] > 0, corners[..., axis], exact[loose, axis])
        corners[..., TP_AXIS] = np.clip(corners[..., TP_AXIS], SHORTEST_TP, LONGEST_TP)
        end = to_normal(climate, corners)
        moved = np.linalg.norm(end - start[loose], axis=-1)
        fits = np.abs(np.linalg.norm(end, axis=-1) - np.linalg.norm(start[loose], axis=-1)) <= _OFF_CONTOUR
        fits &= (moved <= _ALONG_CONTOUR) & (
            _side(turbine, corners[..., WIND_AXIS]) == _side(turbine, exact[loose, WIND_AXIS])
        )
        nearest, snapped = np.where(fits, moved, np.inf).argmin(axis=0), fits.any(axis=0)
        points[loose[snapped]] = corners[nearest[snapped], np.flatnonzero(snapped)]
        loose = loose[~snapped]
    return _candidates(points, normal, turbine)


def _side(turbine: Turbine, wind_speed: Floats) -> Floats:
    """-1 below cut-in, 1 above cut-out, and 0 between them."""
    return np.asarray(1.0 * (wind_speed > turbine.cut_out) - (wind_speed < turbine.cut_in))


def _candidates(points: Floats, normal: Floats, turbine: Turbine) -> Candidates:
    conditions = [Condition.at(point, turbine.state_at(point[WIND_AXIS])) for point in points.tolist()]
    return Candidates.distinct(conditions, normal, turbine)


WIND_HS_PLANE, TP_HS_PLANE = "wind_speed-hs", "tp-hs"
_SLICES = 24


class Outline(NamedTuple):
    """A closed line around a contour in one plane, for the report's figures."""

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
