"""Which design load cases a study's solver can run and in what form, and what is assumed in them."""

from collections.abc import Callable, Iterator, Sequence

from windtail.config.dlc import DesignLoadCase
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.responses import Response
from windtail.methods.base import Problem
from windtail.methods.load_cases.azimuths import singles_out_blades, with_azimuths
from windtail.methods.load_cases.conditions import CaseRuns, count_conditions
from windtail.methods.load_cases.design_basis import DesignBasis

LONG_TERM_YEARS = 50
_USUAL_YAW_ERROR = 10.0  # deg; a case with more is about its yaw error, and is nothing without it
_HOUR = 3600
UNCHECKED = Notice(
    "dlc-not-checked",
    "note",
    "The definitions of the design load cases follow other programs that implement IEC 61400-1 and -3-1. "
    "They were not checked against the standards' own text.",
    "Compare them with the edition that you must meet.",
)
_MOST_CONDITIONS = 500_000
_Named = Callable[[Callable[[DesignLoadCase], object]], str]


class Selection:
    def __init__(self, problem: Problem, basis: DesignBasis) -> None:
        self._problem, self._basis = problem, basis
        self.cases: list[CaseRuns] = []
        self._left_out: dict[str, list[str]] = {}
        self._aligned: list[str] = []
        for name, case in problem.study.design_load_cases.items():
            try:
                self._add(name, case)
            except WindtailError as error:
                raise WindtailError(f"methods.dlc, case {name}: {error}") from None
        if not any(runs.request for runs in self.cases) and not problem.study.methods.long_term:
            raise WindtailError("methods.dlc has no case with any run: check its cases and their wind speeds")

    def _add(self, name: str, case: DesignLoadCase) -> None:
        settings = self._basis.settings
        if case.sea_state == "SSS" and not self._basis.has_waves(case) and not settings.is_asked_for(name):
            return
        if reason := self._why_not(name, case):
            if settings.is_asked_for(name):
                raise WindtailError(f"{reason}. Leave the case out of methods.dlc.cases, or mend that")
            self._left_out.setdefault(reason, []).append(name)
            return
        lacking = {"yaw_error", "wave_direction"} & self._problem.settings.lacking - settings.given[name].keys()
        if zeroed := {key: [0.0] for key in lacking if any(getattr(case, key))}:
            case = case.model_copy(update=zeroed)
            self._aligned.append(name)
        as_run = case.model_copy(update={"pitch_rate": self._basis.known_pitch_rate(case)})
        if fault := as_run.contradiction(self._basis.simulation.duration):  # the rate may be the model's
            raise WindtailError(fault)
        runs = self._runs_of(name, case)
        if "azimuth" not in settings.given[name] and (turned := with_azimuths(runs, self._problem)) != case:
            runs = self._runs_of(name, turned)
        if case.is_fatigue and not runs.request and settings.is_asked_for(name):
            raise WindtailError(
                f"the turbine is never {case.state} at its wind speeds; turbine.availability gives the share of the "
                "operating winds in which it is not parked"
            )
        self._check(runs)
        self.cases.append(runs)

    def _runs_of(self, name: str, case: DesignLoadCase) -> CaseRuns:
        conditions = count_conditions(case, self._basis) + sum(len(runs.request) for runs in self.cases)
        if conditions > _MOST_CONDITIONS:
            raise WindtailError(
                f"with it the cases have {conditions:,} conditions, and the limit is {_MOST_CONDITIONS:,}: "
                "check its wind_step, seas and lists, and for fatigue its seeds"
            )
        return CaseRuns.of(name, case, self._basis)

    def _why_not(self, name: str, case: DesignLoadCase) -> str:
        study, lacking = self._problem.study, self._problem.settings.lacking
        if case.statistic == "long-term":
            if study.methods.long_term and LONG_TERM_YEARS in study.return_periods:
                return study.why_no_design_loads
            return f"the study has no {LONG_TERM_YEARS}-year value of a long-term method, such as subset or adaptive"
        if case.has_gust and "gust" in lacking:
            return "this solver has no deterministic gusts"
        if case.event != "none" and "event" in lacking:
            return "this solver has no grid loss and no stops"
        if "yaw_error" in lacking and max(map(abs, case.yaw_error)) > _USUAL_YAW_ERROR:
            return "this solver's rotor always faces the wind"
        return ""

    def _check(self, runs: CaseRuns) -> None:
        """Try one condition of each kind, so that a refusal can name the case."""
        kinds = {(c.timeline.gust, bool(c.timeline.azimuth), *map(bool, c.settings.values())): c for c in runs.request}
        for condition in kinds.values():
            if refusal := self._problem.settings.refusal(self._problem.as_run(condition)):
                raise WindtailError(f"{refusal}. Mend that, or change the case under methods.dlc.changes")

    def notices(self) -> Iterator[Notice]:
        for reason, names in self._left_out.items():
            text = f"The design load cases lack {', '.join(names)}: {reason}. The envelope may be too low."
            advice = "To do without them and without this warning, list the others under methods.dlc.cases."
            yield Notice("dlc-left-out", "warning", text, advice)
        if self._aligned:
            text = (
                f"This solver has no yaw error and no misaligned waves, so {', '.join(self._aligned)} are run "
                "without them. The side-to-side and parked loads of those design load cases may be far too low."
            )
            yield Notice("dlc-aligned", "warning", text, "Use OpenFAST for the whole cases.")


def assumptions(problem: Problem, basis: DesignBasis, cases: Sequence[CaseRuns]) -> Iterator[Notice]:
    with_runs = [runs for runs in cases if runs.request]

    def named(holds: Callable[[DesignLoadCase], object]) -> str:
        return ", ".join(runs.name for runs in with_runs if holds(runs.case))

    yield UNCHECKED
    yield from _wind(basis, named)
    yield from _sea(basis, with_runs, named)
    responses = problem.study.response_list
    yield from _single_blades(basis, with_runs, responses)
    if (names := named(lambda case: case.is_fatigue)) and not any(each.wohler_exponent for each in responses):
        text = f"The runs of {names} are for fatigue, and give no result: no response has a wohler_exponent."
        yield Notice("dlc-fatigue-unused", "warning", text, "Give one, or leave those cases out.")
    if any(runs.case.statistic == "long-term" for runs in cases):
        text = (
            "The long-term value that serves as a design load case counts all hours, parked ones included. "
            "The offshore standard asks for case 1.1 only of the rotor and the nacelle."
        )
        yield Notice("dlc-long-term", "note", text, "The case's key `responses` limits it to those loads.")


def _wind(basis: DesignBasis, named: _Named) -> Iterator[Notice]:
    turbulence = basis.simulation.turbulence
    if not isinstance(turbulence, str) and (names := named(lambda c: c.wind_model != "EWM" and not c.turbulence)):
        text = (
            f"simulation.turbulence is no IEC class. It serves as the normal turbulence model in {names}, "
            "and the extreme model is that of the class with the same intensity at 15 m/s."
        )
        advice = "Give a class, such as B, or the site's 90 % fractile by wind speed."
        yield Notice("dlc-turbulence-class", "note", text, advice)
    if not named(lambda case: {"1-year", "50-year"} & set(case.wind_speed)):
        return
    sources = {"class": f"class {basis.turbine.wind_class}", "site": "the site, whose hourly means are divided by 0.95"}
    text = (
        f"The 50- and 1-year ten-minute winds are {basis.extreme_wind(50):.1f} and {basis.extreme_wind(1):.1f} m/s, "
        f"from {sources.get(str(basis.wind_source), 'the study')}. A run of an hour has 0.95 times that mean."
    )
    yield Notice("dlc-extreme-wind", "note", text)
    if basis.climate.has_tail and (of_site := basis.site_extreme_wind(50)) > basis.extreme_wind(50):
        text = (
            f"The site's 50-year ten-minute wind, {of_site:.1f} m/s, is above the {basis.extreme_wind(50):g} m/s "
            "of the design load cases."
        )
        advice = "Set methods.dlc.extreme_wind to site, or to class if the loads are for the class alone."
        yield Notice("dlc-site-exceeds-class", "warning", text, advice, stops=basis.settings.extreme_wind is None)


def _sea(basis: DesignBasis, cases: Sequence[CaseRuns], named: _Named) -> Iterator[Notice]:
    if names := named(
        lambda c: c.sea_state in ("SSS", "ESS-1", "ESS-50") and basis.has_waves(c) and basis.duration(c) < _HOUR
    ):
        text = (
            f"The runs of {names} are shorter than their sea state's hour, and windtail embeds no extreme wave. "
            "Their wave loads are too low."
        )
        yield Notice("dlc-short-sea-state", "warning", text, "Leave their duration at 3600 s.")
    for state, key in ("NSS", "normal"), ("SSS", "severe"):
        winds = [c.wind_speed for runs in cases if runs.case.sea_state == state for c in runs.request]
        if (table := basis.sea_table(state)) and (last := max(row.wind_speed for row in table)) < max(winds, default=0):
            text = f"methods.dlc.sea_states.{key} ends at {last:g} m/s, and that sea is used up to {max(winds):g} m/s."
            yield Notice("dlc-sea-table-ends", "warning", text, "Extend the table.", stops=True)


def _single_blades(basis: DesignBasis, cases: Sequence[CaseRuns], responses: Sequence[Response]) -> Iterator[Notice]:
    for response in filter(singles_out_blades, responses):
        turned = [runs for runs in cases if runs.case.azimuth and runs.applies_to(response)]
        own = {runs.name: basis.settings.given[runs.name].get("azimuth") for runs in turned}
        if names := [name for name, azimuths in own.items() if azimuths and max(azimuths) - min(azimuths) < 240]:
            text = f"The azimuths that you give {', '.join(names)} do not take its blade all the way round."
            advice = "Make it the worst_of all blades, or leave the azimuths out."
            yield Notice("dlc-one-blade", "warning", text, advice, response.name)
        if names := [name for name, azimuths in own.items() if not azimuths]:
            text = f"It does not count all blades alike, so {', '.join(names)} are run at azimuths all the way round."
            advice = "The worst_of all blades needs a third of those runs."
            yield Notice("dlc-azimuths", "note", text, advice, response.name)
