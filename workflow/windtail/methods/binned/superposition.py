"""FLTA from sums of wind-only and wave-only time series (Li, Gao and Moan, 2016).

    load(t) = wind only(t) + waves only(t) - still(t)

The run in still air and still water is subtracted so that gravity counts once.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from windtail.config.methods import SuperpositionSettings
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs
from windtail.methods.base import Method, MethodResult, Problem, Rounds, UpperBound
from windtail.methods.binned.grid_checks import add_coverage
from windtail.methods.binned.long_term_sum import add_binned
from windtail.methods.binned.superposed_series import STILL, summed_samples, thinned, waves_only, wind_only
from windtail.methods.binned.weighted_bins import WeightedBins, weighted_bins
from windtail.methods.estimates import exceedances
from windtail.methods.fits import require_seeds
from windtail.methods.tables import add_rows, signed
from windtail.stats.base import Interval
from windtail.stats.fitting import ReplicateFit, fit_sample
from windtail.stats.long_term import return_values

_UNCOUPLED = Notice(
    "superposition-uncoupled",
    "warning",
    "Superposition takes the structure as linear, and its wave-only runs have no aerodynamic damping. "
    "Loads that the waves drive at a natural frequency come out too high.",
    "Check the design conditions with coupled runs: `cases`, `slta` or `adaptive`.",
)


class Superposition(Method):
    key = "superposition"
    label = "Superposition"
    description = "FLTA from sums of wind-only and wave-only time series, which leave out their coupling."
    rank = 70
    colour, marker, dashes = "#882255", "p", (5, 1.5, 1, 1.5)
    needs_series = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.settings = self.study.methods.superposition or SuperpositionSettings()

    @cached_property
    def bins(self) -> WeightedBins:
        if not self.problem.climate.has_waves:
            raise WindtailError(f"methods.superposition: site '{self.problem.climate.name}' has no waves; use flta")
        return weighted_bins(self.problem, self.settings)

    @property
    def replaces(self) -> int:
        """The coupled runs that FLTA would need for the same bins and seeds."""
        return len(self.bins) * self.settings.seeds

    @cached_property
    def request(self) -> Request:
        parts = (alone(condition) for alone in (wind_only, waves_only) for condition in self.bins.conditions)
        return {**dict.fromkeys(parts, self.settings.seeds), STILL: 1}

    def bound(self) -> UpperBound:
        require_seeds("superposition", self.study.fit_kind(), self.settings.seeds)
        return UpperBound(len(self.request), sum(self.request.values()), 1)

    def rounds(self) -> Rounds:
        yield self.request

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        saving = f"{sum(self.request.values()):,} wind-only and wave-only runs stand in for {self.replaces:,} coupled."
        result = MethodResult(notices=[Notice("superposition-saving", "note", saving), _UNCOUPLED])
        add_coverage(result, self.problem, self.bins)
        # Failed runs and breaking seas are weighed by the conditions that were run, which are not the bins.
        result.probabilities = self._shares(wind_only) | self._shares(waves_only)
        samples = summed_samples(runs, self.bins.conditions, self.settings.seeds, self.study)
        if (bare := len(self.bins) - len(np.unique(samples[0].position))) > 0:
            raise WindtailError(
                f"methods.superposition: {bare:,} bins lack a wind-only or wave-only time series in every replicate: "
                "keep `execution.keep_series` on, and repair failed runs"
            )
        kind = self.study.fit_kind()
        for response, sample in zip(self.study.response_list, samples, strict=True):
            fitted = thinned(sample, self.settings.seeds) if kind == "pooled" else sample
            fit = ReplicateFit(self.problem.fit(fitted), fitted, partial(fit_sample, kind=kind))
            by_loading = {
                "wind only": self._alone(wind_only, runs, response),
                "waves only": self._alone(waves_only, runs, response),
                "superposed": add_binned(result, self.problem, response, self.bins, fit, sample),
            }
            names = {"response": response.name, "return_period": self.study.return_periods, "unit": sample.unit}
            for loading, values in by_loading.items():
                add_rows(result, "loading", **names, loading=loading, **signed(response, values))
        return result

    def _shares(self, alone: Callable[[Condition], Condition]) -> dict[Condition, float]:
        """For each condition of one kind of loading, the probability of the bins that it serves."""
        shares: dict[Condition, float] = defaultdict(float)
        for condition, weight in self.bins.probabilities.items():
            shares[alone(condition)] += weight
        shares.pop(STILL, None)
        return dict(shares)

    def _alone(self, alone: Callable[[Condition], Condition], runs: Runs, response: Response) -> Interval:
        """The return values under one kind of loading. These runs are independent, so the fit's interval holds."""
        shares = self._shares(alone)
        weights, targets = list(shares.values()), exceedances(self.study.return_periods)
        if not shares:
            return Interval(*np.full((3, len(targets)), np.nan))
        fit = self.problem.fit(runs.only(dict.fromkeys(shares, self.settings.seeds)).sample(response))
        return fit.estimate(list(shares), lambda distributions: return_values(distributions, weights, targets))
