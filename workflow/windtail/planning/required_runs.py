"""The runs of one kind that methods have asked of a variant: which are stored, failed or to make, and their cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, compress

import numpy as np

from windtail.core.arrays import Bools
from windtail.core.conditions import FROM_NOISE, ORDINARY, Condition, RunKind
from windtail.core.runs import Request, by_kind, expand, merge_requests
from windtail.methods.base import UpperBound
from windtail.planning.planner import MethodStatus, Planner
from windtail.postprocess.summary import BLOCK_SECONDS, STATISTICS
from windtail.store.catalog import KeyIndex
from windtail.store.records import seeds_of
from windtail.store.variant import Variant

_ASSUMED_CHANNELS = 20


class RequiredRuns:
    def __init__(self, planner: Planner, variant: Variant, kind: RunKind, statuses: Sequence[MethodStatus]) -> None:
        own = [status for status in statuses if status.variant == variant.name and status.state != "unsupported"]
        asked = [{at: count for at, count in status.asked.items() if at.kind == kind} for status in own]
        self.variant, self.runner, self.run_index = variant, variant.runner(kind), planner.run_indexes[variant.name]
        self.request = merge_requests(*asked)
        self.keys, self.held = self.run_index.find(self.request)
        self.distinct = _first_of_each(self.keys, self.request)
        """False for a run that an earlier condition has too."""
        self.chains = {run: chain for status in own for run, chain in status.chains.items() if run.kind == kind}
        """The chains that a job goes on with, by the run that it starts from."""
        if self.chains:  # such a run may be held, but without the response that its chain follows
            self.held &= np.array([run not in self.chains for run in self.request])
        with_series = merge_requests(*compress(asked, (kind in status.series_kinds for status in own)))
        self.needs_series = bool(with_series) or (
            kind.from_noise and any(FROM_NOISE in each.series_kinds for each in own)
        )
        if with_series:
            wanted, kept = self.run_index.find(with_series, with_series=True)
            self.held &= ~np.isin(self.keys, wanted[~kept])
        self.failed = ~self.held & np.isin(self.keys, planner.failed)
        missing = np.flatnonzero(~self.held & ~self.failed & self.distinct)
        self.to_harvest = {int(missing[i]): kept for i, kept in self.run_index.harvestable(self.keys[missing]).items()}
        # An imported run has no seeds, and so cannot be made again.
        solvable = (seeds_of(self.keys[missing])[0] > 0) & (self.variant.solver is not None)
        self.to_solve = missing[solvable & ~np.isin(missing, list(self.to_harvest))]
        """The runs that the solver must make, as positions among `keys`. The keys of `to_harvest` are positions too."""
        later = [_further(status, variant, kind) for status in own if status.open_ended and kind in status.bounds]
        self.further_runs = sum(bound.runs for bound in later)
        """The most runs that later rounds can add."""
        self.further_conditions = sum(bound.conditions for bound in later)
        self.parts = [(name, request) for status in own for name, request in status.parts.items()]
        self.counted = self.distinct.copy()
        """Whether each run counts here, and not under an earlier variant."""

    def leave_to(self, earlier: "RequiredRuns") -> None:
        """Leave shared runs to an earlier variant.

        Variants share a run if they differ in nothing that it depends on.
        """
        self.counted &= ~np.isin(self.keys, earlier.keys)
        self.to_solve = self.to_solve[~np.isin(self.keys[self.to_solve], earlier.keys[earlier.to_solve])]

    def runs_from(self, positions: np.ndarray) -> int:
        """The most runs that jobs make when they are given these. They follow a chain to its end."""
        if not self.chains:
            return len(positions)
        conditions = list(self.request)  # each has one run
        return sum(chain.remaining if (chain := self.chains.get(conditions[at])) else 1 for at in positions.tolist())

    @property
    def relative_length(self) -> float:
        """The length of these runs over that of the study's own."""
        return self.runner.study.simulation.end / self.variant.study.simulation.end

    @property
    def conditions_to_solve(self) -> dict[Condition, int]:
        """Each condition that has runs to make, with the position of the first."""
        conditions = list(self.request)
        numbers, first = np.unique(expand(self.request)[0][self.to_solve], return_index=True)
        return {
            conditions[number]: at for number, at in zip(numbers.tolist(), self.to_solve[first].tolist(), strict=True)
        }

    @property
    def stored(self) -> int:
        return int(self.counted[self.held].sum() + self.counted[list(self.to_harvest)].sum())

    @property
    def imported(self) -> int:
        """How many imported runs are in use."""
        return int((self.distinct & (seeds_of(self.keys)[0] == 0)).sum())

    @property
    def failed_keys(self) -> list[bytes]:
        return list(self.keys[self.failed & self.counted].tolist())


def _further(status: MethodStatus, variant: Variant, kind: RunKind) -> UpperBound:
    """What is left of a method's bound. Runs of a length that it did not foresee use it up by their seconds."""
    last_alike = [each for each in status.bounds if each.from_noise == kind.from_noise][-1]
    seconds, conditions, runs = variant.study.simulation.of_kind(kind).end, 0.0, 0.0
    for own, part in by_kind(status.asked).items():
        if own == kind or (kind == last_alike and own.from_noise == kind.from_noise and own not in status.bounds):
            weight = variant.study.simulation.of_kind(own).end / seconds
            conditions, runs = conditions + weight * len(part), runs + weight * sum(part.values())
    bound = status.bounds[kind]
    return UpperBound(max(0, bound.conditions - int(conditions)), max(0, bound.runs - int(runs)), bound.rounds)


def _first_of_each(keys: np.ndarray, request: Request) -> Bools:
    """A case that gives a setting the value which it would have anyway shares its runs with one that does not."""
    if not any(condition.own_settings for condition in request):
        return np.ones(len(keys), bool)
    first = np.zeros(len(keys), bool)
    first[np.unique(keys, return_index=True)[1]] = True
    return first


def required_runs(planner: Planner, statuses: Sequence[MethodStatus]) -> list[RequiredRuns]:
    """The ordinary runs of each variant, then its other kinds. The first to want a shared run makes it."""
    variants = planner.campaign.variants
    everything = [RequiredRuns(planner, variant, ORDINARY, statuses) for variant in variants]
    for variant in variants:
        own = [status for status in statuses if status.variant == variant.name and status.state != "unsupported"]
        kinds = {kind for status in own for kind in (*status.bounds, *by_kind(status.asked))} - {ORDINARY}
        for kind in sorted(kinds, key=lambda kind: (kind.from_noise, kind.length or ())):
            everything.append(RequiredRuns(planner, variant, kind, statuses))
    for earlier, later in combinations(everything, 2):
        later.leave_to(earlier)
    return everything


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory_mb: float
    disk_bytes: float
    timed_runs: int
    """The number of runs that `seconds` is the mean of; 0 for an assumption."""
    spent_seconds: float
    """The solver time of the stored runs that the study uses."""
    outdated: bool = False
    """The timed runs are those from before an edit, which may have made runs dearer."""

    @property
    def basis(self) -> str:
        source = f"the mean of {self.timed_runs:,} stored runs" if self.timed_runs else "assumed until runs are timed"
        return f"{self.seconds:.3g} s a run, {source}{' from before an edit' * self.outdated}"


def run_cost(required: RequiredRuns) -> Cost:
    runner, catalog = required.runner, required.run_index.catalog
    simulation, solver = runner.study.simulation, runner.solver
    if solver is None:
        return Cost(0.0, 0.0, 0.0, 0, 0.0)
    index = catalog.everything
    found = index.find(required.keys)
    places = _timed(index, found)
    spent = float(index.field("seconds")[_timed(index, found[required.counted])].sum(dtype=np.float64))
    if outdated := not len(places):  # their timings are still a better guess than the solver's
        index = catalog.index(lambda record: _same_work(record.heading.about, runner.about()))
        places = _timed(index, np.arange(len(index.field("seconds"))))
    if not len(places):
        summary = 8 * _ASSUMED_CHANNELS * (STATISTICS + 2 * simulation.duration / BLOCK_SECONDS)
        disk = summary + (solver.assumed_series_bytes if runner.keeps_series or required.needs_series else 0)
        given = (runner.study.execution.seconds_per_run or 0) * required.relative_length
        return Cost(given or solver.assumed_seconds(), solver.assumed_memory_mb, disk, 0, 0)
    newest = next(index.by_record(places[[places.argmax()]]))[0]
    seconds = float(index.field("seconds")[places].mean(dtype=np.float64))
    # The edit may have been to a larger wind grid.
    memory = max(float(index.field("memory_mb")[places].max()), solver.assumed_memory_mb * outdated)
    return Cost(seconds, memory, catalog.bytes_of(newest), len(places), spent, outdated)


def _timed(index: KeyIndex, places: np.ndarray) -> np.ndarray:
    places = places[places >= 0]
    return places[index.field("seconds")[places] > 0]


def _same_work(stored: dict[str, object], planned: dict[str, object]) -> bool:
    return all(stored.get(key) == planned[key] for key in ("study", "variant", "solver", "transient", "duration"))
