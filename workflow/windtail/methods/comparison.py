"""Each variant against the first, at one site: ratios of return values, and of paired runs at the governing conditions.

Every argument is a dict by variant name, with the reference variant first. `results` is then by method key.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windtail.config.study import Study
from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.loads import compare
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests, seeds
from windtail.core.units import conversion
from windtail.methods.base import MOST_RUNS, MethodResult, Problem, UpperBound
from windtail.methods.tables import add_rows

_MOVE = 0.05
"""A governing condition has moved if wind, Hs or Tp changes by more than this fraction."""

ResultsByVariant = dict[str, dict[str, MethodResult]]


class GoverningCondition(NamedTuple):
    condition: Condition
    follows_wind: bool
    """Its state is that of an available turbine in this wind, so a variant with another cut-out takes its own."""


def comparison_bound(problems: dict[str, Problem]) -> UpperBound:
    """The most that each variant is asked for."""
    studies = _simulated(problems).values()
    if not studies:
        return UpperBound(0, 0, 0)
    conditions = sum(len(each.response_list) * len(each.return_periods) * len(each.methods.chosen) for each in studies)
    runs = conditions * _reference(problems).comparison.seeds
    if (total := runs * len(studies)) > MOST_RUNS:
        raise WindtailError(f"comparison.seeds asks for {total:,} runs of the variants, and the limit is {MOST_RUNS:,}")
    # Where variants differ in these, `_paired` makes each run a condition of its own.
    seedings = {(study.simulation.base_seed, study.turbine.cut_in, study.turbine.cut_out) for study in studies}
    return UpperBound(conditions if len(seedings) == 1 else runs, runs, 1)


def comparison_requests(problems: dict[str, Problem], results: ResultsByVariant) -> dict[str, Request]:
    """The runs of each variant at all the governing conditions. A request can be empty."""
    conditions = dict.fromkeys(governing for governing, *_ in _governing_conditions(problems, results))
    requests: dict[str, Request] = {name: {} for name in problems}
    for name, study in _simulated(problems).items():
        requests[name] = merge_requests(*(_paired(governing, study, _reference(problems)) for governing in conditions))
    return requests


def compare_variants(problems: dict[str, Problem], results: ResultsByVariant, runs: dict[str, Runs]) -> MethodResult:
    """The tables `long_term_ratios` and `short_term_ratios`. `runs` are those of `comparison_requests`."""
    first, *others = problems
    comparison = MethodResult()
    for name in others:
        factors = _unit_factors(results[name], results[first])
        if left_out := [each.name for each in problems[name].study.response_list if each.name not in factors]:
            text = (
                f"'{name}' is not compared with '{first}' in {', '.join(left_out)}: "
                "that needs a result of both, in units that convert."
            )
            comparison.notices.append(Notice("variant-not-compared", "note", text))
        _add_long_term_ratios(comparison, name, results, first)
        if name in _simulated(problems):
            _add_short_term_ratios(comparison, name, problems, results, runs, factors)
            if problems[name].study.simulation.duration != _reference(problems).simulation.duration:
                text = f"The runs of '{name}' and '{first}' differ in length, and so do their short-term extremes."
                advice = "Compare the long-term values, or use one duration."
                comparison.notices.append(Notice("variant-durations-differ", "warning", text, advice))
    estimates = (each for by_method in results.values() for result in by_method.values() for each in result.estimates)
    for refusal in filter(None, dict.fromkeys(_refusal(problems, estimate.condition) for estimate in estimates)):
        text = f"One design condition has no paired runs: {refusal}."
        comparison.notices.append(Notice("design-condition-not-paired", "note", text))
    return comparison


def _reference(problems: dict[str, Problem]) -> Study:
    return next(iter(problems.values())).study


def _simulated(problems: dict[str, Problem]) -> dict[str, Study]:
    """The variants that are run for the comparison. One with imported runs alone cannot be."""
    reference = _reference(problems)
    studies = {name: problem.study for name, problem in problems.items() if problem.study.solver}
    return studies if reference.solver and reference.comparison.seeds and len(studies) > 1 else {}


def _governing_conditions(
    problems: dict[str, Problem], results: ResultsByVariant
) -> Iterator[tuple[GoverningCondition, str, str, str]]:
    """Each governing condition of a response that can be compared, with that response, its variant and its method."""
    names = {name: {response.name for response in study.response_list} for name, study in _simulated(problems).items()}
    first, *others = names.values() or [set()]
    shared = first & set().union(*others)
    for name in names:
        turbine = problems[name].study.turbine
        for method, result in results[name].items():
            for estimate in result.estimates:
                if estimate.response in shared and not _refusal(problems, estimate.condition):
                    condition = estimate.condition
                    follows_wind = condition.state == turbine.state_at(condition.wind_speed)
                    yield GoverningCondition(condition, follows_wind), estimate.response, name, method


def _refusal(problems: dict[str, Problem], condition: Condition) -> str:
    """Why some variant cannot be run with a governing condition's own settings; empty if all can."""
    refusals = ((name, problems[name].settings.refusal(condition)) for name in _simulated(problems))
    return next((f"in '{name}', {refusal}" for name, refusal in refusals if refusal), "")


def _paired(governing: GoverningCondition, study: Study, reference: Study) -> Request:
    """A variant's runs at a governing condition, in the same order and with the same seeds as every other variant's."""
    condition, request = governing.condition, {governing.condition: reference.comparison.seeds}
    state = study.turbine.state_at(condition.wind_speed) if governing.follows_wind else condition.state
    if state == condition.state and study.simulation.base_seed == reference.simulation.base_seed:
        return request
    # Seeds follow from the state and the base seed, so here they have to be spelt out.
    pairs = zip(*seeds(reference.simulation.base_seed, request), strict=True)
    return {replace(condition, state=state, wind_seed=int(wind), wave_seed=int(wave)): 1 for wind, wave in pairs}


def _unit_factors(own: dict[str, MethodResult], reference: dict[str, MethodResult]) -> dict[str, float]:
    """For each response that both have: the factor from the variant's unit to the reference's."""
    have, want = (
        {estimate.response: estimate.unit for result in results.values() for estimate in result.estimates}
        for results in (own, reference)
    )
    factors = {}
    for response in have.keys() & want.keys():
        try:
            factors[response] = conversion(have[response], want[response])
        except WindtailError:
            continue
    return factors


def _add_long_term_ratios(comparison: MethodResult, name: str, results: ResultsByVariant, first: str) -> None:
    """Also note, once for each response, if its governing condition moves."""
    moves: dict[str, Notice] = {}
    for method, result in results[name].items():
        for ratio in compare(result.estimates, results[first].get(method, MethodResult()).estimates):
            estimate, reference, response = ratio.load, ratio.reference, ratio.load.response
            moved = _moved(estimate.condition, reference.condition)
            add_rows(
                comparison,
                "long_term_ratios",
                variant=name,
                response=response,
                method=method,
                return_period=reference.return_period,
                value=estimate.value,
                reference=reference.value,
                unit=reference.unit,
                ratio=ratio.value,
                low=ratio.low,
                high=ratio.high,
                condition=estimate.condition.label,
                reference_condition=reference.condition.label,
                moved=moved,
            )
            if moved and response not in moves:
                text = (
                    f"By {method}, the governing condition moves from {reference.condition.label} in '{first}' "
                    f"to {estimate.condition.label} in '{name}'."
                )
                advice = "Neighbouring conditions can swap by chance: see the paired runs at both."
                moves[response] = Notice("governing-condition-moves", "note", text, advice, response)
    comparison.notices += moves.values()


def _moved(one: Condition, other: Condition) -> bool:
    close = (math.isclose(a, b, rel_tol=_MOVE) for a, b in zip(one.point, other.point, strict=True))
    return (one.state, one.own_settings) != (other.state, other.own_settings) or not all(close)


def _add_short_term_ratios(
    comparison: MethodResult,
    name: str,
    problems: dict[str, Problem],
    results: ResultsByVariant,
    runs: dict[str, Runs],
    factors: dict[str, float],
) -> None:
    first, reference, study = next(iter(problems)), _reference(problems), problems[name].study
    owners: dict[tuple[str, GoverningCondition], dict[str, None]] = {}
    for governing, response, variant, method in _governing_conditions(problems, results):
        if response in factors:
            owners.setdefault((response, governing), {})[f"{variant} ({method})"] = None
    for (response, governing), governs in owners.items():
        extremes, _ = _extremes(runs[name], _paired(governing, study, reference), _response(study, response))
        reference_extremes, unit = _extremes(
            runs[first], _paired(governing, reference, reference), _response(reference, response)
        )
        extremes *= factors[response]
        both = np.isfinite(extremes) & np.isfinite(reference_extremes)
        if both.any():
            ratio, low, high = paired_ratio(extremes[both], reference_extremes[both])
            add_rows(
                comparison,
                "short_term_ratios",
                variant=name,
                response=response,
                condition=governing.condition.label,
                governs=", ".join(governs),
                pairs=int(both.sum()),
                value=float(extremes[both].mean()),
                reference=float(reference_extremes[both].mean()),
                unit=unit,
                ratio=ratio,
                low=low,
                high=high,
            )


def _response(study: Study, name: str) -> Response:
    return next(response for response in study.response_list if response.name == name)


def _extremes(runs: Runs, request: Request, response: Response) -> tuple[np.ndarray, str]:
    """Each run's signed extreme in the order of the request, NaN where it failed; and their unit."""
    sample = runs.only(request).sample(response)
    values = np.full(sum(request.values()), np.nan)
    # The request is one condition's replicates, or one replicate of each of many conditions.
    values[sample.position + sample.replicate] = response.sign * sample.maxima
    return values, sample.unit


def paired_ratio(top: Floats, bottom: Floats) -> tuple[float, float, float]:
    """The ratio of the means of paired values, each of shape (pairs,), and the ends of its 95 % interval.

    By Fieller's theorem, the ends are the r at which a t-test of top - r bottom against 0 has p = 0.05. They are NaN if
    the divisor could be 0.
    """
    from scipy.special import stdtrit

    count, divisor = len(top), float(bottom.mean())
    if divisor == 0:
        return math.nan, math.nan, math.nan
    ratio = float(top.mean()) / divisor
    if count < 2:
        return ratio, math.nan, math.nan
    # About the ratio itself, so that nearly equal variants lose no digits.
    spread = np.cov(top - ratio * bottom, bottom) * stdtrit(count - 1, 0.975) ** 2 / count
    room = divisor**2 - spread[1, 1]
    if room <= 0:
        return ratio, math.nan, math.nan
    half = math.sqrt(spread[0, 1] ** 2 + room * spread[0, 0])
    return ratio, ratio + (-spread[0, 1] - half) / room, ratio + (-spread[0, 1] + half) / room
