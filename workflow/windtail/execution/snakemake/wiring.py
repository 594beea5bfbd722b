"""What the rules are made of. Every cluster job builds this again, so it reads neither the study nor the store."""

import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from windtail.execution.work_folder import WORK_VARIABLE
from windtail.io.atomic_files import read_json
from windtail.planning.batching import SUMMARY, Allocation, batch_names, read_allocations

SHARED = "wiring.json"


class Wiring:
    """Each start of Snakemake works in a new folder, so no file or lock that an earlier one left can mislead it.

    Inputs that depend on the study are the driver's concern: in a job they are empty.
    """

    def __init__(self, work: str, shared: dict[str, Any]) -> None:
        self.work = work
        self.methods: list[str] = shared["methods"]
        self.slurm: dict[str, str] = shared["slurm"]
        self.analysis_runs: int = shared["runs"]
        self.step = f"{shlex.quote(sys.executable)} -m windtail.cli.step".replace("{", "{{").replace("}", "}}")

    @classmethod
    def of_job(cls) -> "Wiring":
        work = os.environ[WORK_VARIABLE]
        return cls(work, read_json(Path(work, SHARED)))

    @property
    def light_analysis(self) -> bool:
        """Whether the analysis is small enough for a login node."""
        return self.analysis_runs <= 20_000

    def analysis_minutes(self, wildcards: Any, attempt: int) -> int:
        return (20 + self.analysis_runs // 10_000) * attempt

    def analysis_memory(self, wildcards: Any, attempt: int) -> int:
        return (2000 + self.analysis_runs // 200) * attempt

    def batch_minutes(self, wildcards: Any, attempt: int) -> int:
        return self._allocation(wildcards).minutes(attempt)

    def batch_memory(self, wildcards: Any, attempt: int) -> int:
        return self._allocation(wildcards).memory(attempt)

    def allocations(self, number: int) -> list[Allocation]:
        return read_allocations(Path(self.work, f"round-{number}"))

    def _allocation(self, wildcards: Any) -> Allocation:
        return self.allocations(int(wildcards.round))[int(wildcards.batch.partition("_")[0])]

    def targets(self, wildcards: Any) -> list[str]:
        return []

    def estimates(self, wildcards: Any) -> list[str]:
        return []

    def batches_before(self, wildcards: Any) -> list[str]:
        number = int(wildcards.round) - 1
        return [f"{self.work}/round-{number}/{name}.done" for name in batch_names(self.allocations(number))]

    def last_plan(self, plan_of: Callable[[int], Any]) -> list[str]:
        return []

    def plan_file(self) -> str:
        return f"{self.work}/round-{{round}}/{SUMMARY}"
