"""The sum of FLTA, from a budget of runs that are placed where they most reduce the uncertainty of the return values.

The pooled fit interpolates between the runs, so it gives a distribution in every bin of a fine grid. After each round,
more runs go to the bins with the largest shares of the exceedance. The method is windtail's own, and has no paper.
"""

from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from windtail.config.methods import AdaptiveSettings
from windtail.core.arrays import Ints
from windtail.core.notices import Notice
from windtail.core.runs import Request, Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.binned import adaptive_sampling as sampling
from windtail.methods.binned.grid_checks import add_coverage
from windtail.methods.binned.long_term_sum import add_binned, binned_return_values
from windtail.methods.binned.weighted_bins import WeightedBins
from windtail.methods.return_periods import exceedances
from windtail.methods.tables import add_rows, signed
from windtail.stats.base import Interval

_FEWEST_TO_STOP = 200
"""The first round only explores, and its intervals do not allow for peaks that it missed."""


class Progress(NamedTuple):
    """The estimates after a round."""

    runs: int
    return_values: list[Interval]
    """For each response, at the study's return periods."""

    @property
    def width(self) -> float:
        return max(float(values.relative_width.max()) for values in self.return_values)


class Adaptive(Method):
    key = "adaptive"
    label = "Adaptive"
    description = "A full long-term sum, from runs placed where they most reduce the uncertainty."
    rank = 20
    colour, marker, dashes = "#cc79a7", "D", (7, 2)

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
        bins, budget, periods = self.candidates, self.settings.budget, self.study.return_periods
        targets, totals = exceedances(periods), sampling.round_totals(budget)
        explorer = sampling.exploration(bins, targets.min())
        chosen = np.array(list(islice(explorer, totals[0])))
        history: list[Progress] = []
        for done, total in pairwise(totals):
            runs = yield self._request(chosen)
            fits = [self.problem.fitter(runs.sample(response), "pooled") for response in self.study.response_list]
            progress = Progress(done, [binned_return_values(bins, fit, periods) for fit in fits])
            if done >= _FEWEST_TO_STOP and progress.width < self.settings.tolerance:
                return history
            history.append(progress)
            needs = np.zeros(len(bins))
            for fit, values in zip(fits, progress.return_values, strict=True):
                needs += sampling.squared_need(bins, fit, targets, values.relative_width)
            chosen = np.r_[chosen, sampling.round_of_runs(np.sqrt(needs), explorer, total - done)]
        yield self._request(chosen[:budget])
        return history

    def _request(self, chosen: Ints) -> Request:
        places, counts = np.unique(chosen, return_counts=True)
        return {self.candidates.conditions[place]: int(count) for place, count in zip(places, counts, strict=True)}

    def estimate(self, runs: Runs, choices: list[Progress]) -> MethodResult:
        result = MethodResult()
        add_coverage(result, self.problem, self.bins)
        last = Progress(sum(runs.request.values()), [])
        for response in self.study.response_list:
            sample = runs.sample(response)
            fit = self.problem.fitter(sample, "pooled")
            last.return_values.append(add_binned(result, self.problem, response, self.bins, fit, sample))
        for progress in [*choices, last]:
            for response, values in zip(self.study.response_list, progress.return_values, strict=True):
                names = {"response": response.name, "return_period": self.study.return_periods, "runs": progress.runs}
                add_rows(result, "convergence", **names, **signed(response, values))
        result.notices += self._notices(last)
        return result

    def _notices(self, last: Progress) -> list[Notice]:
        notices, tolerance = [], self.settings.tolerance
        if last.runs < _FEWEST_TO_STOP:
            text = f"{last.runs} runs can miss a narrow peak of the response, and the interval cannot allow for that."
            advice = f"Raise the budget to {_FEWEST_TO_STOP} or more; the runs are kept."
            notices.append(Notice("small-budget", "warning", text, advice))
        for response, values in zip(self.study.response_list, last.return_values, strict=True):
            if 0 < tolerance < (width := values.relative_width.max()) < np.inf:
                text = f"The budget ran out with the interval within {width:.1%} of the value, not {tolerance:.1%}."
                advice = "Raise the budget; the runs are kept. Halving an interval takes four times the runs or more."
                notices.append(Notice("budget-spent", "note", text, advice, response.name))
        if self.study.fit_kind() != "pooled":
            text = "This method always uses the pooled fit, whatever `fit` and `recipe` say."
            notices.append(Notice("adaptive-ignores-fit", "note", text))
        return notices
