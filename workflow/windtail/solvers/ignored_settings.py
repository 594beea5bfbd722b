"""The study's own turbulence, shear and so on that do not reach its runs. Such a study runs, with a warning."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import combinations

from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.notices import Notice
from windtail.core.variables import SETTING_NAMES
from windtail.solvers.base import Solver
from windtail.solvers.settings_in_effect import SettingsInEffect


class IgnoredSettings:
    """It is judged by the runs of two conditions: operating at rated wind, and parked above cut-out."""

    def __init__(self, study: Study, solver: Solver | None) -> None:
        self.simulation = study.simulation
        self._solver = solver
        self._samples = (
            Condition.of(study.turbine.rated, 2, 8, "operating"),
            Condition.of(study.turbine.cut_out + 10, 6, 11, "parked"),
        )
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
        """For each ignored setting, whether both operating and parked runs lack it."""
        return {name: len(conditions) == len(self._samples) for name, conditions in self.where.items()}

    def notices(self) -> Iterator[Notice]:
        for name, conditions in self.where.items():
            if self._solver and name in self.simulation.model_fields_set:
                runs = "the runs" if self.in_all_runs[name] else f"the {conditions[0].state} runs"
                reason = self._solver.why_not(name, conditions[0])
                text = f"simulation.{name} does not reach {runs}. At {conditions[0].label}, {reason}."
                advice = f"Pass it on to the solver, or remove simulation.{name}."
                yield Notice("setting-ignored", "warning", text, advice)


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
