"""The results of one response of one variant at one site, which its figures and tables are made from."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from windtail.analysis.results import Analysis, StudyResults, difference, is_conditional, reference_analysis
from windtail.config.study import Study
from windtail.core.loads import Estimate
from windtail.core.responses import Response
from windtail.report.cells import with_unit

_USUAL_PERIOD = 50.0


def headline_period(study: Study) -> float:
    """The return period of the page's summary and of the figures. The tables of estimates have all periods."""
    return _USUAL_PERIOD if _USUAL_PERIOD in study.return_periods else max(study.return_periods)


@dataclass
class ResponseResults:
    response: Response
    study: Study
    analyses: list[Analysis]
    """There is one for each method, with the conditional methods last."""
    place: str
    """The names of the variant and the site, as far as the study has several."""
    tables: dict[tuple[str, str], pd.DataFrame] = field(default_factory=dict)
    """This response's rows of the methods' tables, by method and table name."""

    @property
    def name(self) -> str:
        return self.response.name

    @property
    def title(self) -> str:
        return f"{self.name} ({self.place})" if self.place else self.name

    @property
    def variant(self) -> str:
        return self.analyses[0].variant

    @property
    def site(self) -> str:
        return self.analyses[0].site

    @property
    def period(self) -> float:
        return headline_period(self.study)

    @cached_property
    def estimates(self) -> dict[tuple[str, float], Estimate]:
        """All estimates of this response, by method and return period."""
        return {
            (analysis.method, estimate.return_period): estimate
            for analysis in self.analyses
            for estimate in analysis.estimates_of(self.name)
        }

    @cached_property
    def headlines(self) -> dict[str, Estimate]:
        """Each method's estimate at the headline period."""
        return {method: estimate for (method, period), estimate in self.estimates.items() if period == self.period}

    @property
    def long_term(self) -> dict[str, Estimate]:
        """The headline estimates of the methods that are not conditional."""
        return {method: estimate for method, estimate in self.headlines.items() if not is_conditional(method)}

    @property
    def long_term_50_years(self) -> Estimate | None:
        """What the design load cases are set beside."""
        return self.long_term.get(self.reference) if self.period == _USUAL_PERIOD else None

    @cached_property
    def reference(self) -> str:
        """The key of the reference method, which the others are compared with."""
        return reference_analysis(self.analyses, self.name).method

    @property
    def reference_estimate(self) -> Estimate | None:
        return self.headlines.get(self.reference)

    def reference_value_for(self, method: str) -> float | None:
        """The headline value that `method` is compared with, or None if no better long-term method has one."""
        estimate = self.long_term.get(self.reference)
        return estimate.value if estimate and method != self.reference else None

    def relative_difference(self, method: str, period: float) -> float | None:
        """A long-term method's value over the reference method's, less 1."""
        by_method, estimate = {each.method: each for each in self.analyses}, self.estimates.get((method, period))
        return difference(by_method[method], by_method[self.reference], estimate) if estimate else None

    @cached_property
    def unit(self) -> str:
        of_cases = (rows["unit"].iloc[0] for rows in self.rows_by_method("characteristic").values())
        return next(chain((each.unit for each in self.estimates.values()), of_cases), self.response.unit or "")

    def with_unit(self, words: str) -> str:
        return with_unit(words, self.unit)

    @property
    def label(self) -> str:
        return self.with_unit(self.name)

    def rows_by_method(self, table: str, all_periods: bool = False) -> dict[str, pd.DataFrame]:
        """The rows of a table from each method that has any. They are those of the headline period, or of all."""
        by_method = {}
        for analysis in self.analyses:
            rows = self.tables.get((analysis.method, table))
            if rows is not None and "return_period" in rows and not all_periods:
                rows = rows[rows["return_period"].to_numpy() == self.period]
            if rows is not None and len(rows):
                by_method[analysis.method] = rows
        return by_method

    def rows(self, table: str, all_periods: bool = False) -> list[tuple[str, Any]]:
        """The same rows as named tuples, each with its method."""
        by_method = self.rows_by_method(table, all_periods)
        return [(method, row) for method, rows in by_method.items() for row in rows.itertuples()]

    def site_reach(self, method: str, period: float) -> float | None:
        """How far the site's uncertainty moves a value to each side, as a share of it."""
        row = self._row_of("site_uncertainty", method, period)
        return (row.high - row.value) / abs(row.value) if row and row.value else None

    def from_impossible_seas(self, method: str, period: float) -> float | None:
        row = self._row_of("impossible_seas", method, period)
        return row.breaking + row.too_long if row else None

    def _row_of(self, table: str, method: str, period: float) -> Any:
        return next((row for by, row in self.rows(table, True) if (by, row.return_period) == (method, period)), None)

    def rows_of_best_method(self, table: str) -> dict[str, pd.DataFrame]:
        """The one entry of `rows_by_method` whose method ranks first. It is empty if no method has the table."""
        by_method = self.rows_by_method(table)
        if not by_method:
            return {}
        best = reference_analysis((analysis for analysis in self.analyses if analysis.method in by_method), self.name)
        return {best.method: by_method[best.method]}

    def has_population_contours(self, method: str) -> bool:
        """Whether the method gives each sub-population contours of its own, which serve all return periods."""
        return (method, "designs") in self.tables and (method, "populations") in self.tables

    def most_severe(self, load_cases: pd.DataFrame, count: int) -> pd.DataFrame:
        """The `count` most severe rows of a table of load cases, in the table's order."""
        severity = self.response.sign * load_cases["value"].fillna(load_cases["largest"]).to_numpy(float)
        return load_cases.iloc[np.sort(np.argsort(-severity)[:count])]


def split_by_response(results: StudyResults) -> list[ResponseResults]:
    """The results of each response, for each variant and site."""
    responses: list[ResponseResults] = []
    for (variant, site), analyses in results.groups().items():
        study, place = results.studies[variant], results.place(variant, site)
        analyses = sorted(analyses, key=lambda analysis: is_conditional(analysis.method))
        by_name = {response.name: ResponseResults(response, study, analyses, place) for response in study.response_list}
        for analysis in analyses:
            for name, table in analysis.result.tables.items():
                shared = dict.fromkeys(by_name, table).items()
                for response, rows in table.groupby("response", sort=False) if "response" in table else shared:
                    if response in by_name:
                        by_name[response].tables[analysis.method, name] = rows
        responses += by_name.values()
    return responses
