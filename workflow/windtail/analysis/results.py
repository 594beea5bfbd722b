"""Everything that the report says, as plain data."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from windtail.analysis.health import Health
from windtail.config.study import Study
from windtail.core.loads import DesignLoad, Estimate, compare, design_load
from windtail.core.notices import Notice
from windtail.methods.base import MethodResult
from windtail.methods.registry import METHODS
from windtail.store.failures import Failure


@dataclass(frozen=True)
class Analysis:
    """The result of one method for one variant at one site."""

    variant: str
    site: str
    method: str
    result: MethodResult
    """Its notices include those on missing runs and breaking seas."""
    runs: int
    """The runs that this method would need if it were the only one. Short runs count by their length."""
    conditions: int
    core_hours: float
    is_for_design: bool = True
    """Whether the study takes design loads from this method."""

    def runs_for(self, response: str) -> int:
        return self.result.costs.get(response, self.runs)

    def estimates_of(self, response: str) -> list[Estimate]:
        return self.result.estimates_of(response)


@dataclass(frozen=True)
class StudyResults:
    name: str
    study_text: str
    studies: dict[str, Study]
    """Each variant's study. The other variants are compared with the first."""
    analyses: list[Analysis]
    comparisons: dict[str, MethodResult] = field(default_factory=dict)
    """The comparison of the variants, by site."""
    notices: list[Notice] = field(default_factory=list)
    """The notices on the study as a whole: its solver, its sites, its imported runs."""
    health: list[Health] = field(default_factory=list)
    """The soundness of each variant's runs."""
    runs: int = 0
    imported_runs: int = 0
    core_hours: float = 0.0
    failures: list[Failure] = field(default_factory=list)
    solvers: dict[str, dict[str, str]] = field(default_factory=dict)
    """Each variant's solver: its kind and versions, the model's digest, the wave model."""
    ignored_settings: dict[str, dict[str, bool]] = field(default_factory=dict)
    """For each variant: the study's settings that its solver ignores, and whether it does so in all runs."""
    sites: dict[str, str] = field(default_factory=dict)
    """Each site's source."""
    packages: dict[str, str] = field(default_factory=dict)

    @property
    def first_variant(self) -> str:
        return next(iter(self.studies))

    @property
    def has_several_sites(self) -> bool:
        return len({analysis.site for analysis in self.analyses}) > 1

    @cached_property
    def own_settings(self) -> set[str]:
        """The settings that any load case of any variant gives for itself."""
        return {name for study in self.studies.values() for name in study.methods.own_settings}

    def place(self, variant: str, site: str) -> str:
        """The names of the variant and the site, as far as the study has several."""
        return ", ".join([variant] * (len(self.studies) > 1) + [site] * self.has_several_sites)

    def comparison_rows(self, site: str, table: str) -> list[Any]:
        """The rows of one table of the variants' comparison at a site, as named tuples."""
        comparison = self.comparisons.get(site)
        return list(comparison.tables[table].itertuples()) if comparison and table in comparison.tables else []

    def rows_of(self, table: str) -> list[tuple[Analysis, Any]]:
        """The rows of a table as named tuples, from every analysis that has it."""
        having = (analysis for analysis in self.analyses if table in analysis.result.tables)
        return [(analysis, row) for analysis in having for row in analysis.result.tables[table].itertuples()]

    def groups(self) -> dict[tuple[str, str], list[Analysis]]:
        """The analyses, by variant and site."""
        groups: dict[tuple[str, str], list[Analysis]] = {}
        for analysis in self.analyses:
            groups.setdefault((analysis.variant, analysis.site), []).append(analysis)
        return groups

    def reference(self, variant: str, site: str, response: str) -> Analysis:
        return reference_analysis(self.groups()[variant, site], response)

    def design_loads(self) -> Iterator[tuple[Analysis, DesignLoad[Estimate]]]:
        """Each response's return values by its reference method, factored, if that method is for design."""
        for variant, site in self.groups():
            study = self.studies[variant]
            for response in study.response_list:
                reference = self.reference(variant, site, response.name)
                for estimate in reference.estimates_of(response.name) if reference.is_for_design else ():
                    yield reference, design_load(estimate, response, study.design.safety_factor)

    def warning_codes(self, analysis: Analysis, response: str, takes_long_term: bool = False) -> list[str]:
        """Those on the study, and the analysis's own on the response or on all.

        A load that takes the long-term value has the warnings of the reference method too.
        """
        reference = [self.reference(analysis.variant, analysis.site, response)] if takes_long_term else []
        notices = [*self.notices, *(notice for each in (analysis, *reference) for notice in each.result.notices)]
        concerned = (n for n in notices if n.response in ("", response) and n.site in ("", analysis.site))
        return list(dict.fromkeys(notice.code for notice in concerned if notice.level == "warning"))

    def all_notices(self) -> list[Notice]:
        results = [*(analysis.result for analysis in self.analyses), *self.comparisons.values()]
        return list(dict.fromkeys([*self.notices, *(notice for result in results for notice in result.notices)]))


def is_conditional(method: str) -> bool:
    """Whether the method's values hold only if one load case lasts for the whole return period."""
    return METHODS[method].conditional


def reference_analysis(analyses: Iterable[Analysis], response: str) -> Analysis:
    """The analysis that gives a response's design load, and that the other methods are compared with.

    Of those with an estimate for the response, it is the one of lowest rank. Those that are not for design come after
    the others, and conditional methods last.
    """

    def order(analysis: Analysis) -> tuple[bool, bool, bool, int]:
        method = METHODS[analysis.method]
        return not analysis.estimates_of(response), method.conditional, not analysis.is_for_design, method.rank

    return min(analyses, key=order)


def difference(analysis: Analysis, reference: Analysis, estimate: Estimate) -> float | None:
    """One of a long-term method's values over the reference method's, less 1."""
    if analysis is reference or is_conditional(analysis.method):
        return None
    ratios = compare([estimate], reference.result.estimates)
    return next((ratio.value - 1 for ratio in ratios if ratio.reference.value), None)
