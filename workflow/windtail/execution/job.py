"""One job: its cores draw runs from a common list, and make each that nobody else has made or is making."""

import errno
import math
import multiprocessing
import os
import resource
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from functools import cached_property, partial
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from windtail.core.errors import RunFailed, WindtailError
from windtail.core.series import Series
from windtail.execution.job_specification import JobSpecification, Task
from windtail.io.atomic_files import Damaged
from windtail.postprocess.measures import finite_part
from windtail.postprocess.reducers import Harvested, harvest, maximum_in
from windtail.solvers.base import MIXED_BUILDS_ADVICE, RunDirectory, Solver
from windtail.solvers.environment import scratch_folder, solver_environment
from windtail.solvers.logs import LOG
from windtail.store.catalog import Arrivals
from windtail.store.failures import forget_failure, keep_failure, pass_over
from windtail.store.records import keys_with_series, read_series
from windtail.store.writer import Finished, Locks, Writer

_QUICK_RUNS_PER_WRITE = 200
_PORTIONS_PER_CORE = 20
_USABLE_TIME = 0.8
_MOST_DECKS_KEPT = 25
_FULL_DISK_BYTES = 1e6


def run_job(specification: JobSpecification, tasks: Sequence[Task], failures: Path) -> None:
    cores, size = specification.allocation.cores, 1
    if (solver := specification.runner.solver) and not solver.external:
        size = _QUICK_RUNS_PER_WRITE
        with suppress(RunFailed):  # loading or compiling the model must not pass for the cost of a run
            solver.simulate(tasks[0].run, None)
    if cores > 1:
        size = min(size, math.ceil(len(tasks) / cores / _PORTIONS_PER_CORE))
    portions = [tasks[first : first + size] for first in range(0, len(tasks), size)]
    if cores > 1:
        _side_by_side(specification, portions, failures)
    else:
        Batch(specification, failures).run(portions)


def _side_by_side(specification: JobSpecification, portions: Sequence[Sequence[Task]], failures: Path) -> None:
    """Each core is a process, since claims belong to one. After an error, the others end the runs that they are in."""
    context, allocation = multiprocessing.get_context("fork"), specification.allocation
    drawn, workers = context.Value("q", 0), {}
    try:
        for _ in range(allocation.cores):
            answer, end = context.Pipe(duplex=False)
            workers[answer] = context.Process(target=_work, args=(specification, portions, drawn, failures, end))
            workers[answer].start()
            end.close()
        busy, errors, ends = list(workers), [], []
        while busy:
            ready = wait(busy)
            for answer in [each for each in busy if each in ready]:
                busy.remove(answer)
                ends.append(time.monotonic())
                if error := _error_of(answer):
                    errors.append(error)
                    drawn.value = len(portions)
        specification.ledger.add(sum(ends[-1] - end for end in ends) * allocation.billed_cores / allocation.cores)
    except BaseException:
        for worker in workers.values():
            if worker.pid:
                worker.terminate()
        raise
    finally:
        for worker in workers.values():
            if worker.pid:
                worker.join()
    if errors:
        raise errors[0]


def _error_of(answer: Connection) -> Exception | None:
    try:
        return answer.recv()
    except EOFError:
        return WindtailError("a process of a job was killed or crashed; if memory ran out, set cluster.memory_mb")


def _work(
    specification: JobSpecification, portions: Sequence[Sequence[Task]], drawn: Any, failures: Path, answer: Connection
) -> None:
    def draw() -> Iterator[Sequence[Task]]:
        while True:
            with drawn.get_lock():
                number, drawn.value = drawn.value, drawn.value + 1
            if number >= len(portions):
                return
            yield portions[number]

    try:
        Batch(specification, failures).run(draw())
    except KeyboardInterrupt:
        return
    except OSError as error:
        answer.send(error)
    except WindtailError as error:
        answer.send(WindtailError(str(error)))  # its subclasses cannot all be unpickled
    else:
        answer.send(None)


def given_up(failures: Path) -> list[bytes]:
    lines = failures.read_text().split("\n")[:-1] if failures.exists() else []
    return [bytes.fromhex(line) for line in lines]


def _memory_mb(solver: Solver) -> float:
    """The most that the solver has used so far."""
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    if not solver.external:
        return own / 1024
    return (resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss + own * solver.makes_weather) / 1024


class Batch:
    def __init__(self, specification: JobSpecification, failures: Path) -> None:
        """`failures` lists the runs given up, so that a retried job does not wait for the same hung runs again."""
        self.specification = specification
        self._runner, self._study = specification.runner, specification.runner.study
        self.label = failures.stem
        self._failures = failures
        self._settled = set(given_up(failures))
        self._decks_kept = 0
        self._began = self._charged = time.monotonic()
        self._stored_seconds = 0.0
        self._is_capped = specification.ledger.read().billed >= specification.most_billed
        self._build = self._installed_build()
        about = self._runner.about() | ({"build": self._build} if self._build else {})
        self._writer = Writer(specification.store.runs / specification.folder, self.label, about)
        self._arrivals = Arrivals(specification.store.runs, specification.known, self._can_overlap)
        self._arrivals.list_once(specification.folder)

    def run(self, portions: Iterable[Sequence[Task]]) -> None:
        """Each portion is claimed and written together. Runs that another job is making are waited for at the end."""
        with closing(Locks(self.specification.store.claims)) as claims, self._writer:
            elsewhere = [task for portion in portions for task in self._take(portion, claims)]
            while elsewhere:
                time.sleep(0.5)
                elsewhere = [task for waiting in elsewhere for task in self._take([waiting], claims)]

    def _take(self, tasks: Sequence[Task], claims: Locks) -> list[Task]:
        """Returns those that another job has claimed."""
        mine: list[Task] = []
        elsewhere: list[Task] = []
        for task in tasks:
            if task.series or not self._is_capped:
                (mine if claims.take(task.key) else elsewhere).append(task)
        if mine:
            # Looking only after claiming leaves no moment in which another job's run is unseen.
            self._look_for_arrivals()
            for task in mine:
                if task.key not in self._settled:
                    self._follow(task, claims)
            self._writer.flush()
            claims.release_all()
            self._charge()
        return elsewhere

    def _charge(self) -> None:
        """Put this core's share of the job's time in the ledger, and see whether the cap is reached."""
        specification, now = self.specification, time.monotonic()
        share = specification.allocation.billed_cores / specification.allocation.cores
        used = specification.ledger.add((now - self._charged) * share, self._stored_seconds)
        self._charged, self._stored_seconds = now, 0.0
        self._is_capped = used.billed >= specification.most_billed

    @property
    def _is_late(self) -> bool:
        """Whether a further run of a chain might outlast the job."""
        limit = 60 * (self.specification.allocation.most_minutes or math.inf)
        return time.monotonic() - self._began + self.specification.seconds_per_run > _USABLE_TIME * limit

    def _installed_build(self) -> str:
        solver, planned = self._runner.solver, self.specification.build
        if not (solver and planned):
            return ""
        if (found := solver.build(self._environment)) != planned and not solver.may_mix_builds:
            raise WindtailError(
                f"the runs were planned for build {planned} of the solver's program, but a job on "
                f"{os.uname().nodename} found {found}. Nothing was stored from it. {MIXED_BUILDS_ADVICE}"
            )
        return found

    def _can_overlap(self, folder: str, name: str) -> bool:
        """Whether a stored file can hold this batch's runs. In its own round, only its earlier attempts can."""
        return folder != self.specification.folder or name.startswith(f"{self.label}-")

    def _look_for_arrivals(self) -> None:
        for record in self._arrivals.new_records():
            positions = [record.heading.find(reducer.column) for reducer in self._runner.reducers]
            has_columns = None not in positions and record.intact([at for at in positions if at is not None])
            # The next round harvests a run again from its series, if another study stored it with other columns.
            is_enough = has_columns and not self.specification.needs_series
            self._settled.update(record.runs["key"].tolist() if is_enough else keys_with_series(record))

    def _follow(self, task: Task, claims: Locks) -> None:
        """Make a task's run, and the further runs of its chain. The next round takes up a chain that is left here."""
        specification = self.specification
        while True:
            columns, chain = self._make(task), task.chain
            if chain is None or task.series:
                return
            if columns is None and not self._study.execution.allow_failed:
                return
            chain = chain.after(math.nan if columns is None else maximum_in(columns, chain.response))
            if chain.next_run is None or chain.next_run.kind != self._runner.kind:
                return
            key = self._runner.keys({chain.next_run: 1}).tolist()[0]
            task = Task(key, self._runner.run_of(chain.next_run, key), chain=chain)
            if self._runner.solver and self._runner.solver.external:
                self._writer.flush()
                self._charge()
            if self._is_capped or self._is_late:
                return
            if task.key in self._settled or task.key in specification.stored or not claims.take(task.key):
                return

    def _make(self, task: Task) -> Harvested | None:
        """The columns of a run that the solver has just made."""
        if task.series:
            # A damaged series leaves the run to the next round, since this key may not be that of today's deck.
            with suppress(Damaged):
                self._harvest_again(task, read_series(task.series))
            return None
        solver = self._runner.solver
        if solver is None:
            return None
        for attempts_left in reversed(range(self._study.execution.attempts)):
            with ExitStack() as stack:
                directory = None
                if solver.external:
                    folder = stack.enter_context(scratch_folder(self._study.execution.scratch))
                    directory = RunDirectory(folder, self._environment, self.specification.timeout)
                try:
                    return self._solve(solver, task, directory)
                except RunFailed as error:
                    if directory and shutil.disk_usage(directory.folder).free < _FULL_DISK_BYTES:
                        raise OSError(
                            errno.ENOSPC, "No space left for the solver", str(directory.folder.parent)
                        ) from None
                    if not attempts_left:
                        self._give_up(solver, task, str(error), directory)
        return None

    def _harvest_again(self, task: Task, series: Series) -> None:
        columns = harvest(
            series,
            self._study.simulation.transient,
            self._study.simulation.duration,
            self._runner.reducers,
        )
        self._writer.add(Finished(task.key, task.run.condition, columns))

    def _solve(self, solver: Solver, task: Task, directory: RunDirectory | None) -> Harvested:
        self._verify_identity(solver)
        started = time.perf_counter()
        series = finite_part(solver.simulate(task.run, directory))
        self._verify_identity(solver)
        simulation = self._study.simulation
        columns = harvest(series, simulation.transient, simulation.duration, self._runner.reducers)
        finished = Finished(task.key, task.run.condition, columns, time.perf_counter() - started, _memory_mb(solver))
        self._writer.add(finished, series if self._runner.keeps_series else None)
        self._stored_seconds += finished.seconds
        if solver.external:
            forget_failure(self.specification.store, task.key)
        self._require_channels(series)
        return columns

    def _require_channels(self, series: Series) -> None:
        """Refuse a channel that the run lacks. The run is stored first, since only the study's name for it is wrong."""
        for reducer in self._runner.reducers:
            for channel in reducer.channels:
                series.index(channel)

    def _give_up(self, solver: Solver, task: Task, cause: str, directory: RunDirectory | None) -> None:
        self._decks_kept += self.specification.allocation.cores  # each keeps its share
        # A fault in every run must not use up the disk's quota of files.
        is_kept = self._decks_kept <= max(_MOST_DECKS_KEPT, self.specification.allocation.cores)
        write_deck = partial(solver.write_deck, task.run) if directory and is_kept else None
        keep_failure(
            self.specification.store,
            task.key,
            task.run,
            cause,
            directory.folder / LOG if directory else None,
            write_deck,
        )
        if self._runner.kind.from_noise and self._study.execution.allow_failed:
            pass_over(self.specification.store, task.key)
        with self._failures.open("a") as file:
            file.write(f"{task.key.hex()}\n")

    @cached_property
    def _environment(self) -> dict[str, str]:
        return solver_environment(self._study.cluster.setup)

    def _verify_identity(self, solver: Solver) -> None:
        if not solver.external:
            return
        if self._installed_build() != self._build:
            raise WindtailError("the solver's program was replaced during a job; start the same command again")
        planned = self._runner.identity or {}
        for part, found in solver.installed_identity(self._environment).items():
            if planned.get(part) != found:
                raise WindtailError(
                    f"the runs were planned for {part} {planned.get(part)}, but the job found {found}. "
                    "Nothing was stored from it."
                )
