"""The intensity to give TurbSim, so that the mean standard deviation of its records is the study's.

A record of T seconds has no frequency below 1/T, where a Kaimal spectrum has up to a sixth of its variance. TurbSim's
own remedy, ScaleIEC, gives every seed the same standard deviation, which would thin the tail of the loads.
"""

import math

from windtail.metocean.synthesis import longitudinal_time_scale, sigma_ratio
from windtail.solvers.openfast.files.deckfile import DeckFile

_ROUNDING = 0.051  # percentage points; a template may write one decimal


def raised_intensity(turbsim: DeckFile, intensity: float, duration: float) -> float | None:
    """IECturbc in percent. None unless the file asks for unscaled Kaimal turbulence of this intensity, a fraction."""
    standard, percent = turbsim.word("IECstandard").upper(), turbsim.number("IECturbc", math.nan)
    if (
        turbsim.word("TurbModel").upper() != "IECKAI"
        or standard not in ("1", "1-ED3", "3")
        or turbsim.number("ScaleIEC", 0)
        or not abs(percent - 100 * intensity) <= _ROUNDING
    ):
        return None
    hub_height, record, step, speed = map(turbsim.number, ("HubHt", "AnalysisTime", "TimeStep", "URef"))
    if min(hub_height, step, speed) <= 0 or record < 2 * step:
        return None  # TurbSim says what is wrong
    return percent / sigma_ratio(longitudinal_time_scale(hub_height, speed), record, step, duration)
