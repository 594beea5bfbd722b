"""Average conditional exceedance rates (ACER) of given load cases, after Wang, Xing, Karuvathil and Gaidai.

The rate of peaks that exceed a level x, after k - 1 that did not, is fitted by q exp(-a (x - b)^c) above the tail
marker. A return value is the level exceeded once in the return period, if its case lasts that long. A Gumbel fit to
the maxima of the same runs is tabulated beside it.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from windtail.config.methods import AcerSettings
from windtail.config.study import Study
from windtail.core.arrays import Floats
from windtail.core.conditions import ORDINARY, Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response, Signal
from windtail.core.runs import Request, Runs, Sample
from windtail.core.series import Series
from windtail.methods.base import MethodResult, Problem
from windtail.methods.estimates import add_estimate, exceedances, pick
from windtail.methods.load_cases.cases import LoadCaseMethod, by_case, load_cases, without_own_seeds
from windtail.methods.tables import add_rows, signed
from windtail.stats.acer import FEWEST_RECORDS, AcerResult, NoTail, acer
from windtail.stats.base import Fit, Interval
from windtail.stats.limits import limits_of

HOUR = 3600.0
TRUSTED_RECORDS = 10
WIDEST = 0.5
_CONDITIONAL = Notice(
    "acer-conditional",
    "note",
    "ACER's return values are conditional on the load case: each is that of the worst case if it lasted for the "
    "whole return period. They are not long-term loads of the site.",
)

POWER = "GenPwr"
BANDS = 120
SEGMENT_SECONDS = 300.0


class _CaseResult(NamedTuple):
    """One response in one case, as a maximum. Its tail marker is NaN if no tail was fitted."""

    case: Condition
    label: str
    largest: float
    """The largest value in the records."""
    unit: str
    return_values: Interval
    marker: float


class Acer(LoadCaseMethod):
    key = "acer"
    label = "ACER"
    description = "Average conditional exceedance rates of given load cases."
    rank = 100
    conditional = True
    colour, marker, dashes = "#332288", ">", (2.5, 2.5)
    series_kinds = frozenset([ORDINARY])

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.acer or AcerSettings()
        self.rows = load_cases(self.settings.conditions, problem)
        groups = by_case(self.rows, problem.settings)
        self.cases = {case if len(rows) > 1 else rows[0]: rows for case, rows in groups.items()}
        """Each case with its rows, which differ only in their seeds."""
        self.markers = self._markers()
        self.log_cdf = np.log1p(-exceedances(self.study.return_periods))

    @property
    def request(self) -> Request:
        return dict.fromkeys(self.rows, self.settings.seeds)

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        result = MethodResult(notices=[_CONDITIONAL])
        case_results: dict[Response, list[_CaseResult]] = {response: [] for response in self.study.response_list}
        has_limits = self.study.recipe != "published"

        @cache
        def sample_of(response: Response) -> Sample:
            return without_own_seeds(runs.sample(response), self.problem.settings)

        @cache
        def limits_in(response: Response) -> dict[Condition, float]:
            return dict(zip(sample_of(response).conditions, limits_of(sample_of(response)), strict=True))

        for case, label in zip(self.cases, self._labels(), strict=True):
            records = [
                each for row in self.cases[case] for each in case_records(runs, row, self.settings.seeds, self.study)
            ]
            result.notices += _check_count(len(records), label)
            add_statistics_and_spectra(result, records, self.study.response_list, label)
            for response in self.study.response_list:
                signals = [response.as_maximum(record) for record in records]
                unit = response.unit_in(records[0])
                unknown = Interval(*np.full((3, len(self.log_cdf)), np.nan))
                case_result = _CaseResult(case, label, max(signal.max() for signal in signals), unit, unknown, np.nan)
                limit = limits_in(response).get(case.without_seeds, np.inf) if has_limits else np.inf
                # Where every run reaches a limit, none lies below it to show a pile.
                at_limit = case_result.largest >= limit or (has_limits and _always_at_limit(signals))
                if not at_limit:
                    case_result = self._with_tail(result, response, signals, case_result)
                if at_limit or case_result.return_values.value.max() > limit:
                    values = self._return_values(self.problem.fitter(sample_of(response), "pooled"), case)
                    case_result = case_result._replace(return_values=values)
                    text = f"At {label} the extremes stop at a limit, so the pooled fit stands in for ACER's tail."
                    result.notices.append(Notice("acer-at-limit", "note", text, response=response.name))
                self._add_beside_gumbel(result, runs, response, case_result)
                case_results[response].append(case_result)
        for response, of_cases in case_results.items():
            self._add_governing(result, response, of_cases)
        return result

    def _with_tail(
        self, result: MethodResult, response: Response, signals: list[Floats], case_result: _CaseResult
    ) -> _CaseResult:
        """The case's result with ACER's return values, if it gives any. Its curves and warnings are added."""
        label = case_result.label
        try:
            fitted = acer(signals, self._hours, self.settings.k, self.markers.get((response, case_result.case)))
        except NoTail as reason:
            advice = "Add seeds, lengthen the runs, or lower k or the tail marker."
            text = f"ACER gives no return value at {label}: {reason}."
            result.notices.append(Notice("acer-no-tail", "warning", text, advice, response.name))
            return case_result
        values = fitted.level(-1 / self.log_cdf)
        self._add_curves(result, fitted, response, label)
        result.notices += self._tail_warnings(signals, fitted, values, response, label)
        return case_result._replace(return_values=values, marker=fitted.tail_marker)

    @property
    def _hours(self) -> float:
        return self.study.simulation.duration / HOUR

    def _labels(self) -> list[str]:
        """A label for each case, numbered where two would read the same."""
        labels = [case.label for case in self.cases]
        return [f"{label} (case {n})" if labels.count(label) > 1 else label for n, label in enumerate(labels, 1)]

    def _markers(self) -> dict[tuple[Response, Condition], float]:
        """The study's tail markers. That of a minimum is negated, like its signal.

        A list may also have a marker for each row. The most extreme of a case's rows then holds.
        """
        responses = {response.name: response for response in self.study.response_list}
        markers = {}
        for name, given in self.settings.tail_marker.items():
            if name not in responses:
                raise WindtailError(f"methods.acer.tail_marker: '{name}' is none of {', '.join(responses)}")
            levels = given if isinstance(given, list) else [given] * len(self.cases)
            if len(levels) == len(self.rows):
                of_row = dict(zip(self.rows, levels, strict=True))
                extreme = max if responses[name].sign > 0 else min
                levels = [extreme(of_row[row] for row in rows) for rows in self.cases.values()]
            if len(levels) != len(self.cases):
                raise WindtailError(
                    f"methods.acer.tail_marker.{name}: should be one level, or one for each of {len(self.cases)} cases"
                )
            for case, level in zip(self.cases, levels, strict=True):
                markers[responses[name], case] = responses[name].sign * level
        return markers

    def _return_values(self, fit: Fit, case: Condition) -> Interval:
        return fit.estimate(
            [case.without_seeds],
            lambda distributions: np.hstack([distributions.quantile(log_cdf) for log_cdf in self.log_cdf]),
        )

    def _add_beside_gumbel(
        self, result: MethodResult, runs: Runs, response: Response, case_result: _CaseResult
    ) -> None:
        request = dict.fromkeys(self.cases[case_result.case], self.settings.seeds)
        sample = without_own_seeds(runs.only(request).sample(response), self.problem.settings)
        fit = self.problem.fitter(sample, "least-squares" if self.study.recipe == "published" else "gumbel")
        gumbel = self._return_values(fit, case_result.case)
        gumbel_columns = signed(response, gumbel)
        add_rows(
            result,
            "acer_levels",
            response=response.name,
            case=case_result.label,
            return_period=self.study.return_periods,
            **signed(response, case_result.return_values),
            gumbel=gumbel_columns["value"],
            gumbel_low=gumbel_columns["low"],
            gumbel_high=gumbel_columns["high"],
            largest=response.sign * case_result.largest,
            tail_marker=response.sign * case_result.marker,
            unit=case_result.unit,
        )

    def _add_curves(self, result: MethodResult, fitted: AcerResult, response: Response, label: str) -> None:
        names, curves = {"response": response.name, "case": label}, fitted.curves.values()
        add_rows(
            result,
            "acer_rates",
            **names,
            k=np.repeat(list(fitted.curves), [len(curve.level) for curve in curves]),
            level=response.sign * np.concatenate([curve.level for curve in curves]),
            rate=np.concatenate([curve.rate for curve in curves]),
            low=np.concatenate([curve.low for curve in curves]),
            high=np.concatenate([curve.high for curve in curves]),
        )
        levels = np.linspace(fitted.tail_marker, fitted.tail.level(-self.log_cdf).max(), 30)
        add_rows(
            result, "acer_tails", **names, k=fitted.k, level=response.sign * levels, rate=fitted.tail.rate(levels)[0]
        )

    def _tail_warnings(
        self, signals: list[Floats], fitted: AcerResult, values: Interval, response: Response, label: str
    ) -> Iterator[Notice]:
        """Warn of a wide interval, and of a return value that moves with the marker: a tail of the wrong form."""
        if np.any(values.high - values.low > WIDEST * np.abs(values.value)):
            text = f"At {label}, ACER's interval is wider than {WIDEST:.0%} of its return value."
            yield Notice("acer-wide-interval", "warning", text, "Add seeds or lengthen the runs.", response.name)
        higher = fitted.tail.level(fitted.tail.rate(np.array([fitted.tail_marker]))[0] / 3)[0, 0]
        try:
            other = acer(signals, self._hours, fitted.k, higher, resamples=1).level(-1 / self.log_cdf).value
        except NoTail:
            return
        if np.any((other < values.low) | (other > values.high)):
            text = (
                f"At {label}, ACER's return value leaves its interval if the tail marker moves from "
                f"{response.sign * fitted.tail_marker:.4g} to {response.sign * higher:.4g}."
            )
            advice = "Look at the curve, and set `tail_marker` past its bend."
            yield Notice("acer-marker-sensitive", "warning", text, advice, response.name)

    def _add_governing(self, result: MethodResult, response: Response, case_results: list[_CaseResult]) -> None:
        with_tail = [case_result for case_result in case_results if np.isfinite(case_result.return_values.value[0])]
        harshest = max(case_results, key=lambda case_result: case_result.largest)
        if np.isnan(harshest.return_values.value[0]):
            text = f"ACER has no result, since {harshest.label} has the most extreme load and no return value."
            result.notices.append(
                Notice("acer-no-result", "warning", text, "The other cases are in its table.", response.name)
            )
            return
        for index, period in enumerate(self.study.return_periods):
            worst = max(with_tail, key=lambda case_result: case_result.return_values.value[index])
            return_value = pick(worst.return_values, index)
            add_estimate(result, response, period, return_value, worst.case, worst.unit)
            if return_value.value < harshest.largest:
                text = f"ACER's {period:g}-year value is exceeded by a run: {response.sign * harshest.largest:.4g}."
                result.notices.append(
                    Notice("acer-exceeded-by-run", "warning", text, "Look at the curves, and add seeds.", response.name)
                )


def _always_at_limit(signals: list[Floats]) -> bool:
    return bool(np.ptp([signal.max() for signal in signals]) == 0 < np.ptp(signals[0]))


def _check_count(records: int, label: str) -> Iterator[Notice]:
    if records < FEWEST_RECORDS:
        raise WindtailError(
            f"methods.acer needs the time series of {FEWEST_RECORDS} runs of each case, and has {records} at {label}: "
            "keep `execution.keep_series` on, or import files in place of maxima"
        )
    if records < TRUSTED_RECORDS:
        text = f"ACER has only {records} runs at {label}, so its intervals are rough."
        yield Notice("acer-few-records", "warning", text, f"Use {TRUSTED_RECORDS} seeds or more.")


def _record_of(runs: Runs, condition: Condition, replicate: int, study: Study) -> Series | None:
    """One run, cut down to the channels that the study reads and the power."""
    series = runs.series(condition, replicate)
    if series is None:
        return None
    wanted = [*study.channels, POWER] if POWER in series else study.channels
    rows = list(dict.fromkeys(series.index(channel) for channel in wanted))
    names, units = (tuple(labels[row] for row in rows) for labels in (series.names, series.units))
    return Series(series.time, names, units, series.values[rows])


def case_records(runs: Runs, condition: Condition, count: int, study: Study) -> list[Series]:
    records = (_record_of(runs, condition, replicate, study) for replicate in range(count))
    return [record for record in records if record is not None]


def add_statistics_and_spectra(
    result: MethodResult, records: list[Series], responses: Sequence[Response], case: str
) -> None:
    if all(POWER in record for record in records) and "power" not in {response.name for response in responses}:
        responses = [*responses, Response("power", (Signal((POWER,)),), "max")]
    for response in responses:
        unit = response.unit_in(records[0])
        signals = [response.member_values(record, unit) for record in records]
        mean = float(np.mean([rows.mean() for rows in signals]))
        variance = np.mean([rows.var(axis=1).mean() for rows in signals])
        names = {"response": response.name, "case": case}
        add_rows(
            result, "acer_statistics", **names, records=len(records), mean=mean, std=float(np.sqrt(variance)), unit=unit
        )
        # A resultant's magnitude would double the frequency of a load that reverses, so its channels' spectra add up.
        channels = [np.vstack([*response.components(record, unit)]) for record in records]
        frequency, density = mean_spectrum([record.time for record in records], channels)
        density = density * len(response.members[0].channels)
        add_rows(result, "acer_spectra", **names, frequency=frequency, density=density)


def mean_spectrum(times: list[Floats], signals: list[Floats]) -> tuple[Floats, Floats]:
    """Welch's estimate over all rows of all records, averaged into bands that widen with frequency.

    Each record has its times in seconds, and its signals as (rows, time). The result is the frequency in Hz and the
    one-sided density in the signals' unit squared per Hz, each as (bands,).
    """
    from scipy.signal import welch

    step = max(float(time[-1] - time[0]) / max(len(time) - 1, 1) for time in times)
    length = min(float(time[-1] - time[0]) for time in times)
    if length <= 4 * step:
        return np.empty(0), np.empty(0)
    even = step * np.arange(int(length / step + 1e-6) + 1)
    rows = [np.interp(even, time - time[0], row) for time, signal in zip(times, signals, strict=True) for row in signal]
    segment = min(len(even), max(round(SEGMENT_SECONDS / step), 4))
    frequency, density = welch(np.array(rows), 1 / step, nperseg=segment)
    starts = np.unique(np.geomspace(1, len(frequency), BANDS, endpoint=False).astype(int))
    widths = np.diff(starts, append=len(frequency))
    return np.add.reduceat(frequency, starts) / widths, np.add.reduceat(density.mean(axis=0), starts) / widths
