"""A round of jobs: its limits, the runs that are tried before it, and its frozen batches."""

import json
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.runs import Run, expand
from windtail.execution.job_specification import JobSpecification, Ledger, Task
from windtail.io.atomic_files import freeze, write_json
from windtail.planning.batching import SUMMARY, Allocation, Batching, Machine, timeout_seconds
from windtail.planning.campaign import Campaign
from windtail.planning.planner import MethodStatus, Planner
from windtail.planning.refusals import require_same_build
from windtail.planning.required_runs import Cost, RequiredRuns, required_runs, run_cost
from windtail.solvers.base import RunDirectory
from windtail.solvers.environment import scratch_folder, solver_environment
from windtail.store.records import seeds_of

_PILOT_RUNS, _PILOT_ABOVE = 8, 200
_HARVEST_SECONDS = 0.05
_BOTH_ENDS, _HIGHEST = ("yaw_error", "wave_direction", "water_level"), ("current",)


class Round:
    def __init__(
        self, planner: Planner, statuses: Sequence[MethodStatus], machine: Machine, pilot: bool = True
    ) -> None:
        self._planner, self._campaign = planner, planner.campaign
        self._machine, self.statuses = machine, statuses
        self.required = required_runs(planner, statuses)
        self._costs = [run_cost(required) for required in self.required]
        self._positions: list[np.ndarray] = []
        self.allocations: list[Allocation] = []
        self._batchings: list[Batching] = []
        self._ledger = _ledger_of(self._campaign)
        for required, cost in zip(self.required, self._costs, strict=True):
            solve = required.to_solve
            batching = Batching(cost.seconds, cost.memory_mb, required.runner.study, machine)
            if pilot and self._wants_pilot(required, cost):
                size = max(_PILOT_RUNS, min(batching.cores, _PILOT_ABOVE))
                # If the whole pilot has failed, so would the rest.
                solve = solve[np.linspace(0, len(solve) - 1, 0 if required.failed.sum() >= size else size).astype(int)]
            solve = solve[: int(min(len(solve), batching.most_runs_in_round))]
            positions = np.union1d(solve, np.array(list(required.to_harvest), np.int64))
            solved, harvested = required.runs_from(solve), len(required.to_harvest)
            runs = solved + harvested
            seconds = (solved * cost.seconds + harvested * _HARVEST_SECONDS) / max(runs, 1)
            self._positions.append(positions)
            self._batchings.append(batching)
            self.allocations.append(replace(batching, seconds_per_run=seconds).allocate(runs, len(positions)))

    def _wants_pilot(self, required: RequiredRuns, cost: Cost) -> bool:
        """Whether to time a few runs first, so that time limits and the cap do not rest on an assumed cost."""
        execution = required.runner.study.execution
        matters = self._machine.cluster or execution.max_core_hours is not None
        return matters and (cost.outdated or not cost.timed_runs) and len(required.to_solve) > _PILOT_ABOVE

    def digest(self) -> str:
        return digest(*(n.keys[at].tobytes() for n, at in zip(self.required, self._positions, strict=True))).hex()

    @property
    def _spent_seconds(self) -> float:
        return sum(cost.spent_seconds for cost in self._costs) + self._ledger.read().without_result

    def enforce_limits(self) -> None:
        """Refuse a round that would pass the cap, or whose single runs would outlast a job."""
        for required, cost, batching in zip(self.required, self._costs, self._batchings, strict=True):
            is_measured = cost.timed_runs and not cost.outdated and len(required.to_solve)
            if self._machine.cluster and is_measured and cost.seconds > 60 * (batching.most_minutes or math.inf):
                raise WindtailError(
                    f"a run takes {cost.seconds / 60:.3g} minutes, and a job may have {batching.most_minutes}: "
                    "choose another cluster.partition, or raise cluster.max_minutes"
                )
        cap, spent = self._campaign.study.execution.max_core_hours, self._spent_seconds / 3600
        hours = [
            batching.billed_seconds(required.runs_from(required.to_solve), len(required.to_solve)) / 3600
            for required, batching in zip(self.required, self._batchings, strict=True)
        ]
        coming, dearest = sum(hours), self._costs[int(np.argmax(hours))]
        if cap is not None and coming and spent + coming > cap:
            raise WindtailError(
                f"the next round would take {coming:.3g} core-hours ({dearest.basis}) beside {spent:.3g} "
                f"spent, which passes execution.max_core_hours = {cap:g}. It was not started, and stored runs are kept."
            )

    def preflight(self) -> None:
        """Find a mistake once, here, instead of in every job."""
        waiting = [each for each in self.required if each.variant.solver and len(each.to_solve)]
        for required in waiting:
            assert required.runner.solver is not None
            required.runner.solver.check_model(map(required.runner.as_run, required.conditions_to_solve))
        for name in dict.fromkeys(each.variant.name for each in waiting):
            lengths = [each for each in waiting if each.variant.name == name]
            for required, positions in zip(lengths, trial_positions(lengths), strict=True):
                self._try(required, [task.run for task in _tasks(required, np.array(positions))])

    def _try(self, required: RequiredRuns, runs: list[Run]) -> None:
        runner, solver = required.runner, required.runner.solver
        assert solver is not None
        environment = solver_environment(runner.study.cluster.setup)
        installed = solver.installed_identity(environment)
        if not installed.items() <= (runner.identity or {}).items():
            raise WindtailError(f"the study is planned for {runner.identity}, but {dict(installed)} is installed")
        require_same_build(required, solver.build(environment))
        seconds = timeout_seconds(self._costs[self.required.index(required)].seconds, runner.study)
        with scratch_folder(None if self._machine.cluster else runner.study.execution.scratch) as folder:
            directory = RunDirectory(folder, environment, seconds)
            solver.check(runs, directory, trial=self._machine.cluster or solver.external)

    def write(self, folder: Path) -> None:
        """Record what was chosen, and freeze each job's runs and the solver with its model."""
        self._planner.record_choices()
        for number, (required, positions) in enumerate(zip(self.required, self._positions, strict=True)):
            if jobs := self.allocations[number].jobs:
                freeze(folder / f"{number}.specification", self._specification(number, folder))
                tasks = _tasks(required, positions)
                for job, share in enumerate(np.array_split(positions, jobs)):
                    freeze(folder / f"{number}_{job}.batch", list(islice(tasks, len(share))))
        write_json(folder / SUMMARY, {"digest": self.digest(), "allocations": [asdict(a) for a in self.allocations]})

    def _build_for(self, required: RequiredRuns) -> str:
        """It is looked for in each round, since a program can be replaced while the study runs."""
        solver = required.runner.solver
        if solver is None or not solver.external or not len(required.to_solve):
            return ""
        installed = solver.build(solver_environment(required.runner.study.cluster.setup))
        require_same_build(required, installed)
        return installed

    def _specification(self, number: int, folder: Path) -> JobSpecification:
        required, cost, allocation = self.required[number], self._costs[number], self.allocations[number]
        runner, cap = required.runner, self._campaign.study.execution.max_core_hours or math.inf
        return JobSpecification(
            store=self._campaign.store,
            folder=store_folder(folder),
            known=required.run_index.catalog.sealed,
            runner=runner.for_jobs(required.needs_series),
            timeout=timeout_seconds(cost.seconds, runner.study),
            needs_series=required.needs_series and runner.has_series_to_keep,
            allocation=allocation,
            seconds_per_run=cost.seconds,
            ledger=self._ledger,
            most_billed=self._ledger.read().billed + 3600 * cap - self._spent_seconds,
            build=self._build_for(required),
            stored=_unreached(required) if required.chains else frozenset(),
        )


def _ledger_of(campaign: Campaign) -> Ledger:
    """Each model and solver has its own, since the cap also counts only the stored runs that still apply."""
    inputs = (json.dumps(variant.hashed_inputs(), sort_keys=True) for variant in campaign.variants)
    return Ledger(campaign.scratch / f"billed-{digest(*inputs).hex()}")


def _unreached(required: RequiredRuns) -> frozenset[bytes]:
    """The stored short runs that no chain has come to yet."""
    about = required.runner.about()
    window = about["transient"], about["duration"]
    records = (
        r
        for r in required.run_index.index.records
        if (r.heading.about["transient"], r.heading.about["duration"]) == window
    )
    return frozenset(key for record in records for key in record.runs["key"].tolist()) - set(required.keys.tolist())


def _tasks(required: RequiredRuns, positions: np.ndarray) -> Iterator[Task]:
    conditions = list(required.request)
    keys, as_run = required.keys[positions], cache(required.runner.as_run)
    columns = (positions, keys, expand(required.request)[0][positions], *seeds_of(keys))
    for at, key, condition, wind_seed, wave_seed in zip(*(column.tolist() for column in columns), strict=True):
        run = Run(as_run(conditions[condition]), wind_seed, wave_seed)
        yield Task(key, run, required.to_harvest.get(at), required.chains.get(conditions[condition]))


def store_folder(round_folder: Path) -> str:
    return f"{round_folder.parent.name}-{round_folder.name}"


def trial_positions(lengths: Sequence[RequiredRuns]) -> list[list[int]]:
    """For each length of one variant's runs, the positions of those to try.

    Each is the first of the runs that have most of what is still untried.
    """
    runs = [(number, *run) for number, required in enumerate(lengths) for run in required.conditions_to_solve.items()]
    ends: set[Hashable] = set()
    for name in (*_BOTH_ENDS, *_HIGHEST):
        values = [condition.settings.get(name, 0) for _, condition, _ in runs]
        ends |= {(name, max(values)), (name, min(values) if name in _BOTH_ENDS else None)} - {(name, 0)}
    kinds: dict[frozenset[Hashable], tuple[int, int]] = {}
    for number, condition, position in runs:
        traits = {("length", number), *_traits(condition, lengths[number]), *ends.intersection(condition.own_settings)}
        kinds.setdefault(frozenset(traits), (number, position))
    chosen: list[list[int]] = [[] for _ in lengths]
    untried = frozenset().union(*kinds)
    while untried:
        best = max(kinds, key=lambda traits: len(traits & untried))
        number, position = kinds[best]
        chosen[number].append(position)
        untried -= best
    return chosen


def _traits(condition: Condition, required: RequiredRuns) -> list[Hashable]:
    """What gives a run another kind of input."""
    overrides = getattr(required.variant.study.solver, "overrides", ())
    timeline = condition.timeline
    return [
        (condition.state, timeline.has_gust, timeline.has_event),
        *(["waves"] if condition.hs else []),
        *(["wind"] if condition.wind_speed else []),
        *(("override", number) for number, override in enumerate(overrides) if override.where.holds(condition)),
    ]
