"""The last steps of a study: each method's analysis, and then the result files with their CSV tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from windtail.analysis.gather import analysis_of, gather
from windtail.analysis.results import Analysis, StudyResults, is_conditional
from windtail.core.conditions import CONDITION_COLUMNS
from windtail.core.loads import Estimate
from windtail.core.notices import Notice
from windtail.core.variables import SETTING_NAMES
from windtail.execution.steps import resume
from windtail.io.atomic_files import freeze, new_token, replacing, thaw
from windtail.planning.planner import MethodStatus, Planner
from windtail.planning.required_runs import required_runs
from windtail.planning.result_files import publish
from windtail.planning.result_folder import DESIGN_LOADS, EXTREMES, STUDY, TABLES
from windtail.report.terminal import summary_text

_ESTIMATE = ["variant", "site", "response", "method", "return_period"]


def write_outputs(
    planner: Planner, statuses: Sequence[MethodStatus], analyses: Sequence[Analysis | Notice], folder: Path
) -> None:
    """Draft the result files in a new `folder`, and then move them to the results."""
    # These bring matplotlib, Jinja and pyarrow, which the `estimate` steps do without.
    from windtail.analysis.run_table import write_run_tables
    from windtail.report.page import write_page

    campaign = planner.campaign
    results = gather(planner, statuses, analyses)
    write_run_tables(folder, required_runs(planner, statuses))
    write_csv(folder / EXTREMES, extremes(results))
    write_csv(folder / DESIGN_LOADS, design_loads(results))
    for name, table in supporting_tables(results).items():
        write_csv(folder / TABLES / f"{name}.csv", table)
    if findings := [table for health in results.health for table in health.findings]:
        write_csv(folder / TABLES / "unsound_runs.csv", pd.concat(findings))
    (folder / STUDY).write_bytes(campaign.text.encode())
    write_page(results, folder)
    publish(campaign, folder, summary_text(results), complete=not len(planner.failed))


def estimate(work: Path, method: str) -> None:
    """Analyse all variants and sites with one method, and leave the analyses in the work folder."""
    planner, statuses = resume(work)
    own = (status for status in statuses if status.method == method and status.state in ("done", "failed"))
    freeze(work / f"{method}.analyses", [analysis_of(planner, status) for status in own])


def report(work: Path) -> None:
    """Write all result files from the analyses that `estimate` left."""
    planner, statuses = resume(work)
    analyses = [analysis for method in planner.campaign.methods for analysis in thaw(work / f"{method}.analyses")]
    write_outputs(planner, statuses, analyses, work / f"drafts-{new_token()}")


def extremes(results: StudyResults) -> pd.DataFrame:
    """Every method's estimate of every response and return period."""
    rows = [
        _row(
            analysis,
            estimate,
            value=estimate.value,
            low=estimate.low,
            high=estimate.high,
            runs=analysis.runs_for(response.name),
        )
        for (variant, _), analyses in results.groups().items()
        for response in results.studies[variant].response_list
        for analysis in analyses
        for estimate in analysis.estimates_of(response.name)
    ]
    columns = [*_ESTIMATE, "value", "low", "high", "unit", "runs", *CONDITION_COLUMNS]
    return pd.DataFrame(rows, columns=[*columns, *_setting_columns(results)])


def design_loads(results: StudyResults) -> pd.DataFrame:
    """Each response's values by its reference method, times the partial safety factor."""
    rows = [
        _row(
            analysis,
            design.characteristic,
            characteristic=design.characteristic.value,
            safety_factor=design.factor,
            design=design.value,
            conditional=is_conditional(analysis.method),
            warnings=" ".join(results.warning_codes(analysis, design.characteristic.response)),
        )
        for analysis, design in results.design_loads()
    ]
    columns = [*_ESTIMATE, "characteristic", "safety_factor", "design", "unit", "conditional", *CONDITION_COLUMNS]
    return pd.DataFrame(rows, columns=[*columns, *_setting_columns(results), "warnings"])


def _concurrent_loads(analysis: Analysis) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "response": estimate.response,
            "return_period": estimate.return_period,
            **instant.condition.columns,
            "replicate": instant.replicate,
            "time": instant.time,
            "load": load.name,
            "value": load.value,
            "unit": load.unit,
            **instant.condition.settings,
            **({"event": instant.event} if instant.event else {}),
        }
        for estimate in analysis.result.estimates
        for instant in estimate.instants
        for load in instant.loads
    )


def _row(analysis: Analysis, estimate: Estimate, **values: Any) -> dict[str, Any]:
    names = (analysis.variant, analysis.site, estimate.response, analysis.method, estimate.return_period)
    condition = estimate.condition.columns | estimate.condition.settings
    return dict(zip(_ESTIMATE, names, strict=True)) | values | {"unit": estimate.unit} | condition


def _setting_columns(results: StudyResults) -> tuple[str, ...]:
    """The columns that end each table of conditions: all the settings if any case has its own, and otherwise none."""
    return SETTING_NAMES if results.own_settings else ()


def supporting_tables(results: StudyResults) -> dict[str, pd.DataFrame]:
    """Each method's own tables over all variants and sites, by the name of their file."""
    parts: dict[str, list[pd.DataFrame]] = {}

    def add(name: str, table: pd.DataFrame, **labels: str) -> None:
        if len(table):
            fresh = {key: value for key, value in labels.items() if key not in table}
            last = _setting_columns(results) if set(CONDITION_COLUMNS) <= set(table) else ()
            columns = [*fresh, *(column for column in table if column not in last), *last]
            parts.setdefault(name, []).append(table.assign(**fresh).reindex(columns=columns))

    for analysis in results.analyses:
        for name, table in {**analysis.result.tables, "concurrent_loads": _concurrent_loads(analysis)}.items():
            if name in ("characteristic", "envelope"):
                rows = table.itertuples()
                codes = (results.warning_codes(analysis, row.response, row.statistic == "long-term") for row in rows)
                table = table.assign(warnings=list(map(" ".join, codes)))
            add(f"{analysis.method}.{name}", table, variant=analysis.variant, site=analysis.site)
    for site, result in results.comparisons.items():
        for name, table in result.tables.items():
            add(f"comparison.{name}", table, site=site)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = {name: table[name].map(_as_text) for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    with replacing(path) as file:
        file.write(table.assign(**text).rename(columns=_as_text).to_csv(index=False, float_format="%.10g").encode())


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before a name such as `=A1` or `-ReactMYss`, which a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and len(cell) > 1 and cell[0] in "=+-@\t\r" else cell
