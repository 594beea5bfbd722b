"""Snakemake's main process: it reads the study once, plans the first round, and freezes both for the jobs."""

import os
import sys
import time
from collections.abc import Callable
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from windtail.core import paths
from windtail.core.errors import WindtailError, plain_errors
from windtail.execution.rounds import Round
from windtail.execution.snakemake.progress import ProgressBar
from windtail.execution.snakemake.start import ALLOW_FAILED_VARIABLE, STUDY_VARIABLE
from windtail.execution.snakemake.wiring import SHARED, Wiring
from windtail.execution.steps import Frozen, begin, clear_work
from windtail.execution.work_folder import ERRORS, WORK_VARIABLE
from windtail.io.atomic_files import new_token, write_json
from windtail.planning import result_files
from windtail.planning.batching import Allocation, Machine
from windtail.planning.budget import make_budget
from windtail.planning.budget_text import print_budget
from windtail.planning.campaign import open_campaign
from windtail.planning.planner import Planner
from windtail.store.locks import Locks


class Driver(Wiring):
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._began = time.time()
        self.campaign = campaign = open_campaign(_study_file(workflow), allow_failed=_allows_failed(workflow))
        _refuse_file_targets(campaign.results)
        self._planner = Planner(campaign)
        self._statuses = self._planner.statuses()
        nodes, cores = workflow.resource_settings.nodes, workflow.resource_settings.cores
        self._machine = Machine(min(nodes or cores or 1, 100_000), cluster=nodes is not None)
        cluster = campaign.study.cluster
        slurm = {"slurm_account": cluster.account, "slurm_partition": cluster.partition}
        self._shared = {
            "methods": campaign.methods,
            "slurm": {name: value for name, value in slurm.items() if value},
            "runs": sum(status.bound.runs for status in self._statuses),
        }
        super().__init__(os.path.relpath(campaign.scratch / new_token()), self._shared)
        self._progress = ProgressBar(Path(self.work), campaign.store, self._machine.cluster)
        self._announced = False

    @cached_property
    def _first_round(self) -> Round:
        """The first round. A dry run shows all of its jobs, where a real one may time a few runs first."""
        return Round(self._planner, self._statuses, self._machine, pilot=not self._workflow.dryrun)

    @cached_property
    def _up_to_date(self) -> bool:
        settings = self._workflow.dag_settings
        forced = settings.forceall or settings.forcetargets or settings.forcerun
        waiting = any(status.state == "waiting" for status in self._statuses)
        return not (waiting or forced) and result_files.are_current(self.campaign)

    def allocations(self, number: int) -> list[Allocation]:
        return self._first_round.allocations if number == 1 else super().allocations(number)

    def targets(self, wildcards: Any) -> list[str]:
        """The workflow's final files. Snakemake knows its targets, and whether this is a dry run, only by this time."""
        if not self._announced:
            self._announced = True
            with plain_errors():
                self._choose_methods(set(self._workflow.dag_settings.targets))
                self._announce()
        report = os.path.relpath(self.campaign.results / result_files.REPORT)
        return [report if self._up_to_date else f"{self.work}/reported"]

    def _choose_methods(self, targets: set[str]) -> None:
        """Leave out the unfinished methods that are no target. Finished ones stay in the results."""
        methods = self.campaign.methods
        if unknown := targets - {"all", *methods}:
            raise WindtailError(f"'{min(unknown)}' is not a target of this study; allowed: all, {', '.join(methods)}")
        if targets and "all" not in targets:
            unfinished = {status.method for status in self._statuses if status.state != "done"}
            self.campaign.methods = [key for key in methods if key in targets or key not in unfinished]
            self._statuses = self._planner.statuses()

    def _announce(self) -> None:
        if self._workflow.executor_plugin is None:  # --dag and the like, whose output is read by programs
            return
        if self._workflow.dryrun or not self._up_to_date:
            print_budget(make_budget(self._planner, self._statuses, self._machine))
        else:
            print(result_files.summary(self.campaign))

    def estimates(self, wildcards: Any) -> list[str]:
        return [f"{self.work}/{key}.analyses" for key in self.campaign.methods]

    def last_plan(self, plan_of: Callable[[int], Any]) -> list[str]:
        """The plans of all later rounds. `plan_of` interrupts this at the first round that is not planned yet."""
        plans = []
        for number in count(2):
            plans.append(str(plan_of(number).output[0]))
            if not any(allocation.jobs for allocation in self.allocations(number)):
                break
        return plans

    def start(self) -> None:
        with plain_errors():
            if self._machine.cluster and " " in sys.executable:
                raise WindtailError(
                    f"Snakemake cannot start cluster jobs from {sys.executable}: install it in a path without spaces"
                )
            self._lock = Locks(self.campaign.scratch / "lock")
            if not self._lock.take(b"study"):
                raise WindtailError(f"the study '{self.campaign.study.name}' is already running in this folder")
            begin(Path(self.work), Frozen(self.campaign, self._machine), self._first_round)
            write_json(Path(self.work, SHARED), self._shared)
        os.environ[WORK_VARIABLE] = self.work
        # Jobs would load the study again, and fail if it were being edited.
        self._workflow.config_settings.configfiles = []
        # Snakemake's limiter leaves a busy thread behind for every finished job.
        self._workflow.scheduler.job_rate_limiter = None
        self._progress.start()

    def succeed(self) -> None:
        self._progress.stop()
        clear_work(self.campaign)
        self._planner.cache.drop_unused(self._began - 60)
        print(result_files.summary(self.campaign))

    def fail(self) -> None:
        """Say the cause last, where it is seen: a cluster job's own message is in a log file."""
        self._progress.stop()
        messages = dict.fromkeys(path.read_text() for path in sorted(Path(self.work, ERRORS).glob("*")))
        for message in list(filter(None, messages))[:3]:
            print(f"\nError: {message}", file=sys.stderr)
        if not messages:
            print("The study stopped. Finished runs are stored, and the same command continues it.", file=sys.stderr)


def _study_file(workflow: Any) -> Path:
    """The study's path. windtail reads it itself, since Snakemake's `config` would merge it with others."""
    given = list(workflow.overwrite_configfiles)
    if STUDY_VARIABLE in os.environ:
        given.append(os.environ[STUDY_VARIABLE])
    if len(given) > 1:
        raise WindtailError("give one study: a second file would not be merged into it")
    return Path(given[0]) if given else paths.CONFIG / "config.yaml"


def _allows_failed(workflow: Any) -> bool:
    given = dict(workflow.config_settings.config)
    allowed = str(given.pop("allow_failed", ALLOW_FAILED_VARIABLE in os.environ)).lower() in ("true", "1")
    if given:
        raise WindtailError(f"--config {min(given)}: set this in the study; only allow_failed can be given here")
    return allowed


def _refuse_file_targets(results: Path) -> None:
    """Refuse a result file as a target: Snakemake would call it up to date whenever it exists."""
    for argument in sys.argv[1:]:
        if Path(argument).name in result_files.MAIN_FILES and Path(argument).absolute().parent == results:
            raise WindtailError(f"{argument} is not a target: give none, or a method's key")
