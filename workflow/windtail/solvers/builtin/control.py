"""Torque and pitch control after ROSCO: tip-speed tracking, peak shaving, set-point smoothing and a wind estimator.

Units are SI, with pitch in radians and speeds in rad/s.
"""

import math
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.solvers.builtin.aerodynamics import PITCH_STEP, PITCHES, RATIO_STEP, RATIOS
from windtail.solvers.builtin.compiling import between, clip, inlined, locate
from windtail.solvers.builtin.data import Data

GAIN_STEP, SHAVING_STEP, ENTRIES = 0.002, 0.1, 256
CALMEST, WILDEST = 1.0, 30.0
"""Bounds on the estimated wind speed."""


class Controller(NamedTuple):
    """The data file's [control] and [drivetrain], and its tables."""

    rated_power: float
    rated_speed: float
    lowest_speed: float
    highest_torque: float
    tip_speed_ratio: float
    torque_proportional: float
    torque_integral: float
    pitch_rate: float
    speed_corner: float
    schedule_corner: float
    wind_corner: float
    smoother_corner: float
    smoother_pitch_gain: float
    smoother_power_gain: float
    estimator_intensity: float
    estimator_length: float
    estimator_speed_noise: float
    estimator_measurement_noise: float
    gear_ratio: float
    efficiency: float
    inertia: float
    radius: float
    schedules: Floats
    """In even steps: the two pitch gains by pitch, and the lowest pitch by wind speed."""
    torques: Floats
    """The rotor's torque in a steady wake, as `Wake.torque`."""


class Memory(NamedTuple):
    """The controller's commands and filters. Only `estimated_speed` is the rotor's, not the generator's."""

    pitch: float
    torque: float
    speed: float
    filtered_speed: float
    filtered_pitch: float
    pitch_integral: float
    torque_integral: float
    set_point_shift: float
    estimated_speed: float
    estimated_wind: float
    filtered_wind: float


def make_controller(data: Data, rotor_inertia: float, torques: Floats) -> Controller:
    train, gains, shaving = data["drivetrain"], data["pitch_gains"], data["peak_shaving"]
    steps = np.arange(ENTRIES)
    by_pitch = [np.interp(steps * GAIN_STEP, gains["pitch"], gains[key]) for key in ("proportional", "integral")]
    return Controller(
        **data["control"],
        gear_ratio=train["gear_ratio"],
        efficiency=train["efficiency"],
        inertia=rotor_inertia + train["hub_inertia"] + train["generator_inertia"] * train["gear_ratio"] ** 2,
        radius=data["blade"]["edges"][-1],
        schedules=np.array([*by_pitch, np.interp(steps * SHAVING_STEP, shaving["wind_speed"], shaving["pitch"])]),
        torques=torques,
    )


def steady_memory(c: Controller, wind: float, parked: bool) -> Memory:
    """The steady operating point, or a feathered rotor at rest."""
    if parked:
        return Memory._make([math.pi / 2] + [0.0] * (len(Memory._fields) - 1))
    speed = min(c.tip_speed_ratio * wind / c.radius * c.gear_ratio, c.rated_speed)
    ratio = speed / c.gear_ratio * c.radius / max(wind, 0.1)
    pitches, torques = np.arange(PITCHES) * PITCH_STEP, c.torques[round(ratio / RATIO_STEP)] * wind**2 / c.gear_ratio
    rated_torque = c.rated_power / (c.efficiency * c.rated_speed)
    pitch = np.interp(rated_torque, np.maximum.accumulate(torques[::-1]), pitches[::-1])
    pitch = max(pitch, c.schedules[2, min(int(wind / SHAVING_STEP), ENTRIES - 1)])
    torque, estimate = min(np.interp(pitch, pitches, torques), rated_torque), min(max(wind, CALMEST), WILDEST)
    return Memory(pitch, torque, speed, speed, pitch, pitch, torque, 0.0, speed / c.gear_ratio, estimate, estimate)


@inlined
def _scheduled(schedules: Floats, row: int, position: float) -> float:
    entry, fraction = locate(position, ENTRIES)
    return between(schedules[row, entry], schedules[row, entry + 1], fraction)


@inlined
def _follow(filtered: float, value: float, corner: float, step: float) -> float:
    """One step of a first-order low-pass filter with this `corner` frequency, by the trapezoidal rule."""
    return between(filtered, value, corner * step / (1 + corner * step / 2))


@inlined
def _estimate(c: Controller, m: Memory, step: float) -> tuple[float, float]:
    """Estimate the rotor speed and the wind, by a Kalman filter with steady gains on the rotor's steady torque."""
    wind, torques = m.estimated_wind, c.torques
    speed = m.filtered_speed / c.gear_ratio
    i, along = locate(speed * c.radius / (wind * RATIO_STEP), RATIOS)
    j, across = locate(m.pitch / PITCH_STEP, PITCHES)
    low = between(torques[i, j], torques[i, j + 1], across)
    torque = max(between(low, between(torques[i + 1, j], torques[i + 1, j + 1], across), along), 0.0) * wind**2
    wind_noise = math.pi * wind**3 * c.estimator_intensity**2 / c.estimator_length
    wind_gain = math.sqrt(wind_noise / c.estimator_measurement_noise)
    sensitivity = 3 * torque / (wind * c.inertia)
    speed_gain = math.sqrt(2 * sensitivity * wind_gain + c.estimator_speed_noise / c.estimator_measurement_noise)
    predicted = m.estimated_speed + step * (torque - c.gear_ratio * m.torque) / c.inertia
    surprise = (speed - predicted) * step / (1 + speed_gain * step / 2)
    return predicted + speed_gain * surprise, clip(wind + wind_gain * surprise, CALMEST, WILDEST)


@inlined
def control(c: Controller, m: Memory, rotor_speed: float, step: float) -> Memory:
    """Advance the controller by one `step`: two PI loops on the filtered generator speed give pitch and torque."""
    speed = rotor_speed * c.gear_ratio
    filtered_speed = _follow(m.filtered_speed, (speed + m.speed) / 2, c.speed_corner, step)
    mid_speed = (filtered_speed + m.filtered_speed) / 2
    filtered_pitch = _follow(m.filtered_pitch, m.pitch, c.schedule_corner, step)
    estimated_speed, estimated_wind = _estimate(c, m, step)
    filtered_wind = _follow(m.filtered_wind, m.estimated_wind, c.wind_corner, step)
    lowest_pitch = _scheduled(c.schedules, 2, filtered_wind / SHAVING_STEP)

    shortfall = 1 - m.torque * speed * c.efficiency / c.rated_power
    shift = (m.pitch - lowest_pitch) * c.smoother_pitch_gain - shortfall * c.smoother_power_gain
    shift = _follow(m.set_point_shift, shift * c.rated_speed, c.smoother_corner, step)

    target = c.rated_speed - min(shift, 0.0)
    gain = _scheduled(c.schedules, 1, filtered_pitch / GAIN_STEP)
    pitch_integral = clip(m.pitch_integral + gain * (mid_speed - target) * step, lowest_pitch, math.pi / 2)
    pitch = pitch_integral + _scheduled(c.schedules, 0, filtered_pitch / GAIN_STEP) * (filtered_speed - target)
    pitch = clip(clip(pitch, lowest_pitch, math.pi / 2), m.pitch - c.pitch_rate * step, m.pitch + c.pitch_rate * step)

    target = min(c.tip_speed_ratio * filtered_wind / c.radius * c.gear_ratio, c.rated_speed)
    target = max(target - max(shift, 0.0), c.lowest_speed)
    limit = min(c.rated_power / (c.efficiency * max(filtered_speed, c.lowest_speed)), c.highest_torque)
    torque_integral = clip(m.torque_integral + c.torque_integral * (mid_speed - target) * step, 0.0, limit)
    torque = clip(torque_integral + c.torque_proportional * (filtered_speed - target), 0.0, limit)
    return Memory(
        pitch,
        torque,
        speed,
        filtered_speed,
        filtered_pitch,
        pitch_integral,
        torque_integral,
        shift,
        estimated_speed,
        estimated_wind,
        filtered_wind,
    )
