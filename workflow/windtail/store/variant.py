"""One variant of a study, with its solver and sites read, and a runner for each kind of run."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from windtail.config.loading.validation import validated
from windtail.config.plausibility import plausibility_notices
from windtail.config.simulation import CaseSettings
from windtail.config.study import Study
from windtail.core.conditions import ORDINARY, Condition, RunKind
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.notices import Notice
from windtail.core.runs import Request
from windtail.metocean.climate import load_climates
from windtail.solvers.base import Identity
from windtail.solvers.clearances import clearance_notices, with_clearances
from windtail.solvers.environment import solver_environment
from windtail.solvers.registry import make_solver
from windtail.solvers.settings_in_effect import IgnoredSettings
from windtail.store.runner import Runner, keys_of


class Variant:
    def __init__(self, name: str, study: Study, remembered: Identity | None) -> None:
        """`remembered` stands in for the solver's identity where the solver is not installed."""
        self.name = name
        self.climates = load_climates(study)
        self.solver = make_solver(study)
        self.study = study = with_clearances(self.solver.completed(study) if self.solver else study, self.solver)
        self.ignored = IgnoredSettings(study, self.solver)
        self.solver_problem = ""
        """Why the installed solver cannot serve the study, if it was looked for."""
        self.identity = self._identify(remembered)
        """The solver's versions. None if they are unknown, and then no stored run is recognised."""
        self.ordinary = Runner(name, ORDINARY, study, self.solver, self.identity, self.water_depth)
        self.settings, self.as_run = self.ordinary.settings, self.ordinary.as_run
        self._runners = {ORDINARY: self.ordinary}

    def runner(self, kind: RunKind) -> Runner:
        if kind not in self._runners:
            study = self.study.of_kind(kind)
            solver = self.solver and self.solver.for_runs_of(study)
            self._runners[kind] = Runner(self.name, kind, study, solver, self.identity, self.water_depth)
        return self._runners[kind]

    def keys(self, request: Request) -> np.ndarray:
        """The key of each run of a request, whatever its kind. Stored runs are found by these."""
        digests = [self.runner(condition.kind).inputs_digest(condition) for condition in request]
        return keys_of(request, digests, self.study.simulation.base_seed)

    def _identify(self, remembered: Identity | None) -> Identity | None:
        if self.solver is None:
            return {}
        if (declared := self.solver.declared_identity()) is not None:
            return dict(declared)
        try:
            return dict(self.solver.installed_identity(solver_environment(self.study.cluster.setup)))
        except WindtailError as problem:
            self.solver_problem = str(problem)
            return remembered

    @property
    def water_depth(self) -> float | None:
        at_sites = [climate.water_depth for climate in self.climates if climate.water_depth]
        own = [depth for depth in (self.study.turbine.water_depth, self.solver and self.solver.water_depth) if depth]
        return min(own or at_sites, default=None)

    def with_given_settings(self, condition: Condition, given: Mapping[str, Any]) -> Condition:
        """`condition` with these settings, spelt as the study spells them if it has such a case, so that keys match.

        They may be the cells of a row of runs.parquet, which are NaN where unknown and 0 for turbulence in still air.
        """
        known = {name: value for name, value in given.items() if value == value}
        if condition.wind_speed == 0:
            known.pop("turbulence", None)
        named = condition.with_settings(validated(CaseSettings, known, Path(), "the run's settings").settings)
        listed = [case.condition(self.study.turbine) for case in self.study.methods.listed_cases]
        comparable = self.settings.comparable
        alike = (
            each for each in (*listed, condition) if each.text == named.text and comparable(each) == comparable(named)
        )
        return named if named in listed or not named.own_settings else next(alike, named)

    def notices(self) -> list[Notice]:
        of_sites = (notice for climate in self.climates for notice in climate.notices())
        of_solver = [*self.ignored.notices(), *self.solver.notices()] if self.solver else []
        return [*plausibility_notices(self.study), *of_solver, *clearance_notices(self.study), *of_sites]

    def hashed_inputs(self) -> dict[str, str]:
        """What the keys depend on, by name, to tell the user what changed."""
        own = self.study.simulation.model_dump(include={"transient", "duration", "base_seed", "limit_breaking"})
        return {
            "solver.kind": self.ordinary.solver_kind,
            **(self.solver.hashed_inputs() if self.solver else {}),
            **{f"simulation.{key}": f"{value:g}" if type(value) is float else str(value) for key, value in own.items()},
            **{f"the installed {part}": value for part, value in (self.identity or {}).items()},
        }

    def results_digest(self) -> bytes:
        """A digest that changes with anything in the study that can change a result."""
        # A key that is given its default can act otherwise than one that is left out, as `shear` in a design load case.
        dump = partial(self.study.model_dump_json, exclude={"acknowledge", "execution", "cluster"}, warnings=False)
        allowed = str(self.study.execution.allow_failed)
        return digest(
            self.name, dump(), dump(exclude_unset=True), allowed, json.dumps(self.hashed_inputs(), sort_keys=True)
        )
