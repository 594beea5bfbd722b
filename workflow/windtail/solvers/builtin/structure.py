"""The blade's first flap mode and the support's first fore-aft mode, as the integrals that the time loop needs.

Units are SI. Heights are above still water.
"""

from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.solvers.builtin.data import BLADES, GRAVITY, Data

SLICES = 538


class Blade(NamedTuple):
    """Integrals over a blade's mass, each named by its factors: `flap_radius` is that of flap times radius.

    `arm` is the distance from the root, `radius` that from the shaft, and `flap` the mode's shape, which is 1 at the
    tip. `root` is the root's radius. `stiffness` and `damping` are the mode's.
    """

    root: float
    mass: float
    arm: float
    radius: float
    arm_radius: float
    radius_radius: float
    flap: float
    flap_arm: float
    flap_radius: float
    flap_flap: float
    stiffness: float
    spin_stiffness: float
    """The centrifugal stiffness of the flap mode, over the square of the rotor speed."""
    damping: float


class CrossSection(NamedTuple):
    """What the structure above a cross-section adds to its loads, for a unit motion of the tower top."""

    height: float
    inertia_force: float
    inertia_moment: float
    overhang_moment: float
    """The moment of the overhanging weight at rest."""
    leaning_force: float
    """The weight's part along the tilted section."""
    leaning_moment: float


class Support(NamedTuple):
    """The mode of pile and tower with the rotor rigid, scaled to move the tower top by 1."""

    mass: float
    stiffness: float
    damping: float
    overhang_force: float
    top: float
    slope: float
    base: CrossSection
    mudline: CrossSection

    @property
    def frequency(self) -> float:
        return float(np.sqrt(self.stiffness / self.mass) / (2 * np.pi))


def flap_shape(data: Data, radius: Floats) -> Floats:
    """The flap mode's deflection at these distances from the shaft."""
    root, *_, tip = data["blade"]["edges"]
    return np.polyval(data["blade"]["flap_shape"][::-1], (radius - root) / (tip - root))


def blade_mode(data: Data) -> Blade:
    blade = data["blade"]
    root, *_, tip = blade["edges"]
    density = np.repeat(blade["mass"], 20)
    step = (tip - root) / len(density)
    mass, arm = density * step, (np.arange(len(density)) + 0.5) * step
    radius = root + arm
    flap = flap_shape(data, radius)
    modal_mass, frequency = mass @ flap**2, 2 * np.pi * blade["flap_frequency"]
    factors = (1, arm, radius, arm * radius, radius**2, flap, flap * arm, flap * radius, flap**2)
    return Blade._make(
        [
            root,
            *(np.sum(mass * factor) for factor in factors),
            modal_mass * frequency**2,
            _beyond(mass * radius) @ np.gradient(flap, step) ** 2 * step,
            2 * blade["flap_damping_ratio"] * modal_mass * frequency,
        ]
    )


def along_tower(data: Data, key: str, height: Floats) -> Floats:
    """The tower's `diameter`, `mass` per metre or bending `stiffness` at these heights."""
    tower = data["tower"]
    return np.interp(height, np.linspace(tower["base"], tower["top"], len(tower[key])), tower[key])


def support_mode(data: Data, blade: Blade) -> tuple[Support, Floats, Floats]:
    """The support's mode, the heights of its slices, and its shape at each.

    The shape comes from Stodola's method: the beam is bent by its own inertia until the shape no longer changes. The
    pile also deforms in shear and carries added mass. The weight above softens the mode.
    """
    sea, pile, tower = data["sea"], data["pile"], data["tower"]
    step = (tower["top"] + sea["depth"]) / SLICES
    height = -sea["depth"] + (np.arange(SLICES) + 0.5) * step
    in_tower = height > tower["base"]
    outer, inner = pile["diameter"], pile["diameter"] - 2 * pile["wall"]
    area = np.pi / 4 * (outer**2 - inner**2)
    pile_stiffness = pile["youngs_modulus"] * np.pi / 64 * (outer**4 - inner**4)
    bending = np.where(in_tower, along_tower(data, "stiffness", height), pile_stiffness)
    shearing = np.where(in_tower, np.inf, pile["shear_modulus"] * area / 2)
    steel = np.where(in_tower, along_tower(data, "mass", height), pile["density"] * area) * step
    moving = steel + (height < 0) * sea["added_mass_coefficient"] * sea["density"] * np.pi / 4 * outer**2 * step
    head, head_ahead, head_above, head_inertia = _head(data, blade)

    shape, slope = np.ones(SLICES), 0.0
    for _ in range(6):
        shear = _beyond(moving * shape) + head + head_above * slope
        moment = _beyond(shear * step) + head_above + head_inertia * slope
        rotation = _before(moment / bending * step)
        lean = rotation + shear / shearing
        scale = lean.sum() * step
        shear, moment, rotation, lean = shear / scale, moment / scale, rotation / scale, lean / scale
        shape, slope = _before(lean * step), np.sum(moment / bending) * step

    def section(level: float) -> CrossSection:
        above = height > level
        offset, tilt = np.interp(level, height, shape), np.interp(level, height, rotation, left=0)
        head_force = head + head_above * slope
        return CrossSection(
            level,
            (moving * shape) @ above + head_force,
            (moving * shape * (height - level)) @ above
            + head_force * (tower["top"] - level)
            + head_above
            + head_inertia * slope,
            GRAVITY * head_ahead,
            GRAVITY * (steel @ above + head) * tilt,
            GRAVITY * ((steel * (shape - offset)) @ above + head_force - head * offset),
        )

    strain = (moment**2 / bending + shear**2 / shearing) * step
    softening = GRAVITY * ((_beyond(steel) + head) @ lean**2 * step + head_above * slope**2)
    first = np.argmax(in_tower)
    bent = (shape - shape[first] - rotation[first] * (height - height[first]))[first:]
    support = Support(
        mass=moving @ shape**2 + head + 2 * head_above * slope + head_inertia * slope**2,
        stiffness=strain.sum() - softening,
        damping=2 * tower["damping_ratio"] * np.sqrt(strain[first:].sum() * (steel[first:] @ bent**2)),
        overhang_force=GRAVITY * head_ahead * slope,
        top=tower["top"],
        slope=slope,
        base=section(tower["base"]),
        mudline=section(-sea["depth"]),
    )
    return support, height, shape


def _head(data: Data, blade: Blade) -> tuple[float, float, float, float]:
    """The mass of nacelle and rotor, its moments downwind of and above the tower top, and its inertia about it."""
    nacelle = data["nacelle"]
    tilt, cone = np.radians(nacelle["tilt"]), np.radians(data["blade"]["cone"])
    mass = np.array([nacelle["mass"], nacelle["hub_mass"], BLADES * blade.mass])
    along_shaft = nacelle["overhang"] - np.array([0, np.sin(cone) * blade.radius / blade.mass])
    ahead = np.array([nacelle["centre"][0], *(along_shaft * np.cos(tilt))])
    above = np.array([nacelle["centre"][1], *(nacelle["shaft_height"] - along_shaft * np.sin(tilt))])
    return mass.sum(), mass @ ahead, mass @ above, mass @ (ahead**2 + above**2) + BLADES / 2 * blade.radius_radius


def _before(slices: Floats) -> Floats:
    """The sum up to the middle of each slice."""
    return np.cumsum(slices) - slices / 2


def _beyond(slices: Floats) -> Floats:
    """The sum from the middle of each slice to the end."""
    return slices.sum() - _before(slices)
