"""What the water can load in HydroDyn: strip-theory members, and a potential-flow hull's matrix of drag."""

import cmath
import math

from windtail.solvers.openfast.files.deckfile import TOKEN, DeckFile, Edit
from windtail.solvers.openfast.files.tables import Member, cell, coefficient_rows, matrix, members_of
from windtail.solvers.openfast.model import OpenfastModel

COEFFICIENT_COLUMNS: dict[int, tuple[str, dict[str, tuple[int, ...]]]] = {
    1: ("Simpl", {"Cd": (0,), "Ca": (2,), "Cp": (4,)}),
    2: ("Dpth", {"Cd": (1,), "Ca": (3,), "Cp": (5,)}),
    3: ("Member", {"Cd": (1, 2), "Ca": (5, 6), "Cp": (9, 10)}),
}
"""By MCoefMod: the start of the columns' names, and where Cd, Ca and Cp are."""


def wet_members(deck: OpenfastModel) -> list[Member]:
    """The members that reach below still water."""
    file, level = deck.modules.get("HydroDyn"), deck.still_water_level
    return [member for member in members_of(file) if min(z for _, _, z in member.ends) < level] if file else []


def coefficients(file: DeckFile | None, members: list[Member], table: int, name: str) -> list[float]:
    """The values of one coefficient that these members take from one table. Cp's word MCF is left out."""
    users = {member.number for member in members if member.table == table}
    rows = coefficient_rows(file, table, users) if users else []
    values = (cell(row, column) for row in rows for column in COEFFICIENT_COLUMNS[table][1][name])
    return [value for value in values if not math.isnan(value)]


def members_have_drag(deck: OpenfastModel) -> bool:
    """A rectangular member is taken to have some."""
    file, members = deck.modules.get("HydroDyn"), wet_members(deck)
    of_round = (any(coefficients(file, members, table, "Cd")) for table in COEFFICIENT_COLUMNS)
    return any(member.table == 0 for member in members) or any(of_round)


def surface_current(sea: DeckFile) -> complex:
    """In m/s along x and y. It is NaN for a profile of the user's own."""
    if (kind := sea.number("CurrMod", 0)) != 1:
        return math.nan if kind else 0
    parts = {"CurrSSV0": "CurrSSDir", "CurrNSV0": "CurrNSDir", "CurrDIV": "CurrDIDir"}
    return sum(
        cmath.rect(sea.number(speed, 0), math.radians(sea.number(heading, sea.number("WaveDir", 0))))
        for speed, heading in parts.items()
    )


def _horizontal_drag(deck: OpenfastModel) -> list[tuple[float, float]]:
    """The columns of surge and sway in AddBQuad, if the model is one potential-flow body that has such drag."""
    if deck.switch("HydroDyn", "PotMod") != 1 or deck.switch("HydroDyn", "NBody") > 1:
        return []
    rows = [(row[0], row[1]) for row in matrix(deck.modules["HydroDyn"], "AddBQuad") if len(row) >= 6]
    return rows if len(rows) == 6 and rows[0][0] > 0 and rows[1][1] > 0 else []


def feels_current(deck: OpenfastModel) -> bool:
    file = deck.modules.get("HydroDyn")
    return file is not None and ("NMembers" not in file or members_have_drag(deck) or bool(_horizontal_drag(deck)))


class _AddedPreload(Edit):
    """Six loads to add to AddF0, which has a line for each."""

    __slots__ = ()

    def apply(self, file: DeckFile) -> DeckFile:
        first = file.entry("AddF0").line
        lines = (line for line in file.data_lines if line >= first)
        cells = ((line, token) for line in lines if (token := TOKEN.search(file.lines[line])))
        return file.with_spans(
            (line, *token.span(), format(cell([token[0]], 0) + float(load), ".7g"))
            for load, (line, token) in zip(self.value.split(), cells, strict=False)
            if float(load)
        )


def current_drag(deck: OpenfastModel, sea: DeckFile) -> Edit | None:
    """HydroDyn applies AddBQuad to the hull's own velocity, and not to that through the water.

    A hull at rest in a current u has the drag of one that moves at -u, B |u| u, which is added to its steady preload.
    """
    current = surface_current(sea)
    if not (abs(current) > 0 and (drag := _horizontal_drag(deck))):
        return None
    loads = (round(abs(current) * (x * current.real + y * current.imag)) for x, y in drag)
    return _AddedPreload("HydroDyn", "AddF0", " ".join(map(str, loads)), "the current")
