"""The result tables, and their CSV files."""

from pathlib import Path
from typing import Any

import pandas as pd

from windtail.core.conditions import CONDITION_COLUMNS
from windtail.io.atomic_files import replacing
from windtail.report.results import CONDITIONAL_METHODS, StudyResults, reference

_ESTIMATE = ["variant", "site", "response", "method", "return_period"]


def extremes(results: StudyResults) -> pd.DataFrame:
    rows = [
        (
            f.variant,
            f.site,
            e.response,
            f.method,
            e.return_period,
            e.value,
            e.low,
            e.high,
            e.unit,
            f.runs,
            *e.condition.columns.values(),
        )
        for (variant, _), group in results.groups().items()
        for response in results.studies[variant].response_list
        for f in group
        for e in f.result.estimates
        if e.response == response.name
    ]
    return pd.DataFrame(rows, columns=[*_ESTIMATE, "value", "low", "high", "unit", "runs", *CONDITION_COLUMNS])


def design_loads(results: StudyResults) -> pd.DataFrame:
    """Each response's values by its reference method, times the partial safety factor."""
    rows = []
    for (variant, site), group in results.groups().items():
        study = results.studies[variant]
        for response in study.response_list:
            having = [f for f in group if any(e.response == response.name for e in f.result.estimates)]
            best, factor = reference(having or group), response.safety_factor or study.design.safety_factor
            for e in (e for e in best.result.estimates if e.response == response.name):
                values = (e.value, factor, factor * e.value, e.unit, best.method in CONDITIONAL_METHODS)
                rows.append(
                    (variant, site, e.response, best.method, e.return_period, *values, *e.condition.columns.values())
                )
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
    """A spreadsheet would run a name such as `=A1` or `-ReactMYss` as a formula. An apostrophe stops that."""
    return f"'{cell}" if isinstance(cell, str) and len(cell) > 1 and cell[0] in "=+-@\t\r" else cell
