"""The solvers, by the study's `solver.kind`."""

from windtail.config.study import Study
from windtail.solvers.base import Solver
from windtail.solvers.builtin.solver import BuiltinSolver
from windtail.solvers.command import CommandSolver
from windtail.solvers.openfast import OpenfastSolver

SOLVERS: dict[str, type[Solver]] = {"openfast": OpenfastSolver, "command": CommandSolver, "builtin": BuiltinSolver}


def make_solver(study: Study) -> Solver | None:
    return SOLVERS[study.solver.kind](study) if study.solver else None
