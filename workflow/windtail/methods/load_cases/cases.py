"""What the methods of load cases share, and the simplest of them, which fits the maxima of each case."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from windtail.config.load_cases import CaseWithoutSea, LoadCase
from windtail.config.methods import CasesSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.contour.candidates import median_seas
from windtail.methods.estimates import add_estimate, add_notices, curve_periods, exceedances, pick
from windtail.methods.fits import add_fit_diagnostics, add_gumbel_plot, fewest_runs
from windtail.methods.tables import add_rows, condition_columns, finite, signed
from windtail.metocean.contours import reliability_index
from windtail.solvers.settings_in_effect import SettingsInEffect
from windtail.stats.base import Distributions, Fit, Interval

_FEWEST_RUNS = 2  # one run shows nothing of the scatter between runs


class LoadCaseMethod(Method):
    """A method whose conditions are given, and which so has one round."""

    @property
    @abstractmethod
    def request(self) -> Request: ...

    def bound(self) -> UpperBound:
        request = self.request
        return UpperBound(len(request), sum(request.values()), 1)

    def rounds(self) -> Rounds:
        yield self.request


def statistic(kind: str, maxima: Floats) -> float:
    """The `mean` of some runs' maxima, the mean of their `upper half`, or the `largest`. NaN without runs.

    The upper half of an odd number of runs leaves out the middle one.
    """
    counted = {"mean": len(maxima), "upper half": max(len(maxima) // 2, 1), "largest": 1}[kind]
    return float(np.sort(maxima)[-counted:].mean()) if len(maxima) else np.nan


def by_condition(kind: str, sample: Sample) -> Floats:
    """The statistic in each of a sample's conditions, as (conditions,) in its unit."""
    starts = np.searchsorted(sample.position, np.arange(1, len(sample.conditions)))
    return np.array([statistic(kind, maxima) for maxima in np.split(sample.maxima, starts)])


def load_cases(given: list[LoadCase] | None, problem: Problem) -> list[Condition]:
    """The distinct conditions of the cases, in order.

    With none given, they are rated wind, cut-out and the wind of the longest return period, each in its median sea.
    """
    turbine, climate = problem.study.turbine, problem.climate
    if given is None:
        if not climate.has_tail:
            raise WindtailError(f"site '{climate.name}' is a scatter table, so list the load cases under `conditions`")
        storm = round(float(climate.wind_at(reliability_index(max(problem.study.return_periods)))), 1)
        return list(median_seas(climate, turbine, [turbine.rated, turbine.cut_out, storm]).conditions)
    if climate.has_waves and isinstance(given[0], CaseWithoutSea):
        raise WindtailError(
            f"site '{climate.name}' has waves, so the table of `conditions` needs the columns hs and tp "
            "(hs 0 is still water)"
        )
    distinct: dict[Condition, Condition] = {}
    for condition in (case.condition(turbine) for case in given):
        distinct.setdefault(problem.settings.comparable(condition), condition)
    return list(distinct.values())


def by_case(conditions: Iterable[Condition], settings: SettingsInEffect) -> dict[Condition, list[Condition]]:
    """Group conditions that differ only in their seeds, under the first of each group without its seeds."""
    groups: dict[Condition, list[Condition]] = {}
    for condition in conditions:
        groups.setdefault(settings.comparable(condition.without_seeds), []).append(condition)
    return {rows[0].without_seeds: rows for rows in groups.values()}


def without_own_seeds(sample: Sample, settings: SettingsInEffect) -> Sample:
    """Merge conditions that differ only in their seeds into one, which has all their runs."""
    cases = by_case(sample.conditions, settings)
    place = {row: position for position, rows in enumerate(cases.values()) for row in rows}
    position = np.array([place[condition] for condition in sample.conditions], np.int64)[sample.position]
    order = np.argsort(position, kind="stable")
    position = position[order]
    replicate = np.arange(len(position)) - np.searchsorted(position, position)
    return replace(sample.of_runs(order), conditions=tuple(cases), position=position, replicate=replicate)


class Cases(LoadCaseMethod):
    """The T-year return value x of a case solves 1 - F(x) = 1 / (8766 T), with F that of its one-hour maximum.

    So x is conditional: it holds if the case lasts for T years.
    """

    key = "cases"
    label = "Load cases"
    description = "A fit to the maxima of given load cases."
    rank = 90
    conditional = True
    colour, marker, dashes = "#6b7280", "<", (1, 1.5)

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.cases or CasesSettings()

    @cached_property
    def request(self) -> Request:
        return dict.fromkeys(load_cases(self.settings.conditions, self.problem), self.settings.seeds)

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        text = (
            "The return values of load cases are conditional on the case: each is as if that case lasted for the "
            "whole return period, whatever its probability at the site. They are not long-term loads."
        )
        result = MethodResult(notices=[Notice("cases-conditional", "note", text)])
        for response in self.study.response_list:
            self._add_response(result, response, without_own_seeds(runs.sample(response), self.problem.settings))
        return result

    def _fits(self, sample: Sample, cases: set[int]) -> Iterator[tuple[list[int], Fit]]:
        """A fit for each group of these cases that has the same settings, with the cases of the group.

        The pooled fit knows only wind, Hs and Tp, and would draw the loads of different settings together.
        """
        groups: dict[object, list[int]] = {}
        for position, condition in enumerate(sample.conditions):
            groups.setdefault(self.problem.settings.differences_only(condition).own_settings, []).append(position)
        for members in groups.values():
            if wanted := [case for case in members if case in cases]:
                yield wanted, self.problem.fit(sample.at(members))

    def _add_response(self, result: MethodResult, response: Response, sample: Sample) -> None:
        periods = curve_periods(self.study.return_periods)
        counts = np.bincount(sample.position, minlength=len(sample.conditions))
        values = Interval(*np.full((3, len(counts), len(periods)), np.nan))
        fewest = max(_FEWEST_RUNS, fewest_runs(self.study.fit_kind()))
        enough = np.flatnonzero(counts >= fewest)
        if short := len(counts) - len(enough):
            text = f"{short} of {len(counts)} load cases have no return value, since that takes {fewest} runs or more."
            notice = Notice(
                "cases-too-few-runs", "warning" if len(enough) else "note", text, "Raise methods.cases.seeds."
            )
            result.notices += [notice] if notice not in result.notices else []
        governing: dict[float, int] = {}
        if len(enough):
            log_cdfs = np.log1p(-exceedances(periods))

            def statistic(distributions: Distributions) -> np.ndarray:
                return np.hstack([distributions.quantile(log_cdf) for log_cdf in log_cdfs])

            fits: dict[int, Fit] = {}
            for cases, fit in self._fits(sample, set(enough.tolist())):
                fits |= dict.fromkeys(cases, fit)
                flat = fit.estimate([sample.conditions[case] for case in cases], statistic)
                for part, fitted in zip(values, flat, strict=True):
                    part[cases] = fitted.reshape(len(periods), -1).T
            for period in self.study.return_periods:
                column = periods.index(period)
                case = governing[period] = int(enough[np.argmax(values.value[enough, column])])
                condition, fit = sample.conditions[case], fits[case]
                add_estimate(result, response, period, pick(pick(values, case), column), condition, sample.unit)
                add_gumbel_plot(result, response, period, condition, fit, sample)
                add_notices(result, fit.notices([condition], np.ones(1)), response)
            worst = Interval(*(part[enough].max(axis=0) for part in values))
            add_rows(result, "levels", response=response.name, return_period=periods, **signed(response, worst))
            add_fit_diagnostics(result, response, fits[governing[max(governing)]])
        largest = by_condition("largest", sample)
        for period in self.study.return_periods:
            add_rows(
                result,
                "cases",
                response=response.name,
                return_period=period,
                **condition_columns(sample.conditions),
                runs=counts,
                largest=finite(response.sign * largest),
                **signed(response, Interval(*(part[:, periods.index(period)] for part in values))),
                governs=np.arange(len(counts)) == governing.get(period),
            )
