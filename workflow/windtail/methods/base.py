"""What every method offers: it says which runs it wants next, and turns runs into estimates."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from windtail.config.methods import FitKind
from windtail.config.study import Study
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.estimates import Estimate
from windtail.core.notices import Notice
from windtail.core.runs import Request, Runs, Sample
from windtail.stats.base import Fit

if TYPE_CHECKING:
    import pandas as pd

    from windtail.metocean.climate import Climate

MOST_RUNS = 10_000_000
"""A method refuses to ask for more, before it builds anything of that size."""


@dataclass(frozen=True)
class Problem:
    """One variant of a study at one site."""

    study: Study
    climate: "Climate"
    fitter: Callable[[Sample, FitKind], Fit]
    """Remembers its fits, so that going through a method's rounds again is cheap."""

    def fit(self, sample: Sample, published: FitKind = "least-squares") -> Fit:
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
    """What the report draws and saves, by name, in the responses' units and with their signs."""
    notices: list[Notice] = field(default_factory=list)
    probabilities: dict[Condition, float] = field(default_factory=dict)
    """The share of time that each condition stands for, where the method has bins."""


Rounds = Generator[Request, Runs, Any]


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
    colour: ClassVar[str]
    """As `#rrggbb`. The figures also tell methods apart by `marker` and `dashes`, for print and colour blindness."""
    marker: ClassVar[str] = "*"
    dashes: ClassVar[tuple[float, ...]] = ()
    """The lengths of its line's dashes and gaps; none is a solid line."""
    needs_series: ClassVar[bool] = False
    """It cannot do without the time series of its runs."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.study = problem.study

    @abstractmethod
    def bound(self) -> UpperBound:
        """The most that it can ask for. Raises `WindtailError` if its settings cannot work."""

    @abstractmethod
    def rounds(self) -> Rounds:
        """Yield each round's request, and receive all the runs asked for so far.

        What it returns is pickled and handed to `estimate`. It reads runs only to choose further ones.
        """

    @abstractmethod
    def estimate(self, runs: Runs, choices: Any) -> MethodResult: ...

    @property
    def replaces(self) -> int:
        """The coupled runs that its own stand for, if it adds up runs of wind alone and waves alone."""
        return 0

    def checked_bound(self) -> UpperBound:
        bound = self.bound()
        if (runs := max(bound.runs, self.replaces)) > MOST_RUNS:
            raise WindtailError(
                f"methods.{self.key} asks for {runs:,} runs, and the limit is {MOST_RUNS:,}: check its steps and seeds"
            )
        return bound

    def go_through_rounds(self, supply: Callable[[Request], Runs | None]) -> tuple[bool, Any]:
        """Whether it came to its end, and what `rounds` then returned.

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
