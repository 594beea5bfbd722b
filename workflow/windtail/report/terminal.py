"""The results as a table for the terminal."""

from collections.abc import Iterator
from itertools import product

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from windtail.analysis.results import Analysis, StudyResults, difference, is_conditional, reference_analysis
from windtail.config.study import Study
from windtail.core.conditions import Condition, setting_labels
from windtail.report import cells, dlc_tables, study_tables
from windtail.report.cells import four_digits, with_unit

_MOST_WARNINGS = 6
_CONDITION = "wind, Hs, Tp, state"


def summary_text(results: StudyResults) -> str:
    several = len(results.groups()) > 1
    console = Console(width=200, color_system=None, force_terminal=False)
    with console.capture() as captured:
        for (variant, site), analyses in results.groups().items():
            if any(analysis.result.estimates for analysis in analyses):
                title = f"{results.name}: {variant} at {site}" if several else results.name
                console.print(_table(title, analyses, results.studies[variant]))
        for table in dlc_tables.envelope(results), study_tables.fatigue_loads(results):
            if table.rows and any("dlc" in study.methods.chosen for study in results.studies.values()):
                console.print(_as_on_the_page(table))
    lines = [line.rstrip() for line in captured.get().splitlines()]
    if not lines:
        lines = ["There are no estimates; runs.parquet has each run's statistics."]
        lines += [f"{notice.text} {notice.advice}" for notice in results.all_notices() if notice.level == "note"]
    if any(is_conditional(analysis.method) and analysis.result.estimates for analysis in results.analyses):
        lines.append("* Conditional on one load case lasting for the whole return period.")
    lines += [f"{notice.text} {notice.advice}" for notice in results.notices if notice.code == "no-design-loads"]
    if codes := dict.fromkeys(notice.code for notice in results.all_notices() if notice.is_acknowledged):
        lines.append(f"Acknowledged by the study: {', '.join(codes)}.")
    return "\n".join([*lines, *_warnings(results)])


def _warnings(results: StudyResults) -> Iterator[str]:
    """Yield the first few warnings. Those on the whole study, such as missing runs, come before those on a response."""
    warnings = [notice for notice in results.all_notices() if notice.level == "warning"]
    warnings.sort(key=lambda notice: bool(notice.response))
    for notice in warnings[:_MOST_WARNINGS]:
        methods = sorted({each.method for each in results.analyses if notice in each.result.notices})
        is_clear = len({each.method for each in results.analyses}) < 2 or all(key in notice.text for key in methods)
        by = "" if is_clear else f", by {' and '.join(methods)}"
        about = f"{notice.response}{by}: " if notice.response else ""
        yield f"Warning: {about}{notice.text} {notice.advice}".strip()
    if len(warnings) > _MOST_WARNINGS:
        yield f"The report has {len(warnings) - _MOST_WARNINGS} more warnings."


def _plain_table(title: str) -> Table:
    return Table(title=Text(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)


def _as_on_the_page(of_page: cells.Table) -> Table:
    table = _plain_table(of_page.title)
    for heading, numeric in of_page.columns.items():
        table.add_column(Text(heading), justify="right" if numeric else "left")
    for row in of_page.rows:
        table.add_row(*(Text(row.get(heading, "").replace("\xa0", " ")) for heading in of_page.columns))
    return table


def _table(title: str, analyses: list[Analysis], study: Study) -> Table:
    references = {response.name: reference_analysis(analyses, response.name) for response in study.response_list}
    methods = dict.fromkeys(reference.method for name, reference in references.items() if reference.estimates_of(name))
    against = f"to {' or '.join(methods)}"
    table = _plain_table(title)
    for heading in ("response", "years", "method", "value", "95 % interval", against, "runs", _CONDITION):
        table.add_column(heading, justify="left" if heading in ("response", "method", _CONDITION) else "right")
    for response, reference in references.items():
        for number, (name, *values) in enumerate(_rows(response, analyses, reference, study)):
            table.add_row(*map(Text, ("" if number else name, *values)))
        table.add_section()
    return table


def _rows(response: str, analyses: list[Analysis], reference: Analysis, study: Study) -> Iterator[tuple[str, ...]]:
    """Yield the cells of each estimate of one response, by return period and then by method."""
    for years, analysis in product(study.return_periods, analyses):
        for estimate in analysis.estimates_of(response):
            if estimate.return_period == years:
                change = difference(analysis, reference, estimate)
                yield (
                    with_unit(response, estimate.unit),
                    f"{years:g}",
                    analysis.method + "*" * is_conditional(analysis.method),
                    four_digits(estimate.value),
                    f"{four_digits(estimate.low)} to {four_digits(estimate.high)}",
                    "" if change is None else f"{100 * change:+.1f} %",
                    f"{analysis.runs_for(estimate.response):,}",
                    _condition(estimate.condition),
                )


def _condition(condition: Condition) -> str:
    sea = f"{condition.hs:.3g} m, {condition.tp:.3g} s, " if condition.hs else ""
    return ", ".join([f"{condition.wind_speed:.3g} m/s, {sea}{condition.state}", *setting_labels(condition.settings)])
