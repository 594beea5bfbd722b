"""A case's characteristic load: its statistic of the extremes in each condition, and the worst of those."""

from typing import Any, NamedTuple

import numpy as np

from windtail.config.dlc import DesignLoadCase
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.runs import Sample
from windtail.core.variables import SETTING_NAMES


def statistic(kind: str, maxima: Floats) -> float:
    """NaN without runs. The upper half of an odd number of runs leaves out the middle one."""
    counted = {"mean": len(maxima), "upper half": max(len(maxima) // 2, 1), "largest": 1}[kind]
    return float(np.sort(maxima)[-counted:].mean()) if len(maxima) else np.nan


def by_condition(kind: str, sample: Sample) -> Floats:
    """The statistic in each of a sample's conditions."""
    starts = np.searchsorted(sample.position, np.arange(1, len(sample.conditions)))
    return np.array([statistic(kind, maxima) for maxima in np.split(sample.maxima, starts)])


def applies(case: DesignLoadCase, response: Response) -> bool:
    """`extreme: both` gives two responses, which go by their common name too."""
    return case.responses is None or bool({response.name, response.name.rpartition(".")[0]} & set(case.responses))


class CharacteristicLoad(NamedTuple):
    dlc: str
    case: DesignLoadCase
    response: Response
    value: float
    """With the response's sign."""
    unit: str
    condition: Condition
    number: int | None = None
    """Of the condition within its case, from 1. A long-term value has none."""

    @property
    def factor(self) -> float:
        """The case's. The response's own counts only if it is below 1, for a load that is worse nearer to zero."""
        own = self.response.safety_factor
        return self.response.factor_on(self.value, own if own and own < 1 else None, self.case.safety_factor)

    @property
    def row(self) -> dict[str, Any]:
        return {
            "dlc": self.dlc,
            "response": self.response.name,
            "characteristic": self.value,
            "safety_factor": self.factor,
            "design": self.factor * self.value,
            "unit": self.unit,
            "statistic": self.case.statistic,
            "condition": self.number,
            **self.condition.columns,
            "timeline": ", ".join(self.condition.timeline.labels),
            **{name: self.condition.settings.get(name, np.nan) for name in SETTING_NAMES},
        }
