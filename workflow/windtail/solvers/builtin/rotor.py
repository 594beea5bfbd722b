"""The air's load on a blade at one instant: strips in the turbulent wind, with lagging lift and a lagging wake."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.solvers.builtin.aerodynamics import DIRECTIONS, PITCH_STEP, PITCHES, RATIO_STEP, RATIOS, STRIPS
from windtail.solvers.builtin.compiling import between, inlined, locate
from windtail.solvers.builtin.data import BLADES
from windtail.solvers.builtin.wind import TERMS

# Fixed places in one record and single precision let the compiler work on all strips at once.
STRIP_STATE = np.dtype(
    [
        ("radius", "f4", STRIPS),
        ("flap", "f4", STRIPS),  # The flap mode's shape.
        ("lift_lag", "f4", STRIPS),  # The distance that the air travels while the lift builds up.
        ("wake_rate", "f4", 2 * STRIPS),  # How much faster Øye's second filter is than his first.
        ("slow_wake", "f4", 2 * STRIPS),
        ("wake", "f4", 2 * STRIPS),
        ("lagged", "f4", BLADES * STRIPS),
        ("square", "f4", BLADES * STRIPS),
        ("entry", "u4", BLADES * STRIPS),
    ]
)
f4: Callable[[float], float] = np.float32  # type: ignore[assignment]


class Rotor(NamedTuple):
    forces: np.ndarray
    induced: np.ndarray
    wind_centre: float
    flap_drag: float
    """The flap mode's rough aerodynamic damping, per m/s of air speed. It only steadies the integration."""
    tilt: float
    cone: float
    mass: float
    overhang: float
    shaft_height: float
    hub_height: float


class Angle(NamedTuple):
    cos: float
    sin: float


class Line(NamedTuple):
    """A quantity that changes linearly along a blade."""

    at_shaft: float
    per_metre: float


class AirLoad(NamedTuple):
    """A blade's aerodynamic load in its pitched frame, with moments about the shaft."""

    normal: float
    forward: float
    normal_moment: float
    forward_moment: float
    modal: float


@inlined
def blade_wind(terms: Floats, cosine: float, sine: float) -> tuple[float, float]:
    """The wind's mean and gradient along a blade at this azimuth."""
    mean, gradient, cos_m, sin_m = terms[0], terms[TERMS], cosine, sine
    for term in range(1, TERMS, 2):
        mean += terms[term] * cos_m + terms[term + 1] * sin_m
        gradient += terms[TERMS + term] * cos_m + terms[TERMS + term + 1] * sin_m
        cos_m, sin_m = cos_m * cosine - sin_m * sine, sin_m * cosine + cos_m * sine
    return mean, gradient


@inlined
def relax_wake(rotor: Rotor, strips: np.void, wind: float, speed: float, tip: float, pitch: float, step: float) -> None:
    """Øye's two filters, with AeroDyn's time constants, on the steady induced velocities of the rotor's mean wind."""
    wind, table, slow_wake, wake = max(wind, 0.0), rotor.induced, strips["slow_wake"], strips["wake"]
    i, along = locate(speed * tip / (max(wind, 0.1) * RATIO_STEP), RATIOS)
    j, across = locate(pitch / PITCH_STEP, PITCHES)
    slow = f4(step * max(wind - 1.3 * min(wake[STRIPS // 2], wind / 2), 0.1) / (1.1 * tip))
    for k in range(2 * STRIPS):
        low = between(table[i, j, k], table[i, j + 1, k], f4(across))
        steady = f4(wind) * between(low, between(table[i + 1, j, k], table[i + 1, j + 1, k], f4(across)), f4(along))
        fast = slow * strips["wake_rate"][k]
        slow_wake[k] += slow * (f4(0.4) * steady - slow_wake[k])
        wake[k] += fast / (f4(1) + fast / f4(2)) * (f4(0.6) * steady + slow_wake[k] - wake[k])


@inlined
def meet_air(
    strips: np.void, b: int, downwind: Line, oncoming: Line, flapping: float, pitch: Angle, step: float
) -> None:
    """Find each strip's entry in the force table, and the factor on it, from the air's speed past blade `b`."""
    cosine, sine = f4(pitch.cos), f4(pitch.sin)
    for s in range(STRIPS):
        radius, k = strips["radius"][s], np.uint64(b * STRIPS + s)
        axial = f4(downwind.at_shaft) + f4(downwind.per_metre) * radius - strips["wake"][s]
        tangential = f4(oncoming.at_shaft) + f4(oncoming.per_metre) * radius + strips["wake"][STRIPS + s]
        crossing = axial * cosine - tangential * sine - f4(flapping) * strips["flap"][s]
        passing = tangential * cosine + axial * sine
        travel = abs(passing) * f4(step / 2) + f4(1e-9)
        change = travel / (travel + strips["lift_lag"][s]) * (crossing - strips["lagged"][k])
        crossing = strips["lagged"][k] + change
        strips["lagged"][k] = crossing + change
        size = abs(crossing) + abs(passing) + f4(1e-9)
        around = np.copysign(f4(1) - passing / size, crossing)
        strips["square"][k] = size * size
        strips["entry"][k] = np.uint32(around * f4(DIRECTIONS / 4) + f4(DIRECTIONS / 2 + 0.5)) % np.uint32(DIRECTIONS)


@inlined
def air_load(rotor: Rotor, strips: np.void, b: int) -> AirLoad:
    normal = forward = normal_moment = forward_moment = modal = f4(0)
    for s in range(STRIPS):
        entry, square = strips["entry"][np.uint64(b * STRIPS + s)], strips["square"][np.uint64(b * STRIPS + s)]
        on_normal, on_forward = rotor.forces[s, entry, 0] * square, rotor.forces[s, entry, 1] * square
        normal += on_normal
        forward += on_forward
        normal_moment += on_normal * strips["radius"][s]
        forward_moment += on_forward * strips["radius"][s]
        modal += on_normal * strips["flap"][s]
    return AirLoad(normal, forward, normal_moment, forward_moment, modal)
