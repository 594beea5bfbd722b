"""Signs that an imported run is not what its row says. They warn, since a probe may be placed anywhere."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.postprocess.summary import MEAN, STD
from windtail.store.importing.table import Row

_OUT_OF_SCALE = 100


def contradictions(condition: Condition, columns: Mapping[str, tuple[str, Floats]]) -> Iterator[str]:
    """How a run's wind, waves, pitch and power contradict its condition, where it has OpenFAST's channels."""

    def statistic(channel: str, which: int) -> float:
        return float(columns[channel][1][which]) if channel in columns else np.nan

    if abs((wind := statistic("Wind1VelX", MEAN)) - condition.wind_speed) > 0.2 * condition.wind_speed + 0.5:
        yield f"its mean wind is {wind:.3g} m/s, not {condition.wind_speed:g}"
    if abs((hs := 4 * statistic("Wave1Elev", STD)) - condition.hs) > 0.35 * condition.hs + 0.1:
        yield f"its waves have Hs {hs:.2g} m, not {condition.hs:g}"
    pitch, power = statistic("BldPitch1", MEAN), statistic("GenPwr", MEAN)
    if condition.state == "operating" and pitch > 70:
        yield "its blades are feathered, but it is listed as operating"
    if condition.state == "parked" and power > 1:
        yield "it makes power, but it is listed as parked"


def out_of_scale(rows: Sequence[Row]) -> dict[str, str]:
    """Extremes so far above the rest of their column that they look to be in another unit, by the row's label."""
    alone = [row for row in rows if row.extremes]
    found = {}
    for column in alone[0].extremes if alone else ():
        sizes = np.abs([row.extremes[column][1][0] for row in alone])
        usual = np.quantile(sizes, 0.75, method="lower")
        for i in np.flatnonzero(sizes > _OUT_OF_SCALE * usual) if usual else ():
            found[alone[i].label] = f"{sizes[i]:g} is {sizes[i] / usual:.0f} times the size of most: check its unit"
    return found
