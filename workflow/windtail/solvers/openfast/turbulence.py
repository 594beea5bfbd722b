"""The intensity to give TurbSim, so that the mean standard deviation of its records is the study's.

A record of T seconds has no frequency below 1/T, where a Kaimal spectrum has up to a sixth of its variance. TurbSim's
own remedy, ScaleIEC, gives every seed the same standard deviation, which would thin the tail of the loads.
"""

import math
from functools import lru_cache

import numpy as np

from windtail.solvers.openfast.files.deckfile import DeckFile

_ROUNDING = 0.051  # percentage points; a template may write one decimal
_SHORTEST_WINDOW = 600.0  # s, the averaging time by which IEC 61400-1 defines turbulence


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
    length_scale = 8.1 * 0.7 * min(hub_height, 60)
    window = min(max(duration, _SHORTEST_WINDOW), record)
    # Rounded, so that no key depends on the last bits of a sum.
    return percent / round(sigma_ratio(length_scale / speed, record, step, window), 3)


@lru_cache(maxsize=4096)
def sigma_ratio(time_scale: float, record: float, step: float, window: float) -> float:
    """The mean standard deviation in `window` seconds of a record, as a share of that of its Kaimal spectrum.

    `time_scale` is the spectrum's length scale over the mean wind speed. All four are in seconds.
    """
    frequency = np.arange(1, round(record / step) // 2 + 1) / record
    variances = 4 * time_scale / (1 + 6 * frequency * time_scale) ** (5 / 3) / record
    variances *= 1 - np.sinc(frequency * window) ** 2  # the rest goes into the window's mean
    total = variances.sum()
    # The mean of a square root is below the square root of the mean; this is the second-order term.
    return float(math.sqrt(total) * (1 - (variances**2).sum() / total**2 / 8))
