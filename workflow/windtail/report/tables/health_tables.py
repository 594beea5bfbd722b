"""The tables on the runs' health."""

from windtail.report.results import StudyResults
from windtail.report.tables import cells
from windtail.report.tables.cells import Table


def counts(study: StudyResults) -> Table:
    rows: list[dict[str, str]] = [
        {
            "Variant": health.variant if len(study.health) > 1 else "",
            "Check": tally.check.title,
            "Passed": cells.count(tally.checked - tally.failed),
            "Failed": cells.count(tally.failed),
            "Not checked": cells.count(health.runs - tally.checked),
            "The check needs": tally.check.needs if tally.checked < health.runs else "",
        }
        for health in study.health
        for tally in health.tallies
    ]
    return Table("Runs by check", rows)


def worst_runs(study: StudyResults) -> Table:
    rows: list[dict[str, str]] = [
        {
            "Variant": health.variant if len(study.health) > 1 else "",
            "Check": run.check.title,
            "Condition": cells.condition(run.condition),
            "Replicate": cells.count(run.replicate),
            "Seeds": run.seeds,
            "Finding": run.remark,
        }
        for health in study.health
        for run in health.worst
    ]
    failures = sum(tally.failed for health in study.health for tally in health.tallies)
    note = (
        f"These are {len(rows)} of {failures:,} findings; tables/unsound_runs.csv has all."
        if failures > len(rows)
        else ""
    )
    return Table("The worst runs", rows, note)
