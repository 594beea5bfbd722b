"""Load cases, as a study lists them or as the rows of a table."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, ValidationError, ValidationInfo

from windtail.config.base import Section, Seed, WaveHeight, WavePeriod, WindSpeed, beside_study
from windtail.config.loading.validation import wording
from windtail.config.simulation import CaseSettings
from windtail.config.turbine import Turbine
from windtail.core.conditions import STILL_WATER_TP, Condition, State
from windtail.core.errors import WindtailError
from windtail.io.column_names import folded, name_and_height, name_and_unit
from windtail.io.condition_tables import ConditionTable, read_conditions, read_settings

_LABELS = {"id", "no", "name", "label", "case", "run", "comment", "comments", "note", "notes", "description"}


class _Weather(Section):
    wind_speed: WindSpeed
    """Hub wind, m/s."""
    hs: WaveHeight = 0
    """Significant wave height, m; 0 is still water."""
    tp: WavePeriod | None = None
    """Peak period, s. Needed unless `hs` is 0."""
    state: State | None = None
    """Left out, the turbine operates from cut-in to cut-out."""
    wind_seed: Seed | None = None
    """The wind seed of the first replicate. Left out, it follows from the base seed and `wave_seed`."""
    wave_seed: Seed | None = None
    """The wave seed of the first replicate. Left out, it follows from the base seed and `wind_seed`."""


class TableRemarks(NamedTuple):
    """What a table of cases or runs holds that is not used, or may not be used as it is meant."""

    name: str
    unused: tuple[str, ...]
    wind_heading: str

    @property
    def doubt(self) -> str:
        """On its unused columns. Those that only label a row are no cause for doubt."""
        return "" if {folded(heading) for heading in self.unused} <= _LABELS else self.unused_text

    def wrong_height(self, hub_height: float) -> str:
        height = name_and_height(self.wind_heading)[1]
        if not height or abs(height / hub_height - 1) <= 0.02:
            return ""
        return f"its column {self.wind_heading} is taken as the wind at the hub, which is at {hub_height:g} m"

    @property
    def unused_text(self) -> str:
        several = len(self.unused) > 1
        return f"its column{'s' * several} {', '.join(self.unused)} {'are' if several else 'is'} not used"


class LoadCase(CaseSettings, _Weather):
    _remarks: TableRemarks | None = PrivateAttr(None)

    @property
    def remarks(self) -> TableRemarks | None:
        """Those on its table, if it is the first row of one."""
        return self._remarks

    def condition(self, turbine: Turbine) -> Condition:
        state = self.state or turbine.state_at(self.wind_speed)
        plain = Condition.of(self.wind_speed, self.hs, self.tp or STILL_WATER_TP, state, self.wind_seed, self.wave_seed)
        return plain.with_settings(self.settings)


class CaseWithoutSea(LoadCase):
    """A row of a table that has no column of Hs. Only a site on land accepts it."""


def cases_in(listed: ConditionTable, responses: Collection[str] = ()) -> list[LoadCase]:
    """A case for each row. `responses` are the names of the study's responses, whose columns are no settings."""
    table, kind = listed.table, LoadCase if listed.has_sea else CaseWithoutSea
    columns = read_settings(listed.others, responses)
    cases = []
    for number, row in enumerate(listed.rows):
        keys = row | {name: cells[number] for name, (_, cells) in columns.items()}
        if keys["wind_speed"] == 0 and keys.get("turbulence") == 0:  # as runs.parquet has it for still air
            del keys["turbulence"]
        try:
            cases.append(kind.model_validate(keys))
        except ValidationError as error:
            detail = error.errors()[0]
            raise table.error(number, columns[str(detail["loc"][0])][0], wording(detail)) from None
    used = {heading for heading, _ in columns.values()}
    expected = {"file", *(folded(f"{name}{end}") for name in responses for end in ("", ".max", ".min"))}
    others = (heading for heading in listed.others.headings if heading not in used)
    unused = tuple(h for h in others if expected.isdisjoint((folded(h), folded(name_and_unit(h)[0]))))
    for first in cases[:1]:
        first._remarks = TableRemarks(table.path.name, unused, listed.wind_heading)
    return cases


def _with_period(case: LoadCase) -> LoadCase:
    if case.hs > 0 and case.tp is None:
        raise ValueError("needs tp, since hs is above 0")
    return case


def _table_rows(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str | Path):
        return value
    try:
        return cases_in(
            read_conditions(beside_study(Path(value), info), waves=False), (info.context or {}).get("responses", ())
        )
    except WindtailError as error:
        raise ValueError(str(error)) from None


_Rows = Annotated[list[Annotated[LoadCase, AfterValidator(_with_period)]], Field(min_length=1)]
LoadCases = Annotated[_Rows, BeforeValidator(_table_rows, json_schema_input_type=_Rows | Path)]
"""A list of load cases, or a table file with the same columns. A validated study holds the rows."""
