"""The result tables, and their CSV files."""

from pathlib import Path
from typing import Any

import pandas as pd

from windtail.analysis.results import Analysis, StudyResults, is_conditional, reference_analysis
from windtail.core.conditions import CONDITION_COLUMNS
from windtail.core.estimates import Estimate
from windtail.core.variables import SETTING_NAMES
from windtail.io.atomic_files import replacing

_ESTIMATE = ["variant", "site", "response", "method", "return_period"]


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
    rows = []
    for (variant, _), analyses in results.groups().items():
        study = results.studies[variant]
        for response in study.response_list:
            reference = reference_analysis(analyses, response.name)
            for estimate in reference.estimates_of(response.name):
                factor = response.factor_on(estimate.value, response.safety_factor, study.design.safety_factor)
                loads = {"characteristic": estimate.value, "safety_factor": factor, "design": factor * estimate.value}
                row = _row(reference, estimate, **loads, conditional=is_conditional(reference.method))
                rows.append(row | {"warnings": _warning_codes(results, [reference], response.name)})
    columns = [*_ESTIMATE, "characteristic", "safety_factor", "design", "unit", "conditional", *CONDITION_COLUMNS]
    return pd.DataFrame(rows, columns=[*columns, *_setting_columns(results), "warnings"])


def _warning_codes(results: StudyResults, analyses: list[Analysis], response: str) -> str:
    """The codes of the warnings on the study, and of the analyses' own that concern this response."""
    own = (notice for analysis in analyses for notice in analysis.result.notices)
    notices = (n for n in (*results.notices, *own) if n.response in ("", response) and n.site in ("", analyses[0].site))
    return " ".join(dict.fromkeys(notice.code for notice in notices if notice.level == "warning"))


def _case_warnings(results: StudyResults, analysis: Analysis, row: Any) -> str:
    """Those of a design load case's row. One that takes the long-term value has that method's too."""
    reference = reference_analysis(results.groups()[analysis.variant, analysis.site], row.response)
    return _warning_codes(results, [analysis, reference] if row.statistic == "long-term" else [analysis], row.response)


def _row(analysis: Analysis, estimate: Estimate, **values: float) -> dict[str, Any]:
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
        for name, table in {**analysis.result.tables, "concurrent_loads": analysis.concurrent}.items():
            if name in ("characteristic", "envelope"):
                table = table.assign(warnings=[_case_warnings(results, analysis, row) for row in table.itertuples()])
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
