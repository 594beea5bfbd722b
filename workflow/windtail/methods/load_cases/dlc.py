"""The design load cases of IEC 61400-1 and -3-1: each has its own statistic and factor, and the worst governs."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from windtail.config.dlc import DlcSettings
from windtail.config.missing_keys import MissingKey
from windtail.core.conditions import TIMELINE_COLUMNS
from windtail.core.loads import CharacteristicLoad, DesignLoad, Estimate, Instant, design_load, envelope, factored
from windtail.core.notices import Notice
from windtail.core.responses import Response, Signal
from windtail.core.runs import Request, Runs, merge_requests
from windtail.core.variables import SETTING_NAMES
from windtail.methods.base import MethodResult, Problem
from windtail.methods.fatigue import Weighting, add_fatigue
from windtail.methods.load_cases.cases import LoadCaseMethod, by_condition
from windtail.methods.load_cases.conditions import CaseRuns
from windtail.methods.load_cases.design_basis import DesignBasis
from windtail.methods.load_cases.selection import LONG_TERM_YEARS, Selection, assumptions
from windtail.methods.tables import add_rows, condition_columns
from windtail.postprocess.reducers import SimultaneousLoads

_NO_SERIES = Notice(
    "dlc-no-series",
    "note",
    "Some design load cases have no simultaneous loads, since the time series of their runs were not kept.",
)
_ALL_OF_THE_TIME = "Run both 1.2 and 6.4, each over all its wind speeds."
_FAR = 1.25
_MOST_LISTED = 5


class DesignLoadCases(LoadCaseMethod):
    key = "dlc"
    label = "Design load cases"
    description = (
        "The design load cases of IEC 61400-1 and -3-1, each with its own statistic and partial safety factor."
    )
    rank = 88
    colour, marker = "#8c564b", "d"

    @cached_property
    def basis(self) -> DesignBasis:
        return DesignBasis(self.problem, self.study.methods.dlc or DlcSettings())

    @cached_property
    def selection(self) -> Selection:
        return Selection(self.problem, self.basis)

    @property
    def parts(self) -> dict[str, Request]:
        return {runs.name: runs.request for runs in self.selection.cases}

    @property
    def request(self) -> Request:
        return merge_requests(*self.parts.values())

    def plan_notices(self) -> list[Notice]:
        return [*self.selection.notices(), *assumptions(self.problem, self.basis, self.selection.cases)]

    def missing_keys(self) -> list[MissingKey]:
        return [key for runs in self.selection.cases if runs.request for key in self.basis.missing_keys(runs.case)]

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        result, cases = MethodResult(notices=self.plan_notices()), self.selection.cases
        for own in cases:
            _add_case(result, self.problem, self.basis, own)
            if own.request and not own.case.is_fatigue:
                part = runs.only(own.request)
                for response in self.study.response_list:
                    if own.applies_to(response):
                        self._add_extreme(result, own, response, part)
        _add_sea_states(result, self.problem, self.basis, cases)
        for response in self.study.response_list:
            if for_fatigue := [own for own in cases if own.shares and own.applies_to(response)]:
                self._add_fatigue(result, for_fatigue, response, runs)
        result.notices = list(dict.fromkeys(result.notices))
        return result

    def _add_extreme(self, result: MethodResult, own: CaseRuns, response: Response, runs: Runs) -> None:
        sample = runs.sample(response)
        values = by_condition(own.case.statistic, sample)
        if np.isnan(values).all():
            text = f"The design load case {own.name} has no run, and so is not in the envelope."
            result.notices.append(Notice("dlc-without-runs", "warning", text, "`windtail status` gives the causes."))
            return
        worst = int(np.nanargmax(values))
        condition = sample.conditions[worst]
        winds = np.array([each.wind_speed for each in sample.conditions])
        distinct = np.unique(winds)
        by_wind = [response.sign * np.fmax.reduce(values[winds == wind]) for wind in distinct]
        add_rows(result, "by_wind", response=response.name, dlc=own.name, wind_speed=distinct, value=by_wind)

        at_worst = np.flatnonzero(sample.position == worst)
        replicate = int(sample.replicate[at_worst[np.abs(sample.maxima[at_worst] - values[worst]).argmin()]])
        series, together = runs.series(condition, replicate), _with_components(self.study.response_list)
        load = CharacteristicLoad(
            response=response.name,
            value=response.sign * values[worst],
            unit=sample.unit,
            instants=(SimultaneousLoads(response, together).instant(series, condition, replicate),) if series else (),
            dlc=own.name,
            statistic=own.case.statistic,
            case_factor=own.case.safety_factor,
            condition=self.problem.as_run(condition),
            number=worst + 1,
        )
        result.loads.append(load)
        result.notices += _scale_notices(load, response) if series else [_NO_SERIES]

    def _add_fatigue(self, result: MethodResult, cases: list[CaseRuns], response: Response, runs: Runs) -> None:
        """Each case's wind speeds are the bins. Their runs are unequal shares of them, which a factor allows for."""
        if (exponent := response.wohler_exponent) is None:
            return
        runs = runs.only(merge_requests(*(own.request for own in cases)))
        sample, uses = runs.sample(response), []
        bins: dict[tuple[str, float, float], int] = {}
        for run, position in enumerate(sample.position.tolist()):
            condition = sample.conditions[position]
            for own in cases:
                if share := own.shares.get(condition):
                    place = bins.setdefault((own.name, condition.wind_speed, share.of_wind), len(bins))
                    uses.append((run, place, share.within_wind, own.case.safety_factor))
        run, place, share, factor = np.array(uses).reshape(-1, 4).T
        place = place.astype(np.int64)
        relative = share * np.bincount(place)[place] / np.bincount(place, share)[place]
        probabilities = np.array([probability for _, _, probability in bins])
        factors = factor * relative ** (1 / exponent)
        weighting = Weighting(probabilities, run.astype(np.int64), place, factors, _ALL_OF_THE_TIME)
        add_fatigue(result, self.study.design, response, runs, sample.unit, weighting)

    def cross_check(self, own: MethodResult, long_term: Mapping[str, MethodResult]) -> MethodResult:
        """Add the cases that take the long-term value, and then the tables of all cases' design loads."""
        result, responses = own.extended(), {response.name: response for response in self.study.response_list}
        for_design = {key: each for key, each in long_term.items() if self.study.is_for_design(key)}
        references = {name: _long_term_value(for_design, name) for name in responses}
        for name, response in responses.items():
            for runs in self.selection.cases:
                if runs.case.statistic == "long-term" and runs.applies_to(response):
                    self._add_long_term(result, runs, response, references[name][1])
        designs = [
            design_load(load, responses[load.response], self.study.design.safety_factor)
            for runs in self.selection.cases
            for load in result.loads
            if isinstance(load, CharacteristicLoad) and load.dlc == runs.name
        ]
        for design in designs:
            add_rows(result, "characteristic", **_row(design))
            _add_simultaneous(result, design, responses)
        for name, (method, estimate) in references.items():
            if of_response := [design for design in designs if design.characteristic.response == name]:
                worst = _row(envelope(of_response, responses[name]))
                add_rows(result, "envelope", **worst, long_term=estimate.value if estimate else np.nan, method=method)
        return result

    def _add_long_term(
        self, result: MethodResult, runs: CaseRuns, response: Response, estimate: Estimate | None
    ) -> None:
        if estimate is None:
            text = f"The envelope of the design load cases lacks {runs.name}, since there is no long-term value yet."
            advice = "Run the study's long-term method."
            result.notices.append(Notice("dlc-no-long-term", "warning", text, advice, response.name))
            return
        load = CharacteristicLoad(
            response=response.name,
            value=estimate.value,
            low=estimate.low,
            high=estimate.high,
            unit=estimate.unit,
            instants=estimate.instants,
            dlc=runs.name,
            statistic=runs.case.statistic,
            case_factor=runs.case.safety_factor,
            condition=self.problem.as_run(estimate.condition),
        )
        result.loads.append(load)
        result.notices += _scale_notices(load, response)


def _long_term_value(long_term: Mapping[str, MethodResult], response: str) -> tuple[str, Estimate | None]:
    """The key and the 50-year value of the response's reference method, or neither."""
    for method, result in long_term.items():
        if estimates := result.estimates_of(response):
            return next(((method, each) for each in estimates if each.return_period == LONG_TERM_YEARS), ("", None))
    return "", None


def _with_components(responses: Sequence[Response]) -> tuple[Response, ...]:
    """The responses, and after each resultant its channels, since a designer needs the direction too."""
    loads = []
    for response in responses:
        parts = response.channels if response.is_resultant else ()
        loads.append(response)
        loads += [replace(response, name=f"{response.name}: {c}", members=(Signal((c,)),)) for c in parts]
    return tuple(loads)


def _scale(load: CharacteristicLoad, response: Response, instant: Instant) -> float:
    """The factor that takes an instant's loads to the characteristic one. It is 1 if their signs differ."""
    simulated = next(each.value for each in instant.loads if each.name == response.name)
    simulated = abs(simulated) if response.extreme == "abs" else simulated
    return load.value / simulated if load.value * simulated > 0 else 1.0


def _scale_notices(load: CharacteristicLoad, response: Response) -> Iterator[Notice]:
    if load.instant and not 1 / _FAR < (scale := _scale(load, response, load.instant)) < _FAR:
        text = (
            f"The simultaneous loads of design load case {load.dlc} are those of a run times {scale:.2f}. "
            "The other loads do not grow in step with this one, so they are rough."
        )
        advice = "Add seeds. With subset in the study, DLC 1.1 takes them from a simulated 50-year event."
        yield Notice("dlc-scaled-far", "warning", text, advice, response.name)


def _add_simultaneous(
    result: MethodResult, design: DesignLoad[CharacteristicLoad], responses: Mapping[str, Response]
) -> None:
    load = design.characteristic
    if (instant := load.instant) is None:
        return
    names, values, units = zip(*instant.loads, strict=True)
    scale, simulated = _scale(load, responses[load.response], instant), np.array(values)
    designs = design.factor * scale * simulated
    for at, name in enumerate(names):
        if own := responses.get(name):
            designs[at] = factored(scale * simulated[at], own, design.factor) if own.is_load else simulated[at]
    add_rows(
        result,
        "simultaneous_loads",
        dlc=load.dlc,
        response=load.response,
        load=names,
        simulated=simulated,
        scale=scale,
        characteristic=scale * simulated,
        safety_factor=design.factor,
        design=designs,
        unit=units,
        condition=load.number or np.nan,
        replicate=instant.replicate,
        time=instant.time,
    )


def _row(design: DesignLoad[CharacteristicLoad]) -> dict[str, Any]:
    load = design.characteristic
    return {
        "dlc": load.dlc,
        "response": load.response,
        "characteristic": load.value,
        "safety_factor": design.factor,
        "design": design.value,
        "unit": load.unit,
        "statistic": load.statistic,
        "condition": load.number or np.nan,
        **load.condition.columns,
        "timeline": ", ".join(load.condition.timeline.labels),
        **{name: load.condition.settings.get(name, np.nan) for name in SETTING_NAMES},
    }


def _add_case(result: MethodResult, problem: Problem, basis: DesignBasis, runs: CaseRuns) -> None:
    case, conditions = runs.case, [problem.as_run(condition) for condition in runs.request]
    simulated = {
        "state": case.state,
        "wind_model": case.wind_model,
        "wind_speeds": _listed(condition.wind_speed for condition in conditions),
        "sea_state": "given" if case.hs else case.sea_state if any(at.hs for at in conditions) else "none",
        **{
            f"{name}s": _listed(float(at.settings[name]) for at in conditions if name in at.settings)
            for name in ("yaw_error", "wave_direction", "water_level", "current")
        },
        "event": "" if case.event == "none" else f"{case.event}, feathering at {basis.pitch_rate(case):g} deg/s",
        "seeds": case.seeds,
        "duration": basis.duration(case),
    }
    changed = basis.settings.given[runs.name].keys() - {"situation", "source", "like"}
    add_rows(
        result,
        "load_cases",
        dlc=runs.name,
        situation=case.situation,
        **(simulated if conditions else dict.fromkeys(simulated)),
        statistic=case.statistic,
        safety_factor=case.safety_factor,
        conditions=len(conditions),
        runs=sum(runs.request.values()),
        source=case.source,
        changed=", ".join(sorted(changed)),
    )
    if conditions:
        timelines = [{**at.timeline.given, "duration": basis.duration(case)} for at in conditions]
        add_rows(
            result,
            "conditions",
            dlc=runs.name,
            condition=np.arange(len(conditions)) + 1,
            **condition_columns(conditions),
            runs=list(runs.request.values()),
            probability=[share.of_wind * share.within_wind for share in runs.shares.values()] or np.nan,
            **{name: [timeline.get(name) for timeline in timelines] for name in TIMELINE_COLUMNS},
        )


def _add_sea_states(result: MethodResult, problem: Problem, basis: DesignBasis, cases: Sequence[CaseRuns]) -> None:
    rows: dict[tuple[str, float, float, float], None] = {}
    for runs in cases:
        name = runs.case.sea_state
        if name not in ("joint", "none") and runs.case.hs is None:
            seas = (at for at in map(problem.as_run, runs.request) if at.hs)
            rows |= {(name, np.inf if "ESS" in name else at.wind_speed, at.hs, at.tp): None for at in seas}
    if rows:
        names, winds, hs, tp = zip(*sorted(rows, key=lambda row: (row[0].startswith("ESS"), row)), strict=True)
        sources = ["study" if basis.is_own(name) else "site" for name in names]
        winds_or_blank = np.where(np.isfinite(winds), winds, np.nan)
        add_rows(result, "sea_states", sea_state=names, wind_speed=winds_or_blank, hs=hs, tp=tp, source=sources)


def _listed(values: Iterable[float]) -> str:
    distinct = sorted(set(values))
    if len(distinct) > _MOST_LISTED:
        return f"{distinct[0]:g} to {distinct[-1]:g} ({len(distinct)})"
    return ", ".join(f"{value:g}" for value in distinct)
