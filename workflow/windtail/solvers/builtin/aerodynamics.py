"""Blade elements: their force tables, and the steady wake by blade-element momentum theory."""

from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.solvers.builtin.data import BLADES, Data

STRIPS = 8
DIRECTIONS = 2048
RATIO_STEP, RATIOS = 0.25, 81
PITCH_STEP, PITCHES = np.radians(1.5), 41


class Strips(NamedTuple):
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
    """The coefficients at angles of attack whose last axis is the strip."""
    angles = np.radians(data["airfoils"]["angles"])
    attack = (attack + np.pi) % (2 * np.pi) - np.pi
    lift, drag = np.empty_like(attack), np.empty_like(attack)
    for strip, name in enumerate(data["blade"]["airfoil"]):
        for result, key in ((lift, "lift"), (drag, "drag")):
            polar = np.broadcast_to(data["airfoils"][name][key], angles.shape)
            result[..., strip] = np.interp(attack[..., strip], angles, polar)
    return lift, drag


def force_table(data: Data) -> Floats:
    """Each strip's normal and forward force in the pitched blade's frame, by the direction of the air.

    The directions are even steps around the square |normal| + |chordwise| = 1, from tail-first through head-on and
    back. Forces grow with the square of that sum, so the time loop needs neither an arctangent nor a root.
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
    """Bisects for the inflow angle, with Prandtl's tip loss and Buhl's correction for high loading."""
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
    """Momentum theory up to 0.4, and beyond it the root of Buhl's parabola."""
    light, heavy = np.maximum(loading, -0.5), 2 * loss * np.maximum(loading, 2 / 3)
    buhl = (heavy - 4 / 9) / (heavy + loss - 10 / 9 + np.sqrt(heavy - loss * (4 / 3 - loss)))
    return np.where(loading <= 2 / 3, light / (1 + light), buhl)
