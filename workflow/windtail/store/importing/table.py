"""The table that `windtail import` reads: conditions, each with an output file or with its extremes."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windtail.config.load_cases import TableRemarks, cases_in
from windtail.core.arrays import Bools, Floats
from windtail.core.conditions import Condition
from windtail.core.errors import WindtailError
from windtail.core.responses import Response
from windtail.core.units import conversion
from windtail.io.condition_tables import read_conditions
from windtail.io.tables import Table
from windtail.store.variant import Variant


class Row(NamedTuple):
    label: str
    condition: Condition
    file: Path | None
    extremes: dict[str, tuple[str, Floats]]
    key: bytes = b""
    """The key of a row of extremes, once `with_keys` has chosen it. That of a file follows from its content."""


def read_rows(path: Path, variant: Variant) -> tuple[list[Row], TableRemarks | None]:
    listed = read_conditions(path, waves=any(climate.has_waves for climate in variant.climates))
    table = listed.table
    files = _files(table, path.absolute().parent)
    alone = np.array([file is None for file in files])
    headings = {response: _heading(table, response) for response in variant.study.response_list if alone.any()}
    columns = {r.formula: _extremes(table, heading, r, alone) for r, heading in headings.items()}
    cases = cases_in(listed._replace(others=listed.others.without(headings.values())), variant.study.responses)
    rows = []
    for i, (case, file) in enumerate(zip(cases, files, strict=True)):
        condition = case.condition(variant.study.turbine).without_seeds
        if file:
            rows.append(Row(str(file), condition, file, {}))
        else:
            extremes = {name: (unit, values[i : i + 1]) for name, (unit, values) in columns.items()}
            rows.append(Row(f"{path.absolute()}, line {table.lines[i]}", condition, None, extremes))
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


def _extremes(table: Table, heading: str, response: Response, needed: Bools) -> tuple[str, Floats]:
    values = table.numbers(heading, blanks=True)
    table.refuse(needed & ~np.isfinite(values), heading, "should be a number, since the row has no file")
    table.refuse(np.isin(values, (-9999, -999)), heading, "looks like the code of a failed run")
    unit = ("" if heading == response.name else table.unit(heading)) or response.unit or ""
    try:
        conversion(unit, response.unit or unit)
    except WindtailError as error:
        raise WindtailError(f"{table.path}, column {heading}: {error}") from None
    return unit, np.abs(values) if response.extreme == "abs" else values
