"""One job: its cores draw runs from a common list until none is left."""

import math
import multiprocessing
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from windtail.core.errors import RunFailed, WindtailError
from windtail.execution.batch import Batch
from windtail.execution.job_specification import JobSpecification, Task

_QUICK_RUNS_PER_WRITE = 200
_PORTIONS_PER_CORE = 20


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
