"""ACER on given load cases, beside Gumbel (Wang, Xing, Karuvathil and Gaidai)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windtail.config.methods import AcerSettings
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.load_cases.acer_records import case_records, describe_records
from windtail.methods.load_cases.cases import load_cases
from windtail.methods.recording import add_estimate, exceedances, pick
from windtail.methods.series_tables import AcerLevel, AcerRate, AcerTail, as_tables
from windtail.methods.tables import signed
from windtail.postprocess.signals import response_signal
from windtail.stats.acer import FEWEST_RECORDS, AcerResult, NoTail, acer
from windtail.stats.base import Interval

HOUR = 3600.0
TRUSTED_RECORDS = 10
WIDEST = 0.5
_CONDITIONAL = Notice(
    "acer-conditional",
    "note",
    "ACER's levels are conditional on the load case: each is that of the worst case if it lasted for the whole "
    "return period. They are not long-term levels of the site.",
)


class _CaseResult(NamedTuple):
    """One response in one case, as a maximum. Its levels and tail marker are NaN where no tail could be fitted."""

    case: Condition
    label: str
    largest: float
    unit: str
    levels: Interval
    marker: float


class Acer(Method):
    key = "acer"
    label = "ACER"
    description = "Average conditional exceedance rates of given load cases."
    rank = 100
    conditional = True
    colour, marker, dashes = "#332288", ">", (2.5, 2.5)
    needs_series = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.acer or AcerSettings()
        self.cases = load_cases(self.settings.conditions, problem)
        self.markers = self._markers()
        self.log_cdf = np.log1p(-exceedances(self.study.return_periods))

    def bound(self) -> UpperBound:
        return UpperBound(len(self.cases), len(self.cases) * self.settings.seeds, 1)

    def rounds(self) -> Rounds:
        yield dict.fromkeys(self.cases, self.settings.seeds)

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        result = MethodResult(notices=[_CONDITIONAL])
        rows: list[tuple] = []
        case_results: dict[Response, list[_CaseResult]] = {response: [] for response in self.study.response_list}
        for case, label in zip(self.cases, self._labels(), strict=True):
            records = case_records(runs, case, self.settings.seeds, self.study)
            result.notices += _check_count(len(records), label)
            rows += describe_records(records, self.study.response_list, label)
            for response in self.study.response_list:
                signals = [response_signal(record, response) for record in records]
                unit = response.unit or records[0].unit(response.channels[0])
                unknown = Interval(*np.full((3, len(self.log_cdf)), np.nan))
                case_result = _CaseResult(case, label, max(signal.max() for signal in signals), unit, unknown, np.nan)
                try:
                    fitted = acer(signals, self._hours, self.settings.k, self.markers.get((response, case)))
                    case_result = case_result._replace(
                        levels=fitted.level(-1 / self.log_cdf), marker=fitted.tail_marker
                    )
                except NoTail as reason:
                    advice = "Add seeds, lengthen the runs, or lower k or the tail marker."
                    text = f"ACER gives no level at {label}: {reason}."
                    result.notices.append(Notice("acer-no-tail", "warning", text, advice, response.name))
                else:
                    rows += self._curves(fitted, response, label)
                    result.notices += self._doubts(signals, fitted, case_result.levels, response, label)
                rows += self._beside_gumbel(runs, response, case_result)
                case_results[response].append(case_result)
        for response, of_cases in case_results.items():
            self._add_governing(result, response, of_cases)
        result.tables = as_tables(rows)
        return result

    @property
    def _hours(self) -> float:
        return self.study.simulation.duration / HOUR

    def _labels(self) -> list[str]:
        """Cases can differ in their seeds alone."""
        labels = [case.label for case in self.cases]
        return [f"{label} (case {n})" if labels.count(label) > 1 else label for n, label in enumerate(labels, 1)]

    def _markers(self) -> dict[tuple[Response, Condition], float]:
        """The study's tail markers, turned like their responses."""
        responses = {row.name: row for row in self.study.response_list}
        markers = {}
        for name, given in self.settings.tail_marker.items():
            if name not in responses:
                raise WindtailError(f"methods.acer.tail_marker: '{name}' is none of {', '.join(responses)}")
            levels = given if isinstance(given, list) else [given] * len(self.cases)
            if len(levels) != len(self.cases):
                raise WindtailError(
                    f"methods.acer.tail_marker.{name}: should be one level, or one for each of {len(self.cases)} cases"
                )
            for case, level in zip(self.cases, levels, strict=True):
                markers[responses[name], case] = responses[name].sign * level
        return markers

    def _beside_gumbel(self, runs: Runs, response: Response, case_result: _CaseResult) -> Iterator[AcerLevel]:
        sample = runs.only({case_result.case: self.settings.seeds}).sample(response)
        fit = self.problem.fitter(sample, "least-squares" if self.study.recipe == "published" else "gumbel")
        gumbel = fit.estimate(
            [case_result.case], lambda distributions: np.hstack([distributions.quantile(p) for p in self.log_cdf])
        )
        ends = (*signed(response, case_result.levels).values(), *signed(response, gumbel).values())
        seen = (response.sign * case_result.largest, response.sign * case_result.marker, case_result.unit)
        for row in zip(self.study.return_periods, *ends, strict=True):
            yield AcerLevel._make((response.name, case_result.label, *row, *seen))

    def _curves(self, fitted: AcerResult, response: Response, label: str) -> Iterator[tuple]:
        for k, curve in fitted.curves.items():
            for row in zip(response.sign * curve.level, *curve[1:], strict=True):
                yield AcerRate(response.name, label, k, *row)
        levels = np.linspace(fitted.tail_marker, fitted.tail.level(-self.log_cdf).max(), 30)
        for level, rate in zip(response.sign * levels, fitted.tail.rate(levels)[0], strict=True):
            yield AcerTail(response.name, label, fitted.k, level, rate)

    def _doubts(
        self, signals: list[Floats], fitted: AcerResult, levels: Interval, response: Response, label: str
    ) -> Iterator[Notice]:
        """Resampling does not show a tail of the wrong form; a level that moves with the marker does."""
        if np.any(levels.high - levels.low > WIDEST * np.abs(levels.value)):
            text = f"At {label}, ACER's interval is wider than {WIDEST:.0%} of its level."
            yield Notice("acer-wide-interval", "warning", text, "Add seeds or lengthen the runs.", response.name)
        higher = fitted.tail.level(fitted.tail.rate(np.array([fitted.tail_marker]))[0] / 3)[0, 0]
        try:
            other = acer(signals, self._hours, fitted.k, higher, resamples=1).level(-1 / self.log_cdf).value
        except NoTail:
            return
        if np.any((other < levels.low) | (other > levels.high)):
            text = (
                f"At {label}, ACER's level leaves its interval if the tail marker moves from "
                f"{response.sign * fitted.tail_marker:.4g} to {response.sign * higher:.4g}."
            )
            yield Notice(
                "acer-marker-sensitive",
                "warning",
                text,
                "Look at the curve, and set `tail_marker` past its bend.",
                response.name,
            )

    def _add_governing(self, result: MethodResult, response: Response, case_results: list[_CaseResult]) -> None:
        with_tail = [case_result for case_result in case_results if np.isfinite(case_result.marker)]
        harshest = max(case_results, key=lambda case_result: case_result.largest)
        if np.isnan(harshest.marker):
            text = f"ACER has no result, since {harshest.label} has the most extreme value and no level."
            result.notices.append(
                Notice("acer-no-result", "warning", text, "The other cases are in its table.", response.name)
            )
            return
        for index, period in enumerate(self.study.return_periods):
            worst = max(with_tail, key=lambda case_result: case_result.levels.value[index])
            level = pick(worst.levels, index)
            add_estimate(result, response, period, level, worst.case, worst.unit)
            if level.value < harshest.largest:
                text = f"ACER's {period:g}-year level is passed by a run: {response.sign * harshest.largest:.4g}."
                result.notices.append(
                    Notice("acer-exceeded-by-run", "warning", text, "Look at the curves, and add seeds.", response.name)
                )


def _check_count(records: int, label: str) -> Iterator[Notice]:
    if records < FEWEST_RECORDS:
        raise WindtailError(
            f"methods.acer needs the time series of {FEWEST_RECORDS} runs of each case, and has {records} at {label}: "
            "keep `execution.keep_series` on, or import files in place of maxima"
        )
    if records < TRUSTED_RECORDS:
        text = f"ACER has only {records} records at {label}, so its intervals are rough."
        yield Notice("acer-few-records", "warning", text, f"Use {TRUSTED_RECORDS} seeds or more.")
