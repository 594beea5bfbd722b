"""The sum of FLTA, from a budget of runs that are placed where they most reduce the uncertainty of the return values.

The pooled fit interpolates between the runs, so it gives a distribution in every bin of a fine grid. After each round,
more runs go to the bins with the largest shares of the exceedance. The method is windtail's own, and has no paper.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from windtail.config.methods import AdaptiveSettings
from windtail.core.arrays import Ints
from windtail.core.conditions import Condition
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.binned import adaptive_sampling as sampling
from windtail.methods.binned.grid_checks import add_coverage
from windtail.methods.binned.long_term_sum import add_binned, binned_return_values
from windtail.methods.binned.weighted_bins import WeightedBins
from windtail.methods.estimates import exceedances
from windtail.methods.fits import tolerance_advice
from windtail.methods.tables import add_rows, signed
from windtail.stats.base import Fit, Interval
from windtail.stats.long_term import return_values

_FEWEST_TO_STOP = 200
"""The first round only explores, and its intervals do not allow for peaks that it missed."""


class Sampled(NamedTuple):
    bins: Ints
    """The position of each run among the candidates."""
    explored: int
    """How many bins were taken only to fill the space."""


class Progress(NamedTuple):
    """The estimates after a round."""

    request: Request
    return_values: list[Interval]
    """For each response, at the study's return periods."""

    @property
    def runs(self) -> int:
        return sum(self.request.values())

    @property
    def width(self) -> float:
        return max(float(values.relative_width.max()) for values in self.return_values)


class Adaptive(Method):
    key = "adaptive"
    label = "Adaptive"
    description = "A full long-term sum, from runs placed where they most reduce the uncertainty."
    rank = 20
    colour, marker, dashes = "#cc79a7", "D", (7, 2)
    shape_of_choices = list[dict[Condition, int]]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.adaptive or AdaptiveSettings()

    @cached_property
    def bins(self) -> WeightedBins:
        return sampling.fine_bins(self.problem, self.settings)

    @cached_property
    def candidates(self) -> WeightedBins:
        return sampling.candidate_bins(self.bins)

    def bound(self) -> UpperBound:
        budget = self.settings.budget
        return UpperBound(min(budget, len(self.candidates)), budget, len(sampling.round_totals(budget)))

    def rounds(self) -> Rounds:
        first, *later = sampling.round_totals(self.settings.budget)
        so_far = Sampled(np.array(list(islice(self._explorer(), first))), first)
        earlier: list[Request] = []
        for total in later:
            runs = yield self._request(so_far.bins)
            more = self.problem.choose("round", Sampled | None, partial(self._with_round, so_far, runs, total))
            if more is None:
                return earlier
            earlier.append(dict(runs.request))
            so_far = more
        yield self._request(so_far.bins[: self.settings.budget])
        return earlier

    def _explorer(self) -> Iterator[int]:
        return sampling.exploration(self.candidates, exceedances(self.study.return_periods).min())

    def _with_round(self, so_far: Sampled, runs: Runs, total: int) -> Sampled | None:
        """None once every interval is within the tolerance."""
        fits, progress = self._progress(runs)
        if len(so_far.bins) >= _FEWEST_TO_STOP and progress.width < self.settings.tolerance:
            return None
        needs, targets = np.zeros(len(self.candidates)), exceedances(self.study.return_periods)
        for fit, values in zip(fits, progress.return_values, strict=True):
            needs += sampling.squared_need(self.candidates, fit, targets, values.relative_width)
        explorer = islice(self._explorer(), so_far.explored, None)
        bins, explored = sampling.round_of_runs(np.sqrt(needs), explorer, total - len(so_far.bins))
        return Sampled(np.r_[so_far.bins, bins], so_far.explored + explored)

    def _progress(self, runs: Runs) -> tuple[list[Fit], Progress]:
        fits = [self.problem.fitter(runs.sample(response), "pooled") for response in self.study.response_list]
        values = [binned_return_values(self.candidates, fit, self.study.return_periods) for fit in fits]
        return fits, Progress(dict(runs.request), values)

    def _request(self, chosen: Ints) -> Request:
        places, counts = np.unique(chosen, return_counts=True)
        return {self.candidates.conditions[place]: int(count) for place, count in zip(places, counts, strict=True)}

    def estimate(self, runs: Runs, choices: list[Request]) -> MethodResult:
        """`choices` are the runs after each round but the last."""
        result = MethodResult()
        add_coverage(result, self.problem, self.bins)
        last = Progress(runs.request, [])
        for response in self.study.response_list:
            sample = runs.sample(response)
            fit = self.problem.fitter(sample, "pooled")
            last.return_values.append(add_binned(result, self.problem, response, self.bins, fit, sample))
            result.notices += self._tolerance_notices(response, fit, last.return_values[-1], last.runs)
        for progress in [*(self._progress(runs.only(request))[1] for request in choices), last]:
            for response, values in zip(self.study.response_list, progress.return_values, strict=True):
                names = {"response": response.name, "return_period": self.study.return_periods, "runs": progress.runs}
                add_rows(result, "convergence", **names, **signed(response, values))
        result.notices += self._notices(last)
        return result

    def _notices(self, last: Progress) -> list[Notice]:
        notices = []
        if last.runs < _FEWEST_TO_STOP:
            text = f"{last.runs} runs can miss a narrow peak of the response, and the interval cannot allow for that."
            advice = f"Raise the budget to {_FEWEST_TO_STOP} or more; the runs are kept."
            notices.append(Notice("small-budget", "warning", text, advice))
        if self.study.fit_kind() != "pooled":
            text = "This method always uses the pooled fit, whatever `fit` and `recipe` say."
            notices.append(Notice("adaptive-ignores-fit", "note", text))
        return notices

    def _tolerance_notices(self, response: Response, fit: Fit, found: Interval, runs: int) -> list[Notice]:
        bins, tolerance, width = self.candidates, self.settings.tolerance, found.relative_width.max()
        if not 0 < tolerance < width < np.inf:
            return []
        statistic = partial(return_values, weights=bins.weights, exceedances=exceedances(self.study.return_periods))
        reachable, advice = tolerance_advice(fit, bins.conditions, statistic, found, tolerance, runs)
        if runs < self.settings.budget:
            text = f"It stopped early, by an interval that was narrower than its final one of {width:.1%}."
            remedy = "Lower the tolerance to go on; the runs are kept. "
        else:
            text = f"The budget ran out with the interval within {width:.1%} of the value, not {tolerance:.1%}."
            remedy = "A raised budget keeps the runs. "
        code = "budget-spent" if reachable else "tolerance-out-of-reach"
        return [Notice(code, "note", text, remedy * reachable + advice, response.name)]
