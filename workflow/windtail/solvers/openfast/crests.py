"""Whether HydroDyn's members reach as high as the water does. Nothing above them is loaded, and OpenFAST is silent."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from windtail.core.notices import Notice
from windtail.solvers.openfast.files.deckfile import TOKEN, DeckFile, Edit
from windtail.solvers.openfast.files.tables import Member, cell, counted_rows, members_of
from windtail.solvers.openfast.model import OpenfastModel

_HIGHEST_CREST = 2.0  # of Hs; more than the rarest event of a 50-year load has
_STORM_CREST = 1.25  # of Hs; about the highest second-order crest in three hours of a steep sea

LOW_MEMBERS = Notice("members-below-crests", "warning", "Water above HydroDyn's members loads nothing.", stops=True)


class _JointHeight(Edit):
    """An edit of Jointzi, which is a cell of the table under NJoints. The value is the joint and its height."""

    __slots__ = ()

    def apply(self, file: DeckFile) -> DeckFile:
        joint, height = self.value.split()
        rows = ((line, list(TOKEN.finditer(text))) for line, text in enumerate(file.lines))
        first = file.entry(self.keyword).line + 1
        line, tokens = next((line, row) for line, row in rows if line >= first and row and row[0][0] == joint)
        return file.with_spans([(line, *tokens[3].span(), height)])


class _Top(NamedTuple):
    hydrodyn: DeckFile
    member: Member
    height: float


def raised_pile(deck: OpenfastModel) -> Edit | None:
    """The edit that takes a pile's top joint above every crest, if it needs that and nothing else changes with it."""
    top = _top(deck)
    if top is None or top.height >= (needed := _water_height(deck, _HIGHEST_CREST)):
        return None
    joint = _free_joint(top)
    return _JointHeight("HydroDyn", "NJoints", f"{joint} {math.ceil(needed)}", "the crests") if joint else None


def overtopping(deck: OpenfastModel) -> Iterator[Notice]:
    """If the members of a finished deck are too low for its sea."""
    top = _top(deck)
    if top and top.height < (reached := _water_height(deck, _STORM_CREST)):
        text = (
            f"The water reaches {reached:.3g} m, but the members of {top.hydrodyn.name} end at {top.height:g} m, and "
            "nothing above them is loaded."
        )
        advice = (
            f"Add members up to {math.ceil(_water_height(deck, _HIGHEST_CREST))} m for what stands there. windtail "
            "lengthens only an upright pile of one diameter, with no outputs on its top member and no coefficients "
            "by depth."
        )
        yield replace(LOW_MEMBERS, text=text, advice=advice)


def _water_height(deck: OpenfastModel, crest: float) -> float:
    """Metres above mean sea level up to which HydroDyn would load a member, for crests of this share of Hs."""
    sea = deck.sea
    stretches = sea is not None and sea.number("WaveStMod", 0) > 0 and sea.word("WaveMod") != "0"
    return deck.still_water_level + (crest * sea.number("WaveHs", 0) if sea and stretches else 0)


def _top(deck: OpenfastModel) -> _Top | None:
    """The highest member of a fixed structure that only strip theory loads. A hull's freeboard is its own."""
    hydrodyn = deck.modules.get("HydroDyn")
    if hydrodyn is None or deck.sea is None or deck.floats or deck.switch("HydroDyn", "PotMod"):
        return None
    tops = (_Top(hydrodyn, member, max(z for _, _, z in member.ends)) for member in members_of(hydrodyn))
    return max(tops, key=lambda top: top.height, default=None)


def _free_joint(top: _Top) -> str:
    """The top joint's number, if it ends a plain cylinder on the tower's axis and nothing else."""
    hydrodyn, member = top.hydrodyn, top.member
    members = counted_rows(hydrodyn, "NMembers")
    row = next(row for row in members if cell(row, 0) == member.number)
    joint = next(each for each in counted_rows(hydrodyn, "NJoints") if cell(each, 3) == top.height)
    diameters = {cell(each, 0): cell(each, 1) for each in counted_rows(hydrodyn, "NPropSetsCyl|NPropSets")}
    is_plain = (
        member.table in (1, 3)
        and all(math.hypot(x, y) < 1e-3 for x, y, _ in member.ends)
        and diameters.get(cell(row, 3)) == diameters.get(cell(row, 4))
        and all(cell(output, 0) != member.number for output in counted_rows(hydrodyn, "NMOutputs"))
    )
    users = [each for each in members if cell(joint, 0) in (cell(each, 1), cell(each, 2))]
    return joint[0] if is_plain and users == [row] else ""
