"""The offline HTML page. Its notices are grouped by code, so that one which repeats is read once."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from windtail.analysis.results import StudyResults
from windtail.core.notices import NOT_FOR_DESIGN, Notice, listed
from windtail.core.paths import TEMPLATES
from windtail.io.atomic_files import replacing
from windtail.methods.registry import METHODS
from windtail.planning.result_folder import PAGE
from windtail.report import cells, dlc_tables, response_tables, study_tables
from windtail.report.cells import Table, name_of
from windtail.report.figures import contours, fits, load_cases, long_term, series
from windtail.report.figures.files import FigureFolder, SavedFigure
from windtail.report.figures.style import report_style
from windtail.report.response_results import ResponseResults, split_by_response

LARGEST_PAGE = 9_500_000
"""The page's limit in bytes. What would make it larger is left to the files beside it."""

RESPONSE_FIGURES = (
    long_term.value_by_method,
    load_cases.beside_long_term,
    long_term.against_return_period,
    load_cases.against_wind,
    series.event_series,
    long_term.against_wind,
    long_term.exceedance_shares,
    contours.contours_and_design_points,
    contours.against_fractile,
    contours.inner_contour_scan,
    long_term.against_bin_count,
    long_term.convergence,
    fits.predictions,
    fits.gumbel_plots,
    fits.pooled_tail,
    fits.tail_shape,
    contours.population_curves,
    contours.isoquants,
    contours.coincidence_with_highest_wave,
    long_term.superposed_loadings,
    load_cases.exceedance_rates,
    load_cases.spectra,
)
"""The figures of each response, in the page's order. A function yields none if no method has its table."""
RESPONSE_TABLES = (
    dlc_tables.characteristic_loads,
    response_tables.events,
    response_tables.bands,
    response_tables.design_points,
    response_tables.populations,
    response_tables.inverse_form_tests,
    response_tables.loadings,
    response_tables.acer_return_values,
    response_tables.load_cases,
    response_tables.fit_diagnostics,
)
_MOST_NAMED = 6


class SourcedNotice(NamedTuple):
    """A notice, with the method and the variant or site that gave it. An empty field means all of them."""

    notice: Notice
    method: str = ""
    place: str = ""

    def concerns(self, results: ResponseResults) -> bool:
        return self.notice.response == results.name and self.place in ("", results.place, results.site)


@dataclass
class NoticeGroup:
    """Notices that have the same code, and are all warnings or all notes."""

    members: list[SourcedNotice]

    @property
    def code(self) -> str:
        return self.members[0].notice.code

    @property
    def is_warning(self) -> bool:
        return self.members[0].notice.level == "warning"

    @property
    def is_acknowledged(self) -> bool:
        return self.members[0].notice.is_acknowledged

    @property
    def wordings(self) -> list["NoticeGroup"]:
        """The group split into parts of identical text, so that the page prints each text once."""
        by_text: dict[str, list[SourcedNotice]] = {}
        for member in self.members:
            by_text.setdefault(member.notice.text, []).append(member)
        return [NoticeGroup(members) for members in by_text.values()]

    @property
    def after_first_wording(self) -> "NoticeGroup":
        return NoticeGroup([member for wording in self.wordings[1:] for member in wording.members])

    @property
    def is_on_responses(self) -> bool:
        return all(member.notice.response for member in self.members)

    @property
    def text(self) -> str:
        return self.members[0].notice.text

    @property
    def advice(self) -> str:
        return " ".join(_distinct(member.notice.advice for member in self.members))

    @property
    def methods(self) -> str:
        return ", ".join(_distinct(METHODS[member.method].label for member in self.members if member.method))

    @property
    def scope(self) -> str:
        """The responses, methods, variants and sites that the group concerns, in one line."""
        places = _distinct(member.place for member in self.members)
        responses = _distinct(member.notice.response for member in self.members)
        named = ", ".join(responses) if len(responses) <= _MOST_NAMED else f"{len(responses)} responses"
        return " · ".join(filter(None, (named, self.methods, "; ".join(places))))


def sourced_notices(results: StudyResults) -> Iterator[SourcedNotice]:
    """Yield the notices of the study, of each analysis and of the comparison of variants."""
    yield from map(SourcedNotice, results.notices)
    for analysis in results.analyses:
        place = results.place(analysis.variant, analysis.site)
        yield from (SourcedNotice(notice, analysis.method, place) for notice in analysis.result.notices)
    for site, comparison in results.comparisons.items():
        place = site if len(results.comparisons) > 1 else ""
        yield from (SourcedNotice(notice, "", place) for notice in comparison.notices)


def group_by_code(notices: Iterable[SourcedNotice]) -> list[NoticeGroup]:
    groups: dict[tuple[str, str], NoticeGroup] = {}
    for sourced in dict.fromkeys(notices):
        groups.setdefault((sourced.notice.level, sourced.notice.code), NoticeGroup([])).members.append(sourced)
    return list(groups.values())


def _distinct(texts: Iterable[str]) -> list[str]:
    return list(filter(None, dict.fromkeys(texts)))


@dataclass
class ResponseChapter:
    """What the page says of one response."""

    anchor: str
    results: ResponseResults
    estimates: Table
    warnings: list[NoticeGroup]
    figures: list[SavedFigure]
    tables: list[Table]

    @property
    def relative_interval(self) -> str:
        """The reference method's interval in per cent of its value."""
        estimate = self.results.reference_estimate
        if not estimate or not estimate.value or not math.isfinite(estimate.high - estimate.low):
            return ""
        ends = (estimate.low, estimate.high)
        return " to ".join(cells.change((end - estimate.value) / abs(estimate.value)) for end in ends)

    @property
    def site_uncertainty(self) -> str:
        """That of the reference method, or else of the first method that gives one."""
        results = self.results
        reaches = (results.site_reach(method, results.period) for method in (results.reference, *results.long_term))
        return cells.to_each_side(next((reach for reach in reaches if reach is not None), None))

    @property
    def range_of_other_methods(self) -> str:
        """The least and the greatest difference of another long-term method from the reference method."""
        every = (self.results.relative_difference(method, self.results.period) for method in self.results.long_term)
        differences = sorted(difference for difference in every if difference is not None)
        return " to ".join(dict.fromkeys(map(cells.change, differences[:1] + differences[-1:])))


def write_page(study: StudyResults, folder: Path) -> None:
    """Write `report.html` and `figures/` into the folder."""
    responses, notices = split_by_response(study), list(sourced_notices(study))
    figure_folder = FigureFolder(folder)
    with report_style():
        comparison_figures = list(_comparison_figures(study, responses, figure_folder))
        chapters = [_chapter(number, results, notices, figure_folder) for number, results in enumerate(responses, 1)]
        several = len(study.health) > 1
        drawn = (figure for each in study.health for figure in series.worst_series(each, several))
        health_figures = figure_folder.save(drawn, "Run health")
    notice_groups = group_by_code(notices)
    content = {
        "study": study,
        "chapters": chapters,
        "not_for_design": any(notice.code == NOT_FOR_DESIGN for notice in study.notices),
        "warnings": [group for group in notice_groups if group.is_warning],
        "acknowledged": [group for group in notice_groups if group.is_acknowledged],
        "notes": [group for group in notice_groups if not (group.is_warning or group.is_acknowledged)],
        "methods": {analysis.method: METHODS[analysis.method] for analysis in study.analyses},
        "comparison_figures": comparison_figures,
        "comparison_tables": _with_rows([study_tables.sites(study, responses), *study_tables.variant_ratios(study)]),
        "design_tables": _with_rows(study_tables.design_tables(study)),
        "dlc_envelope": dlc_tables.envelope(study),
        "dlc_tables": _with_rows(dlc_tables.study_tables(study)),
        "health_tables": _with_rows([study_tables.health_counts(study), study_tables.worst_runs(study)]),
        "health_figures": health_figures,
        "method_tables": _with_rows([study_tables.cost(study), *study_tables.power(study)]),
        "provenance_tables": _with_rows(study_tables.provenance_tables(study)),
    }
    template = _environment().get_template("page.html.j2")

    def rendered(abridged: bool) -> bytes:
        return template.render(content, abridged=abridged).encode(errors="replace")

    # Text and tables may take half of the page. The figures get all that is left.
    abridged = len(rendered(False)) > LARGEST_PAGE / 2
    figure_folder.choose_embedded(LARGEST_PAGE - len(rendered(abridged)))
    with replacing(folder / PAGE) as file:
        file.write(rendered(abridged))


def _chapter(
    number: int, results: ResponseResults, notices: list[SourcedNotice], figure_folder: FigureFolder
) -> ResponseChapter:
    return ResponseChapter(
        f"response-{number}",
        results,
        response_tables.estimates(results),
        group_by_code(
            sourced for sourced in notices if sourced.notice.level == "warning" and sourced.concerns(results)
        ),
        figure_folder.save((figure for draw in RESPONSE_FIGURES for figure in draw(results)), results.title),
        _with_rows(table for tabulate in RESPONSE_TABLES for table in tabulate(results)),
    )


def _comparison_figures(
    study: StudyResults, responses: list[ResponseResults], figure_folder: FigureFolder
) -> Iterator[SavedFigure]:
    for name in dict.fromkeys(results.name for results in responses):
        same = [results for results in responses if results.name == name]
        figures = [*long_term.value_by_variant_and_site(same), *long_term.ratios_to_first_variant(study, same)]
        yield from figure_folder.save(figures, name)


def _with_rows(tables: Iterable[Table]) -> list[Table]:
    return [table for table in tables if table.rows]


def _with_code(text: str) -> Markup:
    """The text as HTML. Messages put keys and commands between backticks, and those become `<code>`."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES / "report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["with_code"] = _with_code
    environment.globals.update(
        cell=cells, listed=listed, name_of=name_of, conditional_note=response_tables.CONDITIONAL_NOTE
    )
    return environment
