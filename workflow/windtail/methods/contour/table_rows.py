"""Filling the tables that all contour methods share."""

from collections.abc import Sequence

import numpy as np

from windtail.core.conditions import named_columns
from windtail.core.responses import Response
from windtail.core.runs import Request
from windtail.methods.base import MethodResult
from windtail.methods.contour.design_points import OUTER, ContourSearch, Evaluation, SearchResult
from windtail.methods.estimates import pick
from windtail.methods.tables import add_rows, condition_columns, finite, signed

_FRACTILES = np.r_[0.001, 0.01, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 1 - 10.0 ** -np.arange(2, 10)]


def add_outlines(result: MethodResult, search: ContourSearch, search_results: Sequence[SearchResult]) -> None:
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


def add_searched(
    result: MethodResult, response: Response, search_results: Sequence[SearchResult], evaluation: Evaluation
) -> None:
    for search_result in search_results:
        roles = dict.fromkeys(search_result.design_candidates, "finalist")
        roles |= {design.condition: "design" for design in evaluation.designs if design.search_result is search_result}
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


def add_designs(
    result: MethodResult,
    response: Response,
    search: ContourSearch,
    evaluation: Evaluation,
    seeds: Request,
    governing: list[int],
) -> None:
    for index, (design_choice, design) in enumerate(zip(evaluation.design_choices, evaluation.designs, strict=True)):
        names = {
            "response": response.name,
            "return_period": design_choice.period,
            "contour": design.search_result.contour,
        }
        add_rows(
            result,
            "designs",
            **names,
            contour_period=search.contour_period(design.search_result),
            **condition_columns([design.condition]),
            fractile=np.exp(design.log_cdf),
            **signed(response, pick(evaluation.design_loads, index)),
            seeds=seeds[design.condition],
            governs=index in governing,
        )
        if search.takes_fractile:
            distributions = evaluation.fit.distributions([design.condition])
            loads = np.array([distributions.quantile(log_cdf)[0, 0] for log_cdf in np.log(_FRACTILES)])
            add_rows(result, "fractiles", **names, fractile=_FRACTILES, value=finite(response.sign * loads))


def add_exact_fractiles(own: MethodResult, flta: MethodResult) -> None:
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
