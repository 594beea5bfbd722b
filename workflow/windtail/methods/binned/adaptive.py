"""A budget of runs, spent in a few rounds where they most reduce the uncertainty of the long-term levels."""

from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from windtail.config.methods import AdaptiveSettings
from windtail.core.arrays import Ints
from windtail.core.notices import Notice
from windtail.core.runs import Request, Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.binned import adaptive_sampling as design
from windtail.methods.binned.grid_checks import add_coverage
from windtail.methods.binned.long_term_sum import add_binned, binned_return_values
from windtail.methods.binned.weighted_bins import WeightedBins
from windtail.methods.recording import exceedances
from windtail.methods.tables import append, signed
from windtail.stats.base import Interval

_FEWEST_TO_STOP = 200
"""The first round only explores, and its intervals cannot know what it missed."""


class Progress(NamedTuple):
    runs: int
    levels: list[Interval]
    """For each response, at the study's return periods."""

    @property
    def width(self) -> float:
        return max(float(levels.relative_width.max()) for levels in self.levels)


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
        return design.fine_bins(self.problem, self.settings)

    @cached_property
    def candidates(self) -> WeightedBins:
        return design.candidate_bins(self.bins)

    def bound(self) -> UpperBound:
        budget = self.settings.budget
        return UpperBound(min(budget, len(self.candidates)), budget, len(design.totals(budget)))

    def rounds(self) -> Rounds:
        bins, budget, periods = self.candidates, self.settings.budget, self.study.return_periods
        targets, totals = exceedances(periods), design.totals(budget)
        explorer = design.exploration(bins, targets.min())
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
            for fit, levels in zip(fits, progress.levels, strict=True):
                needs += design.need(bins, fit, targets, levels.relative_width)
            chosen = np.r_[chosen, design.round_of_runs(np.sqrt(needs), explorer, total - done)]
        yield self._request(chosen[:budget])
        return history

    def _request(self, chosen: Ints) -> Request:
        places, counts = np.unique(chosen, return_counts=True)
        return {self.candidates.conditions[place]: int(count) for place, count in zip(places, counts, strict=True)}

    def estimate(self, runs: Runs, choices: list[Progress]) -> MethodResult:
        import pandas as pd

        result = MethodResult()
        add_coverage(result, self.problem, self.bins)
        last = Progress(sum(runs.request.values()), [])
        for response in self.study.response_list:
            sample = runs.sample(response)
            fit = self.problem.fitter(sample, "pooled")
            last.levels.append(add_binned(result, self.problem, response, self.bins, fit, sample))
        for progress in [*choices, last]:
            for response, levels in zip(self.study.response_list, progress.levels, strict=True):
                names = {"response": response.name, "return_period": self.study.return_periods, "runs": progress.runs}
                append(result, "convergence", pd.DataFrame({**names, **signed(response, levels)}))
        result.notices += self._notices(last)
        return result

    def _notices(self, last: Progress) -> list[Notice]:
        notices, tolerance = [], self.settings.tolerance
        if last.runs < _FEWEST_TO_STOP:
            text = f"{last.runs} runs can miss a narrow peak of the response, and the interval cannot allow for that."
            notices.append(
                Notice(
                    "small-budget",
                    "warning",
                    text,
                    f"Raise the budget to {_FEWEST_TO_STOP} or more; the runs are kept.",
                )
            )
        for response, levels in zip(self.study.response_list, last.levels, strict=True):
            if 0 < tolerance < (width := levels.relative_width.max()) < np.inf:
                text = f"The budget ran out with the interval within {width:.1%} of the value, not {tolerance:.1%}."
                advice = "Raise the budget; the runs are kept. Halving an interval takes four times the runs or more."
                notices.append(Notice("budget-spent", "note", text, advice, response.name))
        if self.study.fit_kind() != "pooled":
            notices.append(
                Notice(
                    "adaptive-ignores-fit",
                    "note",
                    "This method always uses the pooled fit, whatever `fit` and `recipe` say.",
                )
            )
        return notices
