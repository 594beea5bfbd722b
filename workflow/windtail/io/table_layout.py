"""Finding the table in a text file or a workbook: its delimiter, its header and its rows.

Where columns are aligned by spaces, the places of the words also tell which cells a short row lacks, and which title
a column stands under.
"""

import csv
import io
import re
import warnings
import zipfile
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import accumulate, chain, islice, pairwise
from pathlib import Path
from typing import NamedTuple

from windtail.core.errors import WindtailError
from windtail.core.units import quantity_of
from windtail.io.text import TABLE, WORKBOOK, read_bytes, read_text

Row = tuple[int, list[str]]
"""A line number and its cells."""
Recogniser = Callable[[str], bool]

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 300
_HEADER_WITHIN_CHARACTERS = 4_000_000
_CELLS_PER_BLOCK = 100_000
_FEWEST_EARLY_ROWS = 3
_VALUE = re.compile(r"[-+\N{MINUS SIGN}]?[.,]?\d[\d\s.,:/'+TZeEdD-]*")
_UNIT = re.compile(r"[(\[].*[)\]]|m/s|m|s|sec|ft|kn|kts|knots|%|[kM]?N[-*·]?m?", re.IGNORECASE)
_NAME = re.compile(r"[^\W\d]|\d+ ?m\b")  # starts with a letter, or with a height
_LEADING_NUMBER = re.compile(r"[-+]?[.,]?\d(?!/)")  # 1/s is a unit
_RULE = re.compile(r"[-=_:+]{3,}|")

Span = tuple[int, int]
_WHOLE = re.compile(r"(total|combined)( sea| waves?| sea state)?", re.IGNORECASE)


class Rows:
    """A table's rows, kept as joined text for each column. A string for each cell takes ten times the room."""

    def __init__(self, rows: Iterable[Row], width: int) -> None:
        self.lines = array("l")
        self._columns: list[list[str]] = [[] for _ in range(width)]
        remaining = iter(rows)
        while block := list(islice(remaining, _CELLS_PER_BLOCK // width + 1)):
            self.lines.extend(line for line, _ in block)
            for position, column in enumerate(self._columns):
                column.append("\0".join([cells[position] for _, cells in block]))

    def __iter__(self) -> Iterator[Row]:
        columns = map(self.cells, range(len(self._columns)))
        return zip(self.lines, map(list, zip(*columns, strict=True)), strict=True)

    def cells(self, position: int) -> Iterator[str]:
        return chain.from_iterable(block.split("\0") for block in self._columns[position])


class Layout(NamedTuple):
    headings: list[str]
    units: list[str]
    """Each column's unit, from a row of units under the header if there is one."""
    rows: Rows
    delimiter: str
    """What separates the cells; empty for a workbook."""
    units_above: Sequence[str] = ()
    """Each column's unit, if there is a row of units above the header."""


class _Header(NamedTuple):
    score: tuple[int, bool, int]
    """The headings that are recognised, whether the first row fits them, and their count."""
    position: int
    has_units: bool
    line: int = 0

    @property
    def fits(self) -> bool:
        return self.score[1]


class Sheet(NamedTuple):
    """A file's rows, with the one that looks most like a header."""

    first_rows: list[Row]
    """They reach beyond the header."""
    all_rows: Callable[[], Iterator[Row]]
    header: _Header
    delimiter: str
    text: str = ""


def read_layout(path: Path, recognised: Recogniser) -> Layout:
    return layout_of(path, read_sheet(path, recognised))


def read_sheet(path: Path, recognised: Recogniser) -> Sheet:
    if path.suffix.lower() in (".xls", ".ods", ".xlsb", ".numbers"):
        raise WindtailError(f"{path}: save it as .xlsx or CSV")
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return _best_sheet(path, recognised)
    text = read_text(path, TABLE)
    # The header decides. A sniffer that goes by the rows is misled by titles, and by decimal commas between spaces.
    start = text[:_HEADER_WITHIN_CHARACTERS]
    first_rows = {mark: list(islice(_rows(path, start, mark), _HEADER_WITHIN)) for mark in _DELIMITERS}
    headers = {mark: _find_header(rows, recognised) for mark, rows in first_rows.items()}
    # Spaces split long headings, titles and dates into words, of which many may be names. So they lose if their words
    # do not fit the rows while other cells do, and must otherwise do better on the names alone.
    if not headers[" "].fits and any(other.fits and other.line >= headers[" "].line for other in headers.values()):
        del headers[" "]
    delimiter = max(headers, key=lambda mark: (headers[mark].score[:2], mark != " ", headers[mark].score))
    return Sheet(first_rows[delimiter], partial(_rows, path, text, delimiter), headers[delimiter], delimiter, text)


def _lines(text: str) -> Iterator[str]:
    """One at a time, with their ends. `io.StringIO` would copy the text at four bytes to a character."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _rows(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold something."""
    lines = _lines(text)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    lines = (line.replace('"', "") if line.startswith("#") else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if not all(map(_RULE.fullmatch, cells := [cell.strip() for cell in cells])):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise WindtailError(f"{path} is not a table, or has a quote that is never closed: {error}") from None


def _best_sheet(path: Path, recognised: Recogniser) -> Sheet:
    sheets = _sheets(path)
    headers = {name: _find_header(rows[:_HEADER_WITHIN], recognised) for name, rows in sheets.items()}
    best = max(headers, key=lambda name: headers[name].score)
    alike = [name for name, header in headers.items() if header.score[0] == headers[best].score[0] > 0]
    if len(alike) > 1:
        raise WindtailError(f"{path}: the sheets {', '.join(alike)} each hold such a table; keep one, or join them")
    return Sheet(sheets[best], partial(iter, sheets[best]), headers[best], "")


def _sheets(path: Path) -> dict[str, list[Row]]:
    """The rows that hold something, by sheet. pandas would take `#REF!` for empty, and fill in up to a stray cell."""
    try:
        import openpyxl
    except ImportError:
        raise WindtailError(f"{path}: Excel files need `pip install 'windtail[excel]'`; or save it as CSV") from None
    data = io.BytesIO(read_bytes(path, WORKBOOK))
    sheets = {}
    try:
        WORKBOOK.check(path, sum(part.file_size for part in zipfile.ZipFile(data).infolist()))
        with warnings.catch_warnings(action="ignore"):  # of styles, which are not read
            for sheet in openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = [["" if value is None else str(value).strip() for value in row] for row in sheet.values]
                width = max(map(len, rows), default=0)
                sheets[sheet.title] = [
                    (n, row + [""] * (width - len(row))) for n, row in enumerate(rows, 1) if any(row)
                ]
    except WindtailError:
        raise
    except Exception as error:  # openpyxl lets the errors of zipfile and XML through
        raise WindtailError(f"{path} cannot be read as an Excel workbook: {error}") from None
    return sheets


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not re.match(r"#(N/A|[A-Z/0]+[!?]|\d+$|#+$)", cells[0])


def _has_values(cells: list[str]) -> bool:
    return not _is_comment(cells) and any(_VALUE.fullmatch(cell) for cell in cells)


def _is_units(cells: list[str]) -> bool:
    """Whether a row holds units. A comment can, as in NDBC's files."""
    if _is_comment(cells):
        return sum(map(bool, map(_UNIT.fullmatch, cells))) > 1
    return not any(map(_LEADING_NUMBER.match, cells))


def _headings(cells: list[str]) -> list[str]:
    first = cells[0].lstrip("#").strip()
    return [first, *cells[1:]]


def _find_header(rows: list[Row], recognised: Recogniser) -> _Header:
    """The first row with the most recognised names that is followed by values, or by units and values."""
    best = _Header((-1, False, 0), 0, False)
    for position, (line, cells) in enumerate(rows[:-1]):
        names = [name for name in _headings(cells) if name]
        known = sum(recognised(name) for name in names if _NAME.match(name))
        if not names or (_has_values(cells) and not known):
            continue
        below = rows[position + 1][1]
        has_units = _is_units(below) and sum(map(recognised, below)) <= known
        first = next((row for _, row in rows[position + 1 + has_units :] if not _is_comment(row)), None)
        if first and (_has_values(first) or any(map(_LEADING_NUMBER.match, first))):
            fits = len(names) > 1 and sum(map(bool, first)) <= len(cells) and len(names) <= len(first)
            found = _Header((known, fits, len(names)), position, has_units, line)
            best = max(best, found, key=lambda header: header.score)
    return best


def layout_of(path: Path, sheet: Sheet) -> Layout:
    rows, all_rows, header, delimiter, text = sheet
    if header.score[0] < 0:
        raise WindtailError(f"{path} holds no table: it needs a row of column names, with rows of numbers under it")
    start = header.position + 1 + header.has_units
    top = [cells for _, cells in rows[header.position : start]]
    headings, units = _headings(top[0]), _headings(top[1]) if header.has_units else []
    if delimiter == " ":
        headings, units = _rejoined(headings), _rejoined(units)
    for line, cells in rows[: header.position]:
        if not _is_comment(cells) and len(cells) == len(headings) > 1 and all(map(_VALUE.fullmatch, cells)):
            raise WindtailError(f"{path}, line {line}: values stand above the header, on line {header.line}")
    # Files that were joined end to end repeat their titles and header.
    repeats = top + [cells for _, cells in rows[: header.position]]
    body: Iterator[Row] = (
        (line, cells) for line, cells in islice(all_rows(), start, None) if not (_is_comment(cells) or cells in repeats)
    )
    width = max(position for position, name in enumerate(headings) if name) + 1
    lines = list(islice(_lines(text), header.line)) if delimiter == " " else []
    head = _spans(lines[-1]) if lines else []
    head = head if len(head) == len(headings) else []
    number, above = rows[header.position - 1] if header.position else (0, [])
    if len(set(headings)) < len(headings) and above:
        groups = _groups_by_position(lines[number - 1], head) if lines else _groups_by_cell(above)
        headings = _with_groups(headings, groups)
    if head:
        body = _with_early_rows_filled(body, text, head, width)
    units = [unit.strip("()[] ") for unit in units] + [""] * width
    kept = Rows(_of_width(path, body, width, delimiter), width)
    return Layout(headings[:width], units[:width], kept, delimiter, _units_above(above, width))


def _units_above(cells: list[str], width: int) -> list[str]:
    """A row with a cell for each column holds units, and no titles, if most of those that are filled are known."""
    units = [cell.strip("#()[] ") for cell in cells[:width]]
    are_known = [unit == "%" or bool(quantity_of(unit)) for unit in units if unit.strip("-")]
    return units if len(cells) >= width > 1 and 2 * sum(are_known) > len(are_known) else []


def _with_early_rows_filled(body: Iterator[Row], text: str, head: Sequence[Span], width: int) -> Iterator[Row]:
    """Fill in a column that was added while the file grew. A short row anywhere else has more likely lost a value."""
    first = list(islice(body, _FEWEST_EARLY_ROWS))
    is_early = len(first) == _FEWEST_EARLY_ROWS and all(len(cells) == len(first[0][1]) < width for _, cells in first)
    lines = enumerate(_lines(text), 1)
    is_aligned = cache(lambda places: _stands_under(places, head))
    for number, cells in chain(first, body):
        if is_early:
            line = next(line for at, line in lines if at == number)
            is_early = len(cells) == len(first[0][1]) and is_aligned(tuple(_spans(line)))
        yield number, cells + [""] * (width - len(cells)) if is_early else cells


def _of_width(path: Path, body: Iterable[Row], width: int, delimiter: str) -> Iterator[Row]:
    for line, cells in body:
        if len(cells) < width or any(cells[width:]):
            hint = "; is a decimal comma splitting a number?" if delimiter == "," and len(cells) > width else ""
            shown = (delimiter or ", ").join(cells)[:80]
            raise WindtailError(
                f"{path}, line {line}: {len(cells)} values under {width} column names in '{shown}'{hint}"
            )
        yield line, cells


def _rejoined(words: list[str]) -> list[str]:
    """The cells of a header split at spaces, without its `#` and with a unit such as `(m)` joined to its name."""
    words = [word for word in words if word]
    if words and words[0][0] in "([":
        return words
    return re.findall(r"\S+(?: [(\[]\S*[)\]])?", " ".join(words))


def _spans(line: str, word: str = r"\S+") -> list[Span]:
    return [found.span() for found in re.finditer(word, line.expandtabs())]


def _gap(one: Span, other: Span) -> int:
    """Negative where they overlap."""
    return max(one[0], other[0]) - min(one[1], other[1])


def _stands_under(cells: Sequence[Span], headings: Sequence[Span]) -> bool:
    """Whether each cell is under its own heading in columns that are padded, so that only the last ones are lacking.

    Under headings that are single spaces apart, a row could line up by chance.
    """
    is_padded = any(right[0] - left[1] > 1 for left, right in pairwise(headings))
    nearest = [min(headings, key=lambda heading: _gap(cell, heading)) for cell in cells]
    return is_padded and nearest == list(headings[: len(cells)])


def _groups_by_position(line: str, headings: Sequence[Span]) -> list[str]:
    """For each heading, the nearest of the titles in the line above it."""
    line = line.expandtabs()
    titles = _spans(line, r"\S+(?: \S+)*")
    return [line[slice(*min(titles, key=lambda title: _gap(title, heading)))] for heading in headings]


def _groups_by_cell(above: Sequence[str]) -> list[str]:
    """A title reaches to the right over empty cells, as a merged cell does."""
    return list(accumulate(above, lambda left, cell: cell or left, initial=""))[1:]


def _with_groups(headings: list[str], groups: Sequence[str]) -> list[str]:
    """Tell repeated headings apart by their titles, if one of these is `TOTAL SEA` or the like. That keeps its name."""
    named = list(headings)
    for heading in set(headings):
        places = [at for at, other in enumerate(headings[: len(groups)]) if other == heading]
        parts = [at for at in places if not _WHOLE.fullmatch(groups[at])]
        if heading and len(places) - len(parts) == 1 and len({groups[at] for at in places}) == len(places):
            for at in parts:
                named[at] = f"{groups[at]} {heading}"
    return named
