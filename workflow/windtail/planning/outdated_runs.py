"""What the user is told and asked of stored runs that an earlier release made with a fault."""

from collections import Counter
from collections.abc import Sequence

from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.planning.required_runs import RequiredRuns

_CHOICE = (
    "Choose in the study: `execution: {outdated_runs: repeat}` makes them again, and `windtail plan` then shows the "
    "cost; `execution: {outdated_runs: keep}` goes on using them."
)
_KEPT = "The study keeps them. To make them again, set execution.outdated_runs to repeat."


def outdated_notices(everything: Sequence[RequiredRuns]) -> list[Notice]:
    """A warning for each variant whose results rest on outdated runs."""
    notices = []
    for required in everything:
        choice = required.variant.study.execution.outdated_runs
        if choice != "repeat" and (text := _described(required, len(everything) > 1)):
            notices.append(Notice("outdated-runs", "warning", text, _KEPT if choice else _CHOICE))
    return notices


def repeated_notes(everything: Sequence[RequiredRuns]) -> list[str]:
    """The plan's reasons for runs that are stored, and will be made again."""
    repeating = (required for required in everything if required.variant.study.execution.outdated_runs == "repeat")
    texts = (_described(required, len(everything) > 1) for required in repeating)
    return [f"{text} They will be made again, as execution.outdated_runs says." for text in texts if text]


def require_choice(everything: Sequence[RequiredRuns]) -> None:
    """Make no run beside outdated ones until the user has chosen: repeating those later could make it useless."""
    if not any(len(required.to_solve) for required in everything):
        return
    for required in everything:
        undecided = required.variant.study.execution.outdated_runs is None
        if undecided and (text := _described(required, len(everything) > 1)):
            raise WindtailError(f"{text}\nThe study needs further runs, and none was started. {_CHOICE}")


def _described(required: RequiredRuns, name_variant: bool) -> str:
    outdated = required.run_index.outdated(required.request)
    if not outdated:
        return ""
    counts: Counter[str] = Counter()
    for faults, runs in outdated.items():
        counts.update(dict.fromkeys(faults, runs))
    of_variant = f" of the variant '{required.variant.name}'" if name_variant else ""
    faults_text = "; ".join(f"in {runs:,}, {fault}" for fault, runs in counts.most_common())
    return (
        f"{outdated.total():,} of the {len(required.keys):,} runs{of_variant} are outdated. An earlier version of "
        f"windtail made them with faults that have since been corrected: {faults_text}."
    )
