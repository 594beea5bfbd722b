"""What the rules are made of. Every cluster job builds this again, so it reads neither the study nor the store."""

import re
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from windtail.core.errors import WindtailError, plain_errors
from windtail.execution.work_folder import BEGUN, LOGS, WIRING_VARIABLE, published
from windtail.planning.batching import SUMMARY, Allocation, batch_names, read_allocations
from windtail.planning.result_folder import EXTREMES, FOLDERS, OUTPUTS, PAGE, TABLES, UNDECLARED, ResultFolder

# glibc hands each large array back to the system, and faulting the next one in is an eighth of a large analysis.
_KEEP_FREED_MEMORY = "MALLOC_MMAP_THRESHOLD_=1000000000 MALLOC_TRIM_THRESHOLD_=2000000000 "


@dataclass
class Shared:
    """What the main process tells its jobs."""

    results: str
    work: str
    """New for each start of Snakemake, so that no file which an earlier one left can mislead it."""
    methods: list[str]
    slurm: dict[str, str]
    runs: int
    most_minutes: int | None = None
    most_memory_mb: int | None = None
    plans_locally: bool = True
    analyses_locally: bool = True
    is_prepared: bool = False
    trainings: int = 0
    """The networks that the plan of a round may train, one after another."""
    responses: int = 0
    training_slurm: dict[str, Any] = field(default_factory=dict)


class Wiring:
    """Inputs that depend on the study are the driver's concern: in a job they are empty."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.work, self.results, self.methods, self.slurm = shared.work, shared.results, shared.methods, shared.slurm
        self.logs, self.begun = f"{self.work}/{LOGS}", f"{self.work}/{BEGUN}"
        self.plan_slurm = shared.slurm | shared.training_slurm
        self.page = f"{self.results}/{PAGE}"
        self.environment_file: str | None = None

    @classmethod
    def of_job(cls, number: int) -> "Wiring":
        if number >= len(wirings := published()):
            raise WindtailError(
                f"a job did not get the variable {WIRING_VARIABLE}: its executor must pass on the environment"
            )
        return cls(Shared(**wirings[number]))

    @staticmethod
    def command(step: str, output: str = "output") -> str:
        python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
        allocator = _KEEP_FREED_MEMORY if step in ("estimate", "report") else ""
        return f"{allocator}{python} -m windtail.cli.step {step} {{{output}:q}} {{log:q}}"

    def analysis_minutes(self, wildcards: Any, attempt: int) -> int:
        minutes = (20 + self.shared.runs // 10_000) * attempt
        return min(minutes, self.shared.most_minutes or minutes)

    def analysis_memory(self, wildcards: Any, attempt: int) -> int:
        memory = (2000 + self.shared.runs // 200) * attempt
        return min(memory, self.shared.most_memory_mb or memory)

    def plan_minutes(self, wildcards: Any, attempt: int) -> int:
        training = self.shared.trainings * (30 + self.shared.responses)
        minutes = self.analysis_minutes(wildcards, attempt) + training * attempt
        return min(minutes, self.shared.most_minutes or minutes)

    def plan_memory(self, wildcards: Any, attempt: int) -> int:
        training = bool(self.shared.trainings) * (2000 + 40 * self.shared.responses)
        memory = self.analysis_memory(wildcards, attempt) + training * attempt
        return min(memory, self.shared.most_memory_mb or memory)

    def batch_minutes(self, wildcards: Any, attempt: int) -> int:
        return self._allocation(wildcards).minutes(attempt)

    def batch_cores(self, wildcards: Any) -> int:
        return self._allocation(wildcards).cores

    def batch_memory(self, wildcards: Any, attempt: int) -> int:
        return self._allocation(wildcards).memory(attempt)

    def allocations(self, number: int) -> list[Allocation]:
        return read_allocations(Path(self.work, f"round-{number}"))

    def _allocation(self, wildcards: Any) -> Allocation:
        return self.allocations(int(wildcards.round))[int(wildcards.batch.partition("_")[0])]

    def plan_file(self) -> str:
        return f"{self.work}/round-{{round}}/{SUMMARY}"

    def estimated(self, method: str) -> str:
        """Its path is the same in every start, or Snakemake would find that the report's inputs have changed."""
        return f"{Path(self.work).parent}/{method}.estimated"

    def open(self, wildcards: Any) -> list[str]:
        return []

    def beginning(self, wildcards: Any) -> list[str]:
        return []

    def batches_before(self, wildcards: Any) -> list[str]:
        number = int(wildcards.round) - 1
        return [f"{self.work}/round-{number}/{name}.done" for name in batch_names(self.allocations(number))]

    def last_plan(self, plan_of: Callable[[int], Any]) -> list[str]:
        return []

    def report_inputs(self, ancient: Callable[[str], str]) -> list[str]:
        """A job that a killed start left in the queue must stop before Snakemake removes the results of a later one."""
        with plain_errors():
            if self.shared.is_prepared and not Path(self.work).exists():
                raise WindtailError("the study has been started again since this job was submitted")
        return []

    def report_outputs(self, directory: Callable[[str], str]) -> dict[str, str]:
        return {key: (directory if name in FOLDERS else str)(f"{self.results}/{name}") for key, name in OUTPUTS.items()}

    def output_removers(self) -> dict[str, Callable[[], None]]:
        """For each of the report's outputs, what removes it and spares the user's files."""

        def remove(name: str) -> None:
            ResultFolder(Path(self.results)).remove(only=name)

        return {f"{self.results}/{name}": partial(remove, name) for name in OUTPUTS.values()}

    @property
    def undeclared(self) -> str:
        """The pattern of the result files that are no rule's output, as Snakemake compares paths."""
        relative, absolute = re.escape(self.results), re.escape(str(Path(self.results).absolute()))
        unknown = "|".join([*(f"{name}/.+" for name in FOLDERS), *map(re.escape, UNDECLARED)])
        declared = "|".join(map(re.escape, OUTPUTS.values()))
        return f"{relative}/({unknown})|{absolute}/({unknown}|{declared})"

    def refuse_undeclared(self, wildcards: Any) -> list[str]:
        with plain_errors():
            raise WindtailError(
                f"no rule makes {wildcards.file} by that name, so an outdated one would pass unnoticed. Give "
                f"{self.results}/{TABLES} or {self.results}/{EXTREMES} as the input, and this file under `params`."
            )

    def on_start(self) -> None:
        """Snakemake calls no hook of a module, so no study depends on this one or on `on_end`."""

    def on_end(self) -> None:
        pass
