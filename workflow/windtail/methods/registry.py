"""The methods, by their key in a study."""

from windtail.methods.base import Method, Problem
from windtail.methods.binned.adaptive import Adaptive
from windtail.methods.binned.flta import Flta
from windtail.methods.binned.imported import Imported
from windtail.methods.binned.slta import Slta
from windtail.methods.binned.superposition import Superposition
from windtail.methods.contour.ecm import Ecm, Mecm
from windtail.methods.contour.iform import Iform
from windtail.methods.contour.subpopulations import Subpopulations
from windtail.methods.guided.method import GuidedSampling
from windtail.methods.load_cases.acer import Acer
from windtail.methods.load_cases.cases import Cases
from windtail.methods.load_cases.dlc import DesignLoadCases
from windtail.methods.subset.method import SubsetSimulation

_CLASSES: list[type[Method]] = [
    GuidedSampling,
    SubsetSimulation,
    Flta,
    Ecm,
    Mecm,
    Slta,
    Adaptive,
    Imported,
    Subpopulations,
    Iform,
    Superposition,
    Acer,
    Cases,
    DesignLoadCases,
]
METHODS = {method.key: method for method in _CLASSES}


def make_method(key: str, problem: Problem) -> Method:
    return METHODS[key](problem)
