"""The search: a reference by halving the step, each coupling's longest step by bisection, and other weather."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.conditions import Condition
from windtail.tuning import Options
from windtail.tuning.criterion import Measures, errors
from windtail.tuning.numerics import Numerics, StudyNumerics

LEAST_SAVING = 0.1
"""A smaller saving is within the scatter of timings, and not worth repeating stored runs."""


class Outcome(NamedTuple):
    """A run's measures and the CPU seconds that a run of the study would take, or else why it does not count."""

    measures: Measures | None = None
    seconds: float = 0.0
    cause: str = ""


class Weather(NamedTuple):
    """One record of wind and waves."""

    condition: Condition
    base_seed: int

    @property
    def label(self) -> str:
        return f"{self.condition.label}, seed {self.base_seed}"


Trial = tuple[Numerics, Weather]


class Reference(NamedTuple):
    numerics: Numerics
    change: Floats | None
    """The errors of the run with twice its step. None if that one failed, or was not needed."""
    trusted: bool = False
    """It converged in the same condition with another seed, and so twice its step was not run."""


@dataclass(frozen=True)
class Row:
    """How one candidate did. It is not run in further weather once it has missed in one."""

    numerics: Numerics
    errors: dict[Weather, Floats]
    causes: dict[Weather, str]
    seconds: float | None
    """The mean over the conditions, of which those that were not run are scaled from the others."""
    misses: list[Weather]
    passes: bool
    """It was judged in all of the first weather, and has missed in none."""

    def largest_error(self, weather: Weather) -> float:
        return float(np.abs(self.errors[weather]).max())


class Search:
    def __init__(
        self,
        run: Callable[[Sequence[Trial]], Sequence[Outcome]],
        weathers: Sequence[Weather],
        numerics: StudyNumerics,
        options: Options,
    ) -> None:
        """`run` makes runs side by side."""
        self._run, self._first, self._numerics, self._options = run, list(weathers), numerics, options
        self.weathers = list(weathers)
        """Those that it started with, and then those in which it confirms."""
        self.outcomes: dict[Trial, Outcome] = {}
        self.references: dict[Weather, Reference] = {}

    def cheapest(self) -> Numerics | None:
        """The cheapest settings that pass. There are none unless every reference is converged."""
        self._refine([weather for weather in self.weathers if not self.is_converged(weather)])
        if not all(map(self.is_converged, self.weathers)):
            return None
        for scheme in self._numerics.schemes:
            # Once one is found, the shortest step that could beat it usually rules another coupling out in one run.
            if self._best() not in (None, self._numerics.own) and (untried := self._worth_trying(scheme)):
                self._try(scheme.at(untried[0]))
            while untried := self._worth_trying(scheme):
                self._try(scheme.at(untried[len(untried) // 2]))
        return self._best()

    def add_weather(self, seed: int, like: Sequence[Weather]) -> list[Weather]:
        """The same conditions with another seed. Each takes the settings of its reference on trust."""
        finest = {old._replace(base_seed=seed): self.references[old].numerics for old in like}
        self.weathers += finest
        self.make([(numerics, new) for new, numerics in finest.items()])
        for new, numerics in finest.items():
            if self.outcomes[numerics, new].measures:
                self.references[new] = Reference(numerics, None, trusted=True)
        return list(finest)

    def confirmed(self) -> Numerics | None:
        """The cheapest settings that also pass in the weather that was added."""
        while (best := self.cheapest()) is not None and len(self.row(best).errors) < len(self.weathers):
            self._try(best)
            misses = self.row(best).misses
            # Where a reference is contradicted, or would judge itself, it must now show that it converges.
            self.references = {
                weather: reference
                for weather, reference in self.references.items()
                if not (reference.trusted and (weather in misses or reference.numerics == best))
            }
        return best

    def is_converged(self, weather: Weather) -> bool:
        reference = self.references.get(weather)
        return reference is not None and (reference.trusted or self._within_tolerance(reference.change))

    def rows(self) -> list[Row]:
        return [self.row(numerics) for numerics in dict.fromkeys(numerics for numerics, _ in self.outcomes)]

    def row(self, numerics: Numerics) -> Row:
        made = {w: self.outcomes[numerics, w] for w in self.weathers if (numerics, w) in self.outcomes}
        found = {w: error for w in made if (error := self._error(numerics, w)) is not None}
        causes = {w: outcome.cause for w, outcome in made.items() if outcome.cause}
        misses = [*causes, *(w for w, error in found.items() if not self._within_tolerance(error))]
        weights = {w: self.outcomes[r.numerics, w].seconds * r.numerics.step for w, r in self.references.items()}
        timed = [w for w in made if w in weights and w not in causes]
        usual = np.mean([weights[w] for w in self._first if w in weights] or [0])
        seconds = usual * sum(made[w].seconds for w in timed) / sum(weights[w] for w in timed) if timed else None
        return Row(numerics, found, causes, seconds, misses, not misses and found.keys() >= set(self._first))

    def make(self, trials: Sequence[Trial]) -> None:
        if new := [trial for trial in dict.fromkeys(trials) if trial not in self.outcomes]:
            self.outcomes.update(zip(new, self._run(new), strict=True))

    def _refine(self, unsettled: Sequence[Weather]) -> None:
        """Halve the step in each weather until that changes nothing by more than the tolerance."""
        coarser = own = self._numerics.own
        for count in range(1, self._options.halvings + 1):
            finer = self._numerics.accurate.at(own.step / 2**count)
            self.make([(numerics, weather) for numerics in (finer, coarser) for weather in unsettled])
            done = [weather for weather in unsettled if self.outcomes[finer, weather].measures]
            self.references |= dict.fromkeys(done, Reference(finer, None))
            for weather in done:
                self.references[weather] = Reference(finer, self._difference(coarser, weather))
            coarser, unsettled = finer, [weather for weather in unsettled if not self.is_converged(weather)]

    def _best(self) -> Numerics | None:
        """The cheapest that has passed so far."""
        own, passed = self._numerics.own, [row for row in self.rows() if row.passes and row.seconds]
        times = {row.numerics: (row.seconds or 0) * (1 - LEAST_SAVING * (row.numerics == own)) for row in passed}
        # Within a coupling the longer step is the cheaper, whatever a busy machine measured.
        longest = [a for a in times if a == own or not any(b.coupling == a.coupling and b.step > a.step for b in times)]
        return min(longest, key=times.__getitem__, default=None)

    def _worth_trying(self, scheme: Numerics) -> list[float]:
        """The steps between the longest that passed and the next that missed, less those that would cost too much."""
        rows = [row for row in self.rows() if row.numerics == scheme.at(row.numerics.step)]
        passed = max((row.numerics.step for row in rows if row.passes), default=0)
        missed = min((row.numerics.step for row in rows if row.misses and row.numerics.step > passed), default=np.inf)
        timed = [row for row in rows if row.seconds] or self.rows()
        one_step = min(row.seconds * row.numerics.step for row in timed if row.seconds)
        best = self._best()
        limit = (1 - LEAST_SAVING) * ((best and self.row(best).seconds) or np.inf)
        shortest = min(reference.numerics.step for reference in self.references.values())
        steps = (step for step in self._numerics.steps() if step >= shortest)
        return [step for step in steps if passed < step < missed and one_step / step < limit]

    def _try(self, numerics: Numerics) -> None:
        """Run first in the weather in which others missed, and stop at the first miss."""
        misses = Counter(weather for row in self.rows() for weather in row.misses)
        waiting, cores = sorted(self.weathers, key=misses.__getitem__, reverse=True), self._options.cores
        while waiting and not self.row(numerics).misses:
            self.make([(numerics, weather) for weather in waiting[:cores]])
            del waiting[:cores]

    def _within_tolerance(self, errors: Floats | None) -> bool:
        return errors is not None and float(np.abs(errors).max()) <= self._options.tolerance

    def _error(self, numerics: Numerics, weather: Weather) -> Floats | None:
        """A reference's own error is taken as the change that the last halving made, as for a first-order error."""
        if (reference := self.references.get(weather)) is None:
            return None
        return reference.change if numerics == reference.numerics else self._difference(numerics, weather)

    def _difference(self, numerics: Numerics, weather: Weather) -> Floats | None:
        finest = {w: m for w, r in self.references.items() if (m := self.outcomes[r.numerics, w].measures)}
        scales = [measures for w, measures in finest.items() if w in self._first or w == weather]
        measures = self.outcomes[numerics, weather].measures
        return None if measures is None else errors(measures, finest[weather], scales)
