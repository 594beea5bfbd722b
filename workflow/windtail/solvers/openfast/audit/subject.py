"""What a rule judges: the finished deck of one condition."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from windtail.config.simulation import Simulation
from windtail.core.conditions import Condition
from windtail.solvers.openfast.decks import Deck, Decks
from windtail.solvers.openfast.files.deckfile import DeckFile, to_number
from windtail.solvers.openfast.files.tree import Part
from windtail.solvers.openfast.model import OpenfastModel

BEAM_BLADE = "BeamDyn's blade"
"""Stands for a module in rules. A study cannot set keywords in that file."""
_FLAGS = {"t": 1.0, "true": 1.0, "f": 0.0, "false": 0.0}


def as_number(word: str) -> float:
    """A number, or 1 and 0 for True and False. Any other word, such as `default`, is NaN."""
    number = to_number(word)
    return _FLAGS.get(word.lower().strip("."), math.nan) if number is None else number


def word_in(file: DeckFile, keyword: str) -> str:
    """A keyword's value. Unlike an edit, an audit need not refuse a keyword that a file has twice."""
    return file.word(f"{keyword}#1")


@dataclass(frozen=True)
class Subject:
    decks: Decks
    condition: Condition
    deck: Deck
    channels: Sequence[str]
    """Those of the study's responses."""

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
