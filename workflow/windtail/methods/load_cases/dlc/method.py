"""Design load cases: each has its own conditions, statistic and partial safety factor, and the worst governs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from windtail.config.dlc import DlcSettings
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.core.runs import Request, Runs, merge_requests
from windtail.methods.base import LongTermValue, Method, MethodResult, Rounds, UpperBound
from windtail.methods.fatigue import Weighting, add_fatigue
from windtail.methods.load_cases.dlc import listing
from windtail.methods.load_cases.dlc.characteristic import CharacteristicLoad, applies, by_condition
from windtail.methods.load_cases.dlc.conditions import CaseRuns
from windtail.methods.load_cases.dlc.design_basis import DesignBasis
from windtail.methods.load_cases.dlc.notices import assumptions
from windtail.methods.load_cases.dlc.selection import LONG_TERM_YEARS, Selection
from windtail.methods.load_cases.dlc.simultaneous import add_simultaneous, with_components
from windtail.methods.tables import add_rows
from windtail.postprocess.concurrent_loads import loads_at_extreme

_NO_SERIES = Notice(
    "dlc-no-series",
    "note",
    "Some design load cases have no simultaneous loads, since the time series of their runs were not kept.",
)
_ALL_OF_THE_TIME = "Run both 1.2 and 6.4, each over all its wind speeds."


class DesignLoadCases(Method):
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

    def bound(self) -> UpperBound:
        request = merge_requests(*self.parts.values())
        return UpperBound(len(request), sum(request.values()), 1)

    def plan_notices(self) -> list[Notice]:
        return [*self.selection.notices(), *assumptions(self.problem, self.basis, self.selection.cases)]

    def rounds(self) -> Rounds:
        yield merge_requests(*self.parts.values())

    def estimate(self, runs: Runs, choices: None) -> MethodResult:
        result, cases = MethodResult(notices=self.plan_notices()), self.selection.cases
        for own in cases:
            listing.add_case(result, self.problem, self.basis, own)
            if own.request and not own.case.is_fatigue:
                part = runs.only(own.request)
                for response in self.study.response_list:
                    if applies(own.case, response):
                        self._add_extreme(result, own, response, part)
        listing.add_sea_states(result, self.problem, self.basis, cases)
        for response in self.study.response_list:
            if for_fatigue := [own for own in cases if own.shares and applies(own.case, response)]:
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
        value, as_run = response.sign * values[worst], self.problem.as_run(condition)
        load = CharacteristicLoad(own.name, own.case, response, value, sample.unit, as_run, worst + 1)
        add_rows(result, "characteristic", **load.row)
        result.governing.append((response.name, as_run))

        winds = np.array([each.wind_speed for each in sample.conditions])
        distinct = np.unique(winds)
        by_wind = [response.sign * np.fmax.reduce(values[winds == wind]) for wind in distinct]
        add_rows(result, "by_wind", response=response.name, dlc=own.name, wind_speed=distinct, value=by_wind)

        at_worst = np.flatnonzero(sample.position == worst)
        replicate = int(sample.replicate[at_worst[np.abs(sample.maxima[at_worst] - values[worst]).argmin()]])
        if (series := runs.series(condition, replicate)) is None:
            result.notices.append(_NO_SERIES)
            return
        loads = with_components(self.study.response_list)
        add_simultaneous(result, load, loads_at_extreme(series, response, np.nan, condition, replicate, loads))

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

    def use_long_term(self, own: MethodResult, values: Sequence[LongTermValue]) -> None:
        """Add the cases that take the long-term value, and then the envelope of all."""
        by_response = {v.estimate.response: v for v in values if v.estimate.return_period == LONG_TERM_YEARS}
        for response in self.study.response_list:
            long_term = by_response.get(response.name)
            for runs in self.selection.cases:
                if runs.case.statistic == "long-term" and applies(runs.case, response):
                    self._add_long_term(own, runs, response, long_term)
        if "characteristic" not in own.tables:
            return
        order = {runs.name: number for number, runs in enumerate(self.selection.cases)}
        for name in own.tables.keys() & {"characteristic", "simultaneous_loads"}:
            in_order = own.tables[name].sort_values("dlc", key=lambda names: names.map(order), kind="stable")
            own.tables[name] = in_order.reset_index(drop=True)
        for response in self.study.response_list:
            rows = own.tables["characteristic"].loc[lambda table, name=response.name: table["response"] == name]
            if len(rows):
                long_term = by_response.get(response.name)
                beside = {"long_term": long_term.estimate.value, "method": long_term.method} if long_term else {}
                worst = rows.loc[(response.sign * rows["design"]).idxmax()].to_dict()
                add_rows(own, "envelope", **worst, **{"long_term": np.nan, "method": ""} | beside)

    def _add_long_term(
        self, own: MethodResult, runs: CaseRuns, response: Response, value: LongTermValue | None
    ) -> None:
        if value is None:
            text = f"The envelope of the design load cases lacks {runs.name}, since there is no long-term value yet."
            advice = "Run the study's long-term method."
            own.notices.append(Notice("dlc-no-long-term", "warning", text, advice, response.name))
            return
        estimate = value.estimate
        condition = self.problem.as_run(estimate.condition)
        load = CharacteristicLoad(runs.name, runs.case, response, estimate.value, estimate.unit, condition)
        add_rows(own, "characteristic", **load.row)
        if len(value.concurrent):
            add_simultaneous(own, load, value.concurrent.to_dict("records"))
