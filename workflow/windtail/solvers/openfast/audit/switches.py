"""The keywords that OpenFAST reads but uses only behind a switch, so that a study can set them to no effect."""

from collections.abc import Iterator
from typing import NamedTuple

from windtail.solvers.openfast.audit.checks import MODAL_BLADES, Hit, Scope, Subject, switched_on
from windtail.solvers.openfast.files.tables import as_number, word_in


class Gate(NamedTuple):
    module: str
    keywords: str
    switch: tuple[str, str]
    """The module and the keyword that decide. A study that sets this one too knows what it does."""
    is_open: Scope


def _on(module: str, keywords: str, switch: str, of_module: str = "") -> Gate:
    return Gate(module, keywords, (of_module or module, switch), switched_on(of_module or module, switch))


def _at(module: str, keywords: str, switch: str, *values: int) -> Gate:
    words = f"`{switch}` is {' or '.join(map(str, values))}"
    return Gate(module, keywords, (module, switch), Scope(words, lambda run: run.number(module, switch) in values))


_STEADY_WIND = Scope(
    "`WindType` is 1", lambda run: run.condition.wind_speed > 0 and run.number("InflowWind", "WindType") == 1
)
_BRAKED = Scope("`THSSBrDp` deploys the brake", lambda run: run.number("ServoDyn", "HSSBrMode") > 1)
_TURNED = Scope("`TYawManS` starts a manoeuvre", lambda _: False)
GATES = (
    Gate("InflowWind", "HWindSpeed PLExp", ("InflowWind", "WindType"), _STEADY_WIND),
    _on("AeroDyn", "NacArea NacCd", "NacelleDrag"),
    _at("AeroDyn", "tau1_const", "DBEMT_Mod", 1, 3),
    _on("ElastoDyn", "DTTorSpr DTTorDmp", "DrTrDOF"),
    Gate(
        "Blade", "AdjBlMs AdjFlSt AdjEdSt BldFlDmp(1) BldFlDmp(2) BldEdDmp(1)", ("OpenFAST", "CompElast"), MODAL_BLADES
    ),
    Gate("ServoDyn", "HSSBrMode HSSBrDT HSSBrTqF", ("ServoDyn", "THSSBrDp"), _BRAKED),
    Gate("ServoDyn", "YawManRat NacYawF", ("ServoDyn", "TYawManS"), _TURNED),
    _on("ServoDyn", "YawSpr YawDamp YCMode TYawManS", "YawDOF", "ElastoDyn"),
    _on("ServoDyn", "PitSpr(1) PitSpr(2) PitSpr(3) PitDamp(1) PitDamp(2) PitDamp(3)", "PitchDOF", "ElastoDyn"),
    _at("ServoDyn", "VS_RtGnSp VS_RtTq VS_Rgn2K VS_SlPc", "VSContrl", 1),
    _at("SeaState", "CurrSSV0 CurrNSV0 CurrDIV", "CurrMod", 1),
    _on("SeaState", "WaveDirSpread WaveNDir WaveDirRange", "WaveDirMod"),
    _on("SeaState", "CrestHmax CrestTime", "ConstWaveMod"),
    _at("HydroDyn", "ExctnMod RdtnMod MnDrift NewmanApp DiffQTF SumQTF AddF0 AddCLin AddBLin AddBQuad", "PotMod", 1),
    _on("SubDyn", "JDampings", "Nmodes"),
    _at("SubDyn", "RayleighDamp", "GuyanDampMod", 1),
)


def without_effect(gate: Gate, subject: Subject) -> Iterator[Hit]:
    """A value of 0 asks for none of a thing, which the runs then rightly lack."""
    if (file := subject.file(gate.module)) is None:
        return
    given = [keyword for keyword in gate.keywords.split() if subject.origin(gate.module, keyword)]
    if given and not any(run.origin(*gate.switch) or gate.is_open.holds(run) for run in subject.alongside):
        for keyword in given:
            if keyword in file and as_number(word_in(file, keyword)) != 0:
                fact = f"is set by the study, but counts only if {gate.is_open.words.replace('`', '')}"
                yield Hit(gate.module, file.name, keyword, fact)
