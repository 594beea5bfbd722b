"""Adaptive long-term analysis: the sum of FLTA, from runs placed where they most reduce the return values' uncertainty.

The pooled fit interpolates between the runs, so it gives a distribution in every bin of a fine grid. After each round,
more runs go to the bins with the largest shares of the exceedance. The runs are chosen in a fixed order, so those of a
smaller budget are the first of a larger one's. The method is windtail's own, and has no paper.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from windtail.config.methods import AdaptiveSettings
from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition, named_columns
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.binned.long_term_sum import add_binned, add_coverage, binned_return_values
from windtail.methods.estimates import exceedances
from windtail.methods.fits import tolerance_advice
from windtail.methods.tables import add_rows, signed
from windtail.methods.weighted_bins import WeightedBins, all_but_rarest, fine_bins, thinned_bins
from windtail.stats.base import Fit, Interval
from windtail.stats.long_term import return_values, terms_at

_FEWEST_TO_STOP = 200
"""The first round only explores, and its intervals do not allow for peaks that it missed."""
_FIRST_TOTALS = (64, 200, 500)
_EXPLORING = 5
"""After the first round, one in so many chosen bins is there to explore."""
_MOST_CONDITIONS = 400
"""The most in one round. A larger round has more seeds at each, which keeps the fit quick."""
_PLAUSIBLE_DISTRIBUTIONS = 16
_NEED_POWER = 0.7
_WIDEST = 0.3
"""The cap on a relative interval. That of a return value near zero is huge, and must not draw every run."""
_CANDIDATE_STRIDES = {"wind_speed": 1, "hs": 3, "tp": 2}
_GOLDEN = (np.sqrt(5) - 1) / 2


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


class InterpolatedSum(Method):
    """The long-term sum over fine bins, in which the pooled fit interpolates between runs that lie anywhere."""

    settings = AdaptiveSettings()

    @cached_property
    def bins(self) -> WeightedBins:
        return fine_bins(self.problem, self.settings)

    def add_sum(self, result: MethodResult, response: Response, runs: Runs, bins: WeightedBins) -> tuple[Fit, Interval]:
        """Add a response's estimates from the sum over `bins`, and give its fit and its return values."""
        sample = runs.sample(response)
        fit = self.problem.fitter(sample, "pooled")
        return fit, add_binned(result, self.problem, response, bins, fit, sample)


class Adaptive(InterpolatedSum):
    key = "adaptive"
    label = "Adaptive"
    description = "A full long-term sum, from runs placed where they most reduce the uncertainty."
    rank = 10
    colour, marker, dashes = "#cc79a7", "D", (7, 2)
    shape_of_choices = list[dict[Condition, int]]

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.adaptive or AdaptiveSettings()

    @cached_property
    def candidates(self) -> WeightedBins:
        """The bins among which the runs are placed."""
        return thinned_bins(self.bins, _CANDIDATE_STRIDES, 5)

    def bound(self) -> UpperBound:
        budget = self.settings.budget
        return UpperBound(min(budget, len(self.candidates)), budget, len(round_totals(budget)))

    def rounds(self) -> Rounds:
        first, *later = round_totals(self.settings.budget)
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
        return exploration(self.candidates, exceedances(self.study.return_periods).min())

    def _with_round(self, so_far: Sampled, runs: Runs, total: int) -> Sampled | None:
        """None once every interval is within the tolerance."""
        fits, progress = self._progress(runs)
        if len(so_far.bins) >= _FEWEST_TO_STOP and progress.width < self.settings.tolerance:
            return None
        needs, targets = np.zeros(len(self.candidates)), exceedances(self.study.return_periods)
        for fit, values in zip(fits, progress.return_values, strict=True):
            needs += squared_need(self.candidates, fit, targets, values.relative_width)
        explorer = islice(self._explorer(), so_far.explored, None)
        bins, explored = round_of_runs(np.sqrt(needs), explorer, total - len(so_far.bins))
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
            fit, values = self.add_sum(result, response, runs, self.bins)
            last.return_values.append(values)
            result.notices += self._tolerance_notices(response, fit, values, last.runs)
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


def round_totals(budget: int) -> list[int]:
    """The runs made by the end of each whole round. The last is the first to reach the budget."""
    ends = list(_FIRST_TOTALS)
    while ends[-1] < budget:
        ends.append(2 * ends[-1])
    return ends[: int(np.searchsorted(ends, budget)) + 1]


def exploration(bins: WeightedBins, smallest_exceedance: float) -> Iterator[int]:
    """Yield bins that are not too rare, each the farthest from all before it. Edges, such as cut-out, come early."""
    places = all_but_rarest(bins.weights, smallest_exceedance)
    columns, operating = named_columns(bins.points[places]), bins.operating[places]
    wind, hs, tp = columns["wind_speed"], columns["hs"], columns["tp"]
    # Loads change fastest with the wind while the turbine operates, and with the period near a resonance.
    points = np.stack([np.where(operating, wind / 3, 1000 + wind / 7), 5 * hs / max(hs.max(), 1), np.log(tp) / 0.25])
    distance = np.full(len(places), np.inf)
    while True:
        if not distance.any():
            distance[:] = np.inf
        farthest = int(np.argmax(bins.weights[places] if np.isinf(distance[0]) else distance.round(9)))
        distance = np.minimum(distance, np.square(points - points[:, farthest, None]).sum(axis=0))
        yield int(places[farthest])


def squared_need(bins: WeightedBins, fit: Fit, targets: Floats, widths: Floats) -> Floats:
    """The square of one response's need for runs in each bin. Squares add up over responses (Neyman allocation).

    The need is the bin's share of the exceedance to the power 0.7, normalised, times the interval's relative width.
    The power spreads the runs around the peak, which the regression needs for its slopes. The exceedance is averaged
    over draws of the fit at one load, so a bin gets runs if a heavier tail there would govern.

    `targets` are the hourly exceedance probabilities of the return periods, and `widths` the widths of their intervals.
    """
    distributions = fit.draws(bins.conditions, _PLAUSIBLE_DISTRIBUTIONS)
    total = np.zeros(len(bins))
    for values, width in zip(return_values(distributions, bins.weights, targets).T, widths, strict=True):
        spread = terms_at(distributions, bins.weights, np.median(values)).mean(axis=0) ** _NEED_POWER
        total += (min(width, _WIDEST) * spread / max(spread.sum(), 1e-300)) ** 2
    return total


def round_of_runs(needs: Floats, explorer: Iterator[int], size: int) -> tuple[Ints, int]:
    """The bin of each run of a round, in proportion to `needs`, and how many bins came from the `explorer`.

    Any first part of the round is spread like the whole.
    """
    repeats = max(2, -(-size // _MOST_CONDITIONS))
    count = -(-size // repeats)
    explores = (np.arange(count) % _EXPLORING == _EXPLORING - 1) | (not needs.any())
    cumulative = np.cumsum(needs)
    chosen = np.empty(count, np.int64)
    chosen[~explores] = np.searchsorted(cumulative, (0.5 + _GOLDEN * np.arange((~explores).sum())) % 1 * cumulative[-1])
    chosen[explores] = [next(explorer) for _ in range(explores.sum())]
    return np.repeat(chosen, repeats)[:size], int(explores.sum())
