"""What a run is assumed to cost, until runs are timed. The first time-outs follow from it, so it errs high.

The figures are for the reference BLAS. An optimised one makes TurbSim and a jacket's start many times faster.
"""

import math

from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.tables import cell, counted_rows
from windtail.solvers.openfast.model import OpenfastModel

_STEP = 0.0021  # s, for the 5 MW monopile
_BLADE_NODES = 17  # that turbine's, in ElastoDyn
_MONOPILE_NODES = 50  # their cost is part of `_STEP`


def turbsim_seconds(points: int, samples: float) -> float:
    """For a grid of `points` by `points`. Each frequency takes a Cholesky factorisation of the coherence matrix."""
    return samples * points**2 * (1.3e-6 + 7e-11 * points**4)


def own_wind_seconds(points: int, samples: float) -> float:
    """For windtail's own field, which takes about a hundred factorisations in all."""
    return 4e-7 * samples * points**2 + 3e-9 * points**6


def openfast_seconds(model: OpenfastModel, step: float, simulated: float, starts: int) -> float:
    """For so many simulated seconds in all, and so many starts of the program."""
    subdyn = model.modules.get("SubDyn")
    blades = max(model.switch("ElastoDyn", "BldNodes") / _BLADE_NODES, 1)
    rotor = _STEP * max(blades, 3 if model.floats else 1) * (8 if "BeamDyn" in model.modules else 1)
    if subdyn is None:
        return rotor * simulated / step

    nodes = _coupled_nodes(model)
    start = 1.8e-6 * nodes**3
    coupling = max(nodes - _MONOPILE_NODES, 0) * (2e-4 + 1e-7 * nodes) * (1 + model.switch("OpenFAST", "NumCrctn"))
    own_steps = max(step / (subdyn.number("SDdeltaT", 0) or step) - 1, 0)
    substeps = 1e-6 * own_steps * _modes(subdyn) * _frame_nodes(subdyn)
    return starts * start + (rotor + coupling + substeps) * simulated / step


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
