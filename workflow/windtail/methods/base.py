"""The interface of every method: it requests runs, round by round, and turns them into estimates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

from windtail.config.methods import FitKind
from windtail.config.study import Study
from windtail.core.chains import Chain
from windtail.core.conditions import ORDINARY, Condition, RunKind
from windtail.core.errors import WindtailError
from windtail.core.estimates import Estimate
from windtail.core.notices import Notice
from windtail.core.runs import Request, Runs, Sample, merge_requests
from windtail.solvers.settings_in_effect import SettingsInEffect
from windtail.stats.base import Fit

if TYPE_CHECKING:
    import pandas as pd

    from windtail.metocean.climate import Climate

T = TypeVar("T")

MOST_RUNS = 10_000_000
"""A method that could ask for more runs is refused, before its request is built."""


def _unchanged(condition: Condition) -> Condition:
    return condition


@dataclass(frozen=True)
class Problem:
    """One variant of a study at one site."""

    study: Study
    climate: "Climate"
    fitter: Callable[[Sample, FitKind], Fit]
    """Fits a sample. It caches its fits, so that going through a method's rounds again is cheap."""
    settings_in_effect: SettingsInEffect | None = None
    """What the solver makes of a case's own settings. Left out, it honours them all."""
    imported: Mapping[Condition, int] = field(default_factory=dict)
    """How many imported runs the study has in each condition."""
    rotor_diameter: float | None = None
    """That of the solver's model, if it has one."""
    as_run: Callable[[Condition], Condition] = _unchanged
    """A condition as the solver gets it, with its sea lowered to the breaking limit if the study says so."""
    water_depth: float | None = None

    @cached_property
    def settings(self) -> SettingsInEffect:
        return self.settings_in_effect or SettingsInEffect(self.study.simulation)

    def fit(self, sample: Sample, published: FitKind = "least-squares") -> Fit:
        """Fit as the study says. `published` is the fit of the method's paper, for `recipe: published`."""
        if len({self.settings.differences_only(condition).own_settings for condition in sample.conditions}) > 1:
            raise ValueError("a fit cannot tell settings apart: fit the conditions of each on their own")
        return self.fitter(sample, self.study.fit_kind(published))


class UpperBound(NamedTuple):
    """The most that a method can ask for, over all its rounds."""

    conditions: int
    runs: int
    rounds: int


@dataclass
class MethodResult:
    estimates: list[Estimate] = field(default_factory=list)
    """At most one for each response and return period."""
    tables: "dict[str, pd.DataFrame]" = field(default_factory=dict)
    """By name. `methods.tables` defines them, and the report draws and saves them."""
    notices: list[Notice] = field(default_factory=list)
    concurrent: list[dict[str, Any]] = field(default_factory=list)
    """For a method with chains: the rows of its concurrent loads. Others' are from the governing condition."""
    costs: dict[str, int] = field(default_factory=dict)
    """By response, where each has runs of its own: their cost, in runs of the study's length."""
    probabilities: dict[Condition, float] = field(default_factory=dict)
    """The share of time that each condition stands for, where the method has bins."""
    governing: list[tuple[str, Condition]] = field(default_factory=list)
    """For results that are no return values: each response, with each condition that governs one of them."""

    @property
    def design_conditions(self) -> list[tuple[str, Condition]]:
        return [*((estimate.response, estimate.condition) for estimate in self.estimates), *self.governing]


class LongTermValue(NamedTuple):
    """A return value of a response's reference method."""

    method: str
    estimate: Estimate
    concurrent: "pd.DataFrame"
    """The loads at the extreme of one of its runs. It is empty if the method has none."""


Rounds = Generator[Request | list[Chain], Runs, Any]
"""Yields each round's request or chains, is sent the runs so far, and returns what was chosen on the way."""


def share_rounds(parts: Sequence[Generator[Request, Runs, T]]) -> Generator[Request, Runs, list[T]]:
    """Step several searches side by side, with one merged request a round, and return their results in order."""
    results: dict[int, T] = {}
    runs = None
    while True:
        wanted = []
        for index, part in enumerate(parts):
            if index not in results:
                try:
                    wanted.append(next(part) if runs is None else part.send(runs))
                except StopIteration as finished:
                    results[index] = finished.value
        if not wanted:
            return [results[index] for index in range(len(parts))]
        runs = yield merge_requests(*wanted)


class Method(ABC):
    """A method touches no file and no solver, and gives the same answer for the same runs."""

    key: ClassVar[str]
    """Its name under `methods` in a study, and in the result tables."""
    label: ClassVar[str]
    """Its name in the report."""
    description: ClassVar[str]
    """One or two sentences for the report's list of methods."""
    rank: ClassVar[int]
    """The method of lowest rank in a study is its reference method, and gives the design loads."""
    conditional: ClassVar[bool] = False
    """Its values hold only if one load case lasts for the whole return period. It then ranks after all others."""
    extrapolates: ClassVar[bool] = True
    """Its values lie beyond its runs. The report points out where they disagree with a method whose values do not."""
    colour: ClassVar[str]
    """As `#rrggbb`. The figures also tell methods apart by `marker` and `dashes`, for print and colour blindness."""
    marker: ClassVar[str] = "*"
    dashes: ClassVar[tuple[float, ...]] = ()
    """The lengths of its line's dashes and gaps; none is a solid line."""
    needs_series: ClassVar[bool] = False
    """It needs the time series of its runs, and not only their statistics."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.study = problem.study

    @abstractmethod
    def bound(self) -> UpperBound:
        """The most that it can ask for. Raises `WindtailError` if its settings cannot work."""

    def bounds(self) -> dict[RunKind, UpperBound]:
        """By kind of run, for a method whose later rounds ask for other kinds than the study's ordinary one."""
        return {ORDINARY: self.bound()}

    @abstractmethod
    def rounds(self) -> Rounds:
        """Yield each round's request, and receive all the runs asked for so far.

        What it returns is pickled and handed to `estimate`. It reads runs only to choose further ones.
        """

    @abstractmethod
    def estimate(self, runs: Runs, choices: Any) -> MethodResult: ...

    @property
    def replaces(self) -> int:
        """The number of coupled runs that it replaces by adding up wind-only and wave-only runs; 0 if it does not."""
        return 0

    @property
    def parts(self) -> dict[str, Request]:
        """The runs of each design load case, which the plan and the table of runs name."""
        return {}

    @property
    def searches_alone(self) -> "list[Method]":
        """Where it steps several independent searches side by side: the method with each of them alone."""
        return []

    def plan_notices(self) -> list[Notice]:
        """What it can say before any run. The plan shows these, and `estimate` should repeat them."""
        return []

    def checked_bounds(self) -> dict[RunKind, UpperBound]:
        bounds = self.bounds()
        if (runs := max(sum(bound.runs for bound in bounds.values()), self.replaces)) > MOST_RUNS:
            raise WindtailError(
                f"methods.{self.key} asks for {runs:,} runs, and the limit is {MOST_RUNS:,}: check its steps and seeds"
            )
        return bounds

    def go_through_rounds(self, supply: Callable[[Request | list[Chain]], Runs | None]) -> tuple[bool, Any]:
        """Step through `rounds`. Return whether they finished, and if so what they returned.

        `supply` gets each round's request, and gives all the runs asked for so far, or None to stop there.
        """
        rounds = self.rounds()
        try:
            request = next(rounds)
            while (runs := supply(request)) is not None:
                request = rounds.send(runs)
        except StopIteration as end:
            return True, end.value
        return False, None

    def cross_check(self, own: MethodResult, others: dict[str, MethodResult]) -> None:  # noqa: B027
        """Add to its own result what needs other methods' results, such as the error against FLTA."""

    def use_long_term(self, own: MethodResult, values: Sequence[LongTermValue]) -> None:  # noqa: B027
        """Add to its own result what needs the study's long-term values."""
