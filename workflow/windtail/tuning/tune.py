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
from windtail.core.errors import WindtailError
from windtail.solvers.environment import scratch_folder, solver_environment
from windtail.solvers.openfast.solver import OpenfastSolver
from windtail.store.variant import Variant
from windtail.tuning import Options
from windtail.tuning.criterion import measure_names, trial_conditions
from windtail.tuning.search import Outcome, Row, Search, Trial, Weather
from windtail.tuning.trials import Trials

_SEARCH_RUNS = 8  # at the cost of the study's own: bisection runs few candidates, mostly coarse and in one condition
_FRESH_WEATHERS = 2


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
        own, weathers = self.numerics.own, len(self.conditions) + _FRESH_WEATHERS
        each = [self.trials.assumed_seconds(own.at(own.step / 2**n)) for n in range(self._options.halvings + 1)]
        usual = self.trials.assumed_preparation(weathers) + weathers * (each[0] + each[1]) + _SEARCH_RUNS * each[0]
        return {"cpu_seconds": usual, "further_cpu_seconds": 2 * len(self.conditions) * sum(each[2:])}

    def start(self, done: Callable[[Trial, Outcome], None]) -> Search:
        """A search with its weather made, and no run yet. `done` is told of each run."""
        self._solver.check_model(self.conditions)
        self._solver.installed_identity(solver_environment(self._study.cluster.setup))
        self.trials.prepare()
        return Search(partial(self.trials.run, done=done), self.trials.weathers, self.numerics, self._options)

    def carry_out(self, search: Search) -> dict[str, Any]:
        """The findings, as `--json` prints them."""
        own = self.numerics.own
        if (best := search.cheapest()) is not None:
            search.add_weather(self._simulation.base_seed + 1, self._likeliest_to_miss(search.row(best)))
            best = search.confirmed()
        rows = sorted(search.rows(), key=lambda row: (row.numerics.coupling, row.numerics.step))
        return {
            "study": self._study.name,
            "variant": self._variant if self._study.variants else None,
            "tolerance": self._options.tolerance,
            **self._simulation.model_dump(include={"transient", "duration", "base_seed"}),
            "run_length": self._study.simulation.end,
            "start_cpu_seconds": self.trials.start_seconds,
            "conditions": [self._condition(search, weather) for weather in search.weathers],
            "candidates": [self._candidate(search, row) for row in rows],
            "own": self._candidate(search, search.row(own)),
            "recommended": best and self._candidate(search, search.row(best)),
            "keys": best and self._placed(self.numerics.keys(best)),
            "notes": self.numerics.notes(),
        }

    def _likeliest_to_miss(self, row: Row) -> list[Weather]:
        """Rated wind, where errors differ most between seeds, and then where these settings came closest to missing."""
        rated = min(row.errors, key=lambda weather: abs(weather.condition.wind_speed - self._study.turbine.rated))
        closest = sorted(row.errors, key=row.largest_error, reverse=True)
        return list(dict.fromkeys([rated, *closest]))[:_FRESH_WEATHERS]

    def _condition(self, search: Search, weather: Weather) -> dict[str, Any]:
        reference = search.references.get(weather)
        change = None if reference is None else reference.change
        return {
            **weather.condition.columns,
            "base_seed": weather.base_seed,
            "label": weather.label,
            "reference": reference and reference.numerics.keywords,
            "last_change": None if change is None else max(self._errors(search, change, weather), key=_size),
            "converged": search.is_converged(weather),
        }

    def _candidate(self, search: Search, row: Row) -> dict[str, Any]:
        errors = [each for weather, found in row.errors.items() for each in self._errors(search, found, weather)]
        return {
            "settings": row.numerics.keywords,
            "is_own": row.numerics == self.numerics.own,
            "varies": row.numerics.varies,
            "is_reference": any(reference.numerics == row.numerics for reference in search.references.values()),
            "passes": row.passes,
            "confirmed": row.passes and len(row.errors) == len(search.weathers) > len(self.conditions),
            "cpu_seconds": row.seconds,
            "largest_error": max(errors, key=_size, default=None),
            "errors": errors,
            "failures": [{"condition": _number(search, w), "cause": cause} for w, cause in row.causes.items()],
        }

    def _errors(self, search: Search, errors: Floats, weather: Weather) -> list[dict[str, Any]]:
        return [
            {"condition": _number(search, weather), "response": response.name, "measure": measure, "error": error}
            for response, pair in zip(self._study.response_list, np.round(errors, 6).tolist(), strict=True)
            for measure, error in zip(measure_names(response), pair, strict=True)
        ]

    def _placed(self, keys: dict[str, dict[str, Any]]) -> dict[str, Any]:
        """With variants the keys go in the tuned one, where they override the study's and reach no other variant."""
        if not (keys and self._study.variants):
            return keys
        block = respelt(copy.deepcopy(self._study.variants[self._variant]), Study)
        return {"variants": {self._variant: block | {key: (block.get(key) or {}) | keys[key] for key in keys}}}


def _number(search: Search, weather: Weather) -> int:
    return search.weathers.index(weather) + 1


def _size(error: dict[str, Any]) -> float:
    return abs(error["error"])
