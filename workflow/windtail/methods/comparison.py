"""Variants against the first of them, at one site: long-term ratios, and paired runs at each other's design conditions.

Every argument is by variant name, with the reference first. `results` is then by method key.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.estimates import Estimate
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests
from windtail.core.seeds import seeds
from windtail.core.units import conversion
from windtail.methods.base import MethodResult, Problem, UpperBound
from windtail.methods.series_tables import LongTermRatio, ShortTermRatio, as_tables
from windtail.stats.ratios import independent_ratio, paired_ratio

MOVE = 0.05
"""A smaller relative change of wind, Hs and Tp is the same design condition."""

ResultsByVariant = dict[str, dict[str, MethodResult]]


class _Design(NamedTuple):
    condition: Condition
    follows_wind: bool
    """Its state is that of an available turbine in this wind, so a variant with another cut-out takes its own."""


def comparison_bound(problems: dict[str, Problem]) -> UpperBound:
    """The most that each variant is asked for."""
    studies = _simulated(problems).values()
    if not studies:
        return UpperBound(0, 0, 0)
    designs = sum(len(study.response_list) * len(study.return_periods) * len(study.methods.chosen) for study in studies)
    runs = designs * _reference(problems).comparison.seeds
    # Where variants differ in these, `_paired` makes each run a condition of its own.
    seeded_alike = len({(s.simulation.base_seed, s.turbine.cut_in, s.turbine.cut_out) for s in studies}) == 1
    return UpperBound(designs if seeded_alike else runs, runs, 1)


def comparison_requests(problems: dict[str, Problem], results: ResultsByVariant) -> dict[str, Request]:
    """The runs of each variant at all the design conditions. A request can be empty."""
    designs = dict.fromkeys(design for design, *_ in _designs(problems, results))
    requests: dict[str, Request] = {name: {} for name in problems}
    for name, study in _simulated(problems).items():
        requests[name] = merge_requests(*(_paired(design, study, _reference(problems)) for design in designs))
    return requests


def compare_variants(problems: dict[str, Problem], results: ResultsByVariant, runs: dict[str, Runs]) -> MethodResult:
    """The tables `long_term_ratios` and `short_term_ratios`. `runs` are those of `comparison_requests`."""
    first, *others = problems
    rows: list[tuple] = []
    notices: list[Notice] = []
    for name in others:
        factors = _shared_responses(results[name], results[first])
        if left_out := [row.name for row in problems[name].study.response_list if row.name not in factors]:
            text = f"'{name}' is not compared with '{first}' in {', '.join(left_out)}"
            notices.append(
                Notice("variant-not-compared", "note", f"{text}: that needs a result of both, in units that convert.")
            )
        long_term = list(_long_term(name, results[name], results[first], factors))
        rows += long_term
        notices += _moves(first, long_term)
        if name in _simulated(problems):
            rows += _short_term(name, problems, results, runs, factors)
            if problems[name].study.simulation.duration != _reference(problems).simulation.duration:
                text = f"The runs of '{name}' and '{first}' differ in length, and so do their short-term extremes."
                notices.append(
                    Notice(
                        "variant-durations-differ",
                        "warning",
                        text,
                        "Compare the long-term values, or use one duration.",
                    )
                )
    return MethodResult(tables=as_tables(rows), notices=notices)


def _reference(problems: dict[str, Problem]) -> Study:
    return next(iter(problems.values())).study


def _simulated(problems: dict[str, Problem]) -> dict[str, Study]:
    """The variants that are run for the comparison. One with imported runs alone cannot be."""
    reference = _reference(problems)
    studies = {name: problem.study for name, problem in problems.items() if problem.study.solver}
    return studies if reference.solver and reference.comparison.seeds and len(studies) > 1 else {}


def _designs(problems: dict[str, Problem], results: ResultsByVariant) -> Iterator[tuple[_Design, str, str, str]]:
    """Each design condition of a response that can be compared, with that response, its variant and its method."""
    names = {name: {row.name for row in study.response_list} for name, study in _simulated(problems).items()}
    first, *others = names.values() or [set()]
    shared = first & set().union(*others)
    for name in names:
        turbine = problems[name].study.turbine
        for method, result in results[name].items():
            for estimate in result.estimates:
                if estimate.response in shared:
                    condition = estimate.condition
                    follows_wind = condition.state == turbine.state_at(condition.wind_speed)
                    yield _Design(condition, follows_wind), estimate.response, name, method


def _paired(design: _Design, study: Study, reference: Study) -> Request:
    """A variant's runs at a design condition, in the same order and with the same seeds as every other variant's."""
    condition, request = design.condition, {design.condition: reference.comparison.seeds}
    state = study.turbine.state_at(condition.wind_speed) if design.follows_wind else condition.state
    if state == condition.state and study.simulation.base_seed == reference.simulation.base_seed:
        return request
    # Seeds follow from the state and the base seed, so here they have to be spelt out.
    pairs = zip(*seeds(reference.simulation.base_seed, request), strict=True)
    return {replace(condition, state=state, wind_seed=int(wind), wave_seed=int(wave)): 1 for wind, wave in pairs}


def _shared_responses(own: dict[str, MethodResult], reference: dict[str, MethodResult]) -> dict[str, float]:
    """By response: the factor from the variant's unit to the reference's."""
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


def _long_term(
    name: str, own: dict[str, MethodResult], reference: dict[str, MethodResult], factors: dict[str, float]
) -> Iterator[LongTermRatio]:
    bases = {(key, e.response, e.return_period): e for key, result in reference.items() for e in result.estimates}
    for method, result in own.items():
        for estimate in result.estimates:
            base = bases.get((method, estimate.response, estimate.return_period))
            if base is None or base.response not in factors:
                continue
            top = _scaled(estimate, factors[base.response])
            yield LongTermRatio(
                *(name, base.response, method, base.return_period, top[0], base.value, base.unit),
                *independent_ratio(top, _scaled(base, 1.0)),
                *(estimate.condition.label, base.condition.label, _moved(estimate.condition, base.condition)),
            )


def _scaled(estimate: Estimate, factor: float) -> tuple[float, float, float]:
    return estimate.value * factor, estimate.low * factor, estimate.high * factor


def _moved(one: Condition, other: Condition) -> bool:
    close = (math.isclose(a, b, rel_tol=MOVE) for a, b in zip(one.point, other.point, strict=True))
    return one.state != other.state or not all(close)


def _moves(first: str, ratios: list[LongTermRatio]) -> list[Notice]:
    """One note a response, for the first method and return period in which its design condition moved."""
    notices: dict[str, Notice] = {}
    for row in ratios:
        if row.moved and row.response not in notices:
            text = (
                f"By {row.method}, the governing condition moves from {row.reference_condition} in '{first}' "
                f"to {row.condition} in '{row.variant}'."
            )
            advice = "Neighbouring conditions can swap by chance: see the paired runs at both."
            notices[row.response] = Notice("governing-condition-moves", "note", text, advice, row.response)
    return list(notices.values())


def _short_term(
    name: str, problems: dict[str, Problem], results: ResultsByVariant, runs: dict[str, Runs], factors: dict[str, float]
) -> Iterator[ShortTermRatio]:
    first, reference, study = next(iter(problems)), _reference(problems), problems[name].study
    owners: dict[tuple[str, _Design], dict[str, None]] = {}
    for design, response, variant, method in _designs(problems, results):
        if response in factors:
            owners.setdefault((response, design), {})[f"{variant} ({method})"] = None
    for (response, design), governs in owners.items():
        top, _ = _extremes(runs[name], _paired(design, study, reference), _row(study, response))
        bottom, unit = _extremes(runs[first], _paired(design, reference, reference), _row(reference, response))
        top *= factors[response]
        both = np.isfinite(top) & np.isfinite(bottom)
        if both.any():
            yield ShortTermRatio(
                *(name, response, design.condition.label, ", ".join(governs), int(both.sum())),
                *(float(top[both].mean()), float(bottom[both].mean()), unit),
                *paired_ratio(top[both], bottom[both]),
            )


def _row(study: Study, name: str) -> Response:
    return next(row for row in study.response_list if row.name == name)


def _extremes(runs: Runs, request: Request, response: Response) -> tuple[np.ndarray, str]:
    """Each run's signed extreme in the order of the request, NaN where it failed; and their unit."""
    sample = runs.only(request).sample(response)
    values = np.full(sum(request.values()), np.nan)
    # The request is one condition's replicates, or one replicate of each of many conditions.
    values[sample.position + sample.replicate] = response.sign * sample.maxima
    return values, sample.unit
