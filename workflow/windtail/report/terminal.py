"""The results as a table for the terminal."""

import math
from collections.abc import Iterator

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from windtail.config.study import Study
from windtail.report.results import CONDITIONAL_METHODS, Analysis, StudyResults, reference

_MOST_WARNINGS = 6
_CONDITION = "wind, Hs, Tp, state"


def summary_text(results: StudyResults) -> str:
    several = len(results.groups()) > 1
    console = Console(width=200, color_system=None, force_terminal=False)
    with console.capture() as captured:
        for (variant, site), group in results.groups().items():
            if any(analysis.result.estimates for analysis in group):
                title = f"{results.name}: {variant} at {site}" if several else results.name
                console.print(_table(title, group, results.studies[variant]))
    lines = [line.rstrip() for line in captured.get().splitlines()]
    if not lines:
        lines = ["There are no estimates; runs.parquet has each run's statistics."]
        lines += [f"{notice.text} {notice.advice}" for notice in results.all_notices() if notice.level == "note"]
    if any(f.method in CONDITIONAL_METHODS and f.result.estimates for f in results.analyses):
        lines.append("* Conditional on one load case lasting for the whole return period.")
    return "\n".join([*lines, *_warnings(results)])


def _warnings(results: StudyResults) -> Iterator[str]:
    """Those on the study as a whole, such as missing runs, come before those on one response."""
    warnings = sorted((n for n in results.all_notices() if n.level == "warning"), key=lambda n: bool(n.response))
    for notice in warnings[:_MOST_WARNINGS]:
        about = f"{notice.response}: " if notice.response and notice.response not in notice.text else ""
        yield f"Warning: {about}{notice.text} {notice.advice}".strip()
    if len(warnings) > _MOST_WARNINGS:
        yield f"The report has {len(warnings) - _MOST_WARNINGS} more warnings."


def _table(title: str, group: list[Analysis], study: Study) -> Table:
    best = reference(group)
    values = {(e.response, e.return_period): e.value for e in best.result.estimates}
    table = Table(title=Text(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("response", "years", "method", "value", "95 % interval", f"to {best.method}", "runs", _CONDITION):
        table.add_column(heading, justify="left" if heading in ("response", "method", _CONDITION) else "right")
    for response in study.response_list:
        first = True
        for years in study.return_periods:
            for analysis in group:
                for e in analysis.result.estimates:
                    if (e.response, e.return_period) != (response.name, years):
                        continue
                    conditional = analysis.method in CONDITIONAL_METHODS
                    against = None if analysis is best or conditional else values.get((e.response, years))
                    cells = (
                        (f"{e.response} ({e.unit})" if e.unit else e.response) if first else "",
                        f"{years:g}",
                        analysis.method + ("*" if conditional else ""),
                        figure(e.value),
                        f"{figure(e.low)} to {figure(e.high)}",
                        f"{100 * (e.value / against - 1):+.1f} %" if against else "",
                        f"{analysis.runs:,}",
                        f"{e.condition.wind_speed:.3g} m/s, {_sea(e.condition.hs, e.condition.tp)}{e.condition.state}",
                    )
                    table.add_row(*map(Text, cells))
                    first = False
        table.add_section()
    return table


def _sea(hs: float, tp: float) -> str:
    return f"{hs:.3g} m, {tp:.3g} s, " if hs else ""


def figure(value: float) -> str:
    """Four significant digits, without an exponent where that is readable."""
    if not math.isfinite(value) or value == 0 or not 1e-3 <= abs(value) < 1e9:
        return f"{value:.4g}"
    decimals = 3 - math.floor(math.log10(abs(value)))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"
