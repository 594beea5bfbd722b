"""Whether SeaState's grid covers and resolves the structure and the spectrum. OpenFAST 3.5 has no grid in space."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from windtail.solvers.openfast.audit.checks import Hit, hit_on
from windtail.solvers.openfast.audit.members import wet_members
from windtail.solvers.openfast.audit.subject import Subject

DRIFT_ROOM = 20  # m
WIDEST_SPACING = 10  # m; a wave of 6 s is 56 m long in deep water
THICKEST_LAYER = 3  # m
_ADVISED_SPACING = 5  # m


class _Axis(NamedTuple):
    name: str
    half_width: float
    points: float
    reach: float
    """How far from the origin the members are."""


def _axes(subject: Subject) -> Iterator[_Axis]:
    """The horizontal axes along which the waves vary. Along a long crest, the grid's edge is as good as any place."""
    heading = math.radians(subject.number("SeaState", "WaveDir"))
    is_spread = subject.number("SeaState", "WaveDirMod") > 0
    ends = [end for member in wet_members(subject) for end in member.ends]
    for column, (name, share) in enumerate((("X", math.cos(heading)), ("Y", math.sin(heading)))):
        half_width = subject.number("SeaState", f"{name}_HalfWidth")
        if half_width and (is_spread or abs(share) > 1e-3):
            reach = max((abs(end[column]) for end in ends), default=0)
            yield _Axis(name, half_width, subject.number("SeaState", f"N{name}", 2), reach)


def _drifts_through_waves(subject: Subject) -> bool:
    """Whether HydroDyn takes the waves where the floater is, rather than where it started."""
    number = subject.number
    excited = number("HydroDyn", "PotMod") == 1 and number("HydroDyn", "ExctnMod") > 0
    hull = excited and number("HydroDyn", "ExctnDisp") > 0
    return subject.model.floats and (hull or (number("HydroDyn", "WaveDisp") > 0 and bool(wet_members(subject))))


def _points_for(half_width: float) -> str:
    return str(math.ceil(half_width / _ADVISED_SPACING) + 1)


def outside_grid(subject: Subject) -> Iterator[Hit]:
    room = DRIFT_ROOM if _drifts_through_waves(subject) else 0
    for axis in _axes(subject):
        if axis.reach + room > axis.half_width + 1e-3:
            keyword, needed = f"{axis.name}_HalfWidth", math.ceil(axis.reach + room)
            remark = f"members reach {axis.reach:.3g} m" if axis.reach else "the hull is at its centre"
            hit = hit_on(subject, "SeaState", keyword, remark=remark + (", and the floater drifts" if room else ""))
            yield hit._replace(change=((keyword, str(needed)), (f"N{axis.name}", _points_for(needed))))
    heights = [z for member in wet_members(subject) for _, _, z in member.ends]
    if heights and (depth := subject.number("SeaState", "Z_Depth")):
        lowest = subject.model.still_water_level - max(min(heights), -(subject.model.water_depth or math.inf))
        if lowest > depth + 0.01:
            yield hit_on(subject, "SeaState", "Z_Depth", "default", f"members reach {lowest:.3g} m down")


def coarse_grid(subject: Subject) -> Iterator[Hit]:
    drifts = _drifts_through_waves(subject)
    for axis in _axes(subject):
        spacing = axis.half_width / max(axis.points - 1, 1)
        if spacing > WIDEST_SPACING and (drifts or axis.reach > 0.01):  # the origin is always a point of the grid
            remark = f"points are {spacing:.3g} m apart"
            yield hit_on(subject, "SeaState", f"N{axis.name}", _points_for(axis.half_width), remark)
    depth = subject.number("SeaState", "Z_Depth", (subject.model.water_depth or 0) + subject.model.still_water_level)
    if (points := subject.number("SeaState", "NZ")) > 1 and wet_members(subject):
        layer = depth * (1 - math.cos(math.pi / 2 / (points - 1)))
        if layer > THICKEST_LAYER:
            enough = math.ceil(math.pi / 2 / math.acos(1 - 1 / depth)) + 1  # for a top layer of 1 m
            yield hit_on(subject, "SeaState", "NZ", str(enough), f"the top layer is {layer:.3g} m thick")


def truncated_spectrum(subject: Subject) -> Iterator[Hit]:
    """The band is that which windtail's own template keeps, less its rounding."""
    peak = 2 * math.pi / subject.condition.tp
    low, high = 0.5 * peak + 1e-3, 2.25 * peak - 1e-3
    if subject.number("SeaState", "WvLowCOff") > low:
        yield hit_on(subject, "SeaState", "WvLowCOff", '"{{ wave_low_cutoff }}"')
    if subject.number("SeaState", "WvHiCOff", high) < high:
        yield hit_on(subject, "SeaState", "WvHiCOff", '"{{ wave_high_cutoff }}"')
    if subject.number("SeaState", "WaveDT") > math.pi / high:
        yield hit_on(subject, "SeaState", "WaveDT", '"{{ wave_step }}"')
