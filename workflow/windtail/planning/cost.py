"""What one run of a kind costs: measured on stored runs if there are any, and assumed before."""

from dataclasses import dataclass

import numpy as np

from windtail.planning.required_runs import RequiredRuns
from windtail.postprocess.summary import BLOCK_SECONDS, STATISTICS
from windtail.store.catalog import KeyIndex

_ASSUMED_CHANNELS = 20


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
        disk = summary + (solver.assumed_series_bytes if runner.keeps_series else 0)
        given = (runner.study.execution.seconds_per_run or 0) * required.relative_length
        return Cost(given or solver.assumed_seconds(), solver.assumed_memory_mb, disk, 0, 0)
    newest = next(index.by_record(places[[places.argmax()]]))[0]
    seconds = float(index.field("seconds")[places].mean(dtype=np.float64))
    memory = float(index.field("memory_mb")[places].max())
    return Cost(seconds, memory, catalog.bytes_of(newest), len(places), spent, outdated)


def _timed(index: KeyIndex, places: np.ndarray) -> np.ndarray:
    places = places[places >= 0]
    return places[index.field("seconds")[places] > 0]


def _same_work(stored: dict[str, object], planned: dict[str, object]) -> bool:
    return all(stored.get(key) == planned[key] for key in ("study", "variant", "solver", "transient", "duration"))
