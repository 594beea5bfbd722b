"""The last steps of a study: each method's analysis, and then the result files."""

from collections.abc import Sequence
from pathlib import Path

from windtail.execution.steps import resume
from windtail.io.atomic_files import freeze, replacing, thaw
from windtail.planning.planner import MethodStatus, Planner
from windtail.planning.required_runs import required_runs
from windtail.planning.result_files import mark_finished
from windtail.report.gather import analysis_of, gather
from windtail.report.results import Analysis


def write_outputs(planner: Planner, statuses: Sequence[MethodStatus], analyses: Sequence[Analysis]) -> None:
    from windtail.report import csv_files
    from windtail.report.page import write_page
    from windtail.report.run_table import write_run_table
    from windtail.report.terminal import summary_text

    campaign, folder = planner.campaign, planner.campaign.results
    results = gather(planner, statuses, analyses)
    write_run_table(folder / "runs.parquet", required_runs(planner, statuses))
    csv_files.write_csv(folder / "extremes.csv", csv_files.extremes(results))
    csv_files.write_csv(folder / "design_loads.csv", csv_files.design_loads(results))
    for name, table in csv_files.supporting_tables(results).items():
        csv_files.write_csv(folder / "tables" / f"{name}.csv", table)
    if campaign.source != folder / "study.yaml":
        with replacing(folder / "study.yaml") as file:
            file.write(campaign.text.encode())
    write_page(results, folder)
    mark_finished(campaign, summary_text(results), complete=not len(planner.failed))


def estimate(work: Path, method: str) -> None:
    planner, statuses = resume(work)
    analyses = [analysis_of(planner, s) for s in statuses if s.method == method and s.state == "done"]
    freeze(work / f"{method}.analyses", analyses)


def report(work: Path) -> None:
    planner, statuses = resume(work)
    write_outputs(
        planner, statuses, [each for key in planner.campaign.methods for each in thaw(work / f"{key}.analyses")]
    )
