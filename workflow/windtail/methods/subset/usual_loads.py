"""The maximum that a short run usually has in given weather. It steers the chains, and enters no probability."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windtail.core.arrays import Bools, Floats
from windtail.core.variables import VARIABLES, WIND_AXIS

# A load changes about three times as fast with the wind's variable as with the sea's.
_SCALE = np.where(np.arange(len(VARIABLES)) == WIND_AXIS, 1, 1 / 3)
_SLOPES = np.r_[0, np.ones(len(VARIABLES))]
_FEWEST_NEIGHBOURS = 12


@dataclass(frozen=True)
class UsualLoads:
    """A local linear regression on the first runs, for the operating and the parked turbine apart."""

    points: Floats
    """The weather's standard normal variables in each run."""
    operating: Bools
    loads: Floats

    @cached_property
    def _by_state(self) -> dict[bool, tuple[Floats, Floats]]:
        """The scaled points, after a column of ones, and the loads."""
        basis = np.column_stack([np.ones(len(self.loads)), self.points * _SCALE])
        return {state: (basis[self.operating == state], self.loads[self.operating == state]) for state in (False, True)}

    def at(self, point: Floats, operating: bool) -> float:
        basis, loads = self._by_state[operating]
        if len(loads) < _FEWEST_NEIGHBOURS:
            return float(np.median(loads if len(loads) else self.loads))
        offsets = basis - (0, *point * _SCALE)
        distances = (offsets * offsets) @ _SLOPES
        count = max(_FEWEST_NEIGHBOURS, round(1.5 * len(loads) ** 0.5))
        near = distances.argpartition(count - 1)[:count]
        reach = 1.01 * distances[near[-1]]
        weighted = offsets[near].T * (1 - distances[near] / reach)
        # A little ridge on the slopes keeps it from running away where the neighbours all lie to one side.
        return float(
            np.linalg.solve(weighted @ offsets[near] + np.diag(0.1 * reach * _SLOPES), weighted @ loads[near])[0]
        )
