"""What a rule judges: the finished deck of one condition."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from windtail.config.simulation import Simulation
from windtail.core.conditions import Condition
from windtail.solvers.openfast.decks import Deck, Decks
from windtail.solvers.openfast.files.deckfile import DeckFile
from windtail.solvers.openfast.files.tables import as_number, word_in
from windtail.solvers.openfast.files.tree import Part
from windtail.solvers.openfast.model import OpenfastModel

BEAM_BLADE = "BeamDyn's blade"
"""Stands for a module in rules. A study cannot set keywords in that file."""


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
