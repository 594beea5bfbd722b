"""windtail's own wind, gusts and waves, in the files that InflowWind and SeaState read."""

import math
import struct
from pathlib import Path

import numpy as np

from windtail.config.simulation import Simulation
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.noise import WAVES, WIND
from windtail.core.runs import Run
from windtail.metocean.iec import GUST_SECONDS, gust_shape
from windtail.metocean.synthesis import JonswapSea, KaimalWind, RunNoise, excerpt
from windtail.solvers.base import limit_steps

WEATHER_VERSION = 1
"""Raise it with any change to the files that a seed or a noise gives, so that stored runs are not reused."""
WIND_FILE, WAVE_FILE = "wind.bts", "waves.Elev"
SHORTEST_RECORD = 600  # s
_MOST_WIND_STEPS, _MOST_WIND_VALUES = 5_000_000, 5e9
_PERIODIC = 8
_DESCRIPTION = b"A Kaimal field by windtail"
_STEPS_AT_ONCE = 256  # so that turning the field from points to time steps stays in the processor's cache
GUST_FILE = "windtail-gust.wnd"
_STEP = 0.05  # s
_HEADING = (
    "! Uniform wind, written by windtail. The linear shears are for a reference length of the rotor's diameter.\n"
    "! time (s), speed (m/s), direction (deg), vertical speed (m/s), linear horizontal shear, power-law exponent,\n"
    "! linear vertical shear, gust speed (m/s), upflow (deg)\n"
)


def record_length(simulation: Simulation) -> float:
    """The seconds of wind and sea to generate.

    A short run takes a part, since a short record would lack the slow gusts and resolve the sea's spectrum badly.
    """
    return float(max(simulation.end, simulation.whole.end, SHORTEST_RECORD))


def grid_bottom(hub: float, width: float, height: float) -> float:
    """The height of a wind grid's lowest row. One that reaches the ground is refused."""
    if (bottom := hub + min(width, height) / 2 - height) <= 0:
        raise WindtailError(f"solver.wind_grid: a height of {height:g} m reaches the ground from a hub at {hub:g} m")
    return bottom


def limit_wind(points: int, record: float, step: float) -> None:
    """Refuse a field that no machine could make. `points` is the number of all the grid's points."""
    limit_steps("solver.wind_grid.time_step", step, record, _MOST_WIND_STEPS)
    if (values := points * record / step) > _MOST_WIND_VALUES:
        raise WindtailError(
            f"solver.wind_grid: {points:,} points at steps of {step:g} s for {record:g} s make a file of "
            f"{6e-9 * values:,.0f} GB, and the limit is {6e-9 * _MOST_WIND_VALUES:g} GB; use fewer points or a longer "
            "time_step"
        )


def wind_memory_mb(points: int, steps: float, simulation: Simulation) -> float:
    """The most that `write_wind` takes: for the field and its amplitudes, and for the coherence of each pair of points.

    A run from noise also keeps the amplitudes of the chain's last two moves.
    """
    return (55e-6 if simulation.is_from_noise else 28e-6) * points * steps + 60e-6 * points**2


def write_wind(path: Path, wind: KaimalWind, run: Run, simulation: Simulation) -> None:
    """Write TurbSim's binary full-field format: a header, and then each time step's points as scaled 16-bit numbers."""
    field, grid = wind.velocities(RunNoise.of(WIND, run, simulation)), wind.grid
    low, high = field.min(axis=(1, 2)), field.max(axis=(1, 2))
    slope = (65534 / np.maximum(high - low, 0.1)).astype(np.float32)
    offset = -32767 - slope * low
    counts = (grid.up, grid.across, grid.tower_points, field.shape[2])
    sizes = (*grid.spacing[::-1], wind.step, wind.speed, grid.hub_height, grid.bottom)
    scaling = np.column_stack([slope, offset]).ravel()
    with path.open("wb") as file:
        file.write(struct.pack("<h4i12fi", _PERIODIC, *counts, *sizes, *scaling, len(_DESCRIPTION)) + _DESCRIPTION)
        for first in range(0, field.shape[2], _STEPS_AT_ONCE):
            scaled = field[:, :, first : first + _STEPS_AT_ONCE] * slope[:, None, None] + offset[:, None, None]
            file.write(np.rint(scaled).clip(-32768, 32767).astype("<i2").T.tobytes())


def write_waves(path: Path, sea: JonswapSea, run: Run, simulation: Simulation, seconds: float = math.inf) -> None:
    """Write time and elevation, for the record or so many seconds of it. The last row repeats the first."""
    elevation = excerpt(sea.elevation(RunNoise.of(WAVES, run, simulation)), sea.step, sea.samples_in(seconds)).tolist()
    rows = (f"{number * sea.step:.6f} {value:.6e}\n" for number, value in enumerate([*elevation, elevation[0]]))
    path.write_text("".join(["Time(s) Elevation(m)\n", *rows]))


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
