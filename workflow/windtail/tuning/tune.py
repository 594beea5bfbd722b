"""A whole convergence study, from the study file to its findings as plain data."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from windtail.config.loading.study_file import load_variants
from windtail.config.loading.validation import respelt
from windtail.config.study import Study
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.solvers.environment import scratch_folder, solver_environment
from windtail.solvers.openfast.solver import OpenfastSolver
from windtail.store.variant import Variant
from windtail.tuning import Options
from windtail.tuning.criterion import measure_names, trial_conditions
from windtail.tuning.search import Outcome, Row, Search, Trial
from windtail.tuning.trials import Trials

_SEARCH_COST = 2.0  # of the study's own settings: bisection runs few candidates, mostly coarse and in one condition


@contextmanager
def tuning(path: Path, options: Options) -> Iterator["Tuning"]:
    """A study that is ready to be tuned. Its runs are made in a scratch folder, which is removed afterwards."""
    studies = load_variants(path)
    name = options.variant or next(iter(studies))
    if name not in studies:
        raise WindtailError(f"the study has no variant '{name}'; it has {', '.join(studies)}")
    study = studies[name]
    if study.solver is None or study.solver.kind != "openfast":
        has = f"the solver '{study.solver.kind}'" if study.solver else "no solver"
        raise WindtailError(f"tune chooses OpenFAST's time step and coupling, but {path} has {has}")
    with scratch_folder(study.execution.scratch) as folder:
        yield Tuning(Variant(name, study, None), options, folder)


class Tuning:
    def __init__(self, variant: Variant, options: Options, folder: Path) -> None:
        assert isinstance(variant.solver, OpenfastSolver)
        study = variant.study
        self._study, self._solver, self._variant, self._options = study, variant.solver, variant.name, options
        conditions = trial_conditions(study.turbine, variant.climates, max(study.return_periods))
        self.conditions = [variant.as_run(condition) for condition in conditions]
        seed = study.simulation.base_seed if options.seed is None else options.seed
        own = {"transient": options.transient, "duration": options.duration, "base_seed": seed}
        self._simulation = study.simulation.model_copy(update=own)
        self.trials = Trials(study, self._solver, self.conditions, self._simulation, folder, options.cores)
        self.numerics = self.trials.numerics

    def cost(self) -> dict[str, float]:
        """The CPU seconds that it is assumed to take, and how many more if every halving is needed.

        The search among the shorter steps then costs about as much as those halvings.
        """
        own = self.numerics.own
        each = [self.trials.assumed_seconds(own.at(own.step / 2**n)) for n in range(self._options.halvings + 1)]
        usual = self.trials.assumed_preparation() + (1 + _SEARCH_COST) * each[0] + each[1]
        return {"cpu_seconds": usual, "further_cpu_seconds": 2 * sum(each[2:])}

    def start(self, done: Callable[[Trial, Outcome], None]) -> Search:
        """A search with its weather made, and no run yet. `done` is told of each run."""
        self._solver.check_model(self.conditions)
        self._solver.installed_identity(solver_environment(self._study.cluster.setup))
        self.trials.prepare()
        options = self._options
        return Search(partial(self.trials.run, done=done), self.conditions, options.tolerance, options.cores)

    def carry_out(self, search: Search) -> dict[str, Any]:
        """The findings, as `--json` prints them."""
        own = self.numerics.own
        search.refine(own, self.numerics.accurate, self._options.halvings)
        shortest = min((reference.numerics.step for reference in search.references.values()), default=own.step)
        best = search.cheapest(own, self.numerics.schemes, self.numerics.steps(shortest))
        rows = sorted(search.rows(), key=lambda row: (row.numerics.coupling, row.numerics.step))
        return {
            "study": self._study.name,
            "variant": self._variant if self._study.variants else None,
            "tolerance": self._options.tolerance,
            **self._simulation.model_dump(include={"transient", "duration", "base_seed"}),
            "run_length": self._study.simulation.end,
            "start_cpu_seconds": self.trials.start_seconds,
            "conditions": [self._condition(search, condition) for condition in self.conditions],
            "candidates": [self._candidate(search, row) for row in rows],
            "own": self._candidate(search, search.row(own)),
            "recommended": best and self._candidate(search, search.row(best)),
            "keys": best and self._placed(self.numerics.keys(best)),
            "notes": self.numerics.notes(),
        }

    def _condition(self, search: Search, condition: Condition) -> dict[str, Any]:
        reference = search.references.get(condition)
        change = None if reference is None else reference.change
        return {
            **condition.columns,
            "label": condition.label,
            "reference": reference and reference.numerics.keywords,
            "last_change": None if change is None else max(self._errors(change, condition), key=_size),
            "converged": search.is_converged(condition),
        }

    def _candidate(self, search: Search, row: Row) -> dict[str, Any]:
        errors = [each for condition, found in row.errors.items() for each in self._errors(found, condition)]
        return {
            "settings": row.numerics.keywords,
            "is_own": row.numerics == self.numerics.own,
            "varies": row.numerics.varies,
            "is_reference": any(reference.numerics == row.numerics for reference in search.references.values()),
            "passes": row.passes,
            "cpu_seconds": row.seconds,
            "largest_error": max(errors, key=_size, default=None),
            "errors": errors,
            "failures": [{"condition": self._number(c), "cause": cause} for c, cause in row.causes.items()],
        }

    def _errors(self, errors: Floats, condition: Condition) -> list[dict[str, Any]]:
        return [
            {"condition": self._number(condition), "response": response.name, "measure": measure, "error": error}
            for response, pair in zip(self._study.response_list, np.round(errors, 6).tolist(), strict=True)
            for measure, error in zip(measure_names(response), pair, strict=True)
        ]

    def _number(self, condition: Condition) -> int:
        return self.conditions.index(condition) + 1

    def _placed(self, keys: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """With variants the keys go in the tuned one, where they override the study's and reach no other variant."""
        if not (keys and self._study.variants):
            return keys
        block = respelt(copy.deepcopy(self._study.variants[self._variant]), Study)
        return {"variants": {self._variant: block | {key: (block.get(key) or {}) | keys[key] for key in keys}}}


def _size(error: dict[str, Any]) -> float:
    return abs(error["error"])
