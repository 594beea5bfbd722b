"""Numbers in cells, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from functools import cached_property

_BLANKS = frozenset(["", "-", "--", "---", "mm", "na", "n/a", "nan", "-nan", "null", "none", "#n/a", "missing"])
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_GROUPS = re.compile(r"[-+]?[1-9]\d{0,2}([\s'\u2019]\d{3})+([.,]\d*)?")
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER = {",": ".", ".": ","}


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


class NumberStyle:
    """Reads `1,234` and `1.234` as the table's other cells show them to be meant, or refuses them.

    `pandas.read_csv` drops a thousands separator wherever it stands, so that a stray `1,5` would be 15.
    """

    def __init__(self, columns: Iterable[Iterable[str]], delimiter: str) -> None:
        self._columns = columns
        self._delimiter = delimiter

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
        for text in map(_tidied, {cell for column in self._columns for cell in column}):
            if _EITHER.fullmatch(text):
                continue
            for mark, pattern in _GROUPED.items():
                if pattern.fullmatch(text):
                    grouping.add(mark)
                    decimal.add(_OTHER[mark])
                elif mark in text and _PLAIN.fullmatch(text.replace(mark, ".")):
                    decimal.add(mark)
        return decimal, grouping


def _tidied(cell: str) -> str:
    text = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", cell.lower().replace("\N{MINUS SIGN}", "-"))  # Fortran's 1.0D+01
    return re.sub(r"[\s'\u2019]", "", text) if _SPACED_GROUPS.fullmatch(text) else text
