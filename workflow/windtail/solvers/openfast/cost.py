"""What a run is assumed to cost, until runs are timed.

The figures are CPU seconds of conda-forge's OpenFAST 5.0.0 on an AMD EPYC. `scripts/benchmarks/assumed_cost.py` checks
them. The first time-outs are many times the assumed cost, which leaves room for slower machines and builds.
"""

import math

from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.tables import cell, counted_rows
from windtail.solvers.openfast.model import OpenfastModel

_TURBINE, _BLADE_NODE = 4e-4, 8e-5  # s for each step
_FEWEST_BLADE_NODES = 17
_MOORING = 3e-3  # s for each step
_PAIR = 1.8e-7  # s for each pair of frequencies and point


def turbsim_seconds(points: int, samples: float) -> float:
    """For a grid of `points` by `points`. Each frequency takes a Cholesky factorisation of the coherence matrix."""
    return samples * points**2 * (2.2e-6 + 3.8e-12 * points**4)


def own_wind_seconds(points: int, samples: float) -> float:
    """For windtail's own field, which takes about a hundred factorisations in all."""
    return 4e-7 * samples * points**2 + 3e-9 * points**6


def sea_seconds(model: OpenfastModel, longest_record: float = math.inf) -> float:
    """What the sea adds to a run's start, for a model as the run has it.

    Second-order waves sum over the pairs of the record's frequencies whose difference or sum is within the cut-offs.
    They do so at each point of the wave grid and of its surface.
    """
    sea = model.sea
    if sea is None:
        return 0
    nyquist = math.pi / (sea.number("WaveDT", 0) or 0.25)
    difference, total = (min(sea.number(f"WvHiCOff{kind}", 3), nyquist) for kind in "DS")
    area = sea.flag("WvDiffQTF") * difference * (nyquist - difference / 2) + sea.flag("WvSumQTF") * total**2 / 4
    pairs = area * (min(sea.number("WaveTMax", 0), longest_record) / (2 * math.pi)) ** 2
    return linear_sea_seconds(model) + _PAIR * pairs * _columns(sea) * (sea.number("NZ", 15) + 1)


def _columns(sea: DeckFile) -> float:
    return (2 * sea.number("NX", 2) - 1) * (2 * sea.number("NY", 2) - 1)


def linear_sea_seconds(model: OpenfastModel) -> float:
    """For the linear waves and a hull's potential flow, whose radiation kernel is computed for each step of memory."""
    sea = model.sea
    if sea is None:
        return 0
    record = sea.number("WaveTMax", 0)
    kernel_step = model.switch("HydroDyn", "RdtnDT") or model.switch("OpenFAST", "DT")
    kernel = 1.6e-3 * model.switch("HydroDyn", "RdtnTMax") / kernel_step * (model.switch("HydroDyn", "RdtnMod") == 1)
    hull = (0.5 + 7e-4 * record + kernel) * (model.switch("HydroDyn", "PotMod") == 1)
    return 2.5e-3 * _columns(sea) * sea.number("NZ", 15) + hull


def openfast_seconds(model: OpenfastModel, step: float, simulated: float, starts: int) -> float:
    """For so many simulated seconds in all, and so many starts of the program."""
    subdyn, nodes = model.modules.get("SubDyn"), _coupled_nodes(model)
    rotor = _TURBINE + _BLADE_NODE * max(model.switch("ElastoDyn", "BldNodes"), _FEWEST_BLADE_NODES)
    rotor *= 8 if "BeamDyn" in model.modules else 1
    support = 1.5e-4 * model.switch("HydroDyn", "NMembers") + 6e-10 * nodes**3 + _MOORING * model.floats
    support *= 1 + model.switch("OpenFAST", "NumCrctn")
    if subdyn:
        own_steps = max(step / (subdyn.number("SDdeltaT", 0) or step) - 1, 0)
        support += 1e-6 * own_steps * _modes(subdyn) * _frame_nodes(subdyn)
    return starts * 1.8e-6 * nodes**3 + (rotor + support) * simulated / step


def wind_mb(points: int, steps: float) -> float:
    """TurbSim's field and coherence matrix, for so many points in all. OpenFAST takes less to read the field."""
    return 30e-6 * points * steps + 12e-6 * points**2


def jacobian_mb(model: OpenfastModel) -> float:
    return 2.5e-3 * _coupled_nodes(model) ** 2


def _coupled_nodes(model: OpenfastModel) -> float:
    """The nodes whose motions OpenFAST solves for together, with a dense Jacobian. Three modes count as one."""
    subdyn = model.modules.get("SubDyn")
    return _frame_nodes(subdyn) + _modes(subdyn) / 3 + _strip_nodes(model.modules.get("HydroDyn")) if subdyn else 0


def _frame_nodes(subdyn: DeckFile) -> float:
    return subdyn.number("NJoints", 0) + subdyn.number("NMembers", 0) * (subdyn.number("NDiv", 1) - 1)


def _modes(subdyn: DeckFile) -> float:
    keeps_all = subdyn.number("Nmodes", 0) < 0 or ("CBMod" in subdyn and not subdyn.flag("CBMod"))
    return 6 * _frame_nodes(subdyn) if keeps_all else subdyn.number("Nmodes", 0)


def _strip_nodes(hydrodyn: DeckFile | None) -> float:
    """HydroDyn's joints, and the nodes that MDivSize puts between them."""
    joints = {cell(row, 0): [cell(row, axis) for axis in (1, 2, 3)] for row in counted_rows(hydrodyn, "NJoints")}
    column = 7 if hydrodyn and "NPropSetsCyl" in hydrodyn else 5  # OpenFAST 4.1 added two columns before it
    nodes = len(joints)
    for row in counted_rows(hydrodyn, "NMembers"):
        ends = [joints[cell(row, end)] for end in (1, 2) if cell(row, end) in joints]
        if len(ends) == 2 and cell(row, column) > 0 and (length := math.dist(*ends)) > 0:
            nodes += math.ceil(length / cell(row, column)) - 1
    return nodes
