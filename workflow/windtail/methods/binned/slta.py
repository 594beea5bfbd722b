"""Simplified long-term analysis (SLTA), after Li, Gao and Moan (2016).

It is FLTA's sum over a few bins, with the others counted as never exceeding. The bins are either the neighbours of
MECM's design point, or those that rank highest by the extreme load in their own hours of the return period.
"""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windtail.config.methods import FltaSettings, MecmSettings, SltaSettings
from windtail.core.arrays import Floats, Ints
from windtail.core.conditions import Condition
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, Sample, merge_requests
from windtail.core.variables import TP_AXIS
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound, share_rounds
from windtail.methods.binned.long_term_sum import add_binned, beyond_notices, own_return_values
from windtail.methods.contour.candidates import Candidates, require_model, to_normal
from windtail.methods.contour.ecm import mecm_searches
from windtail.methods.contour.search import Effort, explore, pooled_fit
from windtail.methods.estimates import exceedances
from windtail.methods.fits import add_seed_convergence, require_seeds
from windtail.methods.tables import add_rows, finite
from windtail.methods.weighted_bins import WeightedBins, weighted_bins
from windtail.metocean.contours import exceedance
from windtail.stats.base import Fit, Interval
from windtail.stats.long_term import return_values

_BINS = {"neighbours": 27, "rank": 100}
_PERIODS_PER_STEP = 3
"""So many of the default grid's narrow bins of Tp count as one, so that the sum spans the same seas as the paper's."""
_SHORTFALL = 0.03


@dataclass(frozen=True)
class Selection:
    """One response's bins, and the runs that chose them."""

    ranked: list[Ints]
    """For each return period: positions in the weighted bins, the most important first."""
    searched: dict[Condition, int]
    """The runs of the search."""

    @property
    def positions(self) -> Ints:
        return np.unique(np.concatenate(self.ranked))


class Slta(Method):
    key = "slta"
    label = "SLTA"
    description = "Simplified long-term analysis: only the bins that matter most."
    rank = 40
    colour, marker, dashes = "#009e73", "v", (1, 1.5)
    shape_of_choices = list[Selection]
    borrows = ("flta", "mecm", "ecm")

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        methods = self.study.methods
        self.settings, flta = methods.slta or SltaSettings(), methods.flta or FltaSettings()
        self.seeds = self.settings.seeds or flta.seeds
        self.grid = self.settings.grid(flta)
        is_fine = self.grid.tp is None and problem.climate.has_waves and self.study.recipe != "published"
        self.periods_per_step = _PERIODS_PER_STEP if is_fine else 1
        self.count = self.settings.bins or _BINS[self.settings.selection] * self.periods_per_step
        self.searches = mecm_searches(problem)
        mecm = methods.mecm or MecmSettings()
        self.effort = Effort.of(mecm, mecm.points)

    @cached_property
    def bins(self) -> WeightedBins:
        require_model(self.problem.climate, "slta")
        return weighted_bins(self.problem, self.grid, for_imports=True)

    def bound(self) -> UpperBound:
        require_seeds("slta", self.study.fit_kind(), self.seeds)
        searches = len(self.study.response_list) * len(self.study.return_periods)
        if self.settings.selection == "rank":
            searched = min(self.effort.points + searches * self.effort.refined, len(self.bins))
            bounds = [UpperBound(searched, searched * self.effort.seeds, 1 + self.effort.refinements)]
            each = self.count
        else:
            bounds = [search.bound() for search in self.searches]
            each = self.count * (1 if self.study.turbine.availability == 1 else 2)
        chosen = min(searches * each, len(self.bins))
        conditions = sum(bound.conditions for bound in bounds) + chosen
        runs = sum(bound.runs for bound in bounds) + chosen * self.seeds
        return UpperBound(conditions, runs, 1 + max(bound.rounds for bound in bounds))

    def rounds(self) -> Rounds:
        select = self._by_rank if self.settings.selection == "rank" else self._neighbours
        found = yield from share_rounds([select(response) for response in self.study.response_list])
        selections = self.problem.choose("bins", list[Selection], lambda: found)
        yield merge_requests(*(self._request(selection, self.seeds) for selection in selections))
        return selections

    def _request(self, selection: Selection, seeds: int) -> dict[Condition, int]:
        return {self.bins.conditions[position]: seeds for position in selection.positions}

    def _neighbours(self, response: Response) -> Generator[Request, Runs, Selection]:
        """Select the bins around the design point of MECM's search, with its outer contour at a fixed fractile."""
        inner, outer = self.searches
        inside, outside = yield from share_rounds([inner.rounds(response), outer.rounds(response)])
        searched = merge_requests(*(each.request for each in inside + outside))
        ranked = []
        for period in self.study.return_periods:
            of_period = [each for each in inside + outside if each.period == period]
            worst = max(of_period, key=lambda each: each.loads[each.design_candidates[0]])
            ranked.append(self._around(worst.design_candidates[0]))
        return Selection(ranked, searched)

    def _around(self, design_point: Condition) -> Ints:
        """The bins nearest to a condition, on its side of cut-in and cut-out, each with its parked twin.

        Of bins that are equally many steps away, the likeliest come first.
        """
        bins = self.bins
        own = np.flatnonzero(bins.operating == bins.grid.operating[bins.cells])
        beside = own[bins.operating[own] == (design_point.state == "operating")]
        own = beside if len(beside) else own
        lower, upper, index = (part[bins.cells[own]] for part in (bins.grid.lower, bins.grid.upper, bins.grid.index))
        widths = np.median(upper - lower, axis=0)
        outside = np.maximum(np.maximum(lower - design_point.point, design_point.point - upper), 0) / widths
        centre = index[np.lexsort((-bins.weights[own], outside.sum(axis=1)))[0]]
        steps = np.abs(index - centre)
        steps[:, TP_AXIS] = (steps[:, TP_AXIS] + self.periods_per_step // 2) // self.periods_per_step
        nearest = own[np.lexsort((-bins.weights[own], steps.max(axis=1)))[: self.count]]
        return np.concatenate([np.flatnonzero(bins.cells == cell) for cell in bins.cells[nearest]])

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates(self.bins.conditions, to_normal(self.problem.climate, self.bins.points), self.study.turbine)

    def _extrapolation(self, period: float) -> Floats:
        """Each bin's ln F at the mode of the maximum over its own hours in the period."""
        return np.asarray(-exceedance(period) / np.maximum(self.bins.weights, exceedance(period) / 700))

    def _by_rank(self, response: Response) -> Generator[Request, Runs, Selection]:
        searches = [
            explore(self.problem, response, self._candidates, [self._extrapolation(period)], self.effort)
            for period in self.study.return_periods
        ]
        explorations = yield from share_rounds(searches)
        ranked = [np.argsort(-exploration.loads[0], kind="stable")[: self.count] for exploration in explorations]
        return Selection(ranked, merge_requests(*(exploration.request for exploration in explorations)))

    def _fit(self, response: Response, selection: Selection, runs: Runs, seeds: int) -> tuple[Fit, Sample]:
        request = self._request(selection, seeds)
        if self.study.fit_kind() == "pooled":
            request = merge_requests(selection.searched, request)
        sample = runs.only(request).sample(response)
        return self.problem.fit(sample), sample

    def estimate(self, runs: Runs, choices: list[Selection]) -> MethodResult:
        text = "SLTA counts all but its chosen bins as never exceeding, so it errs low by more than its interval shows."
        result = MethodResult(
            notices=[Notice("slta-errs-low", "note", text), *beyond_notices(self.bins, max(self.study.return_periods))]
        )
        for response, selection in zip(self.study.response_list, choices, strict=True):
            self._add_response(result, response, selection, runs)
        return result

    def _add_response(self, result: MethodResult, response: Response, selection: Selection, runs: Runs) -> None:
        periods, chosen = self.study.return_periods, self.bins.take(selection.positions)
        fit, sample = self._fit(response, selection, runs, self.seeds)
        own = {
            period: self.bins.take(np.unique(ranked)) for period, ranked in zip(periods, selection.ranked, strict=True)
        }
        values = add_binned(result, self.problem, response, chosen, fit, sample, own_bins=own)
        result.probabilities |= chosen.probabilities

        def values_from(seeds: int) -> Interval:
            return own_return_values(own, self._fit(response, selection, runs, seeds)[0], periods)

        add_seed_convergence(result, response, periods, self.seeds, values_from, values)
        for period, ranked in zip(periods, selection.ranked, strict=True):
            self._add_curve(result, response, period, ranked, fit)
        everything = merge_requests(selection.searched, self._request(selection, self.seeds))
        self._add_shortfall(result, response, own, pooled_fit(self.problem, runs, everything, response))

    def _add_curve(self, result: MethodResult, response: Response, period: float, ranked: Ints, fit: Fit) -> None:
        counts = np.unique(np.geomspace(1, len(ranked), 12).round().astype(int))
        distributions, weights = fit.distributions([self.bins.conditions[i] for i in ranked]), self.bins.weights[ranked]
        tops = np.arange(len(ranked)) < counts[:, None]
        maxima = np.array([return_values(distributions, weights * top, exceedance(period))[0, 0] for top in tops])
        values = finite(response.sign * maxima)
        add_rows(result, "bins", response=response.name, return_period=period, bins=counts, value=values)

    def _add_shortfall(
        self, result: MethodResult, response: Response, own: dict[float, WeightedBins], pooled: Fit
    ) -> None:
        """Warn if the bins left out would add much. The search's sparse runs are enough to tell that."""

        def values(bins: WeightedBins, periods: list[float]) -> Floats:
            return np.asarray(
                return_values(pooled.distributions(bins.conditions), bins.weights, exceedances(periods))[0]
            )

        few = np.concatenate([values(bins, [period]) for period, bins in own.items()])
        every = values(self.bins, list(own))
        known = np.isfinite(few) & (few != 0)
        if (shortfall := np.max((every[known] - few[known]) / np.abs(few[known]), initial=0)) > _SHORTFALL:
            text = f"To judge by SLTA's search, the bins that it leaves out would add roughly {shortfall:.0%}."
            advice = "Raise methods.slta.bins, select by rank, or use adaptive or flta."
            result.notices.append(Notice("slta-shortfall", "warning", text, advice, response.name))
