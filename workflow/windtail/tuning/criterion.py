"""What is compared between two solutions in the same weather, and on what scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.responses import Response
from windtail.core.series import Series
from windtail.postprocess.rainflow import directions, equivalent_range

_OF_OTHER_CONDITIONS = 0.1
_OF_MAGNITUDE = 0.01


class Measures(NamedTuple):
    """Of one run, with a value for each response."""

    extreme: Floats
    dynamics: Floats
    """The standard deviation, or the equivalent range of a response with a Wöhler exponent."""
    magnitude: Floats
    """The largest absolute value."""


def measure_names(response: Response) -> tuple[str, str]:
    return "extreme", "equivalent range" if response.wohler_exponent else "standard deviation"


def measures_of(series: Series, responses: Sequence[Response]) -> Measures:
    return Measures(*np.array([_measures(series, response) for response in responses]).T)


def _measures(series: Series, response: Response) -> tuple[float, float, float]:
    signals = response.member_values(series)
    if response.wohler_exponent:
        counted = np.vstack([directions(len(member)) @ member for member in response.components(series)])
        seconds = series.time[-1] - series.time[0]
        dynamics = max(equivalent_range(signal, response.wohler_exponent, seconds) for signal in counted)
    else:
        dynamics = signals.std(axis=1).max()
    return response.as_maximum(series).max(), dynamics, np.abs(signals).max()


def errors(trial: Measures, reference: Measures, of_all_conditions: Sequence[Measures]) -> Floats:
    """The errors of the extreme and the dynamics as fractions, with a row for each response.

    An extreme is measured against the largest magnitude, since a minimum may be near zero. The floors keep a response
    that hardly occurs in this condition, or hardly varies, from deciding the step.
    """
    _, most_dynamics, most_magnitude = np.max(of_all_conditions, axis=0)
    magnitude = np.maximum(reference.magnitude, _OF_OTHER_CONDITIONS * most_magnitude)
    dynamics = np.max([reference.dynamics, _OF_OTHER_CONDITIONS * most_dynamics, _OF_MAGNITUDE * magnitude], axis=0)
    difference = np.column_stack([trial.extreme - reference.extreme, trial.dynamics - reference.dynamics])
    return difference / np.maximum(np.column_stack([magnitude, dynamics]), 1e-30)
