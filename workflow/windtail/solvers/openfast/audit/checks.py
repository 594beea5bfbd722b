"""The parts from which the audit's rules are written.

A rule judges a `Subject`, the finished deck of one condition. Each of its checks has a `Fault`, the values that break
it, and a `Scope`, the runs in which OpenFAST uses the keyword. Both say in words what they test, for the manual.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from windtail.config.simulation import Simulation
from windtail.core.conditions import Condition, State
from windtail.solvers.openfast.decks import Deck, Decks
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.tables import as_number, word_in
from windtail.solvers.openfast.files.tree import Part
from windtail.solvers.openfast.model import OpenfastModel

BEAM_BLADE = "BeamDyn's blade"
"""Stands for a module in rules. A study cannot set keywords in that file."""


@dataclass(frozen=True)
class Subject:
    """What a rule judges: the finished deck of one condition."""

    decks: Decks
    condition: Condition
    deck: Deck
    channels: Sequence[str]
    """Those of the study's responses."""
    alongside: list["Subject"] = field(default_factory=list, repr=False, compare=False)
    """All that are judged for the study, with this one."""

    @cached_property
    def model(self) -> OpenfastModel:
        return replace(self.decks.model, modules=self.deck.main.modules)

    @cached_property
    def simulation(self) -> Simulation:
        return self.decks.simulation.for_case(self.condition)

    def files(self, module: str) -> list[DeckFile]:
        """A module's files in this run: none if it is off, and several if the blades differ."""
        return list(self._files.get(self.model.aliases.get(module, module), {}).values())

    def file(self, module: str) -> DeckFile | None:
        return next(iter(self.files(module)), None)

    def number(self, module: str, keyword: str, default: float = 0) -> float:
        """A number or flag, or `default` where the run has none. `A|B` is whichever the file has."""
        file = self.file(module)
        values = (as_number(word_in(file, spelling)) for spelling in keyword.split("|")) if file else ()
        return next((value for value in values if not math.isnan(value)), default)

    def origin(self, module: str, keyword: str) -> str:
        return self.decks.origin(module, keyword, self.condition)

    @cached_property
    def _files(self) -> dict[str, dict[str, DeckFile]]:
        found: dict[str, dict[str, DeckFile]] = {}
        for top in filter(None, (self.deck.main, self.deck.turbsim)):
            for module, part in _modules_in(top, top.module):
                if part.file:
                    found.setdefault(module, {})[part.digest] = part.file
        return found


def _modules_in(part: Part, module: str | None) -> Iterator[tuple[str, Part]]:
    if module:
        yield module, part
        for reference, child in part.links:
            if child:
                is_blade = module == "BeamDyn" and reference.keyword.lower() == "bldfile"
                yield from _modules_in(child, BEAM_BLADE if is_blade else child.module)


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
    """The code of its notices, and its name in `acknowledge`."""
    level: Literal["stop", "note"]
    checks: list[Value | Computed]
    effect: str
    state: State | None = None
    """The one state in which it is a fault."""
    advice: str = ""
    """In place of the advice to set the keywords."""

    @property
    def keywords(self) -> list[str]:
        return [keyword for check in self.checks for keyword in check.keywords.split()]

    def hits(self, subject: Subject) -> Iterator[Hit]:
        if self.state in (None, subject.condition.state):
            for check in self.checks:
                if check.when.holds(subject):
                    yield from check.hits(subject)


def switched_on(module: str, keyword: str) -> Scope:
    return Scope(f"`{keyword}` is on", lambda subject: subject.number(module, keyword) != 0)


def all_off(module: str, keywords: str) -> Scope:
    names = keywords.split()
    words = f"{', '.join(f'`{name}`' for name in names)} {'are' if names[1:] else 'is'} off"
    return Scope(words, lambda subject: not any(subject.number(module, name) for name in names))


def left_to_model(setting: str) -> Scope:
    return Scope(f"the study gives no `{setting}`", lambda subject: getattr(subject.simulation, setting) is None)


def _holds_tower(subject: Subject) -> bool:
    top, base = (subject.number("ElastoDyn", keyword) for keyword in ("TowerHt", "TowerBsHt"))
    return top - base > 0.1 * top


def _is_supported(subject: Subject) -> bool:
    return any(subject.number("OpenFAST", switch) for switch in ("CompSub", "CompHydro", "CompMooring", "CompSoil"))


def _is_fixed_in_linear_waves(subject: Subject) -> bool:
    second_order = any(subject.number("SeaState", keyword) for keyword in ("WvSumQTF", "WvDiffQTF"))
    return not (subject.model.floats or second_order)


def _may_stall(subject: Subject) -> bool:
    turned = (subject.number(*each) for each in (("ElastoDyn", "NacYaw"), ("InflowWind", "PropagationDir")))
    return subject.condition.state == "operating" or abs((sum(turned) + 180) % 360 - 180) > 10


def _refers_to_hub(subject: Subject) -> bool:
    return abs(subject.number("TurbSim", "RefHt") - subject.decks.turbine.hub_height) < 1


WIND = Scope("there is wind", lambda subject: subject.condition.wind_speed > 0)
WAVES = Scope("there are waves", lambda subject: subject.condition.hs > 0)
SEA = Scope("the model has a sea", lambda subject: subject.model.sea is not None)
SEA_IN_HYDRODYN = Scope("the deck is for 3.5", lambda subject: subject.model.layout < 4)
FLOATING = Scope("the turbine floats", lambda subject: subject.model.floats)
FIXED_IN_LINEAR_WAVES = Scope("a fixed turbine stands in linear waves", _is_fixed_in_linear_waves)
MODAL_TOWER = Scope("ElastoDyn holds the tower", _holds_tower)
MODAL_BLADES = Scope("ElastoDyn holds the blades", lambda subject: subject.file("BeamDyn") is None)
SUPPORTED = Scope("there is a substructure, hull or mooring", _is_supported)
UNSUPPORTED = Scope("there is no substructure, hull or mooring", lambda subject: not _is_supported(subject))
POTENTIAL_FLOW = Scope("`PotMod` is 1", lambda subject: subject.number("HydroDyn", "PotMod") == 1)
MOMENTUM_THEORY = Scope("the wake is BEM", lambda subject: subject.number("AeroDyn", "Wake_Mod|WakeMod") in (1, 2))
DOWNWIND = Scope("the rotor is downwind", lambda subject: subject.number("ElastoDyn", "OverHang") > 0)
MAY_STALL = Scope("the rotor operates or is parked over 10 degrees off the wind", _may_stall)
AT_HUB_HEIGHT = Scope("`RefHt` is the hub's", _refers_to_hub)
