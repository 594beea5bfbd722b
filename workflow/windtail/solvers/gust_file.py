"""A deterministic gust, as the uniform wind file that InflowWind reads."""

import numpy as np

from windtail.config.simulation import Simulation
from windtail.core.conditions import Condition
from windtail.metocean.iec import GUST_SECONDS, gust_shape

GUST_FILE = "windtail-gust.wnd"
_STEP = 0.05  # s
_HEADING = (
    "! Uniform wind, written by windtail. The linear shears are for a reference length of the rotor's diameter.\n"
    "! time (s), speed (m/s), direction (deg), vertical speed (m/s), linear horizontal shear, power-law exponent,\n"
    "! linear vertical shear, gust speed (m/s), upflow (deg)\n"
)


def gust_text(condition: Condition, simulation: Simulation) -> str:
    """The file of a condition's runs. Without a gust, its wind is steady."""
    shear, end = simulation.for_case(condition).shear, simulation.end
    timeline, time, shape = condition.timeline, np.array([0.0, end + 1]), np.zeros(2)
    if timeline.has_gust:
        during = timeline.gust_time + _STEP * np.arange(round(GUST_SECONDS[timeline.gust] / _STEP) + 1)
        time = np.array([0, *during, max(end, during[-1]) + 1])
        shape = gust_shape(timeline, time)
    added = timeline.gust_amplitude * shape
    horizontal, vertical = (timeline.gust == f"EWS {way}" for way in ("horizontal", "vertical"))
    linear_shear = added / (condition.wind_speed or 1)
    columns = (
        time,
        condition.wind_speed,
        -timeline.gust_turn * shape,  # InflowWind's direction turns clockwise
        0,
        linear_shear * horizontal,
        shear,
        linear_shear * vertical,
        added * (not (horizontal or vertical)),
        0,
    )
    rows = np.column_stack(np.broadcast_arrays(*columns)).round(5) + 0.0
    return _HEADING + "".join(" ".join(f"{value:.5f}" for value in row) + "\n" for row in rows.tolist())
