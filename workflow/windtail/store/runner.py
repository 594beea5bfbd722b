"""One kind of run of one variant: from its conditions to the keys of its runs, and to what the solver gets."""

from collections import defaultdict
from copy import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np

from windtail.config.study import Study
from windtail.core.conditions import Condition, RunKind
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.runs import Request, Run, expand, seeds
from windtail.metocean.distributions import breaking_hs, highest_hs_in
from windtail.postprocess.reducers import stored_reducers
from windtail.solvers.base import Identity, Solver
from windtail.solvers.settings_in_effect import SettingsInEffect
from windtail.store.records import KEY, make_keys, seeds_of


class Runner:
    def __init__(
        self,
        variant: str,
        kind: RunKind,
        study: Study,
        solver: Solver | None,
        identity: Identity | None,
        water_depth: float | None,
    ) -> None:
        """`study` and `solver` are those for this kind. Without an `identity`, no stored run is recognised."""
        self.variant, self.kind, self.study, self.solver = variant, kind, study, solver
        self.identity, self.water_depth = identity, water_depth
        self.solver_kind = study.solver.kind if study.solver else "none"
        self.settings = SettingsInEffect(study.simulation, solver)
        # Fatigue is a sum over a random sample of the weather.
        self.reducers = stored_reducers(study.response_list, with_fatigue=not kind.from_noise)
        self.has_series_to_keep = bool(solver and solver.external)
        """Those of the built-in solver are made again when they are wanted."""
        self.keeps_series = self.has_series_to_keep and study.execution.keep_series
        self._digests: dict[Condition, bytes] = {}
        if solver and kind.from_noise:
            solver.require_noise()

    def for_jobs(self, needs_series: bool = False) -> Self:
        """Without what it remembers of each condition, which a job would only have to load."""
        light = copy(self)
        light.keeps_series |= needs_series and self.has_series_to_keep
        light.settings, light._digests = SettingsInEffect(self.study.simulation, self.solver), {}
        return light

    @property
    def title(self) -> str:
        return f"{self.variant} ({self.kind.label})" if self.kind.label else self.variant

    def water_depth_at(self, condition: Condition) -> float | None:
        """The depth in a condition's runs, at their water level."""
        if self.water_depth is None:
            return None
        level = self.study.simulation.for_case(condition).water_level or 0
        if level <= -self.water_depth:
            raise WindtailError(f"a water_level of {level:g} m leaves no water in a depth of {self.water_depth:g} m")
        return self.water_depth + level

    def as_run(self, condition: Condition) -> Condition:
        """The condition that the solver gets."""
        if not (limit := self.study.simulation.limit_breaking):
            return condition
        depth = self.water_depth_at(condition)
        highest = highest_hs_in(depth) if limit == "depth" else breaking_hs(np.array(condition.tp), depth)
        highest = round(float(highest), 3)
        return replace(condition, hs=highest) if condition.hs > highest else condition

    def run_of(self, condition: Condition, key: bytes) -> Run:
        return Run(self.as_run(condition), *(int(seed[0]) for seed in seeds_of(np.array([key], KEY))))

    def check_settings(self, condition: Condition) -> None:
        """Raise `WindtailError` unless a condition's runs would have the settings that it and the study give."""
        self.water_depth_at(condition)
        self.settings.check(self.as_run(condition))

    def keys(self, request: Request) -> np.ndarray:
        return keys_of(request, [self.inputs_digest(each) for each in request], self.study.simulation.base_seed)

    def inputs_digest(self, condition: Condition) -> bytes:
        """The part of a key that a condition's runs share."""
        if (known := self._digests.get(condition)) is None:
            known = self._digests[condition] = self._new_digest(condition)
        return known

    def _new_digest(self, condition: Condition) -> bytes:
        self.check_settings(condition)
        run, simulation = self.as_run(condition), self.study.simulation
        if self.solver:
            fingerprint = self.solver.fingerprint(run, defaultdict(lambda: "unknown", self.identity or {}))
        else:
            fingerprint = repr((*run.own_settings, *run.timeline.given.items()))
        window = f"{float(simulation.transient)!r} {float(simulation.duration)!r}"
        noise = [condition.noise.text] if condition.noise else []
        return digest(self.solver_kind, run.text, window, fingerprint, *noise)

    def about(self) -> dict[str, Any]:
        """What the store notes of each of its runs."""
        simulation = self.study.simulation
        return {
            "study": self.study.name,
            "variant": self.variant,
            "solver": self.solver_kind,
            "identity": self.identity,
            "transient": float(simulation.transient),
            "duration": float(simulation.duration),
            "series": self.keeps_series,
        }


def keys_of(request: Request, digests: list[bytes], base_seed: int) -> np.ndarray:
    """The key of each run of a request, from the `inputs_digest` of each condition."""
    if not request:
        return np.empty(0, KEY)
    return make_keys(np.array(digests, "S16")[expand(request)[0]], *seeds(base_seed, request))
