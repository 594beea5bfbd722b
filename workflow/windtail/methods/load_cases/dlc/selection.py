"""Which of a study's design load cases its solver can run, and in what form."""

from collections.abc import Iterator

from windtail.config.dlc import DesignLoadCase
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.methods.base import Problem
from windtail.methods.load_cases.dlc.conditions import CaseRuns
from windtail.methods.load_cases.dlc.design_basis import DesignBasis

LONG_TERM_YEARS = 50
_USUAL_YAW_ERROR = 10.0  # deg; a case with more is about its yaw error, and is nothing without it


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
        runs = CaseRuns.of(name, case, self._basis)
        if case.is_fatigue and not runs.request and settings.is_asked_for(name):
            raise WindtailError(
                f"the turbine is never {case.state} at its wind speeds; turbine.availability gives the share of the "
                "operating winds in which it is not parked"
            )
        self._check(runs)
        self.cases.append(runs)

    def _why_not(self, name: str, case: DesignLoadCase) -> str:
        study, lacking = self._problem.study, self._problem.settings.lacking
        if case.statistic == "long-term":
            if study.methods.long_term and LONG_TERM_YEARS in study.return_periods:
                return ""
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
