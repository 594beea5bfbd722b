"""The sum of `adaptive` with no choice of runs: it takes the imported ones, and says which conditions they miss."""

from functools import cached_property

import numpy as np

from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import STATES, Condition, named_columns, points_of
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Runs
from windtail.core.variables import VARIABLES, WIND_AXIS
from windtail.methods.base import MethodResult, Rounds, UpperBound
from windtail.methods.binned.adaptive import InterpolatedSum
from windtail.methods.binned.long_term_sum import add_coverage
from windtail.methods.tables import add_rows
from windtail.methods.weighted_bins import WeightedBins
from windtail.metocean.contours import exceedance
from windtail.stats.long_term import shares

_FEWEST_RUNS = 20
_NEAR_WIND, _NEAR_HS, _NEAR_TP = 2.0, 1.0, 0.25  # m/s, m, and a share
_NEAR = f"{_NEAR_WIND:g} m/s, {_NEAR_HS:g} m of Hs and {_NEAR_TP:.0%} of Tp"
_LARGE_SHARE = 0.2
_ADVICE = "Import runs there, or add a solver and adaptive, which chooses its own."


class Imported(InterpolatedSum):
    key = "imported"
    label = "Imported runs"
    description = "A full long-term sum, from imported runs or measured maxima at any conditions."
    rank = 82
    colour, marker, dashes = "#117777", "8", (7, 2)

    @cached_property
    def request(self) -> dict[Condition, int]:
        return {condition: count for condition, count in self.problem.imported.items() if not condition.own_settings}

    def bound(self) -> UpperBound:
        if (runs := sum(self.request.values())) < _FEWEST_RUNS:
            raise WindtailError(
                f"methods.imported needs at least {_FEWEST_RUNS} imported runs with the study's own settings, and "
                f"there are {runs}: add them with `windtail import`"
            )
        return UpperBound(len(self.request), runs, 1)

    def rounds(self) -> Rounds:
        yield self.request

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        result, every = MethodResult(), self.bins
        add_coverage(result, self.problem, every)
        states = [condition.state == "operating" for condition in self.request]
        known = np.flatnonzero(np.isin(every.operating, states))
        if not len(known):
            raise WindtailError("methods.imported: no imported run has a state that the turbine is in at the site")
        bins, uncovered = every.take(known), ~self._covered(every)
        result.notices.append(self._coverage_notice(every, uncovered))
        for response in self.study.response_list:
            fit, values = self.add_sum(result, response, runs, bins)
            share = np.zeros(len(every))
            if np.isfinite(value := values.value[np.argmax(self.study.return_periods)]):
                share[known] = shares(fit.distributions(bins.conditions), bins.weights, value)[0]
            self._add_uncovered(result, response, every, uncovered, share)
        return result

    def _covered(self, bins: WeightedBins) -> Bools:
        """Which bins have a run near them, in their own state."""
        from scipy.spatial import KDTree

        def scaled(points: Floats, operating: np.ndarray) -> Floats:
            at = named_columns(points)
            columns = at["wind_speed"] / _NEAR_WIND, at["hs"] / _NEAR_HS, np.log(at["tp"]) / np.log1p(_NEAR_TP)
            return np.column_stack([*columns, 10 * operating])

        runs = scaled(points_of(self.request), np.array([each.state == "operating" for each in self.request]))
        return np.asarray(KDTree(runs).query(scaled(bins.points, bins.operating), p=np.inf)[0] <= 1)

    def _coverage_notice(self, bins: WeightedBins, uncovered: Bools) -> Notice:
        spans = []
        for state in STATES:
            if len(points := points_of(each for each in self.request if each.state == state)):
                ends = zip(VARIABLES[: len(bins.axes)], points.min(axis=0), points.max(axis=0), strict=False)
                ranges = ", ".join(f"{each.label} {low:.3g} to {high:.3g} {each.unit}" for each, low, high in ends)
                spans.append(f"The {state} runs span {ranges}.")
            elif (time := bins.weights[bins.operating == (state == "operating")].sum()) > 0:
                spans.append(f"No run is {state}, so that {100 * time:.2g} % of the time counts as never exceeding.")
        period = max(self.study.return_periods)
        times = float(bins.weights[uncovered].sum() / exceedance(period))
        text = (
            f"{' '.join(spans)} In {period:g} years, about {float(f'{times:.2g}'):,g} hours have no run "
            f"within {_NEAR}. A load that peaks only in those is missed, and the interval does not allow for that."
        )
        return Notice("imported-coverage", "warning" if times > 1 else "note", text, _ADVICE * (times > 1))

    def _add_uncovered(
        self, result: MethodResult, response: Response, bins: WeightedBins, uncovered: Bools, share: Floats
    ) -> None:
        pairs = np.column_stack([bins.points[:, WIND_AXIS], bins.operating])[uncovered]
        places, group = np.unique(pairs, axis=0, return_inverse=True)
        probability, of_value = (np.bincount(group.ravel(), part[uncovered]) for part in (bins.weights, share))
        states = ["operating" if on else "parked" for on in places[:, 1]]
        columns = {"wind_speed": places[:, 0], "state": states, "probability": probability, "share": of_value}
        add_rows(result, "uncovered", response=response.name, **columns)
        if of_value.sum() > _LARGE_SHARE:
            worst = int(of_value.argmax())
            text = (
                f"{of_value.sum():.0%} of its exceedance comes from conditions with no run within {_NEAR}, most of all "
                f"at {places[worst, 0]:g} m/s, {states[worst]}. The fit is extrapolated there, and may be too low."
            )
            result.notices.append(Notice("imported-extrapolated", "warning", text, _ADVICE, response.name))
