"""The audit's checks that need a table, or several keywords together. Each yields the keywords that are at fault.

They ask whether the modules agree with each other, whether the structure, the moorings and HydroDyn's members are
complete, and whether SeaState's grid covers and resolves the structure and the spectrum.
"""

import math
import re
from collections.abc import Iterable, Iterator

from windtail.solvers.openfast.audit.checks import BEAM_BLADE, Hit, Subject, hit_on
from windtail.solvers.openfast.files.tables import (
    as_number,
    cell,
    counted_rows,
    matrix,
    row_below,
    section_rows,
    word_in,
)
from windtail.solvers.openfast.hull import COEFFICIENT_COLUMNS, coefficients, members_have_drag, wet_members
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.openfast.wave_grid import Flaw, too_coarse, too_small

DEPTH_TOLERANCE = 0.5  # m
ANGLE_TOLERANCE = 0.5  # degrees
SHARE_TOLERANCE = 0.01
TUNING_TOLERANCE = 0.05


def _differing(
    subject: Subject, module: str, keywords: str, other: float, source: str, tolerance: float
) -> Iterator[Hit]:
    for keyword in keywords.split():
        if abs(subject.number(module, keyword, other) - other) > tolerance:
            yield hit_on(subject, module, keyword, f"{other:g}", f"{source} has {other:g}")


def depths_differ(subject: Subject) -> Iterator[Hit]:
    depth, sea = subject.model.water_depth, subject.model.sea
    if not (depth and sea):
        return
    if subject.origin("OpenFAST", "WtrDpth"):
        yield from _differing(subject, "OpenFAST", "WtrDpth", depth, sea.name, DEPTH_TOLERANCE)
    yield from _differing(subject, "OpenFAST", "MSL2SWL", subject.model.still_water_level, sea.name, 0.01)
    yield from _differing(subject, "MoorDyn", "WtrDpth Depth WaterDepth", depth, sea.name, DEPTH_TOLERANCE)
    given = subject.decks.turbine.water_depth
    if given and abs(given - depth) > DEPTH_TOLERANCE:
        yield _depth_hit(subject, given, f"turbine.water_depth is {given:g}")


def unused_depth(subject: Subject) -> Iterator[Hit]:
    depth, sea = subject.model.water_depth, subject.model.sea
    if depth and sea and subject.number("OpenFAST", "WtrDpth") and not subject.origin("OpenFAST", "WtrDpth"):
        yield from _differing(subject, "OpenFAST", "WtrDpth", depth, sea.name, DEPTH_TOLERANCE)


def _depth_hit(subject: Subject, advised: float, remark: str) -> Hit:
    module = "SeaState" if subject.number("SeaState", "WtrDpth") else "OpenFAST"
    return hit_on(subject, module, "WtrDpth", f"{advised:.4g}", remark)


def off_the_seabed(subject: Subject) -> Iterator[Hit]:
    if not (depth := subject.model.water_depth):
        return
    subdyn, moordyn = subject.file("SubDyn"), subject.file("MoorDyn")
    heights = {cell(row, 0): cell(row, 3) for row in counted_rows(subdyn, "NJoints")}
    reactions = counted_rows(subdyn, "NReact")
    if subdyn and (feet := [-heights[cell(row, 0)] for row in reactions if cell(row, 0) in heights]):
        has_springs = any(name.strip("\"'") for row in reactions for name in row[7:8])
        in_soil = max(feet) > depth and (has_springs or subject.number("OpenFAST", "CompSoil"))
        if abs(max(feet) - depth) > DEPTH_TOLERANCE and not in_soil:
            yield _depth_hit(subject, max(feet), f"{subdyn.name} is held at {max(feet):.4g} m down")
    points = section_rows(moordyn, "POINTS|POINT PROPERTIES|POINT LIST|CONNECTION PROPERTIES|NODE PROPERTIES")
    fixed = (-cell(row, 4) for row in points if row[1:2] and row[1].lower() in ("fixed", "fix", "anchor"))
    own_seabed = moordyn and any(word_in(moordyn, keyword) for keyword in ("WtrDpth", "Depth", "WaterDepth"))
    deepest = max((value for value in fixed if not math.isnan(value)), default=depth)
    if moordyn and not own_seabed and abs(deepest - depth) > DEPTH_TOLERANCE:
        yield _depth_hit(subject, deepest, f"the anchors of {moordyn.name} are {deepest:.4g} m down")


def constants_differ(subject: Subject) -> Iterator[Hit]:
    main, sea = subject.files("OpenFAST")[0], subject.model.sea
    pairs = (("AeroDyn", "AirDens", "AirDens"), ("SeaState", "WtrDens", "WtrDens"), ("MoorDyn", "g", "Gravity"))
    for module, own, shared in pairs:
        if value := subject.number("OpenFAST", shared):
            yield from _differing(subject, module, own, value, main.name, SHARE_TOLERANCE * value)
    if sea and (density := subject.number("SeaState", "WtrDens", subject.number("OpenFAST", "WtrDens"))):
        yield from _differing(subject, "MoorDyn", "rhoW rho", density, "the sea", SHARE_TOLERANCE * density)


def tuned_for_another(subject: Subject) -> Iterator[Hit]:
    for keyword, own in (("WE_BladeRadius", "TipRad"), ("WE_GearboxRatio", "GBRatio")):
        value = subject.number("ElastoDyn", own)
        for hit in _differing(subject, "Controller", keyword, value, "ElastoDyn", TUNING_TOLERANCE * value):
            yield hit._replace(change=())  # one keyword would not tune it anew


def _off_the_wind(subject: Subject, module: str, keyword: str, what: str) -> Iterator[Hit]:
    """A heading that is not the wind's. InflowWind's angle turns the other way."""
    wind = subject.number("InflowWind", "PropagationDir")
    heading = subject.number(module, keyword, -wind)
    if (angle := abs(math.remainder(heading + wind, 360))) > ANGLE_TOLERANCE:
        if wind:
            yield hit_on(subject, "InflowWind", "PropagationDir", "0", f"{angle:g}° off {what}")
        if heading:
            yield hit_on(subject, module, keyword, "0")


def rotor_off_the_wind(subject: Subject) -> Iterator[Hit]:
    yield from _off_the_wind(subject, "ElastoDyn", "NacYaw", "the nacelle")
    if subject.number("ElastoDyn", "YawDOF"):
        yield from _off_the_wind(subject, "ServoDyn", "YawNeut", "the nacelle")


def waves_off_the_wind(subject: Subject) -> Iterator[Hit]:
    return _off_the_wind(subject, "SeaState", "WaveDir", "the waves")


PLATFORM_DOFS = "PtfmSgDOF PtfmSwDOF PtfmHvDOF PtfmRDOF PtfmPDOF PtfmYDOF"
_MOVED_BY = {
    "YawBrTAxp": "TwFADOF1 TwFADOF2 PtfmSgDOF PtfmPDOF",
    "YawBrTAyp": "TwSSDOF1 TwSSDOF2 PtfmSwDOF PtfmRDOF",
    "TTDspFA|YawBrTDxt": "TwFADOF1 TwFADOF2",
    "TTDspSS|YawBrTDyt": "TwSSDOF1 TwSSDOF2",
    r"(OoPDefl|IPDefl|TipD[xy][bc])\d": "FlapDOF1 FlapDOF2 EdgeDOF",
    "RotSpeed": "GenDOF DrTrDOF",
    "PtfmSurge": "PtfmSgDOF",
    "PtfmSway": "PtfmSwDOF",
    "PtfmHeave": "PtfmHvDOF",
    "PtfmRoll": "PtfmRDOF",
    "PtfmPitch": "PtfmPDOF",
    "PtfmYaw": "PtfmYDOF",
    r"(Fair|Anch)Ten\d+": PLATFORM_DOFS,
}
PER_BLADE = " ".join(f"{name}({blade})" for name in ("BlPitch", "PreCone", "TipMass") for blade in (2, 3))


def locked_by(model: OpenfastModel, channel: str) -> list[str]:
    """The degrees of freedom that keep a channel constant by all being off. There are none if it may move."""
    name, elastodyn = channel.lstrip("-"), model.modules["ElastoDyn"]
    dofs = next((dofs.split() for names, dofs in _MOVED_BY.items() if re.fullmatch(names, name, re.IGNORECASE)), [])
    return dofs if all(as_number(word_in(elastodyn, dof)) == 0 for dof in dofs) else []


def constant_channels(subject: Subject) -> Iterator[Hit]:
    for channel in subject.channels:
        if dofs := locked_by(subject.model, channel):
            yield hit_on(subject, "ElastoDyn", dofs[0], "true", f"and nothing else moves {channel}")


def unequal_blades(subject: Subject) -> Iterator[Hit]:
    for name in ("BlPitch", "PreCone", "TipMass"):
        first = subject.number("ElastoDyn", f"{name}(1)")
        for blade in subject.model.blades:
            if subject.number("ElastoDyn", f"{name}({blade})", first) != first:
                yield hit_on(subject, "ElastoDyn", f"{name}({blade})", f"{first:g}", f"blade 1 has {first:g}")


def tower_without_drag(subject: Subject) -> Iterator[Hit]:
    file = subject.file("AeroDyn")
    if file and (rows := counted_rows(file, "NumTwrNds")) and not any(cell(row, 2) for row in rows):
        yield Hit("AeroDyn", file.name, "TwrCd", "is 0")


def undamped_beams(subject: Subject) -> Iterator[Hit]:
    for file in subject.files(BEAM_BLADE):
        kind, factors = as_number(word_in(file, "damp_type")), row_below(file, "mu1")[:6]
        if kind == 0:
            yield Hit(BEAM_BLADE, file.name, "damp_type", "is 0")
        elif kind == 1 and factors and not any(map(as_number, factors)):
            yield Hit(BEAM_BLADE, file.name, "mu1", "is 0 (as are mu2 to mu6)")


def unmoored(subject: Subject) -> Iterator[Hit]:
    hydrodyn = subject.file("HydroDyn")
    stiffness = matrix(hydrodyn, "AddCLin") if hydrodyn else []
    if subject.number("OpenFAST", "CompMooring", 1) == 0 and not (stiffness and any(stiffness[0][:1])):
        yield hit_on(subject, "OpenFAST", "CompMooring")


def lines_without_drag(subject: Subject) -> Iterator[Hit]:
    file = subject.file("MoorDyn")
    types = [row for row in section_rows(file, "LINE TYPES|LINE DICTIONARY") if len(row) >= 10]
    if file and types and not any(cell(row, 6) for row in types):
        yield Hit("MoorDyn", file.name, "Cd", "is 0")


def failing_lines(subject: Subject) -> Iterator[Hit]:
    """A row ends with the time and the tension at which its lines part, and 0 stands for never."""
    for file in subject.files("MoorDyn"):
        for row in section_rows(file, r".*FAILURE\w*"):
            numbers = [number for number in map(as_number, row) if not math.isnan(number)]
            time, tension = numbers[-2:] if len(row) >= 5 and len(numbers) >= 4 else (0, 0)
            if 0 < time < subject.simulation.end:
                yield Hit("MoorDyn", file.name, "FailTime", f"is {time:g}")
            elif tension:
                yield Hit("MoorDyn", file.name, "FailTen", f"is {tension:g}")


def added_loads(subject: Subject) -> Iterator[Hit]:
    for file in subject.files("HydroDyn"):
        for keyword in ("AddF0", "AddCLin"):
            if any(any(row) for row in matrix(file, keyword)):
                yield Hit("HydroDyn", file.name, keyword, "is not 0")


LARGEST_COEFFICIENT = 5
COEFFICIENTS = " ".join(start + name for start, names in COEFFICIENT_COLUMNS.values() for name in names)


def odd_coefficients(subject: Subject) -> Iterator[Hit]:
    file = subject.file("HydroDyn")
    members = [member for member in wet_members(subject.model) if not member.in_potential_flow]
    for table, (start, names) in COEFFICIENT_COLUMNS.items():
        for name in names:
            values = coefficients(file, members, table, name)
            if file and values and not 0 < max(values) <= LARGEST_COEFFICIENT:
                yield Hit("HydroDyn", file.name, start + name, f"is {max(values):g}")


def nothing_in_the_water(subject: Subject) -> Iterator[Hit]:
    file = subject.file("HydroDyn")
    is_strip_theory = subject.number("HydroDyn", "PotMod", 1) == 0
    if file and "NMembers" in file and is_strip_theory and not wet_members(subject.model):
        yield hit_on(subject, "HydroDyn", "PotMod", "1", "and no member is in the water")


def hull_without_drag(subject: Subject) -> Iterator[Hit]:
    file = subject.file("HydroDyn")
    if file is None or "AddBQuad" not in file:
        return
    added = any(any(row) for keyword in ("AddBLin", "AddBQuad") for row in matrix(file, keyword))
    if not (added or members_have_drag(subject.model)):
        yield Hit("HydroDyn", file.name, "AddBQuad", "is 0 (as is AddBLin, and no member has drag)")


def _on_grid(subject: Subject, flaws: Iterable[Flaw]) -> Iterator[Hit]:
    for keyword, remark, change in flaws:
        yield hit_on(subject, "SeaState", keyword, remark=remark)._replace(change=change)


def outside_grid(subject: Subject) -> Iterator[Hit]:
    return _on_grid(subject, too_small(subject.model))


def coarse_grid(subject: Subject) -> Iterator[Hit]:
    return _on_grid(subject, too_coarse(subject.model))


def second_order_without_load(subject: Subject) -> Iterator[Hit]:
    forces = any(subject.number("HydroDyn", switch) for switch in ("MnDrift", "NewmanApp", "DiffQTF", "SumQTF"))
    file = subject.file("HydroDyn")
    if subject.simulation.second_order and file and "NMembers" in file and not (forces or wet_members(subject.model)):
        yield hit_on(subject, "HydroDyn", "DiffQTF", "12", "and no member is in the water")


def moved_seabed(subject: Subject) -> Iterator[Hit]:
    """HydroDyn 3.5 adds MSL2SWL to the depth that it passes on to SubDyn and the moorings."""
    moved = [channel for channel in subject.channels if re.search("ReactM[XY]ss", channel, re.IGNORECASE)]
    moved += [module for module in ("MoorDyn", "MAP") if subject.file(module)]
    if moved and subject.model.still_water_level and (sea := subject.model.sea):
        yield Hit("SeaState", sea.name, "MSL2SWL", f"is not 0, and the study uses {moved[0]}")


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
