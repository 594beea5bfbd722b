"""The rows of totals and means that spreadsheets put among a table's own rows."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from windtail.core.arrays import Floats
from windtail.core.errors import WindtailError
from windtail.io.tables import Table

_SUM = re.compile(
    r"(?<![^\W_])(grand |sub-? ?)?(total[st]?|sums?|summ[ea]|gesamt|i alt|[\N{GREEK CAPITAL LETTER SIGMA}∑])(?![^\W_])",
    re.IGNORECASE,
)
_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "mean|average|avg|mittel(wert)?|gjennomsnitt|gennemsnit": np.mean,
    "median": np.median,
    "max(imum)?": np.max,
    "min(imum)?": np.min,
    r"std\.? ?(dev)?|stdev|standard deviation": np.std,
    "count": len,
}
_AFTER_WORD = re.compile(r"\W*(\(.*\)|\bvalues?|\bof .*)?\W*$", re.IGNORECASE)
_FILE = re.compile(r"[/\\]|\.[a-z]+$")
_ROUNDING = 0.01
_FEWEST_UNLABELLED = 3


def without_totals(table: Table, weather: Sequence[str]) -> Table:
    """Leave out each row that is called a total and is one. Refuse one that may be either a summary or a case.

    `weather` has the headings of wind speed, and of Hs and Tp if the table has them.
    """
    labels = dict(sorted(_labels(table)))
    values = np.column_stack([_numbers(table, heading) for heading in weather])
    is_case = ~np.isin(np.arange(len(table)), list(labels))
    totals: list[int] = []
    for row, label in labels.items():
        since_total = np.arange(len(table)) > max(totals, default=-1)
        above = is_case & (np.arange(len(table)) < row)
        groups = [values[rows] for rows in (above & since_total, above, is_case) if rows.any()]
        is_at_an_end = not (is_case[row:].any() and above.any())
        is_sum = _SUM.search(label) and _is_of_any(values[row], np.sum, groups)
        if is_sum and (len(weather) > 1 or _SUM.fullmatch(_word(label))):  # winds alone may add up by chance
            totals.append(row)
        elif is_sum or _is_summary(label, values[row], groups if is_at_an_end else groups[:1], is_at_an_end):
            raise _unclear(table, row, f"'{label}' looks like a summary of other rows", "give it another name")
        else:
            is_case[row] = True
    cases = values[is_case]
    has_seas = len(weather) > 1 and len(cases) > _FEWEST_UNLABELLED and (cases[-1] > 0).all()
    if has_seas and _is_of_any(cases[-1], np.sum, [cases[:-1]]):
        raise _unclear(table, np.flatnonzero(is_case)[-1], "it holds the sums of the rows above", "move it up")
    return table.without_rows(set(totals)) if totals else table


def _labels(table: Table) -> Iterator[tuple[int, str]]:
    """The rows that have such a word. One that most of a column has, as `max` may be, says what the rows hold."""
    for cells in table.all_cells():
        counts = Counter(cells)
        rare = {cell for cell, count in counts.items() if 3 * count <= len(cells) or count == 1 < len(cells)}
        labels = {cell for cell in rare if (_SUM.search(cell) and not _FILE.search(cell)) or _statistic(cell)}
        yield from ((row, cell) for row, cell in enumerate(cells) if cell in labels)


def _word(label: str) -> str:
    """`Mean values:` and `Total (3 cases)` without their ends."""
    return _AFTER_WORD.sub("", label) or label


def _statistic(label: str) -> Callable[[Floats], float] | None:
    if not label[:1].isalpha():
        return None
    return next((each for words, each in _STATISTICS.items() if re.fullmatch(words, _word(label), re.IGNORECASE)), None)


def _numbers(table: Table, heading: str) -> Floats:
    """NaN for a cell that is no number, since a label may stand in any column."""
    cells = table.text(heading)
    values = dict.fromkeys(cells, np.nan)
    for cell in values:
        with suppress(ValueError):
            values[cell] = table.style.number(cell)
    return np.array([values[cell] for cell in cells])


def _is_summary(label: str, values: Floats, groups: Sequence[Floats], is_at_an_end: bool) -> bool:
    """A case may well be called `mean` or `max`, so such a row must also have the values that its name says."""
    if _SUM.fullmatch(_word(label)):
        return is_at_an_end
    statistic = _statistic(label)
    return statistic is not None and (is_at_an_end or statistic is np.mean) and _is_of_any(values, statistic, groups)


def _is_of_any(values: Floats, statistic: Callable[[Floats], float], groups: Sequence[Floats]) -> bool:
    """Whether the numbers that a row has are this statistic of one of the groups of rows, but for rounding."""
    for group in (group for group in groups if len(group) > 1):
        expected = np.array([statistic(column) for column in group.T])
        given = ~np.isnan(values + expected)
        rounding = np.where(values % 1 == 0, 0.5, 0.05) + _ROUNDING * np.abs(expected)
        if given.any() and (np.abs(values - expected) <= rounding)[given].all():
            return True
    return False


def _unclear(table: Table, row: int, sign: str, remedy: str) -> WindtailError:
    return WindtailError(f"{table.path}, line {table.lines[row]}: {sign}. Delete the row, or if it is a case, {remedy}")
