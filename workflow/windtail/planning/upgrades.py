"""The one rule by which an upgrade never spends core-hours unasked. It knows nothing of any release."""

from collections.abc import Sequence

import numpy as np

from windtail.core import paths
from windtail.core.errors import WindtailError
from windtail.planning.campaign import Campaign
from windtail.planning.required_runs import RequiredRuns
from windtail.store.variant import Variant


def repeats_after_upgrade(campaign: Campaign, everything: Sequence[RequiredRuns]) -> str:
    """What to tell the user if the study needs runs while some that another release made for it no longer serve."""
    needed = sum(len(required.to_solve) + required.further_runs for required in everything)
    if not needed or campaign.has_run_with_this_release or _user_alone_changed_inputs(campaign):
        return ""
    records = everything[0].run_index.catalog.records
    own = [
        r.runs["key"] for r in records if r.heading.about["study"] == campaign.study.name and r.runs["seconds"].any()
    ]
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
