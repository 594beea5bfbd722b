"""One variant of a study, with its solver and sites read: from its conditions to the keys of its runs."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from windtail.config.loading.validation import validated
from windtail.config.plausibility import plausibility_notices
from windtail.config.simulation import CaseSettings, ShortSimulation
from windtail.config.study import Study
from windtail.core.arrays import Ints
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.notices import Notice
from windtail.core.runs import Request, expand
from windtail.core.seeds import seeds
from windtail.metocean.breaking import breaking_hs
from windtail.metocean.sites import load_climates
from windtail.postprocess.reducers import stored_reducers
from windtail.solvers.base import Identity
from windtail.solvers.environment import solver_environment
from windtail.solvers.ignored_settings import IgnoredSettings
from windtail.solvers.registry import make_solver
from windtail.solvers.settings_in_effect import SettingsInEffect
from windtail.solvers.weather_files import record_length
from windtail.store.keys import KEY, make_keys


class Variant:
    def __init__(self, name: str, study: Study, remembered: Identity | None, main: Study | None = None) -> None:
        """Runs of another length than the study's have a variant of their own, and `main` is then that study.

        It gives them their own solver, keys, timings and jobs.
        """
        self.name = name
        self.study = study
        self.is_main = main is None
        self.relative_length = study.simulation.end / (main or study).simulation.end
        self.climates = load_climates(study)
        self.solver = make_solver(study)
        self.settings = SettingsInEffect(study.simulation, self.solver)
        self.ignored = IgnoredSettings(study, self.solver)
        self.kind = study.solver.kind if study.solver else "none"
        self.is_short = isinstance(study.simulation, ShortSimulation)
        self.reducers = stored_reducers(study.response_list, with_fatigue=not self.is_short)
        self.solver_problem = ""
        """Why the installed solver cannot serve the study, if it was looked for."""
        self.identity = self._identify(remembered)
        """The solver's versions. None if they are unknown, and then no stored run is recognised."""
        self._digests: dict[Condition, bytes] = {}
        short = study.for_short_runs if self.solver and self.is_main else None
        self.short = Variant(name, short, remembered, study) if short else None
        """The same variant for the short runs of chains."""
        others = study.for_other_durations if self.is_main else {}
        self.other_durations = {duration: Variant(name, own, remembered, study) for duration, own in others.items()}
        """The same variant for the design load cases that have another duration."""
        if self.is_short and self.solver:
            self.solver.require_noise()

    def __getstate__(self) -> dict[str, Any]:
        """A job that follows chains gets the variant, and has no use for the keys of all earlier runs."""
        return {**self.__dict__, "_digests": {}} if self.is_short else self.__dict__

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

    def for_case(self, condition: Condition) -> "Variant":
        """The variant that makes a condition's runs: this one, unless they have a duration of their own."""
        return self.other_durations.get(condition.timeline.duration or 0, self)

    def short_with_transient(self, transient: float) -> "Variant":
        """The variant of the short runs, with another transient before the same wind and waves."""
        assert self.short is not None
        usual = self.short.study.simulation
        simulation = ShortSimulation.of(self.study.simulation, transient, usual.duration)
        if record_length(simulation) != record_length(usual):
            longest = record_length(usual) - usual.duration
            raise WindtailError(f"a transient of more than {longest:g} s needs a longer record, which is other weather")
        return Variant(self.name, self.study.model_copy(update={"simulation": simulation}), self.identity, self.study)

    @property
    def kind_of_runs(self) -> str:
        """Empty for the study's ordinary runs."""
        return (
            "" if self.is_main else "short runs" if self.is_short else f"runs of {self.study.simulation.duration:g} s"
        )

    @property
    def title(self) -> str:
        return self.name if self.is_main else f"{self.name} ({self.kind_of_runs})"

    @property
    def water_depth(self) -> float | None:
        at_sites = [climate.water_depth for climate in self.climates if climate.water_depth]
        own = self.study.turbine.water_depth or (self.solver.water_depth if self.solver else None)
        return own or min(at_sites, default=None)

    def water_depth_at(self, condition: Condition) -> float | None:
        """The depth in a condition's runs, at their water level."""
        if self.water_depth is None:
            return None
        level = self.study.simulation.for_case(condition).water_level or 0
        if level <= -self.water_depth:
            raise WindtailError(f"a water_level of {level:g} m leaves no water in a depth of {self.water_depth:g} m")
        return self.water_depth + level

    @property
    def keeps_series(self) -> bool:
        return bool(self.solver and self.solver.external and self.study.execution.keep_series)

    def as_run(self, condition: Condition) -> Condition:
        """The condition that the solver gets."""
        if self.study.simulation.limit_breaking:
            highest = round(float(breaking_hs(np.array(condition.tp), self.water_depth_at(condition))), 3)
            return replace(condition, hs=min(condition.hs, highest))
        return condition

    def check_settings(self, condition: Condition) -> None:
        """Raise `WindtailError` unless a condition's runs would have the settings that it and the study give."""
        self.water_depth_at(condition)
        self.settings.check(self.as_run(condition))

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

    @property
    def known_identity(self) -> Identity:
        return defaultdict(lambda: "unknown", self.identity or {})

    def keys(self, request: Request) -> np.ndarray:
        """The key of each run of a request. Stored runs are found by these."""
        digests = [self.inputs_digest(condition) for condition in request]
        return self.keys_from(request, digests, seeds(self.study.simulation.base_seed, request))

    def inputs_digest(self, condition: Condition) -> bytes:
        """The part of a key that a condition's runs share."""
        if (known := self._digests.get(condition)) is None:
            known = self._digests[condition] = self.for_case(condition)._new_digest(condition)
        return known

    def _new_digest(self, condition: Condition) -> bytes:
        self.check_settings(condition)
        run = self.as_run(condition)
        if self.solver:
            return self.digest_with(condition, self.solver.fingerprint(run, self.known_identity))
        return self.digest_with(condition, repr((*run.own_settings, *run.timeline.given.items())))

    def digest_with(self, condition: Condition, fingerprint: str) -> bytes:
        """What `inputs_digest` would be if the solver gave this fingerprint."""
        simulation = self.study.simulation.for_case(condition)
        window = f"{float(simulation.transient)!r} {float(simulation.duration)!r}"
        noise = [condition.noise] if condition.noise else []
        return digest(self.kind, self.as_run(condition).text, window, fingerprint, *noise)

    @staticmethod
    def keys_from(request: Request, digests: list[bytes], both_seeds: tuple[Ints, Ints]) -> np.ndarray:
        if not request:
            return np.empty(0, KEY)
        return make_keys(np.array(digests, "S16")[expand(request)[0]], *both_seeds)

    def notices(self) -> list[Notice]:
        of_sites = (notice for climate in self.climates for notice in climate.notices())
        of_solver = [*self.ignored.notices(), *self.solver.notices()] if self.solver else []
        return [*plausibility_notices(self.study), *of_solver, *of_sites]

    def hashed_inputs(self) -> dict[str, str]:
        """What the keys depend on, by name, to tell the user what changed."""
        own = self.study.simulation.model_dump(include={"transient", "duration", "base_seed", "limit_breaking"})
        return {
            "solver.kind": self.kind,
            **(self.solver.hashed_inputs() if self.solver else {}),
            **{f"simulation.{key}": f"{value:g}" if type(value) is float else str(value) for key, value in own.items()},
            **{f"the installed {part}": value for part, value in (self.identity or {}).items()},
        }

    def about(self) -> dict[str, Any]:
        """What the store notes of each run that this variant makes."""
        simulation = self.study.simulation
        return {
            "study": self.study.name,
            "variant": self.name,
            "solver": self.kind,
            "identity": self.identity,
            "transient": float(simulation.transient),
            "duration": float(simulation.duration),
            "series": self.keeps_series,
        }

    def results_digest(self) -> bytes:
        """A digest that changes with anything in the study that can change a result."""
        settings = self.study.model_dump_json(exclude={"execution", "cluster"}, warnings=False)
        allowed = str(self.study.execution.allow_failed)
        return digest(self.name, settings, allowed, json.dumps(self.hashed_inputs(), sort_keys=True))
