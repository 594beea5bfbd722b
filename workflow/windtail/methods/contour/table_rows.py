"""The tables of the methods that search contours."""

from collections.abc import Iterator, Sequence

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import named_columns
from windtail.core.responses import Response
from windtail.core.runs import Request
from windtail.core.variables import HS_AXIS, TP_AXIS
from windtail.methods.base import MethodResult
from windtail.methods.contour.design_points import WHOLE, ContourSearch, Evaluation, Outline, SearchResult
from windtail.methods.recording import pick
from windtail.methods.tables import add_rows, condition_columns, finite, signed
from windtail.metocean.climate import Climate
from windtail.metocean.contours import sphere

_FRACTILES = np.r_[0.001, 0.01, 0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.98, 1 - 10.0 ** -np.arange(2, 10)]
_SLICES = 24


def circle(radius: float, count: int) -> Floats:
    """A closed line: the last point is the first."""
    angles = np.linspace(0, 2 * np.pi, count + 1)
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def sphere_outlines(climate: Climate, radius: float) -> Iterator[Outline]:
    """A contour's shadows on the planes of wind and Hs, and of Tp and Hs."""
    if not climate.has_waves:
        yield Outline("wind_speed-hs", climate.to_physical(np.array([[radius, 0.0, 0.0]])))
        return
    yield Outline("wind_speed-hs", climate.to_physical(np.pad(circle(radius, 96), ((0, 0), (0, 1)))))
    points = climate.to_physical(radius * sphere(20_000, 3))
    points = points[np.argsort(points[:, HS_AXIS])]
    heights = np.linspace(points[0, HS_AXIS], points[-1, HS_AXIS], _SLICES + 1)[1:-1]
    slices = [part for part in np.split(points, np.searchsorted(points[:, HS_AXIS], heights)) if len(part)]
    shortest = [part[np.argmin(part[:, TP_AXIS])] for part in slices]
    longest = [part[np.argmax(part[:, TP_AXIS])] for part in slices]
    yield Outline("tp-hs", np.array([*shortest, points[-1], *longest[::-1], shortest[0]]))


def add_outlines(result: MethodResult, search: ContourSearch, search_results: Sequence[SearchResult]) -> None:
    for search_result in {
        (search_result.contour, search_result.radius): search_result for search_result in search_results
    }.values():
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
            **condition_columns(list(search_result.levels)),
            level=response.sign * np.array(list(search_result.levels.values())),
            role=[roles.get(condition, "searched") for condition in search_result.levels],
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
            **signed(response, pick(evaluation.at_designs, index)),
            seeds=seeds[design.condition],
            governs=index in governing,
        )
        if search.takes_fractile:
            distributions = evaluation.fit.distributions([design.condition])
            levels = np.array([distributions.quantile(log_cdf)[0, 0] for log_cdf in np.log(_FRACTILES)])
            add_rows(result, "fractiles", **names, fractile=_FRACTILES, value=finite(response.sign * levels))


def add_exact_fractiles(own: MethodResult, flta: MethodResult) -> None:
    """A population's contour is held against FLTA of that population, and a whole contour against all of FLTA."""
    if "fractiles" not in own.tables:
        return
    references = {(e.response, e.return_period, WHOLE): e.value for e in flta.estimates}
    if (populations := flta.tables.get("populations")) is not None:
        references |= {(r.response, r.return_period, r.population): r.value for r in populations.itertuples()}
    own.tables.pop("exact_fractiles", None)
    for names, rows in own.tables["fractiles"].groupby(["response", "return_period", "contour"], sort=False):
        if names not in references:
            continue
        levels, variates = rows["value"].to_numpy(), -np.log(-np.log(rows["fractile"].to_numpy()))
        sign = 1 if levels[-1] >= levels[0] else -1
        variate = np.interp(sign * references[names], sign * levels, variates, left=np.nan, right=np.nan)
        add_rows(
            own,
            "exact_fractiles",
            **dict(zip(("response", "return_period", "contour"), names, strict=True)),
            reference=references[names],
            fractile=np.exp(-np.exp(-variate)),
        )
