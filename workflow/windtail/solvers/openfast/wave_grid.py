"""Whether SeaState's grid covers and resolves the structure, and the values with which it would.

OpenFAST gives a point outside the grid the waves of the grid's edge. From version 5 it does not always say so.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from windtail.solvers.openfast.hull import wet_members
from windtail.solvers.openfast.model import OpenfastModel

DRIFT_ROOM = 20  # m
WIDEST_SPACING = 10  # m; a wave of 6 s is 56 m long in deep water
THICKEST_LAYER = 3  # m
_ADVISED_SPACING = 5  # m


class Flaw(NamedTuple):
    keyword: str
    remark: str
    change: tuple[tuple[str, str], ...]
    """SeaState's keywords, and the values that mend it."""


class _Axis(NamedTuple):
    name: str
    half_width: float
    points: float
    reach: float
    """How far from the origin the members are."""


def _axes(deck: OpenfastModel) -> Iterator[_Axis]:
    """The horizontal axes along which the waves vary. Along a long crest, the grid's edge is as good as any place."""
    if not deck.switch("SeaState", "WaveMod"):
        return
    heading = math.radians(deck.switch("SeaState", "WaveDir"))
    is_spread = deck.switch("SeaState", "WaveDirMod") > 0
    ends = [end for member in wet_members(deck) for end in member.ends]
    for column, (name, share) in enumerate((("X", math.cos(heading)), ("Y", math.sin(heading)))):
        half_width = deck.switch("SeaState", f"{name}_HalfWidth")
        if half_width and (is_spread or abs(share) > 1e-3):
            reach = max((abs(end[column]) for end in ends), default=0)
            yield _Axis(name, half_width, deck.switch("SeaState", f"N{name}"), reach)


def _drifts_through_waves(deck: OpenfastModel) -> bool:
    """Whether HydroDyn takes the waves where the floater is, rather than where it started."""
    excited = deck.switch("HydroDyn", "PotMod") == 1 and deck.switch("HydroDyn", "ExctnMod") > 0
    hull = excited and deck.switch("HydroDyn", "ExctnDisp") > 0
    return deck.floats and (hull or (deck.switch("HydroDyn", "WaveDisp") > 0 and bool(wet_members(deck))))


def _points_for(half_width: float) -> str:
    return str(math.ceil(half_width / _ADVISED_SPACING) + 1)


def _depths(deck: OpenfastModel) -> tuple[float, float] | None:
    """How far down the grid and the members reach, if waves or a current load any."""
    heights = [z for member in wet_members(deck) for _, _, z in member.ends]
    if not (heights and (deck.switch("SeaState", "WaveMod") or deck.switch("SeaState", "CurrMod"))):
        return None
    water = (deck.water_depth or math.inf) + deck.still_water_level
    return deck.switch("SeaState", "Z_Depth") or water, min(deck.still_water_level - min(heights), water)


def too_small(deck: OpenfastModel) -> Iterator[Flaw]:
    room = DRIFT_ROOM if _drifts_through_waves(deck) else 0
    for axis in _axes(deck):
        if axis.reach + room > axis.half_width + 1e-3:
            keyword, needed = f"{axis.name}_HalfWidth", math.ceil(axis.reach + room)
            remark = f"members reach {axis.reach:.3g} m" if axis.reach else "the hull is at its centre"
            change = (keyword, str(needed)), (f"N{axis.name}", _points_for(needed))
            yield Flaw(keyword, remark + ", and the floater drifts" * bool(room), change)
    grid, members = _depths(deck) or (0, 0)
    if members > grid + 0.01:
        yield Flaw("Z_Depth", f"members reach {members:.3g} m down", (("Z_Depth", "default"),))


def too_coarse(deck: OpenfastModel) -> Iterator[Flaw]:
    """A grid that is too shallow is judged as it will be when it reaches the seabed."""
    drifts = _drifts_through_waves(deck)
    for axis in _axes(deck):
        spacing = axis.half_width / max(axis.points - 1, 1)
        if spacing > WIDEST_SPACING and (drifts or axis.reach > 0.01):  # the origin is always a point of the grid
            keyword = f"N{axis.name}"
            yield Flaw(keyword, f"points are {spacing:.3g} m apart", ((keyword, _points_for(axis.half_width)),))
    if (depths := _depths(deck)) and deck.water_depth and (points := deck.switch("SeaState", "NZ")) > 1:
        grid, members = depths
        depth = deck.water_depth + deck.still_water_level if members > grid + 0.01 else grid
        if (layer := depth * (1 - math.cos(math.pi / 2 / (points - 1)))) > THICKEST_LAYER:
            enough = math.ceil(math.pi / 2 / math.acos(1 - 1 / depth)) + 1  # for a top layer of 1 m
            yield Flaw("NZ", f"the top layer is {layer:.3g} m thick", (("NZ", str(enough)),))
