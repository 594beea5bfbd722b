"""Whether a study's runs are all by one build of its program."""

from collections import Counter
from collections.abc import Sequence

from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.planning.required_runs import RequiredRuns

ADVICE = (
    "Load the same build, or change solver.version to repeat all runs. If the builds give the same loads, set "
    "solver.mixed_builds."
)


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
            f"({', '.join(builds)}) than the one that is installed ({installed}). {ADVICE}"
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
