"""The set of conditions among which a search chooses, and how a first few are spread over it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windtail.config.turbine import Turbine
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition, points_of
from windtail.core.variables import HS_AXIS, TP_AXIS, VARIABLE_NAMES, WIND_AXIS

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
        """Choose `count` candidates that cover the set, and give the largest distance from any other to them.

        A larger count only adds to the choices of a smaller one.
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
