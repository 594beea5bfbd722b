"""Tables from CSV, plain text and Excel files: their columns by name, as text, numbers or times."""

import copy
import difflib
import itertools
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.io.column_names import Quantity, folded, name_and_unit, plain_unit
from windtail.io.table_layout import Layout, Rows, read_layout

if TYPE_CHECKING:
    import pandas as pd

_BLANKS = frozenset(["", "-", "--", "---", "mm", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "missing"])
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}([\s'\u2019]\d{3})+([.,]\d*)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_NUMBER_AND_UNIT = re.compile(r"([-+\N{MINUS SIGN}]?[\d.,][\d.,\s']*(?:[eEdD][-+]?\d+)?)((?:[^\W\d_]|[°˚])\S*)")
_OTHER_MARK = {",": ".", ".": ","}

DATE = Quantity("date", "datum dato")
TIME = Quantity("time", "datetime timestamp valid_time time_utc date_utc datetime_utc time_index utc iso_8601")
_DATE_PARTS = {
    "year": ("year", "yyyy", "yy", "yr"),
    "month": ("month", "mo", "mon", "mm", "m"),
    "day": ("day", "dd", "dy", "d"),
    "hour": ("hour", "hh", "hr", "h"),
    "minute": ("minute", "min", "mn", "mm"),
}
_YEAR_LAST = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)[ ,T]*(.*)$"
_CLEAR_ORDER = r"^\d{4}\D|^\d{8}[ T]|[A-Za-z]{3}.*\d"
_HOUR_AFTER_DASH = r"^(\d{4}-\d\d-\d\d)[-_](\d\d)$"
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_DATES_PER_BLOCK = 50_000
_ISO_ADVICE = "write dates as 2020-01-31 18:00"


class Table:
    """A column is known by its heading as the file spells it, which `find` and `require` give."""

    def __init__(self, path: Path, layout: Layout) -> None:
        self.path = path
        self.headings = [heading for heading in layout.headings if heading]
        self.lines: Sequence[int] = layout.rows.lines
        self._layout = layout
        self.style = _NumberStyle(layout)

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, wanted: str | Quantity) -> str | None:
        """The heading of a column, whatever its letter case and unit. Two that fit equally well are an error."""
        name = wanted if isinstance(wanted, str) else wanted.name
        names = [(heading, name_and_unit(heading)[0]) for heading in self.headings]
        exact = [heading for heading, bare in names if name in (heading, bare)]
        alike = [heading for heading, bare in names if folded(name) in (folded(heading), folded(bare))]
        aliases = [heading for heading, bare in names if isinstance(wanted, Quantity) and wanted.is_called(bare)]
        found = exact or alike or aliases
        if len(found) > 1:
            raise WindtailError(f"{self.path}: the columns {' and '.join(found)} could each be {name}; keep one")
        return found[0] if found else None

    def require(self, wanted: str | Quantity) -> str:
        if (heading := self.find(wanted)) is None:
            name = wanted if isinstance(wanted, str) else wanted.name
            raise WindtailError(f"{self.path} has no column {name}; its columns are {', '.join(self.headings)}")
        return heading

    def unit(self, heading: str) -> str:
        """A column's unit, from brackets in the heading or a row of units; empty if there is none."""
        below, own = self._layout.units[self._position(heading)], name_and_unit(heading)[1]
        return below if plain_unit(below) else own or below

    def units_in_rows(self, heading: str) -> list[str]:
        """The units that the rows under and above the header give to a column."""
        position = self._position(heading)
        units = self._layout.units[position], *self._layout.units_above[position : position + 1]
        return [unit for unit in units if plain_unit(unit)]

    def text(self, heading: str) -> list[str]:
        return list(self._layout.rows.cells(self._position(heading)))

    def numbers(self, heading: str, blanks: bool = False) -> Floats:
        """Finite numbers. With `blanks`, an empty cell or a word such as NaN or MM is NaN and not an error."""
        return self._numbers(heading, blanks, {})

    def numbers_and_unit(
        self, heading: str, stated: Sequence[str], size: Callable[[str], float], blanks: bool = False
    ) -> tuple[Floats, str]:
        """A column's numbers, which may each be followed by a unit, as in `8°`, and their unit, or none.

        All that is `stated` of the column's unit must agree with the cells. `size` gives the size of a unit, or raises.
        """
        cells = dict.fromkeys(self.text(heading))
        parts = {cell: found for cell in cells if (found := _NUMBER_AND_UNIT.fullmatch(cell))}
        own = {}
        for cell, found in parts.items():
            with suppress(WindtailError):  # any other ending makes it no number
                size(unit := plain_unit(found[2]))
                own[cell] = unit
        numbers = self._numbers(heading, blanks, {cell: parts[cell][1].strip() for cell in own})
        unit = self._one_unit(heading, list(dict.fromkeys([*stated, *own.values()])), size)
        if own and not stated and size(unit) != size(""):
            bare = (cell not in own and not is_blank(cell) for cell in self.text(heading))
            self.refuse(bare, heading, f"has no unit, while others are in {unit}; put the unit in the heading")
        return numbers, unit

    def _numbers(self, heading: str, blanks: bool, without_unit: Mapping[str, str]) -> Floats:
        cells = self.text(heading)
        values: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in values:
                values[cell] = self.number(row, heading, without_unit.get(cell, cell))
        numbers = np.array([values[cell] for cell in cells], float)
        if not blanks:
            self.refuse(np.isnan(numbers), heading, "should be a number")
        return numbers

    def number(self, row: int, heading: str, text: str) -> float:
        """The text of a cell, or part of it, as a number; NaN if it is blank."""
        try:
            return self.style.number(text)
        except ValueError as problem:
            raise self.error(row, heading, str(problem)) from None

    def without(self, headings: Collection[str | None]) -> "Table":
        """The table with these columns hidden from `find`."""
        rest = copy.copy(self)
        rest.headings = [heading for heading in self.headings if heading not in headings]
        return rest

    def without_rows(self, left_out: Collection[int]) -> "Table":
        kept = (row for position, row in enumerate(self._layout.rows) if position not in left_out)
        return Table(self.path, self._layout._replace(rows=Rows(kept, len(self._layout.headings))))

    def all_cells(self) -> Iterator[list[str]]:
        """The cells of each column, even of one without a heading."""
        return (list(self._layout.rows.cells(position)) for position in range(len(self._layout.headings)))

    def each_column(self) -> Iterator[tuple[str, "Table"]]:
        """Each heading, with a table of that column alone. So columns of one name can be read in their order."""
        for position, heading in enumerate(self._layout.headings):
            if heading in self.headings:
                alone = copy.copy(self)
                alone.headings = [heading]
                alone._layout = self._layout._replace(headings=[""] * position + [heading])
                yield heading, alone

    def refuse_misspelt(self, names: Iterable[str]) -> None:
        """Raise if a heading is nearly one of these names of optional columns, which would silently be missed."""
        for name, heading in itertools.product(names, self.headings):
            if difflib.SequenceMatcher(None, folded(name_and_unit(heading)[0]), folded(name)).ratio() > 0.85:
                raise WindtailError(f"{self.path}: is the column {heading} meant to be {name}? If not, rename it")

    def measured(self, heading: str, quantity: Quantity, blanks: bool = False) -> Floats:
        """A column's numbers, converted to the unit that windtail uses for the quantity."""
        numbers, size = self.numbers_and_size(heading, quantity, blanks)
        return numbers * size

    def numbers_and_size(self, heading: str, quantity: Quantity, blanks: bool = False) -> tuple[Floats, float]:
        """A column's numbers as they are written, and the size of their unit."""
        size = partial(size_of, quantity=quantity, where=f"{self.path}: column {heading}")
        numbers, unit = self.numbers_and_unit(heading, self._stated_units(heading, quantity), size, blanks)
        return numbers, size(unit)

    def unit_size(self, heading: str, quantity: Quantity) -> float:
        """The size of the unit that a column's heading and its row of units give."""
        size = partial(size_of, quantity=quantity, where=f"{self.path}: column {heading}")
        return size(self._one_unit(heading, self._stated_units(heading, quantity), size))

    def _stated_units(self, heading: str, quantity: Quantity) -> list[str]:
        """Those of the rows of units, and that of the heading. Beside a row, brackets may hold what is no unit."""
        in_rows = self.units_in_rows(heading)
        own = plain_unit(name_and_unit(heading)[1] or quantity.without_unit(heading)[1])
        if in_rows and folded(own) not in quantity.units:
            own = ""
        stated = [unit for unit in map(plain_unit, (*in_rows, own)) if _spelling(unit)]
        within = re.split(r"[\s_,()\[\]]+", heading)[1:]  # as in `Wind (knots) at 10 m`
        return stated or [word for word in within if folded(word) in quantity.units][:1]

    def _one_unit(self, heading: str, units: Sequence[str], size: Callable[[str], float]) -> str:
        if other := next((unit for unit in units if not math.isclose(size(unit), size(units[0]))), None):
            raise WindtailError(f"{self.path}: column {heading} is both in {units[0]} and in {other}; give it one unit")
        return units[0] if units else ""

    def refuse(self, faulty: Iterable[bool], heading: str, problem: str) -> None:
        """Raise for the first row that is at fault, if any."""
        for row in np.flatnonzero(faulty if isinstance(faulty, np.ndarray) else np.fromiter(faulty, bool))[:1]:
            raise self.error(int(row), heading, problem)

    def error(self, row: int, heading: str, problem: str) -> WindtailError:
        return WindtailError(
            f"{self.path}, line {self.lines[row]}: {heading} '{self.text(heading)[row][:60]}' {problem}"
        )

    def _position(self, heading: str) -> int:
        if self.headings.count(heading) > 1:
            raise WindtailError(f"{self.path}: two columns are called {heading}")
        return self._layout.headings.index(heading)


def size_of(unit: str, quantity: Quantity, where: str) -> float:
    """The factor to m/s, m or s."""
    spelling = _spelling(unit)
    if spelling and spelling not in quantity.units:
        raise WindtailError(f"{where} is in '{unit}', which is not a known unit of {quantity.name}")
    return quantity.units.get(spelling, 1.0)


def _spelling(unit: str) -> str:
    """A height in the place of a unit, as in `Wind (10 m)`, says nothing of the unit."""
    return folded(re.sub(r"(at|@)? ?\b\d+([.,]\d+)? ?m\b(?!/)", "", unit.replace("⁻¹", "-1")))


def read_table(path: Path | str, expected: Iterable[str | Quantity] = ()) -> Table:
    """Read a table. The `expected` columns tell the header from titles above it, and need not all be there."""
    quantities = [Quantity(wanted) if isinstance(wanted, str) else wanted for wanted in expected]

    def recognised(heading: str) -> bool:
        name = name_and_unit(heading)[0]
        return any(quantity.is_called(name) for quantity in quantities)

    return Table(Path(path), read_layout(Path(path), recognised))


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


class _NumberStyle:
    """Reads `1,234` and `1.234` as the table's other cells show them to be meant, or refuses them.

    `pandas.read_csv` drops a thousands separator wherever it stands, so that a stray `1,5` would be 15.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._delimiter = layout.delimiter

    def number(self, cell: str) -> float:
        """A cell's number, or NaN for a blank. Raises ValueError with what is wrong."""
        if is_blank(cell):
            return math.nan
        text = _tidied(cell)
        if _EITHER.fullmatch(text):
            mark = text[-4]
            text = text.replace(mark, "." if self._is_decimal(mark) else "")
        elif not _PLAIN.fullmatch(text):
            group = next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)), "")
            text = (text.replace(group, "") if group else text).replace(",", ".")
        if not _PLAIN.fullmatch(text) or math.isinf(float(text)):
            raise ValueError("is not a number")
        return float(text)

    def _is_decimal(self, mark: str) -> bool:
        decimal, grouping = self._marks
        if mark in decimal and mark not in grouping and (mark == "." or "." not in decimal or self._delimiter != ","):
            return True
        if mark in grouping and mark not in decimal:
            return False
        if mark == "." and not decimal and self._delimiter != ";":
            return True
        if mark == "," and decimal == {"."}:
            return False
        raise ValueError("could be a decimal or a number of thousands; save the file without thousands separators")

    @cached_property
    def _marks(self) -> tuple[set[str], set[str]]:
        """The marks that some cell plainly uses for decimals, and for thousands."""
        decimal, grouping = set(), set()
        columns = map(self._layout.rows.cells, range(len(self._layout.headings)))
        for text in (_tidied(cell) for column in columns for cell in set(column)):
            if _EITHER.fullmatch(text):
                continue
            for mark, pattern in _GROUPED.items():
                if pattern.fullmatch(text):
                    grouping.add(mark)
                    decimal.add(_OTHER_MARK[mark])
                elif mark in text and _PLAIN.fullmatch(text.replace(mark, ".")):
                    decimal.add(mark)
        return decimal, grouping


def _tidied(cell: str) -> str:
    text = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", cell.lower().replace("\N{MINUS SIGN}", "-"))  # Fortran's 1.0D+01
    return re.sub(r"[\s'\u2019]", "", text) if _SPACED_GROUPS.fullmatch(text) else text


def read_times(table: Table, heading: str | None = None) -> np.ndarray | None:
    """Each row's time as datetime64 in seconds, or None if the table has no dates."""
    date, time = (None, heading) if heading else (table.find(DATE), table.find(TIME))
    if not heading and not date and (parts := _date_parts(table)):
        times, (heading, table) = _from_parts(parts), parts["day"]
    elif heading := date or time:
        cells = table.text(heading)
        clock = time or next((name for name in table.headings if folded(name) in _DATE_PARTS["hour"][:-1]), None)
        if date and clock:
            cells = [_day_and_clock(day, hour) for day, hour in zip(cells, table.text(clock), strict=True)]
        times = _from_text(table, heading, cells)
    else:
        return None
    table.refuse(times.isna(), heading, f"is not a date; {_ISO_ADVICE}")
    return times.dt.round("s").dt.tz_localize(None).to_numpy("datetime64[s]")


def _day_and_clock(day: str, clock: str) -> str:
    if re.search(r"\d[-/.]\d+[-/.]\d", clock):
        return clock
    clock = f"{clock}:00" if clock.isdigit() and len(clock) <= 2 else clock
    return f"{day.removesuffix(' 00:00:00')} {clock}"


def _date_parts(table: Table) -> dict[str, tuple[str, Table]]:
    """The columns of year, month and so on. Of two called MM, the month comes first."""
    columns = list(table.each_column())
    names = [folded(heading) for heading, _ in columns]
    places: dict[str, int] = {}
    for part, known in _DATE_PARTS.items():
        free = [at for at, name in enumerate(names) if name in known and at not in places.values()]
        # A single letter can be many things, so it counts only in the column after that of the part before.
        following = [*places.values()][-1] + 1 if places else None
        if free := [at for at in free if len(names[at]) > 1] or [at for at in free if at == following]:
            places[part] = free[0]
    return {part: columns[at] for part, at in places.items()} if places.keys() >= {"year", "month", "day"} else {}


def _from_parts(parts: dict[str, tuple[str, Table]]) -> "pd.Series":
    import pandas as pd

    values = {part: column.numbers(heading) for part, (heading, column) in parts.items()}
    values["year"] = _full_year(values["year"])
    return pd.to_datetime(pd.DataFrame(values), errors="coerce", utc=True)


def _full_year(year: np.ndarray) -> np.ndarray:
    return np.where(year >= 100, year, year + np.where(year < 50, 2000, 1900))


def _from_text(table: Table, heading: str, cells: list[str]) -> "pd.Series":
    import pandas as pd

    table.refuse(map(is_blank, cells), heading, "is not a date")

    def column(cells: list[str]) -> pd.Series:
        return pd.Series(cells).str.replace("[\xa0\u202f]", " ", regex=True)

    if re.fullmatch(r"[-+]?[\d.,eE+]+", cells[0]) and not re.match(_YEAR_LAST + r"|\d{4}\.\d\d?\.", cells[0]):
        return _from_numbers(table, heading, column(cells))
    if re.match(_YEAR_LAST, cells[0]):
        return _from_year_last(table, heading, column(cells))
    blocks = (column(cells[first : first + _DATES_PER_BLOCK]) for first in range(0, len(cells), _DATES_PER_BLOCK))
    if re.fullmatch(_HOUR_AFTER_DASH, cells[0]):  # pandas would take it for a time zone
        blocks = (text.str.replace(_HOUR_AFTER_DASH, r"\1 \2:00", regex=True) for text in blocks)
    return pd.concat(map(_parsed_dates, blocks), ignore_index=True)  # at once, it takes 200 bytes for each date


def _parsed_dates(text: "pd.Series") -> "pd.Series":
    """Dates with the year first or the month in words. Others are NaT, since pandas would guess their order."""
    import pandas as pd

    return pd.to_datetime(
        text.where(text.str.contains(_CLEAR_ORDER, na=False)), format="mixed", errors="coerce", utc=True
    )


def _from_numbers(table: Table, heading: str, text: "pd.Series") -> "pd.Series":
    import pandas as pd

    numbers = table.numbers(heading)
    if form := _COMPACT.get(len(text[0])):
        times = pd.to_datetime(text, format=form, errors="coerce", utc=True)
        if times.notna().all():
            return times
    for lowest, highest, unit, origin in (
        (1e4, 8e4, "D", "1899-12-30"),
        (1e8, 5e9, "s", "unix"),
        (1e11, 5e12, "ms", "unix"),
    ):
        is_counter = unit == "D" and not (numbers % 1).any()  # Excel's days have fractions; a count of hours has none
        if lowest < numbers.min() and numbers.max() < highest and not is_counter:
            return pd.Series(pd.to_datetime(numbers, unit=unit, origin=origin, utc=True)).dt.round("min")  # type: ignore[call-overload]
    raise table.error(0, heading, f"is not a date; {_ISO_ADVICE}, or give the hours between rows with --step")


def _from_year_last(table: Table, heading: str, text: "pd.Series") -> "pd.Series":
    """Read dates as day first or month first: whichever gives real dates, or else a record without jumps."""
    first, second, year, clock = (column for _, column in text.str.extract(_YEAR_LAST).items())
    table.refuse(year.isna(), heading, f"is not spelt like the dates above it; {_ISO_ADVICE}")
    year = year.map({short: str(_full_year(np.array(int(short)))) for short in year.unique()})
    readings = []
    for day, month in ((first, second), (second, first)):
        year_first = (year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + " " + clock).str.strip()
        readings.append(_parsed_dates(year_first.where(month.astype(int) <= 12)))
    readings.sort(key=lambda times: (times.isna().sum(), times.max() - times.min()))
    best, other = readings
    if other.isna().any() or best.equals(other) or 5 * (best.max() - best.min()) < other.max() - other.min():
        return best
    raise WindtailError(f"{table.path}: {heading} '{text[0]}' could have the day or the month first; {_ISO_ADVICE}")
