"""Signs that an imported run is not what its row says. They warn, since a probe may be placed anywhere."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from windtail.config.study import Study
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.postprocess.checks import STATE, WAVES, WIND, judge
from windtail.postprocess.measures import SIGNS, Evidence
from windtail.store.importing.table import Row

_OUT_OF_SCALE = 100


def contradictions(study: Study, condition: Condition, columns: Mapping[str, tuple[str, Floats]]) -> Iterator[str]:
    """How a run contradicts its row. The analysis applies these checks too, but a table is best corrected at once."""
    if SIGNS not in columns:
        return
    listed = {WIND: f", not {condition.wind_speed:g}", WAVES: f", not {condition.hs:g}"}
    for finding in judge(Evidence.of_columns(study, [condition], [columns]), (WIND, WAVES, STATE)):
        if len(finding.failed):
            yield finding.verdict.remark(0) + listed.get(finding.check, f", but it is listed as {condition.state}")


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
