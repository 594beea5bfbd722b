"""The last steps of a study: each method's analysis, and then the result files."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from windtail.analysis.gather import analysis_of, gather
from windtail.analysis.results import Analysis
from windtail.execution.steps import resume
from windtail.io.atomic_files import freeze, new_token, thaw
from windtail.planning.planner import MethodStatus, Planner
from windtail.planning.required_runs import required_runs
from windtail.planning.result_files import publish
from windtail.planning.result_folder import DESIGN_LOADS, EXTREMES, STUDY, TABLES
from windtail.report import csv_files
from windtail.report.terminal import summary_text


def write_outputs(
    planner: Planner, statuses: Sequence[MethodStatus], analyses: Sequence[Analysis], folder: Path
) -> None:
    """Draft the result files in a new `folder`, and then move them to the results."""
    # These bring matplotlib, Jinja and pyarrow, which the `estimate` steps do without.
    from windtail.analysis.run_table import write_run_tables
    from windtail.report.page import write_page

    campaign = planner.campaign
    results = gather(planner, statuses, analyses)
    write_run_tables(folder, required_runs(planner, statuses))
    csv_files.write_csv(folder / EXTREMES, csv_files.extremes(results))
    csv_files.write_csv(folder / DESIGN_LOADS, csv_files.design_loads(results))
    for name, table in csv_files.supporting_tables(results).items():
        csv_files.write_csv(folder / TABLES / f"{name}.csv", table)
    if findings := [table for health in results.health for table in health.findings]:
        csv_files.write_csv(folder / TABLES / "unsound_runs.csv", pd.concat(findings))
    (folder / STUDY).write_bytes(campaign.text.encode())
    write_page(results, folder)
    publish(campaign, folder, summary_text(results), complete=not len(planner.failed))


def estimate(work: Path, method: str) -> None:
    """Analyse all variants and sites with one method, and leave the analyses in the work folder."""
    planner, statuses = resume(work)
    analyses = [
        analysis_of(planner, status) for status in statuses if status.method == method and status.state == "done"
    ]
    freeze(work / f"{method}.analyses", analyses)


def report(work: Path) -> None:
    """Write all result files from the analyses that `estimate` left."""
    planner, statuses = resume(work)
    analyses = [analysis for method in planner.campaign.methods for analysis in thaw(work / f"{method}.analyses")]
    write_outputs(planner, statuses, analyses, work / f"drafts-{new_token()}")
