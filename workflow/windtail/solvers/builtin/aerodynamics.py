"""The air's load on the blades, each of which is cut into strips. Units are SI, and angles are in radians.

The strips' forces and the steady wake are tabulated once, by blade-element momentum theory. The compiled functions
then look them up in each time step, and add the lag of the lift and of the wake.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.solvers.builtin.compiling import between, inlined, locate
from windtail.solvers.builtin.data import BLADES, Data

STRIPS = 8
DIRECTIONS = 2048
RATIO_STEP, RATIOS = 0.25, 81
PITCH_STEP, PITCHES = np.radians(1.5), 41


class Strips(NamedTuple):
    """For each strip of a blade: its distance from the shaft, its width and its chord in m, and its twist."""

    radius: Floats
    width: Floats
    chord: Floats
    twist: Floats


class Wake(NamedTuple):
    """Steady values by tip-speed ratio and pitch."""

    induced: Floats
    """The axial induced velocity of each strip, then the tangential ones, as fractions of the wind speed."""
    torque: Floats
    """The rotor's torque in a wind of 1 m/s."""
    thrust: Floats


def strips(data: Data) -> Strips:
    blade = data["blade"]
    edges = np.array(blade["edges"])
    return Strips((edges[1:] + edges[:-1]) / 2, np.diff(edges), np.array(blade["chord"]), np.radians(blade["twist"]))


def lift_and_drag(data: Data, attack: Floats) -> tuple[Floats, Floats]:
    """The coefficients of lift and drag at angles of attack of (..., strips)."""
    angles = np.radians(data["airfoils"]["angles"])
    attack = (attack + np.pi) % (2 * np.pi) - np.pi
    lift, drag = np.empty_like(attack), np.empty_like(attack)
    for strip, name in enumerate(data["blade"]["airfoil"]):
        for result, key in ((lift, "lift"), (drag, "drag")):
            polar = np.broadcast_to(data["airfoils"][name][key], angles.shape)
            result[..., strip] = np.interp(attack[..., strip], angles, polar)
    return lift, drag


def force_table(data: Data) -> Floats:
    """Each strip's normal and forward force in the pitched blade's frame, as (strips, DIRECTIONS, 2).

    The air meets a strip with a normal and a chordwise speed. The table's directions are even steps around the square
    |normal| + |chordwise| = 1 m/s, from tail-first through head-on and back. Forces grow with the square of that sum,
    so the time loop needs neither an arctangent nor a root.
    """
    blade = strips(data)
    around = np.linspace(-2, 2, DIRECTIONS, endpoint=False)[:, None]
    chordwise = 1 - abs(around)
    normal = np.sign(around) * (1 - abs(chordwise))
    lift, drag = lift_and_drag(data, np.arctan2(normal, chordwise) - blade.twist)
    scale = data["air"]["density"] / 2 * blade.chord * blade.width * np.hypot(normal, chordwise)
    forces = [scale * (lift * chordwise + drag * normal), scale * (lift * normal - drag * chordwise)]
    return np.ascontiguousarray(np.transpose(forces), np.float32)


def steady_wake(data: Data) -> Wake:
    """Solve blade-element momentum theory at each tip-speed ratio and pitch, by bisection for the inflow angle.

    It has Prandtl's tip loss, and Buhl's correction for high loading. The tables' first axes are (RATIOS, PITCHES).
    """
    blade, tip = strips(data), data["blade"]["edges"][-1]
    cone = np.cos(np.radians(data["blade"]["cone"]))
    ratio = np.maximum(np.arange(RATIOS) * RATIO_STEP, 1e-3)[:, None, None] * blade.radius / tip
    setting = np.arange(PITCHES)[:, None] * PITCH_STEP + blade.twist
    solidity = BLADES * blade.chord / (2 * np.pi * blade.radius)
    low, high = np.full((RATIOS, *setting.shape), 1e-3), np.full((RATIOS, *setting.shape), np.pi / 2)
    for _ in range(18):
        inflow = (low + high) / 2
        sine, cosine = np.sin(inflow), np.cos(inflow)
        lift, drag = lift_and_drag(data, inflow - setting)
        loss = 2 / np.pi * np.arccos(np.exp(-BLADES / 2 * (tip - blade.radius) / (blade.radius * sine)))
        axial = _axial_induction(solidity * lift * cosine / (4 * loss * sine**2), loss)
        swirl = solidity * lift / (4 * loss)
        too_steep = sine / (1 - axial) > (cosine - swirl) / ratio
        low, high = np.where(too_steep, low, inflow), np.where(too_steep, inflow, high)
    tangential = swirl * (1 - axial) / sine
    pressure = data["air"]["density"] / 2 * cone**2 * ((1 - axial) ** 2 + (ratio + tangential) ** 2)
    force = BLADES * cone * pressure * blade.chord * blade.width
    return Wake(
        np.concatenate([axial, tangential], axis=-1),
        (force * (lift * sine - drag * cosine)) @ blade.radius,
        (force * (lift * cosine + drag * sine)).sum(-1),
    )


def _axial_induction(loading: Floats, loss: Floats) -> Floats:
    """The axial induction a: `loading` / (1 + `loading`) up to a = 0.4, and beyond it the root of Buhl's parabola."""
    light, heavy = np.maximum(loading, -0.5), 2 * loss * np.maximum(loading, 2 / 3)
    buhl = (heavy - 4 / 9) / (heavy + loss - 10 / 9 + np.sqrt(heavy - loss * (4 / 3 - loss)))
    return np.where(loading <= 2 / 3, light / (1 + light), buhl)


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
def relax_wake(rotor: Rotor, strips: np.void, wind: float, speed: float, tip: float, pitch: float, step: float) -> None:
    """Advance the induced velocities by one step of Øye's dynamic inflow, with AeroDyn's time constants.

    Its two first-order filters follow the steady wake of the rotor's mean `wind`. `speed` is the rotor's in rad/s,
    and `tip` its radius.
    """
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
    """Find each strip's entry in the force table, and the factor on it, from the air's speed past blade `b`.

    `downwind` and `oncoming` are the air's speeds along the shaft and against the rotation, before induction.
    `flapping` is the speed of the blade's tip in its flap mode.
    """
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
    """The sum of the forces on the strips of blade `b`, as `meet_air` left them."""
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
