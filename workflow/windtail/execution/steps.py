"""The steps of a study. Each one after `prepare` is a process of its own, which reads only frozen files."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from windtail.core.errors import WindtailError
from windtail.execution.job import given_up
from windtail.execution.rounds import Round
from windtail.io.atomic_files import TOKEN_PATTERN, freeze, read_json, thaw
from windtail.planning.batching import SUMMARY, Machine
from windtail.planning.campaign import Campaign
from windtail.planning.planner import COMPARISON, MethodStatus, Planner
from windtail.planning.refusals import refuse_constant_responses, refuse_stopped, refuse_unasked_repeats
from windtail.planning.result_files import date_after_results, require_free_names, set_aside
from windtail.store.failures import read_failure

STARTED = "started"
_FROZEN = "campaign.frozen"
_STATUSES = "statuses.frozen"
_FAILURES_SHOWN = 3


@dataclass(frozen=True)
class Frozen:
    campaign: Campaign
    machine: Machine


def round_folder(work: Path, number: int) -> Path:
    return work / f"round-{number}"


def prepare(work: Path, frozen: Frozen, first: Round) -> None:
    """Freeze the study and write its first round. Nothing is changed unless that round may start."""
    refuse_stopped(frozen.campaign, first.statuses, first.required)
    refuse_unasked_repeats(frozen.campaign, first.required)
    first.enforce_limits()
    require_free_names(frozen.campaign)
    first.preflight()
    frozen.campaign.store.create()
    clear_work(frozen.campaign)
    freeze(work / _FROZEN, frozen)
    first.write(round_folder(work, 1))


def mark_started(work: Path, campaign: Campaign) -> None:
    """Note that this start found the results outdated."""
    (campaign.scratch / STARTED).write_text(work.name)
    date_after_results(campaign, campaign.scratch / STARTED)


def begin(work: Path) -> None:
    """Commit to the conditions of the first round. Until now, a start that fails has left the last results in place."""
    campaign: Campaign = thaw(work / _FROZEN).campaign
    campaign.remember()
    if (started := campaign.scratch / STARTED).exists() and started.read_text() == work.name:
        set_aside(campaign)
        started.touch()  # it may have been dated after results from a clock that was ahead


def clear_work(campaign: Campaign) -> None:
    for marker in campaign.scratch.glob("*.estimated"):
        marker.unlink(missing_ok=True)
    for folder in campaign.scratch.glob(TOKEN_PATTERN):
        shutil.rmtree(folder, ignore_errors=True)


def plan_round(work: Path, number: int) -> None:
    """Plan the next round. One without jobs is the last: every method then has its runs, with sound checksums."""
    frozen: Frozen = thaw(work / _FROZEN)
    planner = Planner(frozen.campaign, _failed(work), verify=True, may_train=True)
    statuses = planner.statuses()
    coming = Round(planner, statuses, frozen.machine)
    refuse_stopped(frozen.campaign, statuses, coming.required)
    if any(allocation.jobs for allocation in coming.allocations):
        coming.enforce_limits()
        if number > 2 and coming.digest() == read_json(round_folder(work, number - 2) / SUMMARY)["digest"]:
            raise WindtailError(f"finished runs keep vanishing from {frozen.campaign.store.root}: check that disk")
        if not any(status.rounds <= status.first_look and status.state == "waiting" for status in statuses):
            refuse_constant_responses(coming.required)
    else:
        _refuse_gaps(planner, statuses, coming)
        refuse_constant_responses(coming.required)
        freeze(work / _STATUSES, statuses)
    coming.write(round_folder(work, number))


def resume(work: Path) -> tuple[Planner, list[MethodStatus]]:
    return Planner(thaw(work / _FROZEN).campaign, _failed(work)), thaw(work / _STATUSES)


def _failed(work: Path) -> list[bytes]:
    return [key for path in work.glob("round-*/*.failed") for key in given_up(path)]


def _refuse_gaps(planner: Planner, statuses: list[MethodStatus], coming: Round) -> None:
    if all(status.state == "unsupported" for status in statuses):
        raise WindtailError("there is no solver, and the imported runs cover no method: try `methods: {imported: {}}`")
    states = {status.state for status in statuses if status.method != COMPARISON}
    has_enough = "done" in states and planner.campaign.study.execution.allow_failed
    if not any(status.state == "waiting" or (status.state == "failed" and not has_enough) for status in statuses):
        return
    keys = [key for required in coming.required for key in required.failed_keys]
    if not keys:
        raise WindtailError("imported runs lack the time series that a method needs: import their output files")
    stored = sum(required.stored for required in coming.required)
    lines = [f"{len(keys):,} of {len(keys) + stored:,} runs failed{'. The others are stored' if stored else ''}."]
    for failure in filter(None, (read_failure(planner.campaign.store, key) for key in keys[:_FAILURES_SHOWN])):
        lines.append(failure.text)
    lines += [f"{status.method} cannot go on: {status.obstacle}." for status in statuses if status.obstacle]
    lines.append("`windtail status STUDY` lists them all, and the same command tries them again.")
    if stored and not planner.campaign.study.execution.allow_failed:
        lines.append("For results without them, add --allow-failed or set execution.allow_failed.")
    raise WindtailError("\n".join(lines))
