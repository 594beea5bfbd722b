"""The turbine's equations of motion: the rotor's speed, three blade flap modes and the support's fore-aft mode.

The modes advance by central differences. Loads are sums of the forces above a section, inertia included, so the
higher modes' static share is in them. Units are SI, until a channel is written in that of OpenFAST.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from windtail.config.simulation import Simulation
from windtail.core.noise import WAVES, WIND
from windtail.core.runs import Run
from windtail.core.series import Series
from windtail.metocean.synthesis import RunNoise
from windtail.solvers.builtin import aerodynamics, structure
from windtail.solvers.builtin.aerodynamics import (
    STRIP_STATE,
    AirLoad,
    Angle,
    Line,
    Rotor,
    air_load,
    meet_air,
    relax_wake,
)
from windtail.solvers.builtin.compiling import between, cached, inlined, locate
from windtail.solvers.builtin.control import Controller, Memory, control, make_controller, steady_memory
from windtail.solvers.builtin.data import BLADES, CHANNELS, GRAVITY, Data, RunSettings
from windtail.solvers.builtin.structure import Blade, CrossSection, Support
from windtail.solvers.builtin.weather import ROTOR_SAMPLE, SAMPLE, TERMS, Sea, Wind, WindField, blade_wind, period_for

LEAD_IN = 20.0
"""Seconds before time 0 that settle the turbine: in frozen wind and waves, its modes damped and its wake hurried."""
PROMPT_LIFT = 0.3
"""Roughly the share of a turning blade's lift that acts within a step. It only steadies the integration."""
COS_THIRD, SIN_THIRD = math.cos(2 * math.pi / BLADES), math.sin(2 * math.pi / BLADES)

BLADE_STATE = np.dtype(
    [(name, float) for name in ("q", "dq", "ddq")]  # The flap mode's motion.
    + [(name, float) for name in ("force", "coupling")]  # Its force, and the mass that it shares with the support.
    + [(name, float) for name in ("cosine", "sine", "mean", "gradient")]  # The azimuth, and the wind there.
    + [(name, float) for name in ("flap_moment", "edge_moment")]
)


class TowerDrag(NamedTuple):
    """The tower's drag for 1 m/s on a blade that points down: the force, its height, and its modal integrals."""

    force: float
    height: float
    modal_force: float
    modal_damping: float


@inlined
def _angle(radians: float) -> Angle:
    return Angle(math.cos(radians), math.sin(radians))


@inlined
def _pitched(downwind: Line, onward: Line, pitch: Angle) -> tuple[Line, Line]:
    """A vector's parts normal to the pitched chord and towards its leading edge."""
    return (
        Line(downwind[0] * pitch.cos + onward[0] * pitch.sin, downwind[1] * pitch.cos + onward[1] * pitch.sin),
        Line(onward[0] * pitch.cos - downwind[0] * pitch.sin, onward[1] * pitch.cos - downwind[1] * pitch.sin),
    )


@inlined
def _root_moment(blade: Blade, acceleration: Line) -> float:
    return acceleration.at_shaft * blade.arm + acceleration.per_metre * blade.arm_radius


@inlined
def _load_blade(
    state: np.void, blade: Blade, air: AirLoad, field: tuple[Line, Line], speed: float, pitch: Angle
) -> None:
    """The flap mode's force and the root moments, but for inertia. `field` is gravity and the centrifugal force."""
    normal, forward = field
    stiffness = blade.stiffness + speed**2 * (blade.spin_stiffness - blade.flap_flap * pitch.sin**2)
    field_force = normal.at_shaft * blade.flap + normal.per_metre * blade.flap_radius
    state["force"] = air.modal + field_force - stiffness * state["q"]
    straightening = (speed * pitch.cos) ** 2 * blade.flap_radius - GRAVITY * blade.flap * state["cosine"]
    flap_moment = air.normal_moment - air.normal * blade.root - straightening * state["q"]
    state["flap_moment"] = flap_moment + _root_moment(blade, normal)
    state["edge_moment"] = air.forward_moment - air.forward * blade.root + _root_moment(blade, forward)


@inlined
def _accelerations(
    states: np.ndarray, blade: Blade, pitch: Angle, sway_mass: float, spin_mass: float, force: float, torque: float
) -> tuple[float, float]:
    """The accelerations of the support's mode and the rotor, with the flap modes eliminated from the mass matrix."""
    shared_mass, spin_coupling = 0.0, pitch.sin * blade.flap_radius
    for b in range(BLADES):
        coupling, alone = states[b]["coupling"], states[b]["force"] / blade.flap_flap
        force -= coupling * alone
        torque -= spin_coupling * alone
        sway_mass -= coupling**2 / blade.flap_flap
        spin_mass -= spin_coupling**2 / blade.flap_flap
        shared_mass += coupling * spin_coupling / blade.flap_flap
    determinant = sway_mass * spin_mass - shared_mass**2
    sway = (force * spin_mass + torque * shared_mass) / determinant
    return sway, (torque * sway_mass + force * shared_mass) / determinant


@inlined
def _section_loads(section: CrossSection, force: float, moment: float, x: float, ddx: float) -> tuple[float, float]:
    """The loads at a cross-section, from the other forces above it and their moment about still water."""
    moment += section.overhang_moment - force * section.height
    return (
        force + section.leaning_force * x - section.inertia_force * ddx,
        moment + section.leaning_moment * x - section.inertia_moment * ddx,
    )


@inlined
def _sampled(series: np.ndarray, row: int, at: tuple[int, float]) -> float:
    return between(series[row, at[0]], series[row, at[0] + 1], at[1])


@cached
def integrate(
    rotor: Rotor,
    strips: np.void,
    blade: Blade,
    support: Support,
    controller: Controller,
    drag: TowerDrag,
    wind: Wind,
    waves: np.ndarray,
    memory: Memory,
    parked: bool,
    step: float,
    out: np.ndarray,
) -> None:
    """The time loop. It fills `out`, of (CHANNELS, samples), with a sample for each `step` from time 0.

    `x` is the tower top's displacement and `q` a blade tip's. Their velocities `dx` and `dq` are half a step behind.
    """
    states, terms = np.zeros(BLADES, BLADE_STATE), np.empty(2 * TERMS)
    tilt, cone = _angle(rotor.tilt), _angle(rotor.cone)
    hub_motion = 1 + support.slope * (rotor.hub_height - support.top)
    shaft_motion = 1 + support.slope * (rotor.shaft_height - support.top)
    sway_brake, flap_brake = 2 * support.mass, blade.flap_flap
    x = dx = ddx = azimuth = spin_up = 0.0
    speed = memory.speed / controller.gear_ratio

    for n in range(-round(LEAD_IN / step), out.shape[1]):
        coarse = locate(max(n, 0) * step / ROTOR_SAMPLE, len(wind.along))
        fine = locate(max(n, 0) * step / SAMPLE, waves.shape[1])
        for k in range(wind.along.shape[1]):
            terms[k] = between(wind.along[coarse[0], k], wind.along[coarse[0] + 1, k], coarse[1])
        settling = 1.0 if n < 0 else 0.0
        sway = dx + ddx * step / 2
        if not parked:
            rotor_wind = terms[0] * tilt.cos - sway * hub_motion
            relax_wake(rotor, strips, rotor_wind, speed, controller.radius, memory.pitch, step * (1 + 2 * settling))
            memory = control(controller, memory, speed, step)
        pitch = _angle(memory.pitch)

        # Short loops over the blades let the processor overlap their work.
        cosine, sine = _angle(azimuth)
        for b in range(BLADES):
            state = states[b]
            state["cosine"], state["sine"] = cosine, sine
            state["mean"], state["gradient"] = blade_wind(terms, cosine, sine)
            cosine, sine = cosine * COS_THIRD - sine * SIN_THIRD, sine * COS_THIRD + cosine * SIN_THIRD
        for b in range(BLADES):
            state = states[b]
            gradient, cosine, sine = state["gradient"], state["cosine"], state["sine"]
            at_shaft, facing = state["mean"] - gradient * rotor.wind_centre, tilt.cos * cone.cos
            downwind = Line(at_shaft * facing - sway * hub_motion, gradient * facing - sway * support.slope * cosine)
            across = at_shaft * tilt.sin * sine + _sampled(wind.across, b, coarse)
            oncoming = Line(across, gradient * tilt.sin * sine + speed * cone.cos)
            meet_air(strips, b, downwind, oncoming, state["dq"] + state["ddq"] * step / 2, pitch, step)
        thrust = upward = nodding = 0.0
        torque = -memory.torque * controller.gear_ratio
        for b in range(BLADES):
            state, air = states[b], air_load(rotor, strips, b)
            cosine, sine, flapping = state["cosine"], state["sine"], state["dq"] + state["ddq"] * step / 2
            thrust += (air.normal * pitch.cos - air.forward * pitch.sin) * cone.cos
            upward -= (air.normal * pitch.sin + air.forward * pitch.cos) * sine
            torque += (air.normal_moment * pitch.sin + air.forward_moment * pitch.cos) * cone.cos
            nodding += (air.normal_moment * pitch.cos - air.forward_moment * pitch.sin) * cosine
            nodding += pitch.cos * state["q"] * (GRAVITY * blade.flap - speed**2 * blade.flap_radius * cosine)

            state["coupling"] = pitch.cos * (hub_motion * blade.flap + support.slope * cosine * blade.flap_radius)
            downwind = Line(GRAVITY * (tilt.sin - cone.sin * cosine), speed**2 * cone.sin)
            _load_blade(state, blade, air, _pitched(downwind, Line(GRAVITY * sine, 0.0), pitch), speed, pitch)
            state["force"] -= (blade.damping + settling * flap_brake) * flapping

        # The rotor's load as a level force and a moment, where the shaft crosses the tower's axis.
        push = thrust * tilt.cos + upward * tilt.sin
        nodding -= upward * rotor.overhang
        tower_wind = blade_wind(terms, -1.0, 0.0)[0]
        tower_load = tower_wind * abs(tower_wind)
        damping = support.damping + drag.modal_damping * abs(tower_wind) + settling * sway_brake
        force = push * shaft_motion + nodding * support.slope + support.overhang_force + drag.modal_force * tower_load
        force += _sampled(waves, 3, fine) - support.stiffness * x - damping * sway
        last_spin_up = spin_up
        ddx, spin_up = _accelerations(states, blade, pitch, support.mass, controller.inertia, force, torque)

        # The air damps the flap too hard for a predicted velocity: this allows for the error of the prediction.
        air_speed = abs(terms[0]) + PROMPT_LIFT * abs(speed) * controller.radius
        uptake = blade.flap_flap / (blade.flap_flap + rotor.flap_drag * air_speed * step / 2)
        recoil = 0.0
        for b in range(BLADES):
            state = states[b]
            ddq = (state["force"] - state["coupling"] * ddx - pitch.sin * blade.flap_radius * spin_up) / blade.flap_flap
            recoil -= ddq * pitch.cos * blade.flap
            nodding -= ddq * pitch.cos * blade.flap_radius * state["cosine"]
            downwind = Line(-ddx * hub_motion, -ddx * support.slope * state["cosine"])
            normal, forward = _pitched(downwind, Line(0.0, -spin_up), pitch)
            state["flap_moment"] += _root_moment(blade, normal) - ddq * blade.flap_arm
            state["edge_moment"] += _root_moment(blade, forward)
            state["ddq"] = between(state["ddq"], ddq, uptake)
            state["dq"] += state["ddq"] * step
            state["q"] += state["dq"] * step

        if n >= 0:
            force = push + recoil + drag.force * tower_load
            moment = push * rotor.shaft_height + recoil * rotor.hub_height + nodding
            moment += drag.force * drag.height * tower_load
            base_force, base_moment = _section_loads(support.base, force, moment, x, ddx)
            mudline_force, mudline_moment = _section_loads(support.mudline, force, moment, x, ddx)
            out[0, n], out[1, n] = _sampled(wind.hub, 0, fine), _sampled(waves, 0, fine)
            out[2, n], out[3, n] = speed * 30 / math.pi, math.degrees(memory.pitch)
            out[4, n] = memory.torque * memory.speed * controller.efficiency / 1e3
            out[5, n] = (thrust + recoil + rotor.mass * (GRAVITY * tilt.sin - ddx * hub_motion)) / 1e3
            for b in range(BLADES):
                out[6 + b, n], out[9 + b, n] = states[b]["flap_moment"] / 1e3, states[b]["edge_moment"] / 1e3
            out[12, n], out[13, n], out[14, n] = ddx, base_force / 1e3, base_moment / 1e3
            out[15, n], out[16, n] = mudline_force + _sampled(waves, 1, fine), mudline_moment + _sampled(waves, 2, fine)
            azimuth += step * (speed + spin_up * step / 2)

        if n >= 0 or not parked:
            speed += step * (1.5 * spin_up - 0.5 * last_spin_up)
        dx += ddx * step
        x += dx * step


class TurbineModel:
    """The modes, tables and controller that follow from the turbine's data. They serve any number of runs."""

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
        """Simulate one run. A short one needs its `simulation`, since it takes the start of a full run's weather."""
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
