"""The tables of an input file. OpenFAST reads their columns by position, whatever the headings say."""

import math
import re
from collections.abc import Iterator
from itertools import islice, takewhile

from windtail.solvers.openfast.files.deckfile import DeckFile, to_number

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
