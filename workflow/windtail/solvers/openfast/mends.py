"""Changes to a finished deck without which OpenFAST would stop at its start, or leave out a load.

None is made where the deck is sound as it is, so those runs keep their keys.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from windtail.solvers.openfast.crests import raised_pile
from windtail.solvers.openfast.files.deckfile import DeckFile, Edit
from windtail.solvers.openfast.files.tables import FillGroup, fill_groups, members_of
from windtail.solvers.openfast.hull import current_drag
from windtail.solvers.openfast.model import OpenfastModel
from windtail.solvers.openfast.wave_grid import too_coarse, too_small

MODULE_STEPS = {
    "ElastoDyn": "DT",
    "BeamDyn": "DTBeam",
    "AeroDyn": "DTAero",
    "ServoDyn": "DT",
    "SubDyn": "SDdeltaT",
    "FEAMooring": "DT",
}
"""The modules that can take several steps of their own within each of OpenFAST's, and the keyword of each."""


class Mend(NamedTuple):
    edit: Edit
    note: str
    """What the plan says of it. A mend without a note only undoes a rounding, and is no part of a run's key."""


class _InnerLevel(Edit):
    """An edit of FillFSLoc, which is a cell of a table. The keyword ends in the number of its row."""

    __slots__ = ()

    def apply(self, file: DeckFile) -> DeckFile:
        group = fill_groups(file)[int(self.keyword.partition("#")[2]) - 1]
        return file.with_spans([(*group.span, self.value)])


def divides(part: float, whole: float) -> bool:
    return part > 0 and math.isclose(part * round(whole / part), whole, rel_tol=0, abs_tol=1e-13)


def mends_of(deck: OpenfastModel, version: str, end: float, reads_elevation: bool) -> list[Mend]:
    """`reads_elevation` is whether windtail will make the waves, which SeaState then reads from a file."""
    mends = [*_module_steps(deck), *_brake(deck)]
    if deck.sea:
        mends += [*_wave_grid(deck), *_current(deck, deck.sea)]
        mends += [*_grid_depth(deck, deck.sea), *_last_instant(deck, deck.sea, end, reads_elevation)]
        if version >= "4.1":  # earlier ones take any level inside a pile
            mends += _inner_levels(deck)
        if raised := raised_pile(deck):
            mends.append(Mend(raised, "Where the water can pass the pile's top joint in HydroDyn, it is raised."))
    return mends


def _module_steps(deck: OpenfastModel) -> Iterator[Mend]:
    """A module's own step must divide OpenFAST's. It is shortened until it does."""
    step = deck.switch("OpenFAST", "DT")
    for module, keyword in MODULE_STEPS.items():
        if (own := deck.switch(module, keyword)) > 0 and not divides(own, step):
            fitting = step / math.ceil(step / own)
            note = f"{module}'s {keyword} is shortened from {own:g} to {fitting:g} s, to divide the step of {step:g} s."
            yield Mend(Edit(module, keyword, repr(fitting), "the time step"), note)


def deploys_brake(deck: OpenfastModel) -> bool:
    servodyn = deck.modules.get("ServoDyn")
    return servodyn is not None and servodyn.number("THSSBrDp", math.inf) < deck.switch("OpenFAST", "TMax")


def _brake(deck: OpenfastModel) -> Iterator[Mend]:
    """THSSBrDp deploys nothing in mode 0, which published models have, or in the controller's mode 5."""
    if deploys_brake(deck) and deck.switch("ServoDyn", "HSSBrMode") in (0, 5):
        note = "Where THSSBrDp deploys the brake, HSSBrMode is set to 1."
        yield Mend(Edit("ServoDyn", "HSSBrMode", "1", "the brake"), note)


def _wave_grid(deck: OpenfastModel) -> Iterator[Mend]:
    for flaw in (*too_coarse(deck), *too_small(deck)) if "SeaState" in deck.modules else ():
        for keyword, value in flaw.change:
            note = f"SeaState's grid does not cover or resolve the structure, so its {keyword} is set to {value}."
            yield Mend(Edit("SeaState", keyword, value, "the wave grid"), note)


def _current(deck: OpenfastModel, sea: DeckFile) -> Iterator[Mend]:
    if drag := current_drag(deck, sea):
        note = (
            "HydroDyn puts no current on a potential-flow hull, so the drag of its AddBQuad at the surface current is "
            "added to AddF0. The damping that a current adds is left out, and so is its drag on the mooring lines."
        )
        yield Mend(drag, note)


def _grid_depth(deck: OpenfastModel, sea: DeckFile) -> Iterator[Mend]:
    """A wave grid that ends at the seabed can end below it when depth and level are added in single precision."""
    grid, depth, level = sea.number("Z_Depth", 0), deck.water_depth or 0, deck.still_water_level
    if level and grid and math.isclose(grid, depth + level, abs_tol=1e-6):
        single = np.float32
        if grid > depth + level or single(grid) > single(depth) + single(level):
            yield Mend(Edit("SeaState", "Z_Depth", '"default"', "the water level"), "")


def _last_instant(deck: OpenfastModel, sea: DeckFile, end: float, reads_elevation: bool) -> Iterator[Mend]:
    """TMax is rounded up to an instant of output, but may not pass the end of an elevation that is read from a file."""
    kind = sea.word("WaveMod")
    if kind == "5" or (kind == "2" and reads_elevation):
        record = sea.number("WaveTMax") if kind == "5" else math.ceil(sea.number("WaveTMax"))
        if end - 1e-6 <= record < deck.switch("OpenFAST", "TMax"):
            yield Mend(Edit("OpenFAST", "TMax", format(record, ".15g"), "the sea's record"), "")


def _inner_levels(deck: OpenfastModel) -> Iterator[Mend]:
    """HydroDyn takes a flooded member that enters the seabed as open to the sea, so its water may stand no higher."""
    hydrodyn, level = deck.modules.get("HydroDyn"), deck.still_water_level
    for row, group in enumerate(fill_groups(hydrodyn), 1) if hydrodyn else ():
        if hydrodyn and group.level > level and _enters_seabed(hydrodyn, group, deck.water_depth or math.inf):
            note = f"Where the sea lies below {group.level:g} m, the water in the pile (FillFSLoc) falls with it."
            yield Mend(_InnerLevel("HydroDyn", f"FillFSLoc#{row}", repr(level), "the water level"), note)


def _enters_seabed(hydrodyn: DeckFile, group: FillGroup, depth: float) -> bool:
    members = (member for member in members_of(hydrodyn) if member.number in group.members)
    return any(z < -depth for member in members for _, _, z in member.ends)
