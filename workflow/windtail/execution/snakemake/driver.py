"""Snakemake's main process: it reads the study once, plans the first round, and freezes both for the jobs."""

import atexit
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from windtail.config.methods import Methods
from windtail.core import paths
from windtail.core.errors import WindtailError, plain_errors
from windtail.execution import steps
from windtail.execution.rounds import Round
from windtail.execution.snakemake import slurm_commands
from windtail.execution.snakemake.command_line import allows_failed, check_deployment, check_forcing, study_file
from windtail.execution.snakemake.invocation import Invocation
from windtail.execution.snakemake.progress import ProgressBar
from windtail.execution.snakemake.wiring import Shared, Wiring
from windtail.execution.work_folder import SLURM_COMMANDS, messages, publish
from windtail.io.atomic_files import new_token
from windtail.methods.registry import METHODS
from windtail.planning import result_files
from windtail.planning.batching import Allocation, Machine
from windtail.planning.budget import make_budget, print_budget
from windtail.planning.campaign import Campaign, open_campaign
from windtail.planning.cluster_limits import ClusterLimits, as_submitted, cluster_limits, least
from windtail.planning.planner import Planner, is_heavy
from windtail.planning.refusals import refuse_unasked_repeats
from windtail.planning.required_runs import required_runs
from windtail.store.writer import Locks

_CHANGED = "the study's files changed after Snakemake started, so these results are outdated. Start it again."


def open_driver(invocation: Invocation, config: dict[str, Any], opened: list[Wiring]) -> None:
    """Add the driver of the study that `config` stands for to the workflow's. A study has only one."""
    source = study_file(invocation, config).absolute()
    driver = next((each for each in opened if isinstance(each, Driver) and each.campaign.source == source), None)
    if driver is None:
        check_deployment(invocation)
        driver = Driver(invocation, open_campaign(source, allow_failed=allows_failed(invocation, config)), opened)
        if any(other.results == driver.results for other in opened):
            raise WindtailError(f"two studies are named '{driver.campaign.study.name}', and would share their results")
    driver.invocation.note_rules()
    opened.append(driver)
    driver.publish()


class Driver(Wiring):
    def __init__(self, invocation: Invocation, campaign: Campaign, opened: list[Wiring]) -> None:
        self.invocation, self.campaign, self._opened = invocation, campaign, opened
        self._began = time.time()
        self._planner = Planner(campaign, defers_estimates=True)
        self._statuses = statuses = self._planner.statuses()
        cluster, jobs = as_submitted(campaign.study.cluster), invocation.cluster_jobs
        limits = ClusterLimits() if jobs is None else cluster_limits(cluster)
        at_once = least([jobs or invocation.cores or 1, limits.max_jobs, 100_000]) or 1
        self._machine = Machine(at_once, jobs is not None, limits)
        slurm = {"slurm_account": cluster.account, "slurm_partition": cluster.partition}
        # The plan of a round estimates where variants are paired, and verifies the series that a method reads.
        plan_analyses = len(campaign.variants) > 1 or any(status.reads_all_series for status in statuses)
        trains = sum(METHODS[status.method].trains for status in statuses if status.method in METHODS)
        on_gpu = {"slurm_partition": cluster.gpu_partition, "gpu": 1} if trains and cluster.gpu_partition else {}
        super().__init__(
            Shared(
                results=os.path.relpath(campaign.results),
                work=os.path.relpath(campaign.scratch / new_token()),
                methods=campaign.methods,
                slurm={name: value for name, value in slurm.items() if value},
                runs=sum(status.bound.runs for status in statuses),
                most_minutes=limits.max_minutes,
                most_memory_mb=limits.node_memory_mb,
                plans_locally=not (trains or (plan_analyses and is_heavy(statuses))),
                trainings=trains,
                responses=len(campaign.study.response_list),
                training_slurm=on_gpu,
                analyses_locally=not is_heavy(statuses),
            )
        )
        if not invocation.deployment_methods:
            self.environment_file = str(paths.ROOT / "envs/openfast.yaml")
        self._progress = ProgressBar(Path(self.work), campaign.store, self._machine.cluster)
        self._is_open = self._is_running = False
        if limits.max_jobs:
            invocation.limit_resource("cluster_jobs", limits.max_jobs)

    def publish(self) -> None:
        publish([asdict(wiring.shared) for wiring in self._opened])

    @cached_property
    def _first_round(self) -> Round:
        """The first round. A dry run shows all of its jobs, where a real one may time a few runs first."""
        return Round(self._planner, self._statuses, self._machine, pilot=not self.invocation.is_dry_run)

    @cached_property
    def _is_current(self) -> bool:
        return all(status.state != "waiting" for status in self._statuses) and result_files.are_current(self.campaign)

    def allocations(self, number: int) -> list[Allocation]:
        return self._first_round.allocations if number == 1 else super().allocations(number)

    def open(self, wildcards: Any) -> list[str]:
        self._open()
        return []

    def beginning(self, wildcards: Any) -> list[str]:
        self._open()
        return [self.begun]

    def batches_before(self, wildcards: Any) -> list[str]:
        self._open()
        batches = super().batches_before(wildcards)
        if self.invocation.is_query and not batches:  # a graph shows the simulation even when every run is stored
            return [f"{self.work}/round-1/0_0.done"]
        return batches

    def last_plan(self, plan_of: Callable[[int], Any]) -> list[str]:
        """The plans of all later rounds. `plan_of` interrupts this at the first round that is not planned yet."""
        self._open()
        if self.invocation.is_touch:  # the results are current, and there is no plan to touch
            return []
        plans = []
        for number in count(2):
            plans.append(str(plan_of(number).output[0]))
            if not any(allocation.jobs for allocation in self.allocations(number)):
                break
        return plans

    def report_inputs(self, ancient: Callable[[str], str]) -> list[str]:
        """Snakemake makes outdated results again because their last input is newer than they are."""
        self._open()
        inputs = [self.estimated(key) for key in self.campaign.methods]
        started = os.path.relpath(self.campaign.scratch / steps.STARTED)
        if not self._is_current:
            inputs.append(started if self._is_running else self._newer_file)
        elif os.path.exists(started):
            inputs.append(ancient(started))
        return inputs

    @cached_property
    def _newer_file(self) -> str:
        """For a start that may not write to the results."""
        descriptor, path = tempfile.mkstemp(prefix="windtail-outdated-")
        os.close(descriptor)
        atexit.register(Path(path).unlink, missing_ok=True)
        result_files.date_after_results(self.campaign, Path(path))
        return path

    def _open(self) -> None:
        """Start the study, when Snakemake first needs one of its rules. By then it knows its targets and executor."""
        if self._is_open:
            return
        self._is_open, invocation = True, self.invocation
        with plain_errors():
            reports = [rule for rule, name in invocation.own_rules().items() if name == "report"]
            if not all(invocation.first_output(rule).startswith(self.results) for rule in reports):
                raise WindtailError(f"a module's prefix cannot move the results from {self.results}")
            self._choose_methods()
            check_forcing(invocation, self._is_current)
            if invocation.is_query or invocation.is_touch:
                return
            if invocation.is_dry_run or not self._is_current:
                budget = make_budget(self._planner, self._statuses, self._machine)
                print_budget(budget)
                if budget["stop"]:
                    raise WindtailError(budget["stop"])
            if invocation.is_dry_run:
                return
            self._is_running = True
            atexit.register(self.on_end)
            try:
                self._prepare()
            except (WindtailError, OSError):
                # A current study is prepared only in case Snakemake has reasons of its own to make its results again.
                if not self._is_current:
                    raise

    @property
    def _drivers(self) -> list["Driver"]:
        """Those of all studies in the workflow."""
        return [each for each in self._opened if isinstance(each, Driver)]

    def _method_rules(self) -> dict[str, str]:
        keys = {rule: name.removeprefix("estimate_") for rule, name in self.invocation.own_rules().items()}
        return {rule: key for rule, key in keys.items() if key in Methods.model_fields}

    def _choose_methods(self) -> None:
        """If all targets are methods, leave out the other unfinished ones. Finished ones stay in the results."""
        by_rule = self._method_rules()
        targets, methods = self.invocation.targets, self.campaign.methods
        chosen = {by_rule[target] for target in targets if target in by_rule}
        if unknown := chosen - set(methods):
            raise WindtailError(f"'{min(unknown)}' is not a target of this study; allowed: all, {', '.join(methods)}")
        if chosen and targets <= {rule for driver in self._drivers for rule in driver._method_rules()}:
            if not (self.invocation.is_dry_run or self.invocation.is_query):  # a later start would not ask again
                refuse_unasked_repeats(self.campaign, required_runs(self._planner, self._statuses))
            unfinished = {status.method for status in self._statuses if status.state != "done"}
            self.campaign.methods = [key for key in methods if key in chosen or key not in unfinished]
            self._statuses = self._planner.statuses()

    def _prepare(self) -> None:
        if self._machine.cluster:
            _check_cluster(self._machine.limits)
        self._lock = Locks(self.campaign.scratch / "lock")
        if not self._lock.take(b"study"):
            raise WindtailError(f"the study '{self.campaign.study.name}' is already running in this folder")
        steps.prepare(Path(self.work), steps.Frozen(self.campaign, self._machine), self._first_round)
        self.shared.is_prepared = True
        self.publish()
        if self._machine.cluster:
            own_rules = [rule for driver in self._drivers for rule in driver.invocation.own_rules()]
            slurm_commands.install(Path(self.work, SLURM_COMMANDS).absolute(), own_rules)
        if self.invocation.is_own:
            self.invocation.withhold_config_files()
        self.invocation.drop_rate_limit()
        if not self._is_current:
            steps.mark_started(Path(self.work), self.campaign)
            self._progress.start()

    def on_start(self) -> None:
        with suppress(ValueError):  # outside the main thread
            signal.signal(signal.SIGTERM, self._interrupt)

    def _interrupt(self, *_: object) -> None:
        """Take SIGTERM as Ctrl-C. Snakemake would wait for its jobs, which can take hours."""
        import psutil

        slurm_commands.refuse_further_jobs(Path(self.work, SLURM_COMMANDS))
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if "windtail.cli.step" in child.cmdline():
                    child.terminate()
        raise KeyboardInterrupt

    def on_end(self) -> None:
        if not self._is_running:
            return
        self._is_running = False
        self._progress.stop()
        has_begun, errors = Path(self.begun).exists(), messages(Path(self.work))
        if self._is_current:
            is_finished = not has_begun or result_files.are_current(self.campaign)
        else:
            is_finished = has_begun and result_files.are_finished(self.campaign)
        if self.shared.is_prepared and (is_finished or not has_begun):
            steps.clear_work(self.campaign)
        if is_finished and not self._is_current:
            self._planner.cache.drop_unused(self._began - 60)
        if is_finished:
            print(result_files.summary(self.campaign))
        if is_finished and _has_changed(self.campaign):
            errors.append(_CHANGED)
        # The cause comes last, where it is seen: a cluster job's own message is in a log file.
        for message in errors[:3]:
            print(f"\nError: {message}", file=sys.stderr)
        if has_begun and not (is_finished or errors):
            print("The study stopped. Finished runs are stored, and the same command continues it.", file=sys.stderr)


def _has_changed(campaign: Campaign) -> bool:
    """The user may have edited the study meanwhile, or another rule may have made its site or its model again."""
    try:
        now = open_campaign(campaign.source, campaign.results.parent, campaign.study.execution.allow_failed)
    except WindtailError:
        return True
    return [each.results_digest() for each in now.variants] != [each.results_digest() for each in campaign.variants]


def _check_cluster(limits: ClusterLimits) -> None:
    if " " in sys.executable:
        raise WindtailError(
            f"Snakemake cannot start cluster jobs from {sys.executable}: install it in a path without spaces"
        )
    if odd := set(os.getcwd()) & set('$`"\\'):
        raise WindtailError(f"Snakemake cannot start cluster jobs in {os.getcwd()}: its name has a {min(odd)}")
    if limits.max_jobs == 0:
        raise WindtailError("Slurm allows this account no job: check cluster.account and its allocation")
