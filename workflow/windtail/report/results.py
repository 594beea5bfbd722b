"""Everything that the report says, as plain data."""

from dataclasses import dataclass, field

import pandas as pd

from windtail.config.study import Study
from windtail.core.notices import Notice
from windtail.methods.base import MethodResult
from windtail.methods.registry import METHODS
from windtail.store.failures import Failure

CONDITIONAL_METHODS = tuple(key for key, method in METHODS.items() if method.conditional)
"""Their levels hold only if one load case lasts for the whole return period."""


@dataclass
class Analysis:
    """One method on one variant at one site."""

    variant: str
    site: str
    method: str
    result: MethodResult
    """Its notices include those on missing runs and breaking seas."""
    runs: int
    """What this method needs alone."""
    conditions: int
    core_hours: float
    concurrent: pd.DataFrame
    """For each response's governing run, all responses at the instant of its extreme. See `concurrent_loads`."""


@dataclass
class StudyResults:
    name: str
    study_text: str
    studies: dict[str, Study]
    """By variant; the first is the reference."""
    analyses: list[Analysis]
    comparisons: dict[str, MethodResult] = field(default_factory=dict)
    """The comparison of the variants, by site."""
    notices: list[Notice] = field(default_factory=list)
    """On the study as a whole: its solver, its sites, its imported runs."""
    runs: int = 0
    imported_runs: int = 0
    core_hours: float = 0.0
    failures: list[Failure] = field(default_factory=list)
    solvers: dict[str, dict[str, str]] = field(default_factory=dict)
    """By variant: the solver's kind and versions, the model's digest, the wave model."""
    sites: dict[str, str] = field(default_factory=dict)
    """Each site's source."""
    packages: dict[str, str] = field(default_factory=dict)

    def groups(self) -> dict[tuple[str, str], list[Analysis]]:
        """By variant and site."""
        groups: dict[tuple[str, str], list[Analysis]] = {}
        for analysis in self.analyses:
            groups.setdefault((analysis.variant, analysis.site), []).append(analysis)
        return groups

    def all_notices(self) -> list[Notice]:
        results = [*(analysis.result for analysis in self.analyses), *self.comparisons.values()]
        return list(dict.fromkeys([*self.notices, *(notice for result in results for notice in result.notices)]))


def reference(group: list[Analysis]) -> Analysis:
    """FLTA, or else the method at hand that assumes least."""
    return min(group, key=lambda a: (not a.result.estimates, METHODS[a.method].conditional, METHODS[a.method].rank))
