"""windtail's own wind and waves, in the files that InflowWind and SeaState read."""

import struct
from pathlib import Path

import numpy as np

from windtail.config.simulation import Simulation
from windtail.core.errors import WindtailError
from windtail.core.noise import WAVES, WIND
from windtail.core.runs import Run
from windtail.metocean.synthesis import JonswapSea, KaimalWind, RunNoise

WEATHER_VERSION = 1
"""Raise it with any change to the files that a seed or a noise gives, so that stored runs are not reused."""
WIND_FILE, WAVE_FILE = "wind.bts", "waves.Elev"
SHORTEST_RECORD = 600  # s
_PERIODIC = 8
_DESCRIPTION = b"A Kaimal field by windtail"
_STEPS_AT_ONCE = 256  # so that turning the field from points to time steps stays in the processor's cache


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


def write_waves(path: Path, sea: JonswapSea, run: Run, simulation: Simulation) -> None:
    """Write two columns, time and elevation. The last row is the end of the period, and repeats the first."""
    elevation = sea.elevation(RunNoise.of(WAVES, run, simulation)).tolist()
    rows = (f"{number * sea.step:.6f} {value:.6e}\n" for number, value in enumerate([*elevation, elevation[0]]))
    path.write_text("".join(["Time(s) Elevation(m)\n", *rows]))
