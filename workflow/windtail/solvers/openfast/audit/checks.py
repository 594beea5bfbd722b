"""The parts from which a rule is written. Each says in words what it tests, which gives the manual its table."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from windtail.core.conditions import State
from windtail.solvers.openfast.audit.subject import Subject
from windtail.solvers.openfast.files.tables import as_number, word_in

ANY_VALUE = "VALUE"
"""In advice, stands for a value that only the user knows."""


class Hit(NamedTuple):
    """One keyword that breaks a rule."""

    module: str
    file: str
    keyword: str
    fact: str
    """What follows the keyword in a sentence, such as `is False`."""
    change: tuple[tuple[str, str], ...] = ()
    """Keywords of the module and the values that would mend it. There are none for a table's column."""


def hit_on(subject: Subject, module: str, keyword: str, advised: str = ANY_VALUE, remark: str = "") -> Hit:
    """The hit on a keyword that the run has."""
    file = subject.files(module)[0]
    fact = f"is {word_in(file, keyword)}" + (f" ({remark})" if remark else "")
    return Hit(module, file.name, keyword, fact, ((keyword, advised),))


class Scope(NamedTuple):
    """The runs to which a check applies."""

    words: str
    holds: Callable[[Subject], bool]

    def also(self, other: "Scope") -> "Scope":
        return Scope(f"{self.words} and {other.words}", lambda subject: self.holds(subject) and other.holds(subject))


class Fault(NamedTuple):
    """The values of a keyword that break a rule."""

    words: str
    holds: Callable[[float, Subject], bool]


def equals(*values: float) -> Fault:
    return Fault(" or ".join(f"{value:g}" for value in values), lambda value, _: value in values)


def other_than(expected: float) -> Fault:
    return Fault(f"not {expected:g}", lambda value, _: value != expected)


def outside(low: float, high: float) -> Fault:
    return Fault(f"outside {low:g} to {high:g}", lambda value, _: not low <= value <= high)


def below(limit: float) -> Fault:
    return Fault(f"below {limit:g}", lambda value, _: value < limit)


def above(limit: float) -> Fault:
    return Fault(f"above {limit:g}", lambda value, _: value > limit)


def not_the_runs(variable: str) -> Fault:
    return Fault(
        f"not the run's `{variable}`",
        lambda value, subject: not math.isclose(value, getattr(subject.condition, variable), rel_tol=1e-3),
    )


ALWAYS = Scope("", lambda _: True)
OFF = Fault("False", lambda value, _: value == 0)
ON = Fault("True", lambda value, _: value != 0)
WITHIN_RUN = Fault("before the run ends", lambda value, subject: value < subject.simulation.end)
AFTER_START = Fault("after the run starts", lambda value, _: value > 0)


@dataclass(frozen=True)
class Value:
    """A check of keywords, each by its own value. One that the deck's version lacks is passed over."""

    module: str
    keywords: str
    """Separated by spaces."""
    fault: Fault
    advised: str = ANY_VALUE
    when: Scope = ALWAYS
    inherits: bool = False
    """Whether `default` stands for the .fst file's value."""

    @property
    def words(self) -> str:
        return self.fault.words

    def hits(self, subject: Subject) -> Iterator[Hit]:
        for own in subject.files(self.module):
            for keyword in self.keywords.split():
                module, file = self.module, own
                if self.inherits and math.isnan(as_number(word_in(own, keyword))):
                    module, file = "OpenFAST", subject.files("OpenFAST")[0]
                words = file.values(f"{keyword}#1")
                numbers = (number for number in map(as_number, words) if not math.isnan(number))
                if any(self.fault.holds(number, subject) for number in numbers):
                    spelt = file.entry(f"{keyword}#1").keyword
                    yield Hit(module, file.name, spelt, f"is {' '.join(words)}", ((spelt, self.advised),))


@dataclass(frozen=True)
class Computed:
    """A check that needs a table, or several keywords together."""

    module: str
    keywords: str
    """Those by which a study can acknowledge its hits."""
    words: str
    hits: Callable[[Subject], Iterable[Hit]]
    when: Scope = ALWAYS


class Rule(NamedTuple):
    name: str
    """The code of its notices, and its name in `solver.acknowledge`."""
    level: Literal["warning", "note"]
    checks: list[Value | Computed]
    effect: str
    state: State | None = None
    """The one state in which it is a fault."""
    advice: str = ""
    """For a note, in place of the advice to set the keywords."""

    @property
    def keywords(self) -> list[str]:
        return [keyword for check in self.checks for keyword in check.keywords.split()]

    def hits(self, subject: Subject) -> Iterator[Hit]:
        if self.state in (None, subject.condition.state):
            for check in self.checks:
                if check.when.holds(subject):
                    yield from check.hits(subject)
