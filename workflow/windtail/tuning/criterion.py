"""The conditions in which two solutions are compared, what is compared, and on what scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from windtail.config.turbine import Turbine
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.responses import Response
from windtail.core.series import Series
from windtail.core.variables import WIND_AXIS
from windtail.metocean.climate import Climate, ScatterClimate
from windtail.metocean.contours import reliability_index
from windtail.metocean.iec import STILL_WATER, Sea, normal_seas, severe_seas
from windtail.postprocess.rainflow import directions, equivalent_range

_OF_OTHER_CONDITIONS = 0.1
_OF_MAGNITUDE = 0.01


def trial_conditions(turbine: Turbine, climates: Sequence[Climate], years: float) -> list[Condition]:
    """Cut-out in a severe sea, the parked storm, and two winds near rated in their usual seas, at the roughest site.

    Near rated wind the error depends on when the blades begin to pitch, so one record there is too little.
    """
    storm = round(max(turbine.cut_out + 1, *(_storm_wind(climate, years) for climate in climates)), 1)

    def roughest(wind_speed: float, years: float | None) -> Condition:
        sea = max(_sea(climate, wind_speed, years) for climate in climates)
        return Condition.of(wind_speed, *sea, turbine.state_at(wind_speed))

    near_rated = (roughest(min(turbine.rated + above, turbine.cut_out), None) for above in (0, 2))
    return list(dict.fromkeys([roughest(turbine.cut_out, years), roughest(storm, years), *near_rated]))


def _storm_wind(climate: Climate, years: float) -> float:
    if isinstance(climate, ScatterClimate):
        return float(climate.cells[WIND_AXIS].centres[np.nonzero(climate.probabilities)[WIND_AXIS].max()])
    return float(climate.wind_at(reliability_index(years)))


def _sea(climate: Climate, wind_speed: float, years: float | None) -> Sea:
    if not climate.has_waves:
        return STILL_WATER
    if years and climate.has_tail:
        return severe_seas(climate, wind_speed, 1, years)[0]
    return normal_seas(climate, wind_speed, 1)[0]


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
