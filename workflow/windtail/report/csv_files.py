"""The result tables, and their CSV files."""

from pathlib import Path
from typing import Any

import pandas as pd

from windtail.core.conditions import CONDITION_COLUMNS
from windtail.io.atomic_files import replacing
from windtail.report.method_info import is_conditional, reference_analysis
from windtail.report.results import StudyResults

_ESTIMATE = ["variant", "site", "response", "method", "return_period"]


def extremes(results: StudyResults) -> pd.DataFrame:
    """Every method's estimate of every response and return period."""
    rows = [
        (
            analysis.variant,
            analysis.site,
            estimate.response,
            analysis.method,
            estimate.return_period,
            estimate.value,
            estimate.low,
            estimate.high,
            estimate.unit,
            analysis.runs,
            *estimate.condition.columns.values(),
        )
        for (variant, _), analyses in results.groups().items()
        for response in results.studies[variant].response_list
        for analysis in analyses
        for estimate in analysis.estimates_of(response.name)
    ]
    return pd.DataFrame(rows, columns=[*_ESTIMATE, "value", "low", "high", "unit", "runs", *CONDITION_COLUMNS])


def design_loads(results: StudyResults) -> pd.DataFrame:
    """Each response's values by its reference method, times the partial safety factor."""
    rows = []
    for (variant, site), analyses in results.groups().items():
        study = results.studies[variant]
        for response in study.response_list:
            reference = reference_analysis(analyses, response.name)
            method, factor = reference.method, response.safety_factor or study.design.safety_factor
            for estimate in reference.estimates_of(response.name):
                names = (variant, site, response.name, method, estimate.return_period)
                values = (estimate.value, factor, factor * estimate.value, estimate.unit, is_conditional(method))
                rows.append((*names, *values, *estimate.condition.columns.values()))
    columns = ["characteristic", "safety_factor", "design", "unit", "conditional"]
    return pd.DataFrame(rows, columns=[*_ESTIMATE, *columns, *CONDITION_COLUMNS])


def supporting_tables(results: StudyResults) -> dict[str, pd.DataFrame]:
    """Each method's own tables over all variants and sites, by the name of their file."""
    parts: dict[str, list[pd.DataFrame]] = {}

    def add(name: str, table: pd.DataFrame, **labels: str) -> None:
        if len(table):
            fresh = {key: value for key, value in labels.items() if key not in table}
            parts.setdefault(name, []).append(table.assign(**fresh)[[*fresh, *table.columns]])

    for analysis in results.analyses:
        for name, table in {**analysis.result.tables, "concurrent_loads": analysis.concurrent}.items():
            add(f"{analysis.method}.{name}", table, variant=analysis.variant, site=analysis.site)
    for site, result in results.comparisons.items():
        for name, table in result.tables.items():
            add(f"comparison.{name}", table, site=site)
    return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}


def write_csv(path: Path, table: pd.DataFrame) -> None:
    text = {name: table[name].map(_as_text) for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    with replacing(path) as file:
        file.write(table.assign(**text).to_csv(index=False, float_format="%.10g").encode())


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before a name such as `=A1` or `-ReactMYss`, which a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and len(cell) > 1 and cell[0] in "=+-@\t\r" else cell
