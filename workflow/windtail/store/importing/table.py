"""The rows of a table of runs that were made elsewhere: reading, checking and naming them.

An imported run's key hashes its own numbers, so that importing it again changes nothing. Its own settings are not
hashed: one run that is listed under two settings must not count twice.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windtail.config.load_cases import TableRemarks, cases_in
from windtail.config.study import Study
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.hashing import digest
from windtail.core.responses import Response
from windtail.core.units import conversion, quantity_of
from windtail.io.column_names import name_and_unit, plain_unit
from windtail.io.condition_tables import read_conditions
from windtail.io.tables import Table
from windtail.postprocess.checks import STATE, WAVES, WIND, judge
from windtail.postprocess.measures import SIGNS, Evidence
from windtail.postprocess.summary import MIN
from windtail.store.records import make_keys
from windtail.store.variant import Variant

_Columns = Mapping[str, tuple[str, Floats]]
_OUT_OF_SCALE = 100


class Row(NamedTuple):
    label: str
    condition: Condition
    file: Path | None
    extremes: dict[str, tuple[str, Floats]]
    key_units: Mapping[str, str] = {}
    """The unit of each of the extremes, as the key spells it."""
    key: bytes = b""
    """The key of a row of extremes, once `with_keys` has chosen it. That of a file follows from its content."""


class _Extremes(NamedTuple):
    values: Floats
    unit: str
    key_unit: str


def read_rows(path: Path, variant: Variant) -> tuple[list[Row], TableRemarks | None]:
    listed = read_conditions(path, waves=any(climate.has_waves for climate in variant.climates))
    table = listed.table
    files = _files(table, path.absolute().parent)
    alone = np.array([file is None for file in files])
    headings = {response: _heading(table, response) for response in variant.study.response_list if alone.any()}
    columns = {r.formula: _extremes(table, heading, r, alone) for r, heading in headings.items()}
    cases = cases_in(listed._replace(others=listed.others.without(headings.values())), variant.study.responses)
    key_units = {name: column.key_unit for name, column in columns.items()}
    rows = []
    for i, (case, file) in enumerate(zip(cases, files, strict=True)):
        condition = case.condition(variant.study.turbine).without_seeds
        if file:
            rows.append(Row(str(file), condition, file, {}))
        else:
            extremes = {name: (column.unit, column.values[i : i + 1]) for name, column in columns.items()}
            rows.append(Row(f"{path.absolute()}, line {table.lines[i]}", condition, None, extremes, key_units))
    return rows, cases[0].remarks if cases else None


def _files(table: Table, folder: Path) -> list[Path | None]:
    if (heading := table.find("file")) is None:
        return [None] * len(table)
    files = [folder / name.replace("\\", "/") if name else None for name in table.text(heading)]
    missing = (file is not None and not file.is_file() for file in files)
    table.refuse(missing, heading, "is not a file (paths are relative to the table)")
    uses = Counter(files)
    table.refuse((file is not None and uses[file] > 1 for file in files), heading, "is listed more than once")
    return files


def _heading(table: Table, response: Response) -> str:
    heading = response.name if response.name in table.headings else table.find(response.name)
    if heading is None:
        raise WindtailError(
            f"{table.path} needs either a file in each row, or a column '{response.name}' with that response's "
            f"extreme; it has {', '.join(table.headings)}"
        )
    return heading


def _extremes(table: Table, heading: str, response: Response, needed: Bools) -> _Extremes:
    # Brackets in a response's own name need not hold a unit, and nor need those above a row of units.
    in_rows, own = table.units_in_rows(heading), plain_unit(name_and_unit(heading)[1])
    stated = in_rows + [own] * bool(own and heading != response.name and (quantity_of(own) or not in_rows))
    wanted = response.unit or next(iter(stated), "")

    def size(unit: str) -> float:
        try:
            return conversion(unit, wanted) if unit else 1.0
        except WindtailError as error:
            raise WindtailError(f"{table.path}, column {heading}: {error}") from None

    values, unit = table.numbers_and_unit(heading, stated, size, blanks=True)
    table.refuse(needed & ~np.isfinite(values), heading, "should be a number, since the row has no file")
    table.refuse(np.isin(values, (-9999, -999)), heading, "looks like the code of a failed run")
    # Stored keys have the unit under or in the heading, but not that of a column with just the response's name.
    key_unit = ("" if heading == response.name else table.unit(heading)) or response.unit or ""
    is_rescaled = size(unit) != 1 and plain_unit(key_unit) != plain_unit(unit)
    values = np.abs(values) if response.extreme == "abs" else values
    return _Extremes(values, unit or response.unit or "", unit if is_rescaled else key_unit)


def key_of_file(condition: Condition, columns: _Columns, channels: Sequence[str], window: tuple[float, float]) -> bytes:
    """Hash the channels' extremes alone: a file's header holds a date, and sums round differently elsewhere."""
    extremes = {name: (columns[name][0], columns[name][1][MIN:]) for name in channels}
    return _key(condition, extremes, repr(window), 0)


def with_keys(rows: Sequence[Row], variant: Variant) -> list[Row]:
    """The rows, with a key for each that has extremes in place of a file.

    Rounded extremes can agree by chance, so rows with the same ones are numbered: in the order of their settings, so
    that the order of the table does not matter.
    """
    duration = repr(float(variant.study.simulation.duration))
    seen: Counter[bytes] = Counter()
    keyed = list(rows)
    alone = [i for i, row in enumerate(rows) if not row.file]
    for i in sorted(alone, key=lambda i: variant.settings.comparable(rows[i].condition).own_settings):
        condition, units = rows[i].condition, rows[i].key_units
        extremes = {name: (units[name], values) for name, (_, values) in sorted(rows[i].extremes.items())}
        first = _key(condition, extremes, duration, 0)
        keyed[i] = rows[i]._replace(key=_key(condition, extremes, duration, seen[first]) if seen[first] else first)
        seen[first] += 1
    return keyed


def _key(condition: Condition, columns: _Columns, window: str, number: int) -> bytes:
    labels = "\n".join(f"{name} [{unit}]" for name, (unit, _) in columns.items())
    numbers = np.concatenate([values for _, values in columns.values()]).astype("<f8").tobytes()
    return bytes(make_keys([digest("imported", condition.text, window, str(number), labels, numbers)], 0, 0)[0])


def contradictions(study: Study, condition: Condition, columns: Mapping[str, tuple[str, Floats]]) -> Iterator[str]:
    """How a run contradicts its row. The analysis applies these checks too, but a table is best corrected at once."""
    if SIGNS not in columns:
        return
    listed = {WIND: f", not {condition.wind_speed:g}", WAVES: f", not {condition.hs:g}"}
    for finding in judge(Evidence.of_columns(study, [condition], [columns]), (WIND, WAVES, STATE)):
        if len(finding.failed):
            yield finding.verdict.remark(0) + listed.get(finding.check, f", but it is listed as {condition.state}")


def out_of_scale(rows: Sequence[Row]) -> dict[str, str]:
    """Extremes so far above the rest of their column that they look to be in another unit, by the row's label."""
    alone = [row for row in rows if row.extremes]
    found = {}
    for column in alone[0].extremes if alone else ():
        sizes = np.abs([row.extremes[column][1][0] for row in alone])
        usual = np.quantile(sizes, 0.75, method="lower")
        for i in np.flatnonzero(sizes > _OUT_OF_SCALE * usual) if usual else ():
            found[alone[i].label] = f"{sizes[i]:g} is {sizes[i] / usual:.0f} times the size of most: check its unit"
    return found
