"""One response of one variant at one site, with its rows of every method's tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from windtail.config.study import Study
from windtail.core.estimates import Estimate
from windtail.core.responses import Response
from windtail.report.results import CONDITIONAL_METHODS, Analysis, StudyResults, reference
from windtail.report.tables.cells import with_unit

_USUAL_PERIOD = 50.0


def headline_period(study: Study) -> float:
    """The period of the first screen and of the figures. The tables of estimates have them all."""
    return _USUAL_PERIOD if _USUAL_PERIOD in study.return_periods else max(study.return_periods)


@dataclass
class ResponseResults:
    response: Response
    study: Study
    group: list[Analysis]
    place: str
    """The variant and the site, as far as the study has several."""
    tables: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    """By method and name."""

    @property
    def name(self) -> str:
        return self.response.name

    @property
    def title(self) -> str:
        return f"{self.name} ({self.place})" if self.place else self.name

    @property
    def variant(self) -> str:
        return self.group[0].variant

    @property
    def site(self) -> str:
        return self.group[0].site

    @property
    def period(self) -> float:
        return headline_period(self.study)

    @cached_property
    def estimates(self) -> dict[tuple[str, float], Estimate]:
        """By method and return period."""
        own = ((f.method, e) for f in self.group for e in f.result.estimates if e.response == self.name)
        return {(method, estimate.return_period): estimate for method, estimate in own}

    @cached_property
    def headlines(self) -> dict[str, Estimate]:
        """By method."""
        return {method: estimate for (method, period), estimate in self.estimates.items() if period == self.period}

    @property
    def long_term(self) -> dict[str, Estimate]:
        return {method: e for method, e in self.headlines.items() if method not in CONDITIONAL_METHODS}

    @cached_property
    def reference(self) -> str:
        """The method that the others are held against."""
        return reference(
            [analysis for analysis in self.group if analysis.method in self.headlines] or self.group
        ).method

    @property
    def answer(self) -> Estimate | None:
        return self.headlines.get(self.reference)

    @cached_property
    def unit(self) -> str:
        return next((estimate.unit for estimate in self.estimates.values()), self.response.unit or "")

    def with_unit(self, words: str) -> str:
        return with_unit(words, self.unit)

    @property
    def label(self) -> str:
        return self.with_unit(self.name)

    def excess(self, method: str, period: float) -> float | None:
        """A long-term value over the reference's, less 1."""
        own, best = self.estimates.get((method, period)), self.estimates.get((self.reference, period))
        if not own or not best or not best.value or method in (self.reference, *CONDITIONAL_METHODS):
            return None
        return own.value / best.value - 1

    def each(self, name: str, *methods: str, all_periods: bool = False) -> Iterator[tuple[str, pd.DataFrame]]:
        """The rows of that table from each method that has any: of `methods`, if given, and at the headline period."""
        for analysis in self.group:
            rows = self.tables.get((analysis.method, name))
            if rows is None or (methods and analysis.method not in methods):
                continue
            if "return_period" in rows and not all_periods:
                rows = rows[rows["return_period"].to_numpy() == self.period]
            if len(rows):
                yield analysis.method, rows

    def best(self, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
        """As `each`, of the most trusted method alone."""
        if having := [analysis for analysis in self.group if (analysis.method, name) in self.tables]:
            yield from self.each(name, reference(having).method)


def place_of(results: StudyResults, variant: str, site: str) -> str:
    several_sites = len({analysis.site for analysis in results.analyses}) > 1
    return ", ".join([variant] * (len(results.studies) > 1) + [site] * several_sites)


def subjects_of(results: StudyResults) -> list[ResponseResults]:
    subjects: list[ResponseResults] = []
    for (variant, site), group in results.groups().items():
        study, place = results.studies[variant], place_of(results, variant, site)
        group = sorted(group, key=lambda analysis: analysis.method in CONDITIONAL_METHODS)
        by_name = {response.name: ResponseResults(response, study, group, place) for response in study.response_list}
        for analysis in group:
            for name, table in analysis.result.tables.items():
                shared = dict.fromkeys(by_name, table).items()
                for response, rows in table.groupby("response", sort=False) if "response" in table else shared:
                    if response in by_name:
                        by_name[response].tables[analysis.method, name] = rows
        subjects += by_name.values()
    return subjects
