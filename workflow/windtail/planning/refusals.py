"""What stops a study before it spends more: runs that are not those asked for, an upgrade that repeats runs, another
build, or a constant response.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from windtail.config.missing_keys import TURBULENCE, asking_for
from windtail.core import paths
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice, unless_stopped
from windtail.core.runs import expand, merge_requests
from windtail.planning.campaign import Campaign
from windtail.planning.judged_runs import stops_in_runs
from windtail.planning.planner import MethodStatus
from windtail.planning.required_runs import RequiredRuns
from windtail.postprocess.summary import MAX, MIN
from windtail.solvers.base import MIXED_BUILDS_ADVICE
from windtail.store.run_index import RunIndex, StoredRuns
from windtail.store.variant import Variant

_FIRST_LOOK = 50


def notices_so_far(
    campaign: Campaign, statuses: Sequence[MethodStatus], everything: Sequence[RequiredRuns]
) -> list[Notice]:
    """Those of the study and of its methods' plans, and what stops it in its stored runs."""
    of_methods = (notice for status in statuses for notice in status.notices)
    return list(dict.fromkeys([*campaign.notices(), *of_methods, *stops_in_runs(everything)]))


def refuse_stopped(campaign: Campaign, statuses: Sequence[MethodStatus], everything: Sequence[RequiredRuns]) -> None:
    unless_stopped(notices_so_far(campaign, statuses, everything), campaign.study.acknowledge)


def refuse_incomplete(campaign: Campaign, statuses: Sequence[MethodStatus], everything: Sequence[RequiredRuns]) -> None:
    """Ask at once for all that only the user can know, and for the mend of a model that would not run."""
    lacking = any(_lacks_turbulence(campaign.variant(status.variant), status) for status in statuses)
    missing = asking_for([TURBULENCE] * lacking + [key for status in statuses for key in status.missing_keys])
    try:
        for each in everything:
            if each.runner.solver and len(each.to_solve):
                each.runner.solver.check_model(map(each.runner.as_run, each.conditions_to_solve))
    except WindtailError as fault:
        raise WindtailError(f"{fault}\nAlso, {missing}" if missing else str(fault)) from None
    if missing:
        raise WindtailError(missing)


def _lacks_turbulence(variant: Variant, status: MethodStatus) -> bool:
    if "turbulence" in variant.study.simulation.model_fields_set or not (variant.solver and variant.solver.external):
        return False
    is_used = not variant.ignored.in_all_runs.get("turbulence")
    return is_used and any(at.wind_speed and "turbulence" not in at.settings for at in status.asked)


def repeats_after_upgrade(campaign: Campaign, everything: Sequence[RequiredRuns]) -> str:
    """What to tell the user if the study needs runs while some that another release made for it no longer serve.

    This is the one rule by which an upgrade never spends core-hours unasked. It knows nothing of any release.
    """
    needed = sum(len(required.to_solve) + required.further_runs for required in everything)
    if not needed or campaign.has_run_with_this_release or _user_alone_changed_inputs(campaign):
        return ""
    solved = [record for record in everything[0].run_index.catalog.records if record.runs["seconds"].any()]
    own = [record.runs["key"] for record in solved if record.heading.about["study"] == campaign.study.name]
    if not own and campaign.has_run and not any(required.stored for required in everything):
        own = [record.runs["key"] for record in solved]  # other studies made all that it used
    serving = np.concatenate([np.delete(required.keys, required.to_solve) for required in everything])
    if not (lost := len(np.setdiff1d(np.concatenate(own), serving)) if own else 0):
        return ""
    most = "up to " if any(required.further_runs for required in everything) else ""
    return (
        f"another release of windtail last ran this study. This one would make {most}{needed:,} runs, and has no use "
        f"for {lost:,} of those that are stored. The changelog says what repeats runs, and how to keep them where that "
        "is possible. `windtail plan STUDY` shows the cost. To accept it, call `windtail upgrade STUDY`, and then "
        "start the study again. All stored runs stay in the store."
    )


def refuse_unasked_repeats(campaign: Campaign, everything: Sequence[RequiredRuns]) -> None:
    if text := repeats_after_upgrade(campaign, everything):
        raise WindtailError(f"no run was started, since {text}")


def _user_alone_changed_inputs(campaign: Campaign) -> bool:
    """An edit of the model asks for new runs, in any release."""
    edits = [_is_user_s(name, variant) for variant in campaign.variants for name in campaign.changes(variant)]
    return bool(edits) and all(edits)


def _is_user_s(name: str, variant: Variant) -> bool:
    """Whether one of `Variant.hashed_inputs` is a file of the model or a key that the study gives."""
    block, _, key = name.partition(".")
    settings = getattr(variant.study, block, None) if block in ("simulation", "solver", "turbine") else None
    if settings is not None and key in type(settings).model_fields:
        return key in settings.model_fields_set
    return not (name.startswith(("the installed ", "built-in ")) or (paths.TEMPLATES / name).is_file())


def stored_builds(required: RequiredRuns) -> Counter[str]:
    """How many of the study's runs each build made. Runs that do not say are left out."""
    index, builds = required.run_index.catalog.everything, Counter[str]()
    if any("build" in record.heading.about for record in index.records):
        places = index.find(required.keys)
        for record, rows, _ in index.by_record(places[places >= 0]):
            builds[record.heading.about.get("build", "")] += len(rows)
    del builds[""]
    return builds


def require_same_build(required: RequiredRuns, installed: str) -> None:
    solver, builds = required.variant.solver, stored_builds(required)
    if solver and installed and not solver.may_mix_builds and builds and installed not in builds:
        raise WindtailError(
            f"{builds.total():,} stored runs were made by another build of the solver's program "
            f"({', '.join(builds)}) than the one that is installed ({installed}). {MIXED_BUILDS_ADVICE}"
        )


def mixed_build_notices(everything: Sequence[RequiredRuns]) -> list[Notice]:
    notices = []
    for required in everything:
        if len(builds := stored_builds(required)) > 1:
            counts = ", ".join(f"{count:,} by {build}" for build, count in builds.items())
            text = f"The runs of {required.runner.title} were made by {len(builds)} builds of its program: {counts}."
            advice = "If their loads differ, change solver.version to repeat all runs."
            notices.append(Notice("mixed-builds", "warning", text, advice))
    return notices


def refuse_constant_responses(everything: Sequence[RequiredRuns]) -> None:
    """Refuse a response that never moves: its channel is off or wrongly chosen, and would look like a result."""
    for run_index in dict.fromkeys(required.run_index for required in everything):
        _refuse_in(run_index, [required for required in everything if required.run_index is run_index])


def _refuse_in(run_index: RunIndex, kinds: list[RequiredRuns]) -> None:
    """The runs of all kinds count together, since those of one may all be parked."""
    held = []
    for required in kinds:
        conditions = list(required.request)
        held += [conditions[i] for i in np.unique(expand(required.request)[0][required.held])]
    if not held:
        return
    few = dict.fromkeys(held[:: max(1, len(held) // _FIRST_LOOK)], 1)
    every = merge_requests(*(required.request for required in kinds))
    for response in run_index.variant.study.response_list:
        for request in (few, every):
            found = StoredRuns(run_index, request).reading(response)
            spans = found.statistics[:, MAX] - found.statistics[:, MIN]
            extremes_alone = found.maxima[np.isnan(spans)]
            if np.any(spans > 0) or len(extremes_alone) == 1 or len(set(extremes_alone)) > 1:
                break
        else:
            raise WindtailError(
                f"responses.{response.name}: {', '.join(response.channels)} is constant in every run, so it has no "
                "extreme. Check the channel's name, and that the model computes it."
            )
