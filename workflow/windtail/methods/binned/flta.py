"""Full long-term analysis (FLTA), as in Li, Gao and Moan (2016). The T-year return value x solves

    sum of p_i (1 - F_i(x)) = 1 / (8766 T)

over all bins, where p_i is a bin's probability and F_i the distribution of the one-hour maximum in it.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from windtail.config.methods import FltaSettings
from windtail.core.loads import compare
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Runs, Sample
from windtail.core.variables import WIND_AXIS
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.binned.long_term_sum import add_binned, add_coverage, binned_return_values
from windtail.methods.estimates import curve_periods, exceedances
from windtail.methods.fatigue import Weighting, add_fatigue
from windtail.methods.fits import add_seed_convergence, require_seeds
from windtail.methods.populations import populations
from windtail.methods.tables import add_rows, finite
from windtail.methods.weighted_bins import WeightedBins, weighted_bins
from windtail.stats.base import Fit, Interval
from windtail.stats.long_term import return_values, shares

_NEGLIGIBLE = 1e-4  # of the exceedance


class Flta(Method):
    key = "flta"
    label = "FLTA"
    description = "Full long-term analysis: every bin of wind, Hs and Tp, weighted by its probability."
    rank = 20
    colour, marker, dashes = "#222222", "o", ()

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.flta or FltaSettings()

    @cached_property
    def bins(self) -> WeightedBins:
        return weighted_bins(self.problem, self.settings, for_imports=True)

    def bound(self) -> UpperBound:
        require_seeds("flta", self.study.fit_kind(), self.settings.seeds)
        return UpperBound(len(self.bins), len(self.bins) * self.settings.seeds, 1)

    def rounds(self) -> Rounds:
        yield dict.fromkeys(self.bins.conditions, self.settings.seeds)

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        result = MethodResult()
        add_coverage(result, self.problem, self.bins)
        for response in self.study.response_list:
            sample = runs.sample(response)
            fit = self.problem.fit(sample)
            values = add_binned(result, self.problem, response, self.bins, fit, sample, self.settings.log_form)
            self._add_seed_convergence(result, response, sample, values)
            add_fatigue(result, self.study.design, response, runs, sample.unit, Weighting.by_condition(result, sample))
            self._add_populations(result, response, fit)
        return result

    def cross_check(self, own: MethodResult, long_term: Mapping[str, MethodResult]) -> MethodResult:
        """FLTA can miss a narrow resonance that `adaptive` finds with its finer bins."""
        signs, notices = {response.name: response.sign for response in self.study.response_list}, []
        for ratio in compare(long_term.get("adaptive", MethodResult()).estimates, own.estimates):
            other, estimate = ratio.load, ratio.reference
            if other.low > estimate.high if signs[estimate.response] > 0 else other.high < estimate.low:
                text = (
                    f"FLTA's {estimate.return_period:g}-year value is {estimate.value:.4g}. "
                    f"That of adaptive is more severe, {other.value:.4g}, and their intervals do not overlap."
                )
                advice = "Refine and extend FLTA's grid, or take the value of adaptive."
                notices.append(Notice("flta-below-adaptive", "warning", text, advice, estimate.response))
        return own.extended(notices)

    def _add_seed_convergence(self, result: MethodResult, response: Response, sample: Sample, values: Interval) -> None:
        periods = self.study.return_periods
        # Refitting is most of the analysis, and an unpruned grid is mostly bins too rare to move a return value.
        rare = self.bins.weights < _NEGLIGIBLE * exceedances(periods).min()
        if rare.all():
            return
        bins = self.bins.take(np.flatnonzero(~rare))
        dropped = set(self.bins.conditions) - set(bins.conditions)
        kept = [position for position, condition in enumerate(sample.conditions) if condition not in dropped]

        def values_from(most: int) -> Interval:
            fit = self.problem.fit(sample.of_runs(sample.replicate < most).at(kept))
            return binned_return_values(bins, fit, periods, self.settings.log_form)

        add_seed_convergence(result, response, periods, int(sample.replicate.max(initial=0)) + 1, values_from, values)

    def _add_populations(self, result: MethodResult, response: Response, fit: Fit) -> None:
        """Add each population's own return values, and its share of the exceedance."""
        bins, available, log_form = self.bins, self.study.turbine.availability, self.settings.log_form
        contours = self.study.methods.subpopulations
        distributions, wind = fit.distributions(bins.conditions), bins.points[:, WIND_AXIS]
        whole = return_values(distributions, bins.weights, exceedances(self.study.return_periods), log_form)[0]
        share = shares(distributions, bins.weights, whole)
        parked_twin = bins.grid.operating[bins.cells] & ~bins.operating
        for population in populations(self.problem):
            if population.state == "operating":
                part = 1.0 * bins.operating
            elif population.name == "unavailable":
                part = np.where(parked_twin, 1.0, (1 - available) * ~bins.operating)
            else:
                part = available * (
                    ~bins.operating & ~parked_twin & (wind >= population.low) & (wind <= population.high)
                )
            own = population.contour_periods(contours.contour_periods) if contours else ()
            periods = curve_periods([*self.study.return_periods, *own])
            values = return_values(
                distributions, part * bins.weights / population.weight, exceedances(periods), log_form
            )[0]
            names = {"response": response.name, "population": population.name, "weight": population.weight}
            add_rows(result, "populations", **names, return_period=periods, value=finite(response.sign * values))
            add_rows(result, "population_shares", **names, return_period=self.study.return_periods, share=share @ part)
