"""Which values of `SETTINGS` a condition's runs really have, and which of the study's reach no run."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations

from windtail.config.simulation import Simulation
from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.variables import SETTING_NAMES, SETTINGS
from windtail.solvers.base import Solver
from windtail.solvers.templating import WATER_OPTIONS


class SettingsInEffect:
    """The settings that runs really have. Without a solver, they are those that the case and the study ask for."""

    def __init__(self, simulation: Simulation, solver: Solver | None = None) -> None:
        self._simulation = simulation
        self._solver = solver
        self._of_solver: dict[Condition, dict[str, float]] = {}

    def values(self, condition: Condition) -> dict[str, float]:
        """Each setting's value in the condition's runs; NaN if it is unknown, or the solver has no such setting."""
        values = {}
        for name, asked in self._simulation.settings_at(condition).items():
            if asked is not None and self._holds(name, asked, condition):
                values[name] = asked
            else:
                values[name] = self._found(condition).get(name, math.nan)
        return values

    def not_holding(self, condition: Condition) -> set[str]:
        """The settings of which the condition's runs lack the value that is asked for."""
        asked = self._simulation.settings_at(condition)
        return {name for name, value in asked.items() if value is not None and not self._holds(name, value, condition)}

    def refusal(self, condition: Condition) -> str:
        """Why the solver cannot give the condition's runs their own settings; empty if it can."""
        of_study = [name for name in WATER_OPTIONS if getattr(self._simulation, name) is not None]
        for name in (*condition.settings, *of_study):
            asked = self._simulation.settings_at(condition)[name] or 0
            if self._solver and not self._holds(name, asked, condition):
                reason = self._solver.why_not(name, condition)
                if name in condition.settings:
                    return f"the case at {condition.label} cannot have its own {name}: {reason}"
                return f"simulation.{name} would not hold at {condition.label}: {reason}"
        if self._solver and condition.timeline.given and (reason := self._solver.timeline_refusal(condition)):
            return f"the case at {condition.label} cannot be run: {reason}"
        return ""

    @property
    def lacking(self) -> frozenset[str]:
        """What the solver can never have."""
        return self._solver.lacks if self._solver else frozenset()

    def check(self, condition: Condition) -> None:
        if refusal := self.refusal(condition):
            raise WindtailError(refusal)

    def differences_only(self, condition: Condition) -> Condition:
        """The condition with only those of its own settings that make its runs differ from the study's."""
        if not condition.own_settings:
            return condition
        plain = condition.with_settings({})
        usual = {name: value or 0 for name, value in self._simulation.settings_at(plain).items()} | self._found(plain)
        own, idle = self._simulation.settings_at(condition), self._idle(condition)
        differing = (name for name in condition.settings if name not in idle and not _same(own[name] or 0, usual[name]))
        return condition.with_settings({name: condition.settings[name] for name in differing})

    def comparable(self, condition: Condition) -> Condition:
        """A form that is equal for conditions whose runs have equal settings, however those were given."""
        if not condition.own_settings:
            return condition
        values = self._simulation.settings_at(condition)
        return condition.with_settings(
            {name: round(values[name] or 0, 6) for name in self.differences_only(condition).settings}
        )

    def _holds(self, name: str, asked: float, condition: Condition) -> bool:
        """Whether the runs have this value. A solver that takes no yaw error, current and so on has them at 0."""
        if self._solver is None or name in self._idle(condition):
            return True
        absent = 0 if Simulation.model_fields[name].default is None else math.nan
        return _same(self._found(condition).get(name, absent), asked)

    def _found(self, condition: Condition) -> dict[str, float]:
        if condition not in self._of_solver:
            self._of_solver[condition] = self._solver.settings_in_run(condition) if self._solver else {}
        return self._of_solver[condition]

    def _idle(self, condition: Condition) -> set[str]:
        """The settings with nothing to act on, such as turbulence in still air."""
        values = condition.columns | self._simulation.settings_at(condition)
        idle = {setting.name for setting in SETTINGS if setting.acts_on and not any(map(values.get, setting.acts_on))}
        return idle | {"turbulence"} if condition.timeline.has_gust else idle


def _same(one: float, other: float) -> bool:
    """Whether two values of a setting agree. Angles of 180 and -180 do, and no other setting reaches 360."""
    return abs(math.remainder(one - other, 360)) < 1e-6


class IgnoredSettings:
    """The study's settings that runs lack, as judged by two: operating at rated wind, and parked above cut-out."""

    def __init__(self, study: Study, solver: Solver | None) -> None:
        self.simulation = study.simulation
        self._solver = solver
        samples = {
            "operating": Condition.of(study.turbine.rated, 2, 8, "operating"),
            "parked": Condition.of(study.turbine.cut_out + 10, 6, 11, "parked"),
        }
        self._samples = [samples[state] for state in study.states]
        self.where: dict[str, list[Condition]] = {}
        """For each ignored setting, the conditions whose runs lack the study's value."""
        in_effect = SettingsInEffect(study.simulation, solver)
        for condition in self._samples:
            ignored = solver.unread_settings() if solver else set()
            with suppress(WindtailError):  # a template may serve only the study's own conditions
                ignored |= in_effect.not_holding(condition)
            for name in SETTING_NAMES:
                if name in ignored:
                    self.where.setdefault(name, []).append(condition)

    @property
    def in_all_runs(self) -> dict[str, bool]:
        """For each ignored setting, whether the runs of all the study's states lack it."""
        return {name: len(conditions) == len(self._samples) for name, conditions in self.where.items()}

    def notices(self) -> Iterator[Notice]:
        for name, conditions in self.where.items():
            if self._solver and name in self.simulation.model_fields_set:
                runs = "the runs" if self.in_all_runs[name] else f"the {conditions[0].state} runs"
                reason = self._solver.why_not(name, conditions[0])
                text = f"simulation.{name} does not reach {runs}. At {conditions[0].label}, {reason}."
                advice = f"Pass it on to the solver, or remove simulation.{name}."
                yield Notice("setting-ignored", "warning", text, advice, stops=True)


def variant_notices(variants: Mapping[str, IgnoredSettings]) -> Iterator[Notice]:
    """Warn of variants that differ in a setting which the runs of neither have."""
    for (first, one), (second, other) in combinations(variants.items(), 2):
        for name, everywhere in one.in_all_runs.items():
            differ = getattr(one.simulation, name) != getattr(other.simulation, name)
            if differ and everywhere and other.in_all_runs.get(name):
                text = (
                    f"The variants '{first}' and '{second}' differ in simulation.{name}, which reaches the runs of "
                    "neither. Their comparison says nothing of its effect."
                )
                yield Notice("variants-ignore-setting", "warning", text, "Pass it on to the solver.")
