"""Checks of the turbine and its moorings that need a table, or several keywords together."""

import re
from collections.abc import Iterator

from windtail.solvers.openfast.audit.checks import Hit, hit_on
from windtail.solvers.openfast.audit.subject import BEAM_BLADE, Subject
from windtail.solvers.openfast.files.tables import (
    as_number,
    cell,
    counted_rows,
    matrix,
    row_below,
    section_rows,
    word_in,
)
from windtail.solvers.openfast.model import OpenfastModel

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


def added_loads(subject: Subject) -> Iterator[Hit]:
    for file in subject.files("HydroDyn"):
        for keyword in ("AddF0", "AddCLin"):
            if any(any(row) for row in matrix(file, keyword)):
                yield Hit("HydroDyn", file.name, keyword, "is not 0")
