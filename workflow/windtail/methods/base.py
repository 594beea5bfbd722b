"""The interface of every method: it requests runs, round by round, and turns them into estimates."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeVar

from windtail.config.methods import FitKind
from windtail.config.missing_keys import MissingKey
from windtail.config.study import Study
from windtail.core.conditions import ORDINARY, Condition, RunKind
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.loads import CharacteristicLoad, Estimate, Load
from windtail.core.notices import Notice
from windtail.core.runs import Chain, Request, Runs, Sample, merge_requests
from windtail.solvers.settings_in_effect import SettingsInEffect
from windtail.stats.base import Fit

if TYPE_CHECKING:
    import pandas as pd

    from windtail.metocean.climate import Climate

T = TypeVar("T")

_GIVEN: dict[str, Any] = {"mode": "json", "exclude_none": True, "warnings": False}
_REMARKS_OF_SITE = {"name", "source", "note", "record_years", "other_heights", "warnings", "resampled"}
MOST_RUNS = 10_000_000
"""A method that could ask for more runs is refused, before its request is built."""


def _unchanged(condition: Condition) -> Condition:
    return condition


def _three_blades(condition: Condition) -> int:
    return 3


class Choose(Protocol):
    def __call__(self, name: str, shape: Any, make: Callable[[], T]) -> T:
        """What `make` chooses from the runs so far, or what it chose when the study was at this point before.

        So a choice need not repeat bit for bit. `shape` is its type, as for `Method.shape_of_choices`.
        """


def anew(name: str, shape: Any, make: Callable[[], T]) -> T:
    return make()


class Deferred(Exception):
    """The method's next choice is left to a job."""


@dataclass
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
    stop_pitch_rate: float | None = None
    """That of the solver's model, if it has one."""
    rotor_symmetry: Callable[[Condition], int] = _three_blades
    """As `Solver.rotor_symmetry`."""
    choose: Choose = anew
    """The planner puts its record of the method's choices here."""
    may_train: bool = True
    """False outside the workflow's own job for it, where a choice that takes minutes raises `Deferred`."""
    peak_shape: float | None = None
    """That of the solver's seas, if it is the same in all."""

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
    """`Method.estimate` fills it, and nothing changes it afterwards. A later step makes a new one with `extended`."""

    loads: list[Load] = field(default_factory=list)
    """At most one for each response and basis."""
    tables: "dict[str, pd.DataFrame]" = field(default_factory=dict)
    """By name. `methods.tables` defines them, and the report draws and saves them."""
    notices: list[Notice] = field(default_factory=list)
    costs: dict[str, int] = field(default_factory=dict)
    """By response, where each has runs of its own: their cost, in runs of the study's length."""
    probabilities: dict[Condition, float] = field(default_factory=dict)
    """The share of time that each condition stands for, where the method has bins."""

    @property
    def estimates(self) -> tuple[Estimate, ...]:
        """The loads that are return values."""
        return tuple(load for load in self.loads if isinstance(load, Estimate))

    def estimates_of(self, response: str) -> list[Estimate]:
        return [estimate for estimate in self.estimates if estimate.response == response]

    @property
    def design_conditions(self) -> list[tuple[str, Condition]]:
        """Each response, with each of the method's own conditions that governs one of its loads."""
        of_cases = [load for load in self.loads if isinstance(load, CharacteristicLoad) and load.number]
        return [(load.response, load.condition) for loads in (self.estimates, of_cases) for load in loads]

    def extended(self, notices: Iterable[Notice] = ()) -> "MethodResult":
        """A copy with these notices last, to which more can be added."""
        return replace(self, loads=[*self.loads], tables={**self.tables}, notices=[*self.notices, *notices])

    def with_estimates(self, changed: Callable[[Estimate], Estimate]) -> "MethodResult":
        return replace(self, loads=[changed(load) if isinstance(load, Estimate) else load for load in self.loads])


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
    """The method of lowest rank in a study is its reference method, and gives the design loads: see
    `Study.is_for_design`."""
    conditional: ClassVar[bool] = False
    """Its values hold only if one load case lasts for the whole return period. It then ranks after all others."""
    extrapolates: ClassVar[bool] = True
    """Its values lie beyond its runs. The report points out where they disagree with a method whose values do not."""
    colour: ClassVar[str]
    """As `#rrggbb`. The figures also tell methods apart by `marker` and `dashes`, for print and colour blindness."""
    marker: ClassVar[str] = "*"
    dashes: ClassVar[tuple[float, ...]] = ()
    """The lengths of its line's dashes and gaps; none is a solid line."""
    series_kinds: ClassVar[frozenset[RunKind]] = frozenset()
    """The kinds of run whose time series it needs, and not only their statistics."""
    first_look: ClassVar[int] = 1
    """The rounds after which it has looked at all kinds of weather. A response that is still constant is refused."""
    shape_of_choices: ClassVar[Any] = None
    """The type of what `rounds` returns, if it chooses runs by the results of others.

    It is made of numbers, text, conditions, arrays, lists, dicts and named fields. The store then keeps the choices of
    a finished study, which is estimated from them without `rounds`. So the store's format has the fields' names.
    """
    trains: ClassVar[bool] = False
    """Its choices take minutes of computing, which is never done on a cluster's login node."""
    indifferent_to: ClassVar[dict[str, Any]] = {}
    """The keys of the study that `inputs_digest` leaves out, as pydantic's `exclude`."""
    borrows: ClassVar[tuple[str, ...]] = ()
    """The other methods by whose settings it chooses runs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.study = problem.study
        self.responses = self.study.response_list
        """Those that it works on."""

    @abstractmethod
    def bound(self) -> UpperBound:
        """The most that it can ask for. Raises `WindtailError` if its settings cannot work."""

    def bounds(self) -> dict[RunKind, UpperBound]:
        """By kind of run, for a method whose later rounds ask for other kinds than the study's ordinary one.

        It may choose lengths that are not listed. Their seconds count against the last kind that is like them.
        """
        return {ORDINARY: self.bound()}

    @abstractmethod
    def rounds(self) -> Rounds:
        """Yield each round's request, and receive all the runs asked for so far.

        What it returns is handed to `estimate`. It reads runs only to choose further ones, through `problem.choose`.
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

    def missing_keys(self) -> list[MissingKey]:
        """What it needs of the user. Without them the study's stored runs can be read, but it does not start."""
        return []

    def inputs_digest(self) -> bytes:
        """Of all by which it chooses, but the runs themselves. Recorded choices are found by it."""
        study, problem = self.study, self.problem
        blocks = {"turbine", "simulation", "return_periods", "fit", "recipe"}
        inputs = [
            study.model_dump(
                include=dict.fromkeys(blocks, True) | {"methods": {self.key, *self.borrows}},
                exclude=self.indifferent_to,
                **_GIVEN,
            ),
            problem.climate.site.model_dump(exclude=_REMARKS_OF_SITE, **_GIVEN),
            # A channel is found in any letter case.
            [(response.name, response.definition.casefold(), response.unit) for response in self.responses],
            sorted((condition.label, count) for condition, count in problem.imported.items()),
            problem.water_depth,
        ]
        return digest(json.dumps(inputs, sort_keys=True))

    def is_content_with(self, choices: Any) -> bool:
        """Whether a finished study's choices serve this one, which may differ in `indifferent_to`."""
        return True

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
        except Deferred:
            pass
        return False, None

    def cross_check(self, own: MethodResult, long_term: Mapping[str, MethodResult]) -> MethodResult:
        """Its own result, extended by what needs those of other methods, such as the error against FLTA.

        `long_term` are the results of the study's other methods that are not conditional, by key and in order of rank.
        """
        return own
