"""The parts of the turbine, put together and run."""

import math
from functools import lru_cache

import numpy as np

from windtail.config.simulation import Simulation
from windtail.core.noise import WAVES, WIND
from windtail.core.runs import Run
from windtail.core.series import Series
from windtail.metocean.synthesis.run_noise import RunNoise
from windtail.solvers.builtin import aerodynamics, structure
from windtail.solvers.builtin.control import make_controller, steady_memory
from windtail.solvers.builtin.data import BLADES, CHANNELS, Data, RunSettings
from windtail.solvers.builtin.dynamics import TowerDrag, integrate
from windtail.solvers.builtin.periods import period_for
from windtail.solvers.builtin.rotor import STRIP_STATE, Rotor
from windtail.solvers.builtin.waves import Sea
from windtail.solvers.builtin.wind import WindField


class TurbineModel:
    def __init__(self, data: Data) -> None:
        self.blade = structure.blade_mode(data)
        self.support, height, shape = structure.support_mode(data, self.blade)
        self.wind, self.sea = WindField(data), Sea(data, height, shape)
        self.wake = aerodynamics.steady_wake(data)
        self.controller = make_controller(data, BLADES * self.blade.radius_radius, self.wake.torque)

        strips, nacelle, density = aerodynamics.strips(data), data["nacelle"], data["air"]["density"]
        flap = structure.flap_shape(data, strips.radius)
        self.strips = state = np.zeros(1, STRIP_STATE)
        state["radius"], state["flap"] = strips.radius, flap
        state["lift_lag"] = data["blade"]["lift_lag"] * strips.chord
        state["wake_rate"] = np.tile(1 / (0.39 - 0.26 * (strips.radius / self.controller.radius) ** 2), 2)
        self.rotor = Rotor(
            forces=aerodynamics.force_table(data),
            induced=self.wake.induced.astype(np.float32),
            wind_centre=self.wind.centre,
            flap_drag=density * math.pi * (strips.chord * strips.width) @ flap**2,
            tilt=math.radians(nacelle["tilt"]),
            cone=math.radians(data["blade"]["cone"]),
            mass=nacelle["hub_mass"] + BLADES * self.blade.mass,
            overhang=nacelle["overhang"],
            shaft_height=self.support.top + nacelle["shaft_height"],
            hub_height=nacelle["hub_height"],
        )
        exposed = height > data["tower"]["base"]
        self.tower_height, self.tower_shape = height[exposed], shape[exposed]
        area = structure.along_tower(data, "diameter", self.tower_height) * (height[1] - height[0])
        self.tower_drag = density / 2 * data["tower"]["drag_coefficient"] * area
        self.drag = lru_cache(self._drag)

    def run(self, run: Run, settings: RunSettings, simulation: Simulation | None = None) -> Series:
        """A short run needs its `simulation`, since it takes the start of the wind and sea of a whole run."""
        simulation = simulation or Simulation(transient=0, duration=settings.end)
        condition, period = run.condition, period_for(max(settings.end, simulation.whole.end))
        wind, waves = (RunNoise.of(kind, run, simulation) for kind in (WIND, WAVES))
        parked = condition.state == "parked"
        count = math.ceil(settings.end / settings.time_step - 1e-6) + 1
        strips = self.strips.copy()
        if parked:  # As in the OpenFAST model, whose unsteady aerodynamics is off when it idles.
            strips["lift_lag"] = 0
        values = np.empty((len(CHANNELS), count), np.float32)
        integrate(
            self.rotor,
            strips[0],
            self.blade,
            self.support,
            self.controller,
            self.drag(settings.shear),
            self.wind.draw(condition.wind_speed, parked, settings, period, wind),
            self.sea.draw(condition.hs, condition.tp, settings, period, waves),
            steady_memory(self.controller, float(condition.wind_speed), parked),
            parked,
            settings.time_step,
            values,
        )
        time = np.arange(count, dtype=float) * settings.time_step
        return Series(time, tuple(CHANNELS), tuple(CHANNELS.values()), values)

    def _drag(self, shear: float) -> TowerDrag:
        below_hub = self.wind.projection[0] @ (self.rotor.hub_height - self.wind.radius) ** shear
        wind = self.tower_height**shear / below_hub
        force = self.tower_drag * wind**2
        return TowerDrag(
            force.sum(),
            force @ self.tower_height / force.sum(),
            force @ self.tower_shape,
            2 * (self.tower_drag * wind) @ self.tower_shape**2,
        )
