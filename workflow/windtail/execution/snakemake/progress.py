"""The progress bar. It counts runs as they reach the store, wherever their jobs are."""

import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from windtail.execution.rounds import store_folder
from windtail.execution.snakemake.slurm_commands import QUEUE_FULL, submitted
from windtail.execution.steps import round_folder
from windtail.execution.work_folder import SLURM_COMMANDS
from windtail.planning.batching import SUMMARY, read_allocations
from windtail.planning.cluster_limits import ask
from windtail.store.catalog import Arrivals
from windtail.store.layout import Store

_SECONDS_BETWEEN_LINES = 30


def _waiting(folder: Path) -> str:
    """Why the study's jobs have not started, in Slurm's words."""
    lines = []
    if ids := set(submitted(folder)):
        pending = (line.partition(" ") for line in ask("squeue", "--me", "--all", "-h", "-t", "PENDING", "-o", "%F %r"))
        reasons = Counter(reason for job, _, reason in pending if job in ids and reason != "None")
        lines += [f"Slurm's reason why {count} of the jobs wait: {reason}" for reason, count in sorted(reasons.items())]
    with suppress(FileNotFoundError):
        lines.append(f"The queue is full ({(folder / QUEUE_FULL).read_text()}), so the next job waits for a place.")
    return "\n".join(lines)


class ProgressBar:
    def __init__(self, work: Path, store: Store, cluster: bool) -> None:
        self._work = work
        self._store = store
        self._interval = 10.0 if cluster else 0.5
        self._waiting = ""
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()

    def _follow(self) -> None:
        console = Console(stderr=True)
        columns = (
            TextColumn("{task.description}"),
            BarColumn(),
            TextColumn("{task.fields[count]}"),
            TimeElapsedColumn(),
        )
        bar = Progress(
            *columns, TimeRemainingColumn(), console=console, refresh_per_second=2, disable=not console.is_terminal
        )
        # A disk that fails is for the jobs to report.
        with bar, suppress(OSError):
            number = 1
            while self._follow_round(number, bar):
                number += 1

    def _follow_round(self, number: int, bar: Progress) -> bool:
        """Whether a further round was planned."""
        folder = round_folder(self._work, number)
        total = sum(allocation.runs for allocation in read_allocations(folder))
        label = f"Round {number}" if total else "Fitting and reporting" if number > 1 else "Checking stored runs"
        task = bar.add_task(label, total=total or None, count="")
        arrivals = Arrivals(self._store.runs, (), lambda name, _: name == store_folder(folder))
        made: set[bytes] = set()
        printed = -float("inf")
        while not (round_folder(self._work, number + 1) / SUMMARY).exists():
            if total:
                made.update(key for record in arrivals.new_records() for key in record.runs["key"].tolist())
                bar.update(task, completed=len(made), count=f"{len(made):,} of {total:,} runs" if made else "starting")
            if time.monotonic() - printed > _SECONDS_BETWEEN_LINES:
                printed, waiting = time.monotonic(), _waiting(self._work / SLURM_COMMANDS)
                if bar.disable:
                    bar.console.print(f"{label}: {len(made):,} of {total:,} runs" if total else label, highlight=False)
                if waiting and waiting != self._waiting:
                    bar.console.print(waiting, highlight=False, markup=False, soft_wrap=True)
                self._waiting = waiting
            if self._stopped.wait(self._interval):
                break
        bar.update(task, completed=total, count=f"{total:,} runs", visible=total > 0 and not self._stopped.is_set())
        return not self._stopped.is_set()
