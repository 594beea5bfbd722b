"""The conditions among which a search chooses: dense sets on contours and inside them, snapped to a lattice."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from windtail.config.turbine import Turbine
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition, points_of
from windtail.core.errors import WindtailError
from windtail.core.variables import HS_AXIS, TP_AXIS, WIND_AXIS
from windtail.metocean.climate import Climate
from windtail.metocean.contours import sphere
from windtail.metocean.distributions import LONGEST_TP, SHORTEST_TP

CALMEST_WIND = 1.0
"""Turbulent wind cannot be simulated sensibly below this, and no load is governed there."""
STEP_ACROSS = 0.1
"""How far beyond cut-in and cut-out, in m/s, the parked turbine is searched."""

# Steps of wind, Hs and Tp. A point takes the coarsest that keeps it on its contour, so that methods share runs.
_LATTICES = np.array(
    [(2, 0.5, 2), (1, 0.5, 1), (0.5, 0.25, 0.5), (0.5, 0.1, 0.1), (0.1, 0.05, 0.1), (0.01, 0.01, 0.01)]
)
_OFF_CONTOUR, _ALONG_CONTOUR = 0.01, 0.15  # how far snapping may move a point in normal space
_CORNERS = np.array(list(product((0, 1), repeat=3)))
_SURFACE_POINTS = 4000


@dataclass(frozen=True)
class Candidates:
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
        return points_of(self.conditions)

    @cached_property
    def features(self) -> Floats:
        """Coordinates in which loads vary about equally fast, with the two states far apart."""
        wind, hs, tp = self.physical.T
        operating = [condition.state == "operating" for condition in self.conditions]
        # Waves load a structure little when they are low, whatever their period.
        height = hs / max(hs.max(), 1e-9)
        period = np.log(tp / np.median(tp)) * 0.5 * np.sqrt(np.minimum(4 * height, 1))
        return np.column_stack([wind / self.turbine.cut_out / 1.2, height, period, operating])

    def distances(self, index: int) -> Floats:
        return np.asarray(np.linalg.norm(self.features - self.features[index], axis=1))

    def spread(self, count: int) -> tuple[list[int], float]:
        """So many candidates that cover the set, and the gap that they leave. A larger count keeps a smaller's."""
        chosen: list[int] = []
        gap = np.full(len(self.conditions), np.inf)
        landmarks = self._landmarks()
        appeal = self._appeal()
        while len(chosen) < min(count, len(gap)):
            index = landmarks.pop(0) if landmarks else int(np.argmax(gap * appeal))
            chosen.append(index)
            gap = np.minimum(gap, self.distances(index))
            gap[index] = -1
        return chosen, float(np.clip(gap.max(), 0, 1))

    def _landmarks(self) -> list[int]:
        """Where design conditions usually lie. They come first, so that even a tiny search tries them."""
        wind, hs, tp = self.physical.T
        turbine = self.turbine
        likely_and_high = np.linalg.norm(self.normal, axis=1) - 0.2 * self.normal[:, HS_AXIS]
        operating = self.features[:, 3] > 0

        def at_wind(speed: float) -> int:
            return int(np.argmin(10 * np.abs(wind - speed) + likely_and_high + 1e3 * ~operating))

        steep_and_high = hs**1.5 / np.maximum(tp, 4) ** 2  # shorter seas are too low to matter
        search_result: list[int | np.intp] = [
            at_wind(turbine.cut_out),
            at_wind(turbine.rated),
            np.argmax(hs),
            np.argmax(steep_and_high * ~operating),
            at_wind((2 * turbine.rated + turbine.cut_out) / 3),
            np.argmax(wind),
            np.argmax(steep_and_high * operating),
        ]
        return list(dict.fromkeys(int(index) for index in search_result))

    def _appeal(self) -> Floats:
        """Prefer seas above their median, the edge of cut-out, and points that other methods may have too."""
        steps = self.physical / _LATTICES[0]
        shared = np.abs(steps - np.round(steps)).max(1) < 1e-6
        at_cut_out = np.abs(self.physical[:, WIND_AXIS] - self.turbine.cut_out) < 1.01 * STEP_ACROSS
        return np.asarray((1 + 0.3 * (self.normal[:, HS_AXIS] > 0)) * (1 + 0.4 * at_cut_out) * (1 + 0.15 * shared))


def require_model(climate: Climate, key: str) -> None:
    if not climate.has_tail:
        raise WindtailError(
            f"methods.{key} needs contours, and the scatter table of site '{climate.name}' has no tail to draw them "
            "in: use flta, or a site model from `windtail fit-site`"
        )


def wind_normal(climate: Climate, wind_speed: Sequence[float] | Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(-ndtri(climate.wind_sf(np.asarray(wind_speed, float))))


def to_normal(climate: Climate, points: Floats) -> Floats:
    """Finite even where a site's model has a floor, and along the wind alone on land."""
    normal = np.clip(np.nan_to_num(climate.to_normal(points)), -9, 9)
    return np.asarray(normal if climate.has_waves else normal * [1, 0, 0])


def median_seas(climate: Climate, turbine: Turbine, wind_speeds: Sequence[float] | Floats) -> Candidates:
    normal = np.zeros((len(wind_speeds), 3))
    normal[:, WIND_AXIS] = np.clip(wind_normal(climate, wind_speeds), -9, 9)
    points = climate.to_physical(normal)
    points[:, WIND_AXIS] = wind_speeds
    points[:, 1:] = points[:, 1:].round(2)
    return _candidates(points, normal, turbine)


def on_contour(climate: Climate, turbine: Turbine, radius: float) -> Candidates:
    """The image of a sphere. On land that is one point, the wind speed of that rarity."""
    tip = np.array([[radius, 0.0, 0.0]])
    if not climate.has_waves:
        return _snapped(climate, turbine, tip)
    count = int(np.clip(_SURFACE_POINTS * (radius / 3) ** 2, 100, _SURFACE_POINTS))
    return _snapped(climate, turbine, np.vstack([tip, _shell(climate, turbine, radius, count)]))


def inside_contour(climate: Climate, turbine: Turbine, radius: float) -> Candidates:
    """The image of a ball, in shells that lie closer where the response's fractile changes fastest."""
    winds = np.r_[np.arange(CALMEST_WIND, 100, 0.5), _edge_winds(turbine)]
    along = np.r_[wind_normal(climate, winds), radius]
    parts = [np.outer(along[np.abs(along) <= radius], [1, 0, 0])]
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
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    parts = []
    for along in wind_normal(climate, _edge_winds(turbine)):
        if abs(along) <= radius:
            across = np.sqrt(radius**2 - along**2)
            parts.append(np.column_stack([np.full(len(angles), along), across * circle]))
    return np.vstack([*parts, radius * sphere(count, 3)])


def _snapped(climate: Climate, turbine: Turbine, normal: Floats) -> Candidates:
    exact = np.round(climate.to_physical(normal), 6)
    windy = exact[:, WIND_AXIS] >= min(CALMEST_WIND, exact[:, WIND_AXIS].max())
    exact, normal = exact[windy], normal[windy]
    start = to_normal(climate, exact)
    pinned = np.isin(exact[:, WIND_AXIS], np.round(_edge_winds(turbine), 6))
    points, loose = exact.copy(), np.arange(len(exact))
    for steps in _LATTICES:
        # All eight corners of the lattice's cell: one of them often lies on the contour where the nearest does not.
        corners = np.round((np.floor(exact[loose] / steps + 1e-6) + _CORNERS[:, None]) * steps, 6)
        corners[..., WIND_AXIS] = np.where(pinned[loose], exact[loose, WIND_AXIS], corners[..., WIND_AXIS])
        corners[..., 1:] = np.where(exact[loose, 1:2] > 0, corners[..., 1:], exact[loose, 1:])
        corners[..., TP_AXIS] = np.clip(corners[..., TP_AXIS], SHORTEST_TP, LONGEST_TP)
        end = to_normal(climate, corners)
        moved = np.linalg.norm(end - start[loose], axis=-1)
        fits = np.abs(np.linalg.norm(end, axis=-1) - np.linalg.norm(start[loose], axis=-1)) <= _OFF_CONTOUR
        fits &= (moved <= _ALONG_CONTOUR) & (
            _side(turbine, corners[..., WIND_AXIS]) == _side(turbine, exact[loose, WIND_AXIS])
        )
        nearest, search_result = np.where(fits, moved, np.inf).argmin(axis=0), fits.any(axis=0)
        points[loose[search_result]] = corners[nearest[search_result], np.flatnonzero(search_result)]
        loose = loose[~search_result]
    return _candidates(points, normal, turbine)


def _side(turbine: Turbine, wind_speed: Floats) -> Floats:
    return np.asarray(1.0 * (wind_speed > turbine.cut_out) - (wind_speed < turbine.cut_in))


def _candidates(points: Floats, normal: Floats, turbine: Turbine) -> Candidates:
    conditions = [Condition.of(wind, hs, tp, turbine.state_at(wind)) for wind, hs, tp in points.tolist()]
    return Candidates.distinct(conditions, normal, turbine)
