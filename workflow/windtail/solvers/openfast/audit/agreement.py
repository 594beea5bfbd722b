"""Whether the modules agree: on the depth, on their constants, and on where the wind and the waves come from."""

import math
from collections.abc import Iterator

from windtail.solvers.openfast.audit.checks import Hit, hit_on
from windtail.solvers.openfast.audit.subject import Subject
from windtail.solvers.openfast.files.tables import cell, counted_rows, section_rows, word_in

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
    if subject.number("OpenFAST", "WtrDpth"):
        yield from _differing(subject, "OpenFAST", "WtrDpth", depth, sea.name, DEPTH_TOLERANCE)
    yield from _differing(subject, "OpenFAST", "MSL2SWL", subject.model.still_water_level, sea.name, 0.01)
    yield from _differing(subject, "MoorDyn", "WtrDpth Depth WaterDepth", depth, sea.name, DEPTH_TOLERANCE)
    given = subject.decks.turbine.water_depth
    if given and abs(given - depth) > DEPTH_TOLERANCE:
        yield _depth_hit(subject, given, f"turbine.water_depth is {given:g}")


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
