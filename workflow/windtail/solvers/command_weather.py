"""windtail's own wind and waves for a `command` solver whose templates name their files."""

import math
from collections.abc import Collection
from dataclasses import astuple
from pathlib import Path
from typing import Any

from windtail.config.solvers import CommandSettings
from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.runs import Run
from windtail.metocean.synthesis import (
    MAIN_BAND,
    Grid,
    JonswapSea,
    KaimalWind,
    longitudinal_time_scale,
    sigma_ratio,
    usual_peak_shape,
)
from windtail.solvers.gust_file import GUST_FILE, gust_text
from windtail.solvers.weather_files import (
    WAVE_FILE,
    WEATHER_VERSION,
    WIND_FILE,
    grid_bottom,
    record_length,
    write_waves,
    write_wind,
)

FILES = {"wind_file": WIND_FILE, "wave_file": WAVE_FILE}
"""By the variable that names each."""
SETTINGS_IN = {"wind_file": ("turbulence", "shear"), "wave_file": ("peak_shape",)}
_POINTS, _WIDTH = 21, 1.6  # of a grid that the study leaves out; in hub heights
_WAVE_STEP = 0.1  # s


class CommandWeather:
    def __init__(self, study: Study, used: Collection[str]) -> None:
        """`used` are the variables that the templates read. One that the study defines itself asks for no file."""
        settings = study.solver
        assert isinstance(settings, CommandSettings)
        own = {*settings.variables, *(name for override in settings.overrides for name in override.variables)}
        self.files = {name: file for name, file in FILES.items() if name in used and name not in own}
        self.has_gusts = study.methods.dlc is not None and "gust_file" in used and "gust_file" not in own
        self.simulation, self.step = study.simulation, settings.wind_grid.time_step
        hub, points = study.turbine.hub_height, settings.wind_grid.points or _POINTS
        width = settings.wind_grid.width or _WIDTH * hub
        height = settings.wind_grid.height or min(width, _WIDTH * hub)
        if "wind_file" in self.files:
            grid_bottom(hub, width, height)
        self.grid = Grid(points, points, width, height, hub)

    @property
    def settings(self) -> set[str]:
        """The keys of `simulation` that reach the solver through the files."""
        return {setting for name in self.files for setting in SETTINGS_IN[name]}

    def fingerprint(self, condition: Condition) -> list[str]:
        made = [self._wind(condition)] * ("wind_file" in self.files) + [self._sea(condition)] * (
            "wave_file" in self.files
        )
        gust = [gust_text(condition, self.simulation)] if self.has_gusts else []
        return [*(f"{WEATHER_VERSION} {_numbers(each)}" for each in made), *gust]

    def write(self, run: Run, folder: Path) -> None:
        if "wind_file" in self.files:
            write_wind(folder / WIND_FILE, self._wind(run.condition), run, self.simulation)
        if "wave_file" in self.files:
            write_waves(folder / WAVE_FILE, self._sea(run.condition), run, self.simulation)
        if self.has_gusts:
            (folder / GUST_FILE).write_text(gust_text(run.condition, self.simulation))

    def _wind(self, condition: Condition) -> KaimalWind:
        simulation, record = self.simulation.for_case(condition), record_length(self.simulation)
        speed = max(condition.wind_speed, 1e-4)  # the coherence has no limit in still air
        time_scale = longitudinal_time_scale(self.grid.hub_height, speed)
        held = sigma_ratio(time_scale, record, self.step, self.simulation.whole.duration)
        sigma = speed * simulation.intensity_at(condition.wind_speed) / max(held, 0.001)
        return KaimalWind(self.grid, speed, sigma, simulation.shear, record, self.step)

    def _sea(self, condition: Condition) -> JonswapSea:
        hs, tp, record = condition.hs, condition.tp, math.ceil(record_length(self.simulation))
        peak_shape = self.simulation.peak_shape or usual_peak_shape(hs, tp)
        return JonswapSea(hs, tp, peak_shape, record, _WAVE_STEP, (0, max(3, MAIN_BAND[1] * 2 * math.pi / tp)))


def _numbers(value: Any) -> str:
    """The numbers in a dataclass, to twelve digits and without its names, which may change."""
    if isinstance(value, int | float):
        return f"{value:.12g}"
    return " ".join(map(_numbers, value if isinstance(value, tuple) else astuple(value)))
