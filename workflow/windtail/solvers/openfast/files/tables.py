"""The tables of an input file, and HydroDyn's strip-theory members as its tables give them.

OpenFAST reads a table's columns by position, whatever the headings say.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice, takewhile
from typing import NamedTuple

from windtail.solvers.openfast.files.deckfile import TOKEN, DeckFile, to_number

Row = list[str]
_FLAGS = {"t": 1.0, "true": 1.0, "f": 0.0, "false": 0.0}


def as_number(word: str) -> float:
    """A number, or 1 and 0 for True and False. Any other word, such as `default`, is NaN."""
    number = to_number(word)
    return _FLAGS.get(word.lower().strip("."), math.nan) if number is None else number


def word_in(file: DeckFile, keyword: str) -> str:
    """A keyword's value. Unlike an edit, an audit need not refuse a keyword that a file has twice."""
    return file.word(f"{keyword}#1")


def cell(row: Row, column: int) -> float:
    return as_number(row[column]) if column < len(row) else math.nan


def counted_rows(file: DeckFile | None, count: str) -> list[Row]:
    """The rows of the table whose length a keyword gives. `A|B` is whichever the file has."""
    for keyword in count.split("|"):
        if file and (length := as_number(word_in(file, keyword))) > 0:
            return list(islice(_rows_from(file, file.entry(f"{keyword}#1").line + 1), int(length)))
    return []


def row_below(file: DeckFile | None, heading: str) -> Row:
    """The one row of the first table that starts with this column."""
    return next(iter(rows_below(file, heading, 1)), [])


def rows_below(file: DeckFile | None, heading: str, count: int) -> list[Row]:
    pattern = re.compile(rf"\s*{heading}\b", re.IGNORECASE)
    first = next((line for line, text in enumerate(file.lines) if pattern.match(text)), None) if file else None
    return list(islice(_rows_from(file, first + 1), count)) if file and first is not None else []


def matrix(file: DeckFile, keyword: str) -> list[list[float]]:
    """The first six rows of a matrix that starts on its keyword's line."""
    rows = islice(_rows_from(file, file.entry(f"{keyword}#1").line), 6) if keyword in file else ()
    return [[as_number(word) for word in takewhile(lambda word: to_number(word) is not None, row)] for row in rows]


def section_rows(file: DeckFile | None, titles: str) -> list[Row]:
    """The rows of one of MoorDyn's sections, which have two lines of headings and end at the next ruler."""
    pattern = rf"^\s*-{{3,}}\s*(?:{titles})\b.*\n.*\n.*\n((?:(?!.*---).*\n)*)"
    section = re.search(pattern, file.text, re.MULTILINE | re.IGNORECASE) if file else None
    return [row for line in section[1].splitlines() if (row := _cells(line))] if section else []


def _rows_from(file: DeckFile, first: int) -> Iterator[Row]:
    rows = map(_cells, islice(file.lines, first, None))
    return (row for row in rows if row and to_number(row[0]) is not None)


def _cells(line: str) -> Row:
    return re.split("[!#]", line)[0].replace(",", " ").split()


_THINNEST = 0.01  # m; potential-flow models often keep a hair of a member, to have one


class Member(NamedTuple):
    number: float
    ends: tuple[tuple[float, float, float], ...]
    table: int
    """MCoefMod, or 0 for a rectangular member, whose coefficients are not judged."""
    in_potential_flow: bool
    radii: tuple[float, ...]
    """At its ends, if it is round and its buoyancy is found analytically (MHstLMod 1). Otherwise none."""


class FillGroup(NamedTuple):
    members: tuple[float, ...]
    level: float
    """FillFSLoc, in metres above mean sea level."""
    span: tuple[int, int, int]
    """Where the level is written: the line, and its start and end in it."""


@lru_cache(maxsize=8)
def members_of(file: DeckFile) -> tuple[Member, ...]:
    joints = {cell(row, 0): (cell(row, 1), cell(row, 2), cell(row, 3)) for row in counted_rows(file, "NJoints")}
    diameters = {cell(row, 0): cell(row, 1) for row in counted_rows(file, "NPropSetsCyl|NPropSets")}
    has_shapes = "NPropSetsCyl" in file  # OpenFAST 4.1 put MSecGeom and MSpinOrient before MDivSize
    members = []
    for row in counted_rows(file, "NMembers"):
        ends = tuple(joints[cell(row, end)] for end in (1, 2) if cell(row, end) in joints)
        is_round = not has_shapes or cell(row, 5) == 1
        is_hair = is_round and all(diameters.get(cell(row, end), 1) < _THINNEST for end in (3, 4))
        table = cell(row, 8 if has_shapes else 6)
        flag = next((word for word in (word.strip(".").lower() for word in row[7:]) if word[:1] in ("t", "f")), "f")
        is_analytic = "WaveMod" in file or cell(row, 9 if has_shapes else 7) == 1  # 3.5 has no other way
        radii = tuple(diameters.get(cell(row, end), 0) / 2 for end in (3, 4) if is_round and is_analytic)
        if ends and not is_hair:
            members.append(
                Member(cell(row, 0), ends, int(table) if is_round and table > 0 else 0, flag[0] == "t", radii)
            )
    return tuple(members)


def coefficient_rows(file: DeckFile | None, table: int, users: set[float]) -> list[Row]:
    """The rows of the table that MCoefMod names, from which round members of these numbers take coefficients."""
    if table == 1:
        return [row_below(file, "SimplCd")]
    if table == 2:
        return counted_rows(file, "NCoefDpthCyl|NCoefDpth")
    return [row for row in counted_rows(file, "NCoefMembersCyl|NCoefMembers") if cell(row, 0) in users]


@lru_cache(maxsize=8)
def fill_groups(file: DeckFile) -> tuple[FillGroup, ...]:
    return tuple(islice(_fill_rows(file), max(int(file.number("NFillGroups", 0)), 0)))


def _fill_rows(file: DeckFile) -> Iterator[FillGroup]:
    """A row is the number of members, their IDs, the level and the density."""
    for line in range(file.entry("NFillGroups").line + 1, len(file.lines)):
        tokens = list(TOKEN.finditer(file.lines[line]))
        row = [token[0] for token in tokens]
        if row and (count := to_number(row[0])) and len(row) > count + 1 > 0:
            at = int(count) + 1
            yield FillGroup(tuple(cell(row, n) for n in range(1, at)), cell(row, at), (line, *tokens[at].span()))
