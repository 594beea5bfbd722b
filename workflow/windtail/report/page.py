"""The offline HTML page."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from windtail.core.notices import NOT_FOR_DESIGN
from windtail.core.paths import TEMPLATES
from windtail.io.atomic_files import replacing
from windtail.report import comparisons
from windtail.report.figures import contour_charts, fit_charts, long_term_charts
from windtail.report.figures.drawing import Easel
from windtail.report.figures.gallery import Gallery, Picture
from windtail.report.figures.style import name_of, style_of
from windtail.report.notice_groups import Raised, Remark, all_raised, grouped
from windtail.report.response_results import ResponseResults, subjects_of
from windtail.report.results import CONDITIONAL_METHODS, StudyResults
from windtail.report.tables import cells, response_tables, study_tables
from windtail.report.tables.cells import Sheet

LARGEST_PAGE = 9_500_000
"""Bytes. What would make it larger is left to the files beside it."""

_CHARTS = (
    long_term_charts.methods,
    long_term_charts.exceedance_curves,
    long_term_charts.against_wind,
    long_term_charts.shares,
    contour_charts.contours,
    contour_charts.fractile_error,
    contour_charts.scan,
    long_term_charts.slta_bins,
    long_term_charts.convergence,
    fit_charts.gumbel_plots,
    fit_charts.pooled_tail,
    fit_charts.tail_shape,
    contour_charts.population_curves,
    contour_charts.isoquants,
    contour_charts.coincidence,
    long_term_charts.loadings,
    fit_charts.acer_rates,
    fit_charts.spectra,
)
_SHEETS = (
    response_tables.design_points,
    response_tables.populations,
    response_tables.inverse_form_tests,
    response_tables.loadings,
    response_tables.acer_levels,
    response_tables.load_cases,
    response_tables.fit_diagnostics,
)


@dataclass
class Section:
    """What the page says of one response."""

    anchor: str
    subject: ResponseResults
    estimates: Sheet
    warnings: list[Remark]
    pictures: list[Picture]
    sheets: list[Sheet]

    @property
    def margin(self) -> str:
        """The interval, relative to the value."""
        answer = self.subject.answer
        if not answer or not answer.value or not math.isfinite(answer.high - answer.low):
            return ""
        return " to ".join(cells.change((end - answer.value) / abs(answer.value)) for end in (answer.low, answer.high))

    @property
    def others(self) -> str:
        """How far the other long-term methods lie from the value."""
        subject = self.subject
        found = sorted(e for method in subject.long_term if (e := subject.excess(method, subject.period)) is not None)
        return " to ".join(dict.fromkeys(map(cells.change, found[:1] + found[-1:])))


def write_page(results: StudyResults, folder: Path) -> None:
    subjects, raised = subjects_of(results), list(all_raised(results))
    with Easel() as easel:
        gallery = Gallery(easel, folder)
        compared = list(_compared(results, subjects, gallery))
        sections = [_section(number, subject, raised, gallery) for number, subject in enumerate(subjects, 1)]
    remarks = grouped(raised)
    content = {
        "results": results,
        "sections": sections,
        "not_for_design": any(notice.code == NOT_FOR_DESIGN for notice in results.notices),
        "warnings": [remark for remark in remarks if remark.is_warning],
        "notes": [remark for remark in remarks if not remark.is_warning],
        "methods": list(dict.fromkeys(analysis.method for analysis in results.analyses)),
        "compared": compared,
        "comparison_sheets": _filled([comparisons.site_sheet(results, subjects), *comparisons.variant_sheets(results)]),
        "design_sheets": _filled(study_tables.design_sheets(results)),
        "method_sheets": _filled([study_tables.cost_sheet(results), study_tables.power_sheet(results)]),
        "repeat_sheets": _filled(study_tables.repeat_sheets(results)),
    }
    template = _environment().get_template("page.html.j2")

    def rendered(abridged: bool) -> bytes:
        return template.render(content, abridged=abridged).encode(errors="replace")

    abridged = len(rendered(False)) > LARGEST_PAGE / 2
    gallery.embed(LARGEST_PAGE - len(rendered(abridged)))
    with replacing(folder / "report.html") as file:
        file.write(rendered(abridged))


def _section(number: int, subject: ResponseResults, raised: list[Raised], gallery: Gallery) -> Section:
    return Section(
        f"response-{number}",
        subject,
        response_tables.estimates(subject),
        grouped(each for each in raised if each.notice.level == "warning" and each.concerns(subject)),
        gallery.hang((chart for charts in _CHARTS for chart in charts(subject)), subject.title),
        _filled(each for sheets in _SHEETS for each in sheets(subject)),
    )


def _compared(results: StudyResults, subjects: list[ResponseResults], gallery: Gallery) -> Iterator[Picture]:
    for name in dict.fromkeys(subject.name for subject in subjects):
        same = [subject for subject in subjects if subject.name == name]
        yield from gallery.hang([*comparisons.across_places(same), *comparisons.ratios(results, same)], name)


def _filled(sheets: Iterable[Sheet]) -> list[Sheet]:
    return [each for each in sheets if each.rows]


def _with_code(text: str) -> Markup:
    """Messages put keys and commands between backticks."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["with_code"] = _with_code
    helpers: dict[str, Any] = {"cell": cells, "name_of": name_of, "style_of": style_of}
    environment.globals.update(helpers, conditional=CONDITIONAL_METHODS, conditional_note=response_tables.CONDITIONAL)
    return environment
