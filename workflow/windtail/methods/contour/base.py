"""The course of every method that looks for design conditions: search, spend the seeds, report."""

from abc import abstractmethod
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from windtail.config.methods import SearchSettings
from windtail.core.conditions import Condition
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests
from windtail.methods.base import Method, MethodResult, Rounds, UpperBound
from windtail.methods.contour import table_rows
from windtail.methods.contour.candidates import require_model
from windtail.methods.contour.design_points import ContourSearch, Evaluation, SearchResult
from windtail.methods.contour.search import together
from windtail.methods.recording import (
    add_convergence,
    add_diagnostics,
    add_estimate,
    add_gumbel_plot,
    add_notices,
    add_published_interval,
    pick,
    require_seeds,
)
from windtail.methods.tables import add_rows, signed
from windtail.stats.base import Interval

_FIRST_AUTO_SEEDS = 15


@dataclass
class SearchChoice:
    """What one family of contours chose for one response."""

    search_results: list[SearchResult]
    seeds: dict[Condition, int]


def seed_steps(settings: SearchSettings) -> list[int]:
    """The numbers of seeds that a design condition can have, one for each round that it may take."""
    if settings.seeds != "auto":
        return [settings.seeds]
    steps = [min(_FIRST_AUTO_SEEDS, settings.max_seeds)]
    while steps[-1] < settings.max_seeds:
        steps.append(min(2 * steps[-1], settings.max_seeds))
    return steps


def largest(evaluations: Sequence[Evaluation]) -> Interval:
    return Interval(*np.max([evaluation.levels for evaluation in evaluations], axis=0))


def _operating_is_close(choice: SearchChoice) -> bool:
    """Within the quarter by which a contour's fractile can fall short of the operating turbine's long-term level."""
    levels = [(level, c.state) for search_result in choice.search_results for c, level in search_result.levels.items()]
    best = max(levels)[0]
    return any(state == "operating" and level >= best - abs(best) / 4 for level, state in levels)


class ContourMethod(Method):
    """The answer is the largest that any of its families of contours gives."""

    assumes_full_availability = True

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
        """The tables and notices that only this method has."""

    def bound(self) -> UpperBound:
        for search in self.searches:
            require_seeds(self.key, self.study.fit_kind(search.published_fit), seed_steps(search.settings)[0])
        searches = [search.search_bound() for search in self.searches]
        seeded = sum(search.most_design_candidates * seed_steps(search.settings)[-1] for search in self.searches)
        return UpperBound(
            sum(search.conditions for search in searches),
            sum(search.runs for search in searches) + seeded,
            max(search.rounds for search in searches) + max(len(seed_steps(f.settings)) for f in self.searches),
        )

    def rounds(self) -> Rounds:
        return (yield from together([self._choose(response) for response in self.study.response_list]))

    def _choose(self, response: Response) -> Generator[Request, Runs, list[SearchChoice]]:
        searches = yield from together([search.search(response) for search in self.searches])
        choices = [
            SearchChoice(
                search_results,
                {
                    c: seed_steps(search.settings)[0]
                    for search_result in search_results
                    for c in search_result.design_candidates
                },
            )
            for search, search_results in zip(self.searches, searches, strict=True)
        ]
        runs = yield merge_requests(*(choice.seeds for choice in choices))
        for rounds_left in range(max(len(seed_steps(search.settings)) for search in self.searches) - 1, 0, -1):
            if not self._add_seeds(choices, self._evaluate(response, choices, runs), last=rounds_left == 1):
                break
            runs = yield merge_requests(*(choice.seeds for choice in choices))
        return choices

    def _evaluate(self, response: Response, choices: list[SearchChoice], runs: Runs) -> list[Evaluation]:
        pairs = zip(self.searches, choices, strict=True)
        return [search.evaluate(response, choice.search_results, choice.seeds, runs) for search, choice in pairs]

    def _add_seeds(self, choices: list[SearchChoice], evaluations: list[Evaluation], last: bool) -> bool:
        """Raise the seeds where an interval is too wide, at once to the step that should be enough."""
        answer, added = largest(evaluations), False
        for search, choice, evaluation in zip(self.searches, choices, evaluations, strict=True):
            steps, tolerance, before = seed_steps(search.settings), search.settings.tolerance, dict(choice.seeds)
            for index in range(len(search.periods)):
                level = pick(evaluation.levels, index)
                could_govern = level.high >= answer.value[index]
                if not could_govern or pick(answer, index).relative_width <= tolerance:
                    continue
                excess = min(float(level.relative_width) / tolerance, 1e3)
                for design_choice in search.deciding(evaluation, index) if excess > 1 else []:
                    condition = evaluation.designs[design_choice].condition
                    enough = next((n for n in steps if n >= before[condition] * excess**2 and not last), steps[-1])
                    choice.seeds[condition] = max(enough, choice.seeds[condition])
            added |= choice.seeds != before
        return added

    def estimate(self, runs: Runs, choices: list[list[SearchChoice]]) -> MethodResult:
        result = MethodResult()
        for response, chosen in zip(self.study.response_list, choices, strict=True):
            evaluations = self._evaluate(response, chosen, runs)
            self._add_answer(result, response, chosen, evaluations, runs)
            self.add_details(result, response, chosen, evaluations, runs)
        for index, search in enumerate(self.searches):
            table_rows.add_outlines(result, search, [f for chosen in choices for f in chosen[index].search_results])
        if self.assumes_full_availability and self.study.turbine.availability < 1:
            text = (
                f"{self.key.upper()} assumes, as published, that the turbine always operates between cut-in and "
                f"cut-out: it ignores the availability of {self.study.turbine.availability:g}."
            )
            result.notices.append(
                Notice("availability-ignored", "note", text, "flta, adaptive and subpopulations count the parked time.")
            )
        return result

    def _add_answer(
        self,
        result: MethodResult,
        response: Response,
        choices: list[SearchChoice],
        evaluations: list[Evaluation],
        runs: Runs,
    ) -> None:
        periods, answer = self.study.return_periods, largest(evaluations)
        winners = np.argmax([evaluation.levels.value for evaluation in evaluations], axis=0)
        governing: list[list[int]] = [[] for _ in evaluations]
        for index, (period, winner) in enumerate(zip(periods, winners, strict=True)):
            search, evaluation, level = self.searches[winner], evaluations[winner], pick(answer, index)
            design_choice = search.deciding(evaluation, index)[0]
            design, fit, sample = evaluation.designs[design_choice], evaluation.fit, evaluation.sample
            if not add_estimate(result, response, period, level, design.condition, sample.unit):
                continue
            governing[winner].append(design_choice)
            add_notices(result, fit.notices([design.condition], np.ones(1)), response)
            add_gumbel_plot(result, response, period, design.condition, fit, sample)
            add_published_interval(result, response, period, design.condition, design.log_cdf, sample)
            if search.takes_fractile and (_operating_is_close(choices[winner]) or not search.climate.has_waves):
                add_notices(result, [self._scatter_notice()], response)
            if search.settings.seeds == "auto" and float(level.relative_width) > search.settings.tolerance:
                text = (
                    f"seeds: auto stopped with the {period:g}-year interval reaching {float(level.relative_width):.1%} from its "
                    f"value, against a tolerance of {search.settings.tolerance:.1%}."
                )
                advice = f"Raise methods.{self.key}.max_seeds; the runs so far are kept."
                result.notices.append(Notice("max-seeds-reached", "warning", text, advice, response.name))
        for search, choice, evaluation, design_choices in zip(
            self.searches, choices, evaluations, governing, strict=True
        ):
            table_rows.add_designs(result, response, search, evaluation, choice.seeds, design_choices)
            table_rows.add_searched(result, response, choice.search_results, evaluation)
        add_rows(result, "levels", response=response.name, return_period=periods, **signed(response, answer))
        chief = winners[int(np.argmax(periods))]
        add_diagnostics(result, response, evaluations[chief].fit)

        def levels_from(most: int) -> Interval:
            fewer = [SearchChoice(c.search_results, {k: min(n, most) for k, n in c.seeds.items()}) for c in choices]
            return largest(self._evaluate(response, fewer, runs))

        add_convergence(result, response, periods, max(choices[chief].seeds.values()), levels_from, answer)

    def _scatter_notice(self) -> Notice:
        checked = {"mecm", "iform", "flta", "adaptive"} & set(self.study.methods.chosen)
        text = (
            "The operating turbine may govern this response. Its scatter within the hour then matters more than a "
            f"contour's fractile allows for, and {self.key} is known to come out too low."
        )
        return Notice(
            "operating-may-govern",
            "note" if checked else "warning",
            text,
            "Take the level from mecm, iform, adaptive or flta.",
        )

    def cross_check(self, own: MethodResult, others: dict[str, MethodResult]) -> None:
        if "flta" in others:
            table_rows.add_exact_fractiles(own, others["flta"])
