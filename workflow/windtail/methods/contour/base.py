"""What all contour methods share: they search, run all seeds at the design-point candidates, estimate and tabulate."""

from abc import abstractmethod
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from operator import methodcaller

import numpy as np

from windtail.config.methods import AdaptiveSettings, SearchSettings
from windtail.core.conditions import Condition, named_columns, points_of
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests
from windtail.methods.base import Method, MethodResult, Rounds, UpperBound, share_rounds
from windtail.methods.contour.candidates import require_model
from windtail.methods.contour.search import OUTER, ContourSearch, Evaluation, SearchResult, pooled_fit
from windtail.methods.estimates import add_estimate, add_notices, pick
from windtail.methods.fits import (
    add_fit_diagnostics,
    add_gumbel_plot,
    add_published_interval,
    add_seed_convergence,
    require_seeds,
    tolerance_advice,
)
from windtail.methods.site_effects import add_impossible_seas, add_site_uncertainty, deviation_in_bins
from windtail.methods.tables import add_rows, condition_columns, finite, signed
from windtail.methods.weighted_bins import WeightedBins, fine_bins
from windtail.stats.base import Interval

_FIRST_AUTO_SEEDS = 15
_SUMMING = {"guided", "subset", "flta", "adaptive"}
"""The methods that give the site's uncertainty better than a contour can."""


@dataclass(frozen=True)
class SearchChoice:
    """What one `ContourSearch` chose for one response."""

    search_results: list[SearchResult]
    seeds: dict[Condition, int]
    """The number of seeds at each design-point candidate."""

    @classmethod
    def of(cls, search_results: list[SearchResult], seeds: int) -> "SearchChoice":
        return cls(
            search_results, {condition: seeds for each in search_results for condition in each.design_candidates}
        )

    def with_at_most(self, seeds: int) -> "SearchChoice":
        return SearchChoice(
            self.search_results, {condition: min(count, seeds) for condition, count in self.seeds.items()}
        )


def seed_steps(settings: SearchSettings) -> list[int]:
    """The numbers of seeds that a design condition can have, one for each round that it may take."""
    if settings.seeds != "auto":
        return [settings.seeds]
    steps = [min(_FIRST_AUTO_SEEDS, settings.max_seeds)]
    while steps[-1] < settings.max_seeds:
        steps.append(min(2 * steps[-1], settings.max_seeds))
    return steps


def _largest(evaluations: Sequence[Evaluation]) -> Interval:
    return Interval(*np.max([evaluation.return_values for evaluation in evaluations], axis=0))


def _operating_is_close(choice: SearchChoice) -> bool:
    """Whether an operating load is within 25 % of the largest. A contour can underestimate it by that much."""
    loads = [(load, condition.state) for each in choice.search_results for condition, load in each.loads.items()]
    best = max(loads)[0]
    return any(state == "operating" and load >= best - abs(best) / 4 for load, state in loads)


class ContourMethod(Method):
    """A method whose return value is the largest that any of its searches gives."""

    assumes_full_availability = True
    shape_of_choices = list[list[SearchChoice]]

    @abstractmethod
    def make_searches(self) -> list[ContourSearch]: ...

    @cached_property
    def searches(self) -> list[ContourSearch]:
        require_model(self.problem.climate, self.key)
        return self.make_searches()

    def add_details(
        self,
        result: MethodResult,
        response: Response,
        choices: list[SearchChoice],
        evaluations: list[Evaluation],
        runs: Runs,
    ) -> None:
        """Add the tables and notices that only this method has."""

    def bound(self) -> UpperBound:
        for search in self.searches:
            require_seeds(self.key, self.study.fit_kind(search.published_fit), seed_steps(search.settings)[0])
        bounds = [search.bound() for search in self.searches]
        seeded = sum(search.most_design_candidates * seed_steps(search.settings)[-1] for search in self.searches)
        return UpperBound(
            sum(bound.conditions for bound in bounds),
            sum(bound.runs for bound in bounds) + seeded,
            max(bound.rounds for bound in bounds) + max(len(seed_steps(search.settings)) for search in self.searches),
        )

    def rounds(self) -> Rounds:
        return (yield from share_rounds([self._choose(response) for response in self.study.response_list]))

    def _choose(self, response: Response) -> Generator[Request, Runs, list[SearchChoice]]:
        results_by_search = yield from share_rounds([search.rounds(response) for search in self.searches])
        found = [
            SearchChoice.of(search_results, seed_steps(search.settings)[0])
            for search, search_results in zip(self.searches, results_by_search, strict=True)
        ]
        choices = self.problem.choose("design candidates", list[SearchChoice], lambda: found)
        runs = yield merge_requests(*(choice.seeds for choice in choices))
        for rounds_left in range(max(len(seed_steps(search.settings)) for search in self.searches) - 1, 0, -1):
            raised = partial(self._with_more_seeds, response, choices, runs, last=rounds_left == 1)
            seeds = self.problem.choose("seeds", list[dict[Condition, int]], raised)
            if seeds == [choice.seeds for choice in choices]:
                break
            choices = [SearchChoice(choice.search_results, own) for choice, own in zip(choices, seeds, strict=True)]
            runs = yield merge_requests(*seeds)
        return choices

    def _evaluate(self, response: Response, choices: list[SearchChoice], runs: Runs) -> list[Evaluation]:
        pairs = zip(self.searches, choices, strict=True)
        return [search.evaluate(response, choice.search_results, choice.seeds, runs) for search, choice in pairs]

    def _with_more_seeds(
        self, response: Response, choices: list[SearchChoice], runs: Runs, last: bool
    ) -> list[dict[Condition, int]]:
        """Each search's seeds. Where an interval is too wide, they are raised to the step that should be enough."""
        evaluations, raised = self._evaluate(response, choices, runs), [dict(choice.seeds) for choice in choices]
        answer = _largest(evaluations)
        for search, choice, evaluation, seeds in zip(self.searches, choices, evaluations, raised, strict=True):
            steps, tolerance, before = seed_steps(search.settings), search.settings.tolerance, choice.seeds
            for index in range(len(search.periods)):
                return_value = pick(evaluation.return_values, index)
                could_govern = return_value.high >= answer.value[index]
                if not could_govern or pick(answer, index).relative_width <= tolerance:
                    continue
                excess = min(float(return_value.relative_width) / tolerance, 1e3)
                for position in search.deciding(evaluation, index) if excess > 1 else []:
                    condition = evaluation.design_points[position].condition
                    enough = next((n for n in steps if n >= before[condition] * excess**2 and not last), steps[-1])
                    seeds[condition] = max(enough, seeds[condition])
        return raised

    def plan_notices(self) -> list[Notice]:
        study = self.study
        if not self.assumes_full_availability or study.turbine.availability == 1:
            return []
        text = (
            f"{self.key.upper()} assumes, as published, that the turbine always operates between cut-in and "
            f"cut-out: it ignores the availability of {study.turbine.availability:g}."
        )
        is_outranked = not study.design.method and all(
            _SUMMING & set(study.methods_for(each)) for each in self.responses
        )
        stops = not is_outranked and study.is_for_design(self.key) and study.recipe != "published"
        advice = "Take the design loads from subset, adaptive or flta, which count the parked time."
        return [Notice("availability-ignored", "warning" if stops else "note", text, advice, stops=stops)]

    def estimate(self, runs: Runs, choices: list[list[SearchChoice]]) -> MethodResult:
        result = MethodResult(notices=self.plan_notices())
        for response, chosen in zip(self.study.response_list, choices, strict=True):
            evaluations = self._evaluate(response, chosen, runs)
            self._add_answer(result, response, chosen, evaluations, runs)
            self.add_details(result, response, chosen, evaluations, runs)
            if self.problem.climate.resampled and not _SUMMING & set(self.study.methods.chosen):
                self._add_site_uncertainty(result, response, runs)
        for index, search in enumerate(self.searches):
            _add_outlines(result, search, [each for chosen in choices for each in chosen[index].search_results])
        return result

    def _add_answer(
        self,
        result: MethodResult,
        response: Response,
        choices: list[SearchChoice],
        evaluations: list[Evaluation],
        runs: Runs,
    ) -> None:
        periods, answer = self.study.return_periods, _largest(evaluations)
        winners = np.argmax([evaluation.return_values.value for evaluation in evaluations], axis=0)
        governing: list[list[int]] = [[] for _ in evaluations]
        for index, (period, winner) in enumerate(zip(periods, winners, strict=True)):
            search, evaluation, return_value = self.searches[winner], evaluations[winner], pick(answer, index)
            position = search.deciding(evaluation, index)[0]
            point, fit, sample = evaluation.design_points[position], evaluation.fit, evaluation.sample
            if not add_estimate(result, response, period, return_value, point.condition, sample.unit):
                continue
            governing[winner].append(position)
            add_impossible_seas(result, self.problem, result.estimates[-1], points_of([point.condition]), np.ones(1))
            add_notices(result, fit.notices([point.condition], np.ones(1)), response)
            add_gumbel_plot(result, response, period, point.condition, fit, sample)
            add_published_interval(result, response, period, point.condition, point.log_cdf, sample)
            if search.takes_fractile and (_operating_is_close(choices[winner]) or not search.climate.has_waves):
                add_notices(result, [self._scatter_notice(response)], response)
            width = float(return_value.relative_width)
            if search.settings.seeds == "auto" and width > search.settings.tolerance:
                text = (
                    f"seeds: auto stopped with the {period:g}-year interval reaching {width:.1%} from its value, "
                    f"against a tolerance of {search.settings.tolerance:.1%}."
                )
                reachable, advice = tolerance_advice(
                    fit,
                    [point.condition],
                    methodcaller("quantile", point.log_cdf),
                    return_value,
                    search.settings.tolerance,
                    len(sample.maxima),
                )
                at_most = choices[winner].seeds[point.condition] >= search.settings.max_seeds
                remedy = (
                    f"Raise methods.{self.key}.max_seeds" if at_most else f"Lower methods.{self.key}.tolerance to go on"
                )
                advice = f"{remedy}; the runs so far are kept. " * reachable + advice
                result.notices.append(Notice("max-seeds-reached", "warning", text, advice, response.name))
        for search, choice, evaluation, positions in zip(self.searches, choices, evaluations, governing, strict=True):
            _add_design_points(result, response, search, evaluation, choice.seeds, positions)
            _add_searched(result, response, choice.search_results, evaluation)
        add_rows(result, "levels", response=response.name, return_period=periods, **signed(response, answer))
        main = winners[int(np.argmax(periods))]
        add_fit_diagnostics(result, response, evaluations[main].fit)

        def values_from(most: int) -> Interval:
            fewer = [choice.with_at_most(most) for choice in choices]
            return _largest(self._evaluate(response, fewer, runs))

        add_seed_convergence(result, response, periods, max(choices[main].seeds.values()), values_from, answer)

    @cached_property
    def _bins(self) -> WeightedBins:
        return fine_bins(self.problem, AdaptiveSettings())

    def _add_site_uncertainty(self, result: MethodResult, response: Response, runs: Runs) -> None:
        """A contour has no sum over the weather. The pooled fit of all its runs gives a rough one."""
        if not self.problem.climate.has_waves:
            text = (
                "A contour on land is one wind speed, so its runs cannot show how the site's uncertainty moves a load."
            )
            result.notices.append(Notice("site-uncertainty-unknown", "note", text, "Add adaptive.", response.name))
            return
        bins = self._bins
        distributions = pooled_fit(self.problem, runs, runs.request, response).distributions(bins.conditions)
        for estimate in result.estimates_of(response.name):
            deviation = deviation_in_bins(self.problem.climate, bins, distributions, estimate.return_period)
            add_site_uncertainty(result, self.problem, estimate, deviation)

    def _scatter_notice(self, response: Response) -> Notice:
        checked = {*_SUMMING, "mecm", "iform"} & set(self.study.methods_for(response))
        text = (
            "The operating turbine may govern this response. Its scatter within the hour then matters more than a "
            f"contour's fractile allows for, and {self.key} is known to come out too low."
        )
        advice = "Take the return value from subset, adaptive, flta, mecm or iform."
        return Notice("operating-may-govern", "note" if checked else "warning", text, advice)

    def cross_check(self, own: MethodResult, long_term: Mapping[str, MethodResult]) -> MethodResult:
        result = own.extended()
        if "flta" in long_term:
            _add_exact_fractiles(result, long_term["flta"])
        return result


_FRACTILES = np.r_[0.001, 0.01, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 1 - 10.0 ** -np.arange(2, 10)]


def _add_outlines(result: MethodResult, search: ContourSearch, search_results: Sequence[SearchResult]) -> None:
    by_contour = {(each.contour, each.radius): each for each in search_results}
    for search_result in by_contour.values():
        for plane, points in search.outlines(search_result):
            add_rows(
                result,
                "outlines",
                contour=search_result.contour,
                contour_period=search.contour_period(search_result),
                plane=plane,
                **named_columns(points),
            )


def _add_searched(
    result: MethodResult, response: Response, search_results: Sequence[SearchResult], evaluation: Evaluation
) -> None:
    for search_result in search_results:
        roles = dict.fromkeys(search_result.design_candidates, "finalist")
        roles |= {
            point.condition: "design" for point in evaluation.design_points if point.search_result is search_result
        }
        add_rows(
            result,
            "searched",
            response=response.name,
            return_period=search_result.period,
            contour=search_result.contour,
            **condition_columns(list(search_result.loads)),
            level=response.sign * np.array(list(search_result.loads.values())),
            role=[roles.get(condition, "searched") for condition in search_result.loads],
        )


def _add_design_points(
    result: MethodResult,
    response: Response,
    search: ContourSearch,
    evaluation: Evaluation,
    seeds: Request,
    governing: list[int],
) -> None:
    for index, (design_choice, point) in enumerate(
        zip(evaluation.design_choices, evaluation.design_points, strict=True)
    ):
        names = {
            "response": response.name,
            "return_period": design_choice.period,
            "contour": point.search_result.contour,
        }
        add_rows(
            result,
            "designs",
            **names,
            contour_period=search.contour_period(point.search_result),
            **condition_columns([point.condition]),
            fractile=np.exp(point.log_cdf),
            **signed(response, pick(evaluation.design_loads, index)),
            seeds=seeds[point.condition],
            governs=index in governing,
        )
        if search.takes_fractile:
            distributions = evaluation.fit.distributions([point.condition])
            loads = np.array([distributions.quantile(log_cdf)[0, 0] for log_cdf in np.log(_FRACTILES)])
            add_rows(result, "fractiles", **names, fractile=_FRACTILES, value=finite(response.sign * loads))


def _add_exact_fractiles(own: MethodResult, flta: MethodResult) -> None:
    """Add the fractile at which each contour matches FLTA. A population's contour matches FLTA of that population."""
    if "fractiles" not in own.tables:
        return
    references = {(estimate.response, estimate.return_period, OUTER): estimate.value for estimate in flta.estimates}
    if (populations := flta.tables.get("populations")) is not None:
        references |= {(row.response, row.return_period, row.population): row.value for row in populations.itertuples()}
    keys = ["response", "return_period", "contour"]
    for names, rows in own.tables["fractiles"].groupby(keys, sort=False):
        if names not in references:
            continue
        loads, variates = rows["value"].to_numpy(), -np.log(-np.log(rows["fractile"].to_numpy()))
        sign = 1 if loads[-1] >= loads[0] else -1
        variate = np.interp(sign * references[names], sign * loads, variates, left=np.nan, right=np.nan)
        add_rows(
            own,
            "exact_fractiles",
            **dict(zip(keys, names, strict=True)),
            reference=references[names],
            fractile=np.exp(-np.exp(-variate)),
        )
