"""The rounds of one response's subset simulation, and how its budget is shared between the bands."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.responses import Response
from windtail.methods.base import Choose
from windtail.methods.subset.ascent import LAST_SHARE, RARITY, Ascent, Draw, Selection, Start, seed_of
from windtail.methods.subset.guide import Guide, Outlook, first_weather
from windtail.methods.subset.weather import WeatherSpace

T = TypeVar("T")
SEARCH_ROUNDS = 3
"""Those of independent runs, which together are the first level."""
_SEARCH_SHARE = 0.08  # of the budget, for each of them
FEWEST_FIRST_RUNS, _FEWEST_RUNS = 4, 2  # in a band
_RUNS_TO_TRUST = 20  # a band's outlook from fewer is not believed
_DOUBT = 0.35  # of the way that a forecast reaches beyond the runs
_LEAST_WANT = 0.04  # so that no band is given up for a forecast


@dataclass(frozen=True)
class SamplingPlan:
    base_seed: int
    rate: float
    """How often in a second the longest return period's value is exceeded."""
    seconds: float
    """The simulated time that each response has for short runs."""
    most_levels: int
    """After the first."""

    @property
    def rounds(self) -> int:
        return SEARCH_ROUNDS + self.most_levels

    @staticmethod
    def levels_for(probability: float) -> int:
        return max(1, round(math.log(LAST_SHARE / probability, RARITY)))

    def first_draws(self, spaces: Sequence[WeatherSpace]) -> list[Draw]:
        """Responses that have the same space in a band share these runs."""
        seconds = _SEARCH_SHARE * self.seconds / len(spaces)
        return [
            Draw(
                first_weather(space),
                max(FEWEST_FIRST_RUNS, int(seconds / space.cost)),
                seed_of(self.base_seed, space.band.name),
            )
            for space in spaces
        ]


class Step(NamedTuple):
    """What a band does in one round: independent runs, a level of chains, or nothing."""

    draw: Draw | None = None
    start: Start | None = None


def simulate(
    plan: SamplingPlan, choose: Choose, response: Response, spaces: Sequence[WeatherSpace]
) -> Generator[list[Any], list[Any], list[Ascent]]:
    """Yield each round's chains, and receive them finished."""
    ascents = [Ascent(response, space, plan.rate * space.length.duration / space.probability) for space in spaces]
    steps = [Step(draw=draw) for draw in plan.first_draws(spaces)]
    for number in range(1, plan.rounds + 1):
        made = yield from _together([_chains_of(*each) for each in zip(ascents, steps, strict=True)])
        for ascent, step, chains in zip(ascents, steps, made, strict=True):
            if step.draw:
                ascent.add_draw(step.draw, chains)
            elif step.start:
                ascent.add_level(step.start, chains)
        drawn = [ascent for ascent, step in zip(ascents, steps, strict=True) if step.draw]
        guides = choose("guides", list[Guide | None], partial(_guides, drawn))
        for ascent, guide in zip(drawn, guides, strict=True):
            ascent.guide = guide
        if number < plan.rounds:
            steps = choose(
                "steps", list[Step], partial(_search if number < SEARCH_ROUNDS else _rise, plan, ascents, number)
            )
    return ascents


def _guides(ascents: Sequence[Ascent]) -> list[Guide | None]:
    return [ascent.new_guide() for ascent in ascents]


def _chains_of(ascent: Ascent, step: Step) -> list[Any]:
    return ascent.runs_of(step.draw) if step.draw else ascent.chains_of(step.start) if step.start else []


def _together(parts: Sequence[list[Any]]) -> Generator[list[Any], list[Any], list[list[Any]]]:
    chains = [chain for part in parts for chain in part]
    finished = iter((yield chains) if any(chain.next_run for chain in chains) else chains)
    return [list(islice(finished, len(part))) for part in parts]


def _seed(plan: SamplingPlan, ascent: Ascent) -> int:
    """Each response has its own random numbers, so that their errors are independent when their runs are shared."""
    step = len(ascent.draws) + len(ascent.starts)
    return seed_of(plan.base_seed, ascent.response.definition, ascent.space.band.name, step)


def _seconds_left(plan: SamplingPlan, ascents: Sequence[Ascent]) -> float:
    return plan.seconds - sum(each.seconds_per_run * level.runs for each in ascents for level in each.levels)


def _draw(plan: SamplingPlan, ascent: Ascent, seconds: float) -> Step:
    weather = ascent.guide.weather if ascent.guide else ascent.draws[0].weather
    runs = int(seconds / ascent.seconds_per_run)
    return Step(draw=Draw(weather, runs, _seed(plan, ascent))) if runs else Step()


def _search(plan: SamplingPlan, ascents: Sequence[Ascent], rounds_done: int) -> list[Step]:
    unknown = [min(_RUNS_TO_TRUST / len(ascent.levels[0].states), 1) ** 2 for ascent in ascents]
    wants = np.maximum(_wants([ascent.outlook() for ascent in ascents]), unknown)
    seconds = min(_SEARCH_SHARE * plan.seconds, _seconds_left(plan, ascents) / 3) * wants / wants.sum()
    return [_draw(plan, *each) for each in zip(ascents, seconds, strict=True)]


def _rise(plan: SamplingPlan, ascents: Sequence[Ascent], rounds_done: int) -> list[Step]:
    """Each band that goes on has its share of what is left, and spends that evenly on its remaining rounds."""
    rounds_left = plan.rounds - rounds_done
    selections = [ascent.selection(rounds_left) for ascent in ascents]
    goes_on = [bool(own) or _seeks_a_load(ascent, rounds_done) for ascent, own in zip(ascents, selections, strict=True)]
    wants = _wants([ascent.outlook() for ascent in ascents]) * goes_on
    seconds = _seconds_left(plan, ascents) * wants / (wants.sum() or 1)
    return [_step(plan, *each, rounds_done) for each in zip(ascents, selections, seconds, strict=True)]


def _seeks_a_load(ascent: Ascent, rounds_done: int) -> bool:
    """No chain can start until one of a band's runs stands out."""
    return ascent.levels[0].has_one_load and rounds_done < 2 * SEARCH_ROUNDS


def _step(plan: SamplingPlan, ascent: Ascent, selection: Selection | None, seconds: float, rounds_done: int) -> Step:
    if selection is None:
        return _draw(plan, ascent, min(seconds, _SEARCH_SHARE * plan.seconds))
    rounds_left, levels = plan.rounds - rounds_done, selection.levels_left
    # The first level's error counts as much as any other's, so it is filled up to their size.
    first = ascent.levels[0].runs * ascent.seconds_per_run
    lacking = (seconds + first) / (levels + 1) - first
    if not ascent.starts and rounds_left > levels and lacking > first / 4:
        return _draw(plan, ascent, min(lacking, 2 * first))
    runs = int(seconds / levels / ascent.seconds_per_run)
    return Step(start=ascent.start(selection, runs, _seed(plan, ascent))) if runs >= _FEWEST_RUNS else Step()


def _wants(outlooks: Sequence[Outlook | None]) -> Floats:
    """Each band's claim on the budget: roughly the most that it could add to the exceedances of the highest band."""
    if not (known := [each for each in outlooks if each]):
        return np.ones(len(outlooks))
    best = max(known)

    def want(own: Outlook) -> float:
        doubt = _DOUBT * (max(own.load - own.reached, 0) + max(best.load - best.reached, 0))
        return math.exp((own.load - best.load) / max(own.slope + doubt, 1e-300))

    return np.array([max(want(each) if each else 0, _LEAST_WANT) for each in outlooks])


def side_by_side(parts: Sequence[Generator[list[Any], list[Any], T]]) -> Generator[list[Any], list[Any], list[T]]:
    """Take several simulations through their levels, with the chains of all in one round."""
    wanted, results = {number: next(part) for number, part in enumerate(parts)}, {}
    while wanted:
        finished = iter((yield [chain for chains in wanted.values() for chain in chains]))
        for number, chains in list(wanted.items()):
            try:
                wanted[number] = parts[number].send([next(finished) for _ in chains])
            except StopIteration as end:
                results[number] = end.value
                del wanted[number]
    return [results[number] for number in range(len(parts))]
